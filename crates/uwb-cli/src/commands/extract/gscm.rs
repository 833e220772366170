//! `uwb extract gscm`.

use std::path::Path;

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::extract::gscm::{Options, gscm};
use uwb_toolkit::io::Batch;

use super::Files;
use crate::commands::analyze::rail::Rail;
use crate::console::Console;
use crate::input::{Reading, describe};
use crate::processing::Instrument;
use crate::units;

/// The scatterers around a straight rail, and the outdoor geometry model that they give
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb extract gscm rail/ --spacing 0.048m -o site.toml")]
pub(crate) struct Arguments {
    #[command(flatten)]
    files: Files,
    /// How far over the background a scatterer's energy along the rail has to be [default: 15dB]
    #[arg(long, value_name = "DB", value_parser = units::decibels)]
    detection: Option<f64>,
    /// The most scatterers on one rail
    #[arg(long, value_name = "N", default_value_t = Options::default().max_scatterers)]
    max_scatterers: usize,
    /// The seed of the simulations that judge the model
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    rail: Rail,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let measurement = self.instrument.measure(&self.files.inputs, &self.reading, console)?;
        let positions = self.rail.positions()?.unwrap_or_default();
        let options = Options::default()
            .with_threshold_db(self.detection.unwrap_or(Options::default().threshold_db))
            .with_max_scatterers(self.max_scatterers)
            .with_seed(self.seed);
        let extraction = gscm(&measurement, &positions, &options, console)
            .with_context(|| describe(&self.files.inputs))?;
        console.warn(&extraction.estimate.warnings);
        let page = |folder: &Path, batch: &mut Batch| {
            for (name, text) in extraction.model_files()? {
                batch.add(&folder.join(name), text.as_bytes())?;
            }
            Ok(Report::of_outdoor_site(&extraction))
        };
        self.files.publish(Batch::default(), &extraction.model(None)?, &extraction, page, console)
    }
}
