//! The options that take the instrument out of a recording.

use std::path::{Path, PathBuf};

use anyhow::Context;
use uwb_toolkit::Measurement;
use uwb_toolkit::core::{Ensemble, Note};
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::sounding::{Calibration, Sequence};

use crate::console::{Console, Usage};
use crate::input::{Reading, describe};
use crate::units;

#[derive(clap::Args)]
#[command(next_help_heading = "Calibration")]
pub(crate) struct Instrument {
    /// Divide by this sweep through the cables, or deconvolve with this capture of the pulse
    #[arg(long, value_name = "FILE")]
    reference: Option<PathBuf>,
    /// The array or trace of the reference, if it is not that of the measurement
    #[arg(long, value_name = "NAME", requires = "reference")]
    reference_var: Option<String>,
    /// Subtract this empty-room measurement from every response
    #[arg(long, value_name = "FILE")]
    background: Option<PathBuf>,
    /// The array or trace of the background, if it is not that of the measurement
    #[arg(long, value_name = "NAME", requires = "background")]
    background_var: Option<String>,
    /// Correlate captures with this pseudonoise sequence: one period, one value for each chip
    #[arg(long, value_name = "FILE")]
    sequence: Option<PathBuf>,
    /// The duration of a chip of the sequence [default: one sample]
    #[arg(long, value_name = "T", value_parser = units::time_s, requires = "sequence")]
    chip_period: Option<f64>,
    /// How far under its peak a reference or sequence is still divided by [default: 40dB]
    #[arg(long, value_name = "DB", value_parser = units::decibels)]
    regularization: Option<f64>,
    /// Subtract this delay from every path
    #[arg(long, value_name = "T", value_parser = units::time_s, allow_hyphen_values = true)]
    cable_delay: Option<f64>,
}

impl Instrument {
    /// Whether any of these options is given.
    pub(crate) fn is_given(&self) -> bool {
        self.reference.is_some()
            || self.background.is_some()
            || self.sequence.is_some()
            || self.cable_delay.is_some()
            || self.regularization.is_some()
    }

    /// Reads the inputs and takes the instrument out.
    pub(crate) fn measure(
        &self,
        inputs: &[PathBuf],
        reading: &Reading,
        console: &Console,
    ) -> anyhow::Result<Measurement> {
        self.calibrate(reading.measurement(inputs, console)?, reading).with_context(|| describe(inputs))
    }

    pub(crate) fn calibrate(
        &self,
        mut measurement: Measurement,
        reading: &Reading,
    ) -> anyhow::Result<Measurement> {
        if self.regularization.is_some() && self.reference.is_none() && self.sequence.is_none() {
            return Err(Usage("--regularization is for --reference and --sequence".to_owned()).into());
        }
        let mut calibration = Calibration::default();
        calibration.resample = reading.resample;
        calibration.cable_delay_s = self.cable_delay;
        calibration.regularisation_db = self.regularization.unwrap_or(calibration.regularisation_db);
        if let Some(path) = &self.reference {
            let reference = read_beside(path, self.reference_var.as_deref(), reading, &mut measurement);
            calibration.reference =
                Some(reference.context("in the reference, for which --reference-var names the variable")?);
        }
        if let Some(path) = &self.background {
            let background = read_beside(path, self.background_var.as_deref(), reading, &mut measurement);
            calibration.background =
                Some(background.context("in the background, for which --background-var names the variable")?);
        }
        if let Some(path) = &self.sequence {
            let io::Waveform { samples: chips, warnings, .. } =
                io::read_waveform(path, &ReadOptions::default())?;
            measurement.warnings.extend(warnings);
            calibration.sequence =
                Some(Sequence::new(chips, self.chip_period).with_context(|| path.display().to_string())?);
        }
        let against = self.reference.as_ref().or(self.sequence.as_ref()).or(self.background.as_ref());
        measurement.calibrated(&calibration).map_err(|error| match against {
            Some(path) => anyhow::Error::from(error).context(format!("against {}", path.display())),
            None => error.into(),
        })
    }
}

/// Reads what goes with a measurement, whose notes then say how.
fn read_beside(
    path: &Path,
    variable: Option<&str>,
    reading: &Reading,
    measurement: &mut Measurement,
) -> anyhow::Result<Ensemble> {
    let recording = io::read_beside(path, &reading.options(), variable, &measurement.ensemble)?;
    let choices =
        recording.steps.into_iter().filter(|step| ["variable", "traces"].contains(&step.code.as_str()));
    measurement
        .steps
        .extend(choices.map(|step| Note::new(&step.code, format!("{}: {}", path.display(), step.message))));
    measurement.warnings.extend(recording.warnings);
    Ok(recording.ensemble)
}
