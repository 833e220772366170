//! The views of a measurement that sections draw on, each made only if one needs it.

use std::borrow::Cow;

use uwb_core::{Ensemble, Error, ImpulseResponses, Note, Progress, Responses, Sweeps, memory};
use uwb_eigen::capacity::Capacity;
use uwb_sounding::{
    Alignment, Frame, LevelSpread, Levels, Normalisation, Options, Prepared, SmallScale, level_magnitudes,
    prepare,
};

use super::Section;

/// The measurement in both domains.
pub(super) struct Recorded {
    prepared: Option<Prepared>,
    /// The sweeps as measured, where preparing them changes nothing in frequency.
    sweeps: Option<Sweeps>,
}

/// The same, with its small-scale fading set apart.
pub(super) struct Channel<'a> {
    recorded: &'a Recorded,
    small_scale: Option<SmallScale<'a>>,
    /// Of sweeps without phase whose levels differ, and those sweeps at one level.
    pub(super) magnitudes: Option<(LevelSpread, Sweeps)>,
}

impl Recorded {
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
        let transform = || {
            memory::ensure_values("the transform", sweeps.responses().as_slice().len())?;
            prepare(sweeps.clone().into(), frames, options)
        };
        let prepared = match sweeps.has_phase() {
            true if sections.iter().any(|section| section.needs_taps()) => Some(transform()?),
            // The other sections use what the taps show of the measurement, if there can be taps.
            true if !options.is_raw() => match transform() {
                Err(short @ Error::OutOfMemory { .. }) => return Err(short),
                prepared => prepared.ok(),
            },
            _ => None,
        };
        Ok(Self { prepared, sweeps: Some(sweeps) })
    }
}

impl<'a> Channel<'a> {
    pub(super) fn of(
        recorded: &'a Recorded,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        progress.check()?;
        let removes_levels = !options.is_raw() && options.levels == Levels::Remove;
        let magnitudes = recorded.sweeps.as_ref().filter(|sweeps| !sweeps.has_phase() && removes_levels);
        let small_scale =
            recorded.prepared.as_ref().map(|prepared| SmallScale::with_progress(prepared, progress));
        let small_scale = small_scale.transpose()?;
        if let Some(view) = &small_scale {
            // Sections cut these to the kept taps, one at a time.
            [view.for_fading()]
                .into_iter()
                .chain(&recorded.prepared)
                .try_for_each(Prepared::ensure_room_for_taps)?;
        }
        Ok(Self {
            recorded,
            small_scale,
            magnitudes: magnitudes.map(level_magnitudes).transpose()?.flatten(),
        })
    }

    /// Every response, at its own level and time.
    pub(super) fn prepared(&self) -> Result<&'a Prepared, Error> {
        self.recorded.prepared.as_ref().ok_or(Error::NoPhase)
    }

    pub(super) fn small_scale(&self) -> Result<&SmallScale<'a>, Error> {
        self.small_scale.as_ref().ok_or(Error::NoPhase)
    }

    /// Every response over the occupied band: unwindowed, and with every tap.
    pub(super) fn sweeps(&self) -> Result<Cow<'_, Sweeps>, Error> {
        match (&self.recorded.sweeps, &self.recorded.prepared) {
            (Some(sweeps), None) => Ok(Cow::Borrowed(sweeps)),
            (Some(sweeps), Some(prepared)) if !prepared.is_band_partly_empty() => Ok(Cow::Borrowed(sweeps)),
            _ => Ok(Cow::Owned(self.prepared()?.occupied_sweeps()?)),
        }
    }

    /// Of [`Channel::sweeps`], which are not formed if they would be the mere transform of the taps.
    pub(super) fn capacity(
        &self,
        snr_db: f64,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Capacity, Error> {
        match (&self.recorded.sweeps, &self.recorded.prepared) {
            (None, Some(prepared)) if prepared.has_phase() && !prepared.is_band_partly_empty() => {
                Capacity::of_impulse_responses(prepared.whole(), snr_db, seed, progress)
            }
            _ => Capacity::with_progress(&*self.sweeps()?, snr_db, seed, progress),
        }
    }

    /// The sweeps of the independent responses, at one level.
    pub(super) fn small_scale_sweeps(&self) -> Result<Cow<'_, Sweeps>, Error> {
        match (&self.magnitudes, &self.small_scale) {
            (Some((_, sweeps)), _) => Ok(Cow::Borrowed(sweeps)),
            (_, Some(view)) if !std::ptr::eq(view.prepared(), self.prepared()?) => {
                Ok(Cow::Owned(view.prepared().occupied_sweeps()?))
            }
            _ => self.sweeps(),
        }
    }
}

/// The indices of the kept taps that show the channel's amplitude law.
pub(super) fn judged_taps(view: &SmallScale) -> Vec<usize> {
    view.is_judged().iter().enumerate().filter(|(_, is_judged)| **is_judged).map(|(tap, _)| tap).collect()
}

/// Warns if part of the band is all but empty, as it is beside a chip's pulse or an antenna's band.
pub(super) fn empty_band_warning(prepared: &Prepared) -> Option<Note> {
    const RESPONSES: usize = 32;
    const PARTS: usize = 16;
    /// The share of the band that has to be empty.
    const WORTH_A_WARNING: f64 = 0.1;
    /// Narrower parts would take the fades of a single response for gaps.
    const FEWEST_TONES: usize = 8;
    let (cir, responses) = (prepared.whole(), prepared.whole().responses());
    let empty = 1.0 - cir.delay_s().step() / prepared.resolution_s();
    if prepared.is_band_partly_empty() || !prepared.has_phase() {
        let message = format!(
            "A pulse, a filter or the noise leaves {:.0}% of the sampled band empty. Capacity per hertz and the eigenvalues \
             are those of the occupied band alone.",
            100.0 * empty
        );
        return (empty > WORTH_A_WARNING).then(|| Note::new("band_partly_empty", message));
    }
    let width = Some(responses.points() / PARTS).filter(|&width| width >= FEWEST_TONES)?;
    let values = responses.rows().step_by(responses.count().div_ceil(RESPONSES)).flatten().copied().collect();
    let some = ImpulseResponses::new(cir.delay_s(), None, Responses::new(values, responses.points()).ok()?);
    let power = some.and_then(|cir| cir.to_sweeps()).ok()?.responses().mean_power();
    let parts = Vec::from_iter(power.chunks_exact(width).map(|part| part.iter().sum::<f64>()));
    let least = 0.01 * parts.iter().copied().fold(0.0, f64::max);
    let share = parts.iter().filter(|&&part| part < least).count() as f64 / parts.len() as f64;
    let message = format!(
        "{:.0}% of the band lies over 20 dB under its strongest part, so capacity per hertz and the counts of eigenvalues \
         show the pulse or the antennas too. Keep the useful part with --band, for taps after `uwb convert --to frequency`.",
        100.0 * share
    );
    (share > WORTH_A_WARNING).then(|| Note::new("band_partly_empty", message))
}
