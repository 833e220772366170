//! The options that turn a recording into a channel.

use std::path::PathBuf;

use anyhow::Context;
use uwb_toolkit::Measurement;
use uwb_toolkit::core::{Silent, Window};
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::sounding::{self, Alignment, Calibration, Normalisation, Sequence};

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

#[derive(Clone, Copy, clap::ValueEnum)]
enum Scale {
    /// Keep the level
    None,
    /// Each response to unit energy
    #[value(alias = "realization", alias = "realisation")]
    Response,
    /// All by one factor, to unit mean energy
    Ensemble,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Processing")]
pub(crate) struct Preparation {
    /// No processing but what is named beside it, for comparing with a textbook formula
    #[arg(long)]
    raw: bool,
    /// rectangular, hann, hamming, blackman-harris or kaiser:BETA [default: hann for sweeps, else none]
    #[arg(long, value_name = "NAME")]
    window: Option<Window>,
    /// Keep only the taps between these delays
    #[arg(long, value_name = "T1:T2", value_parser = units::time_range_s, allow_hyphen_values = true)]
    gate: Option<(f64, f64)>,
    /// Move each response's first path to delay 0 [default: for chip frames]
    #[arg(long)]
    align: bool,
    /// Leave chip frames where they were logged
    #[arg(long, conflicts_with = "align")]
    no_align: bool,
    /// Scale the responses [default: none]
    #[arg(long, value_name = "HOW", alias = "normalise")]
    normalize: Option<Scale>,
    /// Leave taps this far under a response's strongest out of its delay statistics
    #[arg(long, value_name = "DB", value_parser = units::decibels)]
    threshold: Option<f64>,
}

impl Preparation {
    pub(crate) fn options(&self) -> sounding::Options {
        let mut options = if self.raw { sounding::Options::raw() } else { sounding::Options::default() };
        options.window = self.window.or(options.window);
        (options.gate_s, options.threshold_db) = (self.gate, self.threshold);
        options.alignment = match (self.align, self.no_align) {
            (true, _) => Alignment::FirstPath,
            (_, true) => Alignment::None,
            _ => options.alignment,
        };
        options.normalisation = match self.normalize {
            None | Some(Scale::None) => Normalisation::None,
            Some(Scale::Response) => Normalisation::Response,
            Some(Scale::Ensemble) => Normalisation::Ensemble,
        };
        options
    }
}
