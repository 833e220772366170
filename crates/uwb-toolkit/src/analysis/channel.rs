//! The two views of a measurement that sections draw on, each made only if one needs it.

use std::borrow::Cow;

use uwb_core::{Ensemble, Error, ImpulseResponses, Note, Responses, Sweeps};
use uwb_sounding::{Alignment, Frame, Normalisation, Options, Prepared, prepare};

use super::Section;

pub(super) struct Channel {
    prepared: Option<Prepared>,
    /// The sweeps as measured, where preparing them changes nothing in frequency.
    sweeps: Option<Sweeps>,
}

impl Channel {
    pub(super) fn of(
        ensemble: Ensemble,
        frames: &[Frame],
        options: &Options,
        sections: &[Section],
    ) -> Result<Self, Error> {
        let changes_tones = options.gate_s.is_some()
            || options.alignment == Alignment::FirstPath
            || options.normalisation != Normalisation::None;
        let sweeps = match ensemble {
            Ensemble::Sweeps(sweeps) if !changes_tones => sweeps,
            _ => return Ok(Self { prepared: Some(prepare(ensemble, frames, options)?), sweeps: None }),
        };
        let transformed = sweeps.has_phase() && sections.iter().any(|section| section.needs_taps());
        let prepared = transformed.then(|| prepare(sweeps.clone().into(), frames, options)).transpose()?;
        Ok(Self { prepared, sweeps: Some(sweeps) })
    }

    pub(super) fn prepared(&self) -> Result<&Prepared, Error> {
        self.prepared.as_ref().ok_or(Error::NoPhase)
    }

    /// Unwindowed, and with every tap.
    pub(super) fn sweeps(&self) -> Result<Cow<'_, Sweeps>, Error> {
        match &self.sweeps {
            Some(sweeps) => Ok(Cow::Borrowed(sweeps)),
            None => Ok(Cow::Owned(self.prepared()?.whole().to_sweeps()?)),
        }
    }
}

/// The indices of the kept taps that hold signal.
pub(super) fn signal_taps(prepared: &Prepared) -> Vec<usize> {
    prepared.is_signal().iter().enumerate().filter(|(_, is_signal)| **is_signal).map(|(tap, _)| tap).collect()
}

/// Warns if part of the band is all but empty, as it is beside a chip's pulse or an antenna's band.
pub(super) fn empty_band_warning(prepared: &Prepared) -> Option<Note> {
    const RESPONSES: usize = 32;
    const PARTS: usize = 16;
    /// Narrower parts would take the fades of a single response for gaps.
    const FEWEST_TONES: usize = 8;
    let (cir, responses) = (prepared.whole(), prepared.whole().responses());
    let width = Some(responses.points() / PARTS).filter(|&width| width >= FEWEST_TONES)?;
    let values = responses.rows().step_by(responses.count().div_ceil(RESPONSES)).flatten().copied().collect();
    let some = ImpulseResponses::new(cir.delay_s(), None, Responses::new(values, responses.points()).ok()?);
    let power = some.and_then(|cir| cir.to_sweeps()).ok()?.responses().mean_power();
    let parts = Vec::from_iter(power.chunks_exact(width).map(|part| part.iter().sum::<f64>()));
    let least = 0.01 * parts.iter().copied().fold(0.0, f64::max);
    let share = parts.iter().filter(|&&part| part < least).count() as f64 / parts.len() as f64;
    let message = format!(
        "{:.0}% of the band lies over 20 dB under its strongest part, so capacity per hertz and the growth of the eigenvalues \
         show the pulse or the antennas too. Keep the useful part with --band, for taps after `uwb convert --to frequency`.",
        100.0 * share
    );
    (share > 0.1).then(|| Note::new("band_partly_empty", message))
}
