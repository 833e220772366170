//! `uwb extract paths`.

use std::path::PathBuf;

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::extract::paths::extract;
use uwb_toolkit::io::{Provenance, RayWriter};
use uwb_toolkit::physics::sage::{Criterion, Options, Shape};

use crate::console::Console;
use crate::input::{Reading, describe};
use crate::processing::Instrument;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Find the delay, gain and decay of each path by SAGE
    #[command(
        after_help = "Examples:\n  uwb extract paths sweep.s2p -o paths\n  uwb extract paths room/ --dirac --rays rays.npz"
    )]
    Paths(Box<Arguments>),
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    Mdl,
    Aic,
}

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Files or folders, or one campaign manifest (.toml)
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder for report.html, results.json and paths.csv [default: uwb-report]
    #[arg(short, long, value_name = "DIR", alias = "report")]
    output: Option<PathBuf>,
    /// Fit plain Dirac paths, with no decay
    #[arg(long)]
    dirac: bool,
    /// What chooses the number of paths
    #[arg(long, value_enum, default_value = "mdl")]
    criterion: Order,
    /// The most paths in one response
    #[arg(long, value_name = "N", default_value_t = Options::default().max_paths)]
    max_paths: usize,
    /// Also write the paths as a ray list (.npz, .mat or .csv), which has no place for decays
    #[arg(long, value_name = "FILE", requires = "dirac")]
    rays: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> anyhow::Result<()> {
        let Self::Paths(given) = self;
        let mut options = Options::default();
        options.max_paths = given.max_paths;
        options.shape = if given.dirac { Shape::Dirac } else { Shape::Dispersive };
        options.criterion = match given.criterion {
            Order::Mdl => Criterion::Mdl,
            Order::Aic => Criterion::Aic,
        };
        let measurement = given.instrument.measure(&given.inputs, &given.reading, console)?;
        // Opened first, so that a bad name does not cost the whole estimation.
        let writer =
            given.rays.as_deref().map(|path| RayWriter::create(path, &Provenance::default())).transpose()?;
        let paths = extract(&measurement, options, console).with_context(|| describe(&given.inputs))?;
        console.warn(&paths.warnings);
        if let Some(mut writer) = writer {
            (0..).zip(paths.rays()).try_for_each(|(index, rays)| writer.push(index, &rays))?;
            writer.finish()?;
        }
        console.publish(given.output.as_deref(), &paths, || (Report::of_paths(&paths), Vec::new()))
    }
}
