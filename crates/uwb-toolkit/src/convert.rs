//! A measurement in the other domain, prepared, or written to a file.

use std::path::Path;

use serde::Serialize;
use uwb_core::{Ensemble, MAX_POINTS, Note, Window, check};
use uwb_io::Provenance;

use crate::measurement::{ensure_copies, ensure_room};
use crate::{Error, Measurement, RESULTS_FORMAT_VERSION};

/// What [`Measurement::write`] wrote.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Written {
    format_version: u32,
    /// What may make the file misleading.
    pub warnings: Vec<Note>,
    /// What was done to the data.
    pub steps: Vec<Note>,
    /// The number of responses.
    pub responses: usize,
    /// The tones or taps of each.
    pub points: usize,
}

impl Measurement {
    /// As impulse responses. Sweeps go through `window`, by default none, and are padded with zeros
    /// to `points` taps.
    ///
    /// # Errors
    /// Fails for sweeps with no phase or on an uneven grid, and for a window or points with
    /// responses that are in delay already.
    pub fn into_time(mut self, window: Option<Window>, points: Option<usize>) -> Result<Self, Error> {
        let Ensemble::Sweeps(sweeps) = &self.ensemble else {
            if window.is_some() || points.is_some() {
                return Err(Error::usage(
                    "`window` and `points` are for sweeps, and these are impulse responses",
                ));
            }
            return Ok(self);
        };
        let window = window.unwrap_or(Window::Rectangular);
        let points = points.unwrap_or(sweeps.responses().points());
        check::at_most("points", points as f64, MAX_POINTS)?;
        let values = points as f64 * sweeps.responses().count() as f64;
        ensure_room("the transform", values, "take fewer responses at once, or fewer points")?;
        self.ensemble = sweeps.to_padded_impulse_responses(window, points)?.into();
        self.steps.push(Note::new("window", format!("Transformed to delay with the window \"{window}\".")));
        Ok(self)
    }

    /// As sweeps.
    ///
    /// # Errors
    /// As [`ImpulseResponses::to_sweeps`](uwb_core::ImpulseResponses::to_sweeps).
    pub fn into_frequency(mut self) -> Result<Self, Error> {
        let Ensemble::ImpulseResponses(cir) = &self.ensemble else { return Ok(self) };
        let carrier =
            if cir.centre_hz().is_some() { "" } else { ", about 0 Hz since the carrier is not known" };
        ensure_copies("the transform", &self.ensemble, 1.0)?;
        self.ensemble = cir.to_sweeps()?.into();
        self.steps.push(Note::new("to_frequency", format!("Transformed to frequency{carrier}.")));
        Ok(self)
    }

    /// The impulse responses as an analysis sees them: windowed, aligned, and cut to the signal.
    ///
    /// # Errors
    /// As [`Measurement::prepare`].
    pub fn into_prepared(mut self, options: &uwb_sounding::Options) -> Result<Self, Error> {
        /// These steps are about delay statistics, and do not touch the taps.
        const OF_STATISTICS: [&str; 2] = ["noise_removal", "threshold"];
        // The taps beside the sweeps, and the part of them that is kept.
        ensure_copies("the preparation", &self.ensemble, 2.0)?;
        let prepared = uwb_sounding::prepare(self.ensemble, &self.frames, options)?;
        let steps = prepared.steps().iter().filter(|step| !OF_STATISTICS.contains(&step.code.as_str()));
        self.steps.extend(steps.cloned());
        self.warnings.extend_from_slice(prepared.warnings());
        Ok(Self {
            ensemble: prepared.taps().into_owned().into(),
            frames: Vec::new(),
            labels: self.labels.once_applied(),
            provenance: Provenance::default(),
            ..self
        })
    }

    /// Writes the responses with their labels and provenance, to `.npz`, `.mat` or `.csv`.
    ///
    /// # Errors
    /// As [`uwb_io::write_labelled`].
    pub fn write(&self, path: &Path) -> Result<Written, Error> {
        uwb_io::write_labelled(path, &self.ensemble, &self.labels, &self.provenance)?;
        let mut warnings = self.warnings.clone();
        if self.frames.iter().any(|frame| frame.first_path_index.is_some()) {
            let message = "The frames are written as logged, with their first-path indices among the labels; `uwb prepare` aligns them first.";
            warnings.push(Note::new("frames_not_aligned", message));
        }
        Ok(Written {
            format_version: RESULTS_FORMAT_VERSION,
            warnings,
            steps: self.steps.clone(),
            responses: self.ensemble.responses().count(),
            points: self.ensemble.responses().points(),
        })
    }
}
