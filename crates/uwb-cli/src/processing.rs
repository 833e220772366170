//! The options that take the instrument out of a recording.

use std::path::PathBuf;

use anyhow::Context;
use uwb_toolkit::Measurement;
use uwb_toolkit::core::Silent;
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::sounding::{Calibration, Sequence};

use crate::console::Console;
use crate::input::{Reading, describe};
use crate::units;

#[derive(clap::Args)]
#[command(next_help_heading = "Calibration")]
pub(crate) struct Instrument {
    /// Divide by this sweep through the cables, or deconvolve with this capture of the pulse
    #[arg(long, value_name = "FILE")]
    reference: Option<PathBuf>,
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
    /// Interpolate sweeps on an uneven grid onto an even one
    #[arg(long)]
    resample: bool,
}

impl Instrument {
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
        let mut calibration = Calibration::default();
        (calibration.resample, calibration.cable_delay_s) = (self.resample, self.cable_delay);
        calibration.regularisation_db = self.regularization.unwrap_or(calibration.regularisation_db);
        if let Some(path) = &self.reference {
            // The reference may be a single vector, under a name of its own.
            let mut alone = reading.options();
            (alone.variable, alone.axis) = (None, None);
            let read = |options: &ReadOptions| io::read(std::slice::from_ref(path), options, &Silent);
            let reference = read(&reading.options()).or_else(|_| read(&alone))?;
            measurement.warnings.extend(reference.warnings);
            calibration.reference = Some(reference.ensemble);
        }
        if let Some(path) = &self.sequence {
            let chips = io::read_waveform(path, &ReadOptions::default())?.samples;
            calibration.sequence =
                Some(Sequence::new(chips, self.chip_period).with_context(|| path.display().to_string())?);
        }
        let against = self.reference.as_ref().or(self.sequence.as_ref());
        measurement.calibrated(&calibration).map_err(|error| match against {
            Some(path) => anyhow::Error::from(error).context(format!("against {}", path.display())),
            None => error.into(),
        })
    }
}
