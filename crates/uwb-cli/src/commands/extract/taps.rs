//! `uwb extract taps`.

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::extract::statistical::{TapOptions, taps};
use uwb_toolkit::io::Batch;

use super::{Files, Links};
use crate::console::Console;
use crate::input::{Reading, describe};
use crate::preparation::Preparation;
use crate::processing::Instrument;

/// Gaussian taps with the measured mean and covariance
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb extract taps room/ -o room.toml")]
pub(crate) struct Arguments {
    #[command(flatten)]
    files: Files,
    /// The Karhunen-Loève components to keep [default: for 99% of the varying energy, at most 256]
    #[arg(long, value_name = "N")]
    rank: Option<usize>,
    /// Uncorrelated Ricean taps, as --rank 0
    #[arg(long, conflicts_with = "rank")]
    uncorrelated: bool,
    /// The seed of the comparison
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
        let mut options = TapOptions::default();
        options.components = self.rank.or(self.uncorrelated.then_some(0));
        (options.preparation, options.seed) = (self.preparation.options(), self.seed);
        options.link.clone_from(&self.links.link);
        let measurement = self.instrument.measure(&self.files.inputs, &self.reading, console)?;
        let results = taps(&measurement, &options, console).with_context(|| describe(&self.files.inputs))?;
        console.warn(&results.warnings);
        let page = |_: &_, _: &mut _| Ok(Report::of_tapped(&results));
        self.files.publish(Batch::default(), &results.model, &results, page, console)
    }
}
