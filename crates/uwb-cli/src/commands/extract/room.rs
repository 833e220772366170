//! `uwb extract room`.

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::extract::statistical::{RoomOptions, room};
use uwb_toolkit::io::Batch;

use super::{Files, Links};
use crate::console::{Console, Usage};
use crate::input::{Reading, describe};
use crate::preparation::Preparation;
use crate::processing::Instrument;

/// The model of a site: direct path, echoes, dense multipath, and the sounder apart from them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb extract room office/ -o site.toml")]
pub(crate) struct Arguments {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    links: Links,
    /// The label of each response's distance, for the path-loss law [default: "distance" or "true_range"]
    #[arg(long, value_name = "COLUMN", aliases = ["truth", "distance-column"])]
    distance: Option<String>,
    /// The seed of the simulations
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
    #[command(flatten)]
    preparation: Preparation,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let mut options = RoomOptions::default();
        options.link.clone_from(&self.links.link);
        options.distance.clone_from(&self.distance);
        options.preparation = self.preparation.options();
        options.seed = self.seed;
        if options.preparation.threshold_db.is_some() {
            return Err(Usage("a site model takes every tap, and no --threshold".to_owned()).into());
        }
        let measurement = self.instrument.measure(&self.files.inputs, &self.reading, console)?;
        let results = room(&measurement, &options, console).with_context(|| describe(&self.files.inputs))?;
        console.warn(&results.warnings);
        let page = |_: &_, _: &mut _| Ok(Report::of_site(&results));
        self.files.publish(Batch::default(), &results.model, &results, page, console)
    }
}
