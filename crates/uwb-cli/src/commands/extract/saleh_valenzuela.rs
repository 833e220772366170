//! `uwb extract sv`.

use std::path::PathBuf;

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::extract::statistical::{Method, SvOptions, sv, sv_of_rays};
use uwb_toolkit::io::Batch;

use super::{Files, Links};
use crate::console::Console;
use crate::input::{Input, Reading, describe};
use crate::preparation::Preparation;
use crate::processing::Instrument;

#[derive(Clone, Copy, clap::ValueEnum)]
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
        let mut options =
            SvOptions::default().with_seed(self.seed).with_preparation(self.preparation.options());
        options.method = match self.method {
            MethodName::Simulation => Method::Simulation,
            MethodName::Procedure => Method::Procedure,
        };
        options.cluster_table.clone_from(&self.clusters);
        options.link.clone_from(&self.links.link);
        let results = match self.reading.responses_or_rays(&self.files.inputs, console)? {
            Input::Rays(lists) => {
                options.band = self.reading.band()?;
                sv_of_rays(&lists, &options, console)
            }
            Input::Responses(measurement) => {
                sv(&self.instrument.calibrate(*measurement, &self.reading)?, &options, console)
            }
        };
        let results = results.with_context(|| describe(&self.files.inputs))?;
        console.warn(&results.warnings);
        let page = |_: &_, _: &mut _| Ok(Report::of_clustered(&results));
        self.files.publish(Batch::default(), &results.model, &results, page, console)
    }
}
