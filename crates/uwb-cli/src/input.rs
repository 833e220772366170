//! The options that say how input files are read.

use std::path::PathBuf;

use anyhow::anyhow;
use uwb_toolkit::Measurement;
use uwb_toolkit::core::Ray;
use uwb_toolkit::core::render::Band;
use uwb_toolkit::io::{self, ErrorKind, ReadOptions, Recording};

use crate::console::Console;
use crate::units;

pub(crate) enum Input {
    Responses(Box<Measurement>),
    Rays(Vec<Vec<Ray>>),
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub(crate) struct Reading {
    /// The array to read; dotted for a struct's field, as in scn.scn
    #[arg(long, value_name = "NAME")]
    var: Option<String>,
    /// The trace to read, or a list such as S31,S41 [default: S21, or the only one]
    #[arg(long, value_name = "NAME")]
    param: Option<String>,
    /// The first and last frequency of sweeps with no axis, or the part to keep of others
    #[arg(long, value_name = "F1:F2", value_parser = units::band_hz, conflicts_with = "sample_period")]
    band: Option<(f64, f64)>,
    /// The time between the taps of impulse responses with no axis
    #[arg(long, value_name = "T", value_parser = units::time_s)]
    sample_period: Option<f64>,
    /// The array axis, from 0, that is frequency or delay; the others become responses
    #[arg(long, value_name = "N")]
    axis: Option<usize>,
    /// The taps of each frame in an accumulator dump [default: 1016 or 992]
    #[arg(long, value_name = "N")]
    frame_taps: Option<usize>,
    /// Go on past files that cannot be read, and list them
    #[arg(long)]
    skip_bad: bool,
}

impl Reading {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        (options.variable, options.parameter) = (self.var.clone(), self.param.clone());
        (options.band_hz, options.sample_period_s) = (self.band, self.sample_period);
        (options.axis, options.frame_taps, options.skip_bad) = (self.axis, self.frame_taps, self.skip_bad);
        options
    }

    pub(crate) fn band(&self) -> anyhow::Result<Option<Band>> {
        Ok(self.band.map(|(low_hz, high_hz)| Band::new(low_hz, high_hz)).transpose()?)
    }

    pub(crate) fn responses_or_rays(&self, inputs: &[PathBuf], console: &Console) -> anyhow::Result<Input> {
        match io::read(inputs, &self.options(), console) {
            Err(error) if error.kind() == ErrorKind::RayLists => {
                let lists = |path: &PathBuf| {
                    io::read_rays(path)?
                        .ok_or_else(|| anyhow!("{}: responses and ray lists are mixed", path.display()))
                };
                let files =
                    io::list_files(inputs)?.files.iter().map(lists).collect::<anyhow::Result<Vec<_>>>()?;
                Ok(Input::Rays(files.into_iter().flatten().collect()))
            }
            recording => Ok(Input::Responses(Box::new(recording?.into()))),
        }
    }

    /// Ray lists are rendered as sweeps.
    pub(crate) fn measurement(&self, inputs: &[PathBuf], console: &Console) -> anyhow::Result<Measurement> {
        match self.responses_or_rays(inputs, console)? {
            Input::Responses(measurement) => Ok(*measurement),
            Input::Rays(lists) => {
                let mut measurement = Measurement::of_rays(&lists, self.band()?)?;
                measurement.sources.push(describe(inputs));
                Ok(measurement)
            }
        }
    }

    pub(crate) fn read(&self, inputs: &[PathBuf], console: &Console) -> anyhow::Result<Recording> {
        Ok(io::read(inputs, &self.options(), console)?)
    }
}

/// Names the inputs in an error that is about their data as a whole.
pub(crate) fn describe(inputs: &[PathBuf]) -> String {
    match inputs {
        [first, rest @ ..] if !rest.is_empty() => format!("{} and {} more", first.display(), rest.len()),
        _ => inputs.iter().map(|path| path.display().to_string()).collect(),
    }
}
