//! What every analysis and extraction starts from.

use uwb_core::{Ensemble, Error, ImpulseResponses, Note, Sweeps};
use uwb_io::Recording;
use uwb_sounding::{Calibration, Frame, Options, Prepared};

/// An ensemble, with what is known of where it came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The responses.
    pub ensemble: Ensemble,
    /// What a chip reported for each response; otherwise empty.
    pub frames: Vec<Frame>,
    /// The names of the files.
    pub sources: Vec<String>,
    /// What has been done to the data so far.
    pub steps: Vec<Note>,
    /// What has been noticed so far.
    pub warnings: Vec<Note>,
}

impl Measurement {
    /// Takes the instrument out.
    ///
    /// # Errors
    /// As [`Calibration::apply`].
    pub fn calibrated(mut self, calibration: &Calibration) -> Result<Self, Error> {
        let calibrated = calibration.apply(self.ensemble)?;
        self.steps.extend(calibrated.steps);
        self.warnings.extend(calibrated.warnings);
        Ok(Self { ensemble: calibrated.ensemble, ..self })
    }

    /// The impulse responses as an analysis sees them. Their steps and warnings follow these.
    ///
    /// # Errors
    /// As [`uwb_sounding::prepare`].
    pub fn prepare(&self, options: &Options) -> Result<Prepared, Error> {
        uwb_sounding::prepare(self.ensemble.clone(), &self.frames, options)
    }
}

impl From<Ensemble> for Measurement {
    fn from(ensemble: Ensemble) -> Self {
        let (frames, sources, steps, warnings) = Default::default();
        Self { ensemble, frames, sources, steps, warnings }
    }
}

impl From<Recording> for Measurement {
    fn from(recording: Recording) -> Self {
        let frame = |read: &uwb_io::Frame| {
            let mut frame = Frame::default();
            (frame.first_path_index, frame.accumulation_count) =
                (read.first_path_index, read.accumulation_count);
            frame
        };
        Self {
            ensemble: recording.ensemble,
            frames: recording.frames.iter().map(frame).collect(),
            sources: recording.sources.iter().map(|source| source.path.display().to_string()).collect(),
            steps: recording.steps,
            warnings: recording.warnings,
        }
    }
}

impl From<Sweeps> for Measurement {
    fn from(sweeps: Sweeps) -> Self {
        Ensemble::from(sweeps).into()
    }
}

impl From<ImpulseResponses> for Measurement {
    fn from(cir: ImpulseResponses) -> Self {
        Ensemble::from(cir).into()
    }
}
