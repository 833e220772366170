//! `uwb extract sv` and `uwb extract taps`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::Serialize;
use uwb_report::Report;
use uwb_toolkit::extract::statistical::{self, Method, SvOptions, TapOptions};
use uwb_toolkit::io;
use uwb_toolkit::model::Model;

use crate::console::{Console, Usage};
use crate::input::{Input, Reading, describe};
use crate::processing::{Instrument, Preparation};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// A Saleh-Valenzuela model, from responses or ray lists
    #[command(after_help = "Example:\n  uwb extract sv room/ -o room.toml")]
    Sv {
        /// How responses are fitted; ray lists always go by the procedure
        #[arg(long, value_name = "NAME", default_value = "simulation")]
        method: MethodName,
        /// Take the procedure's clusters from this table of "response" (from 0) and "start (ns)"
        #[arg(long, value_name = "TABLE")]
        clusters: Option<PathBuf>,
        #[command(flatten)]
        shared: Shared,
    },
    /// Gaussian taps with the measured mean and covariance
    #[command(after_help = "Example:\n  uwb extract taps room/ -o room.toml")]
    Taps {
        /// The Karhunen-Loève components to keep [default: for 99% of the varying energy, at most 256]
        #[arg(long, value_name = "N")]
        components: Option<usize>,
        /// Uncorrelated Ricean taps, as --components 0
        #[arg(long, conflicts_with = "components")]
        uncorrelated: bool,
        #[command(flatten)]
        shared: Shared,
    },
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum MethodName {
    /// Match statistics through the same band, window and noise
    Simulation,
    /// Pick peaks within --threshold (20dB), find clusters, and fit arrivals and decays
    Procedure,
}

#[derive(clap::Args)]
pub(crate) struct Shared {
    /// Files or folders
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The model file to write [default: model.toml in the report's folder]
    #[arg(short, long, value_name = "MODEL.toml")]
    output: Option<PathBuf>,
    /// The folder for the comparison page [default: MODEL-report, or uwb-report]
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    /// The seed of the simulations and the bootstrap
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
    #[command(flatten)]
    preparation: Preparation,
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> anyhow::Result<()> {
        match self {
            Self::Sv { method, clusters, shared } => {
                shared.saleh_valenzuela(method, clusters.as_deref(), console)
            }
            Self::Taps { components, uncorrelated, shared } => {
                shared.taps(components.or(uncorrelated.then_some(0)), console)
            }
        }
    }
}

impl Shared {
    fn saleh_valenzuela(
        &self,
        method: MethodName,
        clusters: Option<&Path>,
        console: &Console,
    ) -> anyhow::Result<()> {
        let mut options = SvOptions::default();
        options.method = if method == MethodName::Procedure { Method::Procedure } else { Method::Simulation };
        options.preparation = self.preparation.options();
        (options.procedure.threshold_db, options.procedure.seed) =
            (options.preparation.threshold_db.take(), self.seed);
        let starts_s = |responses| {
            clusters
                .map(|path| statistical::cluster_starts_s(path, &io::read_table(path)?, responses))
                .transpose()
        };
        let results = match self.reading.responses_or_rays(&self.inputs, console)? {
            Input::Rays(lists) => {
                options.procedure.cluster_starts_s = starts_s(lists.len())?;
                statistical::saleh_valenzuela_of_rays(
                    &lists,
                    self.reading.band()?,
                    &options.procedure,
                    console,
                )
            }
            Input::Responses(measurement) => {
                if options.procedure.threshold_db.is_some()
                    && method == MethodName::Simulation
                    && clusters.is_none()
                {
                    return Err(Usage("--threshold is for --method procedure".to_owned()).into());
                }
                let measurement = self.instrument.calibrate(*measurement, &self.reading)?;
                options.procedure.cluster_starts_s = starts_s(measurement.ensemble.responses().count())?;
                statistical::saleh_valenzuela(&measurement, &options, console)
            }
        };
        let results = results.with_context(|| describe(&self.inputs))?;
        console.warn(&results.warnings);
        self.publish(&results.model, &results, || Report::of_clustered(&results), console)
    }

    fn taps(&self, components: Option<usize>, console: &Console) -> anyhow::Result<()> {
        let mut options = TapOptions::default();
        (options.components, options.preparation, options.seed) =
            (components, self.preparation.options(), self.seed);
        let measurement = self.instrument.measure(&self.inputs, &self.reading, console)?;
        let results =
            statistical::taps(&measurement, &options, console).with_context(|| describe(&self.inputs))?;
        console.warn(&results.warnings);
        self.publish(&results.model, &results, || Report::of_tapped(&results), console)
    }

    fn publish(
        &self,
        model: &Model,
        results: &impl Serialize,
        page: impl FnOnce() -> Report,
        console: &Console,
    ) -> anyhow::Result<()> {
        let text = model.to_toml().into_bytes();
        self.output.iter().try_for_each(|path| io::write_file(path, &text))?;
        let beside = self.output.as_ref().map(|path| {
            path.with_file_name(format!("{}-report", path.file_stem().unwrap_or_default().display()))
        });
        console.publish(self.report.as_ref().or(beside.as_ref()).map(PathBuf::as_path), results, || {
            (page(), vec![("model.toml".to_owned(), text)])
        })
    }
}
