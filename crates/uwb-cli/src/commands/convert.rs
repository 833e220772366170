//! `uwb convert` and `uwb prepare`: responses from files to a file.

use std::path::{Path, PathBuf};

use anyhow::Context;
use uwb_toolkit::core::Window;
use uwb_toolkit::{Measurement, io};

use crate::console::{Console, Usage};
use crate::input::{Reading, describe};
use crate::preparation::Preparation;
use crate::processing::Instrument;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Domain {
    Time,
    Frequency,
}

/// Join files and convert them, with no processing unless it is asked for
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb convert sweeps/ -o room.mat --to time")]
pub(crate) struct Convert {
    /// Files or folders
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A file ending in .npz, .mat or .csv
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The domain to write [default: that of the input]
    #[arg(long, value_name = "DOMAIN")]
    to: Option<Domain>,
    /// With --to time: rectangular, hann, hamming, blackman-harris or kaiser:BETA [default: none]
    #[arg(long, value_name = "NAME", requires = "to")]
    window: Option<Window>,
    /// With --to time: pad with zeros to this many taps
    #[arg(long, value_name = "N", requires = "to")]
    points: Option<usize>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
}

/// Write the impulse responses as `analyze` sees them: windowed, aligned, and cut to the signal
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb prepare link.log -o aligned.npz")]
pub(crate) struct Prepare {
    /// Files or folders
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A file ending in .npz, .mat or .csv
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
    #[command(flatten)]
    preparation: Preparation,
}

impl Convert {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        if self.to == Some(Domain::Frequency) && (self.window.is_some() || self.points.is_some()) {
            return Err(Usage("--window and --points are for sweeps that go --to time".to_owned()).into());
        }
        let recording = io::read(&self.inputs, &self.reading.options(), console)?;
        let converted = self.converted(recording.into()).with_context(|| describe(&self.inputs))?;
        write(&self.output, &converted, console)
    }

    fn converted(&self, measurement: Measurement) -> anyhow::Result<Measurement> {
        let measurement = self.instrument.calibrate(measurement, &self.reading)?;
        Ok(match self.to {
            Some(Domain::Time) => measurement.into_time(self.window, self.points)?,
            Some(Domain::Frequency) => measurement.into_frequency()?,
            None => measurement,
        })
    }
}

impl Prepare {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let measurement = self.instrument.measure(&self.inputs, &self.reading, console)?;
        let prepared = measurement.into_prepared(&self.preparation.options());
        write(&self.output, &prepared.with_context(|| describe(&self.inputs))?, console)
    }
}

fn write(path: &Path, measurement: &Measurement, console: &Console) -> anyhow::Result<()> {
    let written = measurement.write(path)?;
    console.warn(&written.warnings);
    console.show(&written, || {
        let steps: String = written.steps.iter().map(|step| format!("{}\n", step.message)).collect();
        let axis = measurement.ensemble.describe_axis();
        format!("{steps}Wrote {} × {axis} to {}", written.responses, path.display())
    })
}
