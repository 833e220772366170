//! The options that take the instrument out of a recording.

use std::path::PathBuf;

use uwb_toolkit::input::{self, Supplied};
use uwb_toolkit::{Measurement, Reader};

use crate::console::Console;
use crate::input::Reading;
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
    pub(crate) fn reader(&self, reading: &Reading) -> Reader {
        let mut instrument = input::Instrument::default();
        instrument.reference = self.reference.clone().map(Supplied::File);
        instrument.reference_variable.clone_from(&self.reference_var);
        instrument.background = self.background.clone().map(Supplied::File);
        instrument.background_variable.clone_from(&self.background_var);
        instrument.sequence = self.sequence.clone().map(Supplied::File);
        instrument.chip_period_s = self.chip_period;
        instrument.regularization_db = self.regularization;
        instrument.cable_delay_s = self.cable_delay;
        instrument.resample = reading.resample;
        Reader::new(reading.options()).with_instrument(instrument)
    }

    /// Reads the inputs and takes the instrument out.
    pub(crate) fn measure(
        &self,
        inputs: &[PathBuf],
        reading: &Reading,
        console: &Console,
    ) -> anyhow::Result<Measurement> {
        Ok(self.reader(reading).measurement(inputs, console)?)
    }

    pub(crate) fn calibrate(
        &self,
        measurement: Measurement,
        reading: &Reading,
    ) -> anyhow::Result<Measurement> {
        let reader = self.reader(reading);
        Ok(reader.instrument.calibrate(measurement, &reader.reading)?)
    }
}
