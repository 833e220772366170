//! The two views of a measurement that sections draw on, each made only if one needs it.

use std::borrow::Cow;

use uwb_core::{Ensemble, Error, Sweeps};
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
