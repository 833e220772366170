//! `uwb convert` and `uwb prepare`: responses from files to a file.

use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::Serialize;
use uwb_toolkit::core::{Ensemble, Note, Window};
use uwb_toolkit::io::{self, Provenance};
use uwb_toolkit::{Measurement, RESULTS_FORMAT_VERSION};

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

#[derive(Serialize)]
struct Results<'a> {
    format_version: u32,
    warnings: &'a [Note],
    steps: &'a [Note],
    responses: usize,
    points: usize,
}

impl Convert {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let recording = self.reading.read(&self.inputs, console)?;
        let provenance = recording.provenance.clone();
        let mut measurement = self
            .instrument
            .calibrate(recording.into(), &self.reading)
            .with_context(|| describe(&self.inputs))?;
        measurement.ensemble = self
            .transformed(measurement.ensemble, &mut measurement.steps)
            .with_context(|| describe(&self.inputs))?;
        if measurement.frames.iter().any(|frame| frame.first_path_index.is_some()) {
            let message = "The frames are written as logged, with their first-path indices among the labels; `uwb prepare` aligns them first.";
            measurement.warnings.push(Note::new("frames_not_aligned", message));
        }
        write(&self.output, &measurement, &provenance, console)
    }

    fn transformed(&self, ensemble: Ensemble, steps: &mut Vec<Note>) -> anyhow::Result<Ensemble> {
        let transformed: Ensemble = match (&ensemble, self.to) {
            (Ensemble::Sweeps(sweeps), Some(Domain::Time)) => {
                let window = self.window.unwrap_or(Window::Rectangular);
                steps
                    .push(Note::new("window", format!("Transformed to delay with the window \"{window}\".")));
                sweeps
                    .to_padded_impulse_responses(window, self.points.unwrap_or(sweeps.responses().points()))?
                    .into()
            }
            _ if self.window.is_some() || self.points.is_some() => {
                return Err(Usage("--window and --points are for sweeps that go --to time".to_owned()).into());
            }
            (Ensemble::ImpulseResponses(cir), Some(Domain::Frequency)) => {
                let carrier = if cir.centre_hz().is_some() {
                    ""
                } else {
                    ", about 0 Hz since the carrier is not known"
                };
                steps.push(Note::new("to_frequency", format!("Transformed to frequency{carrier}.")));
                cir.to_sweeps()?.into()
            }
            _ => ensemble,
        };
        Ok(transformed)
    }
}

impl Prepare {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let mut measurement = self.instrument.measure(&self.inputs, &self.reading, console)?;
        let prepared =
            measurement.prepare(&self.preparation.options()).with_context(|| describe(&self.inputs))?;
        // What is said of delay statistics does not touch the taps.
        measurement.steps.extend(
            prepared
                .steps()
                .iter()
                .filter(|step| !["noise_removal", "threshold"].contains(&step.code.as_str()))
                .cloned(),
        );
        measurement.warnings.extend_from_slice(prepared.warnings());
        measurement.ensemble = prepared.taps().into_owned().into();
        measurement.labels = measurement.labels.once_applied();
        write(&self.output, &measurement, &Provenance::default(), console)
    }
}

fn write(
    path: &Path,
    measurement: &Measurement,
    provenance: &Provenance,
    console: &Console,
) -> anyhow::Result<()> {
    let Measurement { ensemble, labels, steps, warnings, .. } = measurement;
    io::write_labelled(path, ensemble, labels, provenance)?;
    console.warn(warnings);
    let (responses, points) = (ensemble.responses().count(), ensemble.responses().points());
    console.show(
        &Results { format_version: RESULTS_FORMAT_VERSION, warnings, steps, responses, points },
        || {
            let steps: String = steps.iter().map(|step| format!("{}\n", step.message)).collect();
            format!("{steps}Wrote {responses} × {} to {}", ensemble.describe_axis(), path.display())
        },
    )
}
