//! `uwb extract sv`.

use std::path::PathBuf;

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::extract::statistical::{
    Method, SvOptions, cluster_starts_s, saleh_valenzuela, saleh_valenzuela_of_rays,
};
use uwb_toolkit::io::{self, Batch};

use super::{Files, Links};
use crate::console::{Console, Usage};
use crate::input::{Input, Reading, describe};
use crate::preparation::Preparation;
use crate::processing::Instrument;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum MethodName {
    /// Match statistics through the same band, window and noise
    Simulation,
    /// Pick peaks within --threshold (20dB), find clusters, and fit arrivals and decays
    Procedure,
}

/// A Saleh-Valenzuela model, from responses or ray lists
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb extract sv room/ -o room.toml")]
pub(crate) struct Arguments {
    #[command(flatten)]
    files: Files,
    /// How responses are fitted; ray lists always go by the procedure
    #[arg(long, value_name = "NAME", default_value = "simulation")]
    method: MethodName,
    /// Take the procedure's clusters from this table of "response" (from 0) and "start (ns)"
    #[arg(long, value_name = "TABLE")]
    clusters: Option<PathBuf>,
    /// The seed of the simulations and the bootstrap
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    links: Links,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
    #[command(flatten)]
    preparation: Preparation,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let is_procedure = self.method == MethodName::Procedure || self.clusters.is_some();
        let mut options = SvOptions::default();
        options.method = if is_procedure { Method::Procedure } else { Method::Simulation };
        options.preparation = self.preparation.options();
        options.procedure.threshold_db = options.preparation.threshold_db.take();
        options.procedure.seed = self.seed;
        options.link.clone_from(&self.links.link);
        let starts_s = |responses| {
            let read = |path: &PathBuf| cluster_starts_s(path, &io::read_table(path)?, responses);
            self.clusters.as_ref().map(read).transpose()
        };
        let results = match self.reading.responses_or_rays(&self.files.inputs, console)? {
            Input::Rays(lists) => {
                options.procedure.cluster_starts_s = starts_s(lists.len())?;
                saleh_valenzuela_of_rays(&lists, self.reading.band()?, &options.procedure, console)
            }
            Input::Responses(_) if options.procedure.threshold_db.is_some() && !is_procedure => {
                return Err(Usage("--threshold is for --method procedure".to_owned()).into());
            }
            Input::Responses(measurement) => {
                let measurement = self.instrument.calibrate(*measurement, &self.reading)?;
                options.procedure.cluster_starts_s = starts_s(measurement.ensemble.responses().count())?;
                saleh_valenzuela(&measurement, &options, console)
            }
        };
        let results = results.with_context(|| describe(&self.files.inputs))?;
        console.warn(&results.warnings);
        let page = |_: &_, _: &mut _| Ok(Report::of_clustered(&results));
        self.files.publish(Batch::default(), &results.model, &results, page, console)
    }
}
