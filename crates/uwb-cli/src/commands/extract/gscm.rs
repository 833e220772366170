//! `uwb extract gscm`.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use uwb_report::Report;
use uwb_toolkit::extract::gscm::{Options, extract};
use uwb_toolkit::io::{self, Batch};

use super::Files;
use crate::console::Console;
use crate::input::{Reading, describe};
use crate::processing::Instrument;
use crate::units;

const POSITIONS: &str = "position_m";

/// The scatterers around a straight rail, and the outdoor geometry model that they give
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb extract gscm rail/ --spacing 0.048m -o site.toml")]
pub(crate) struct Arguments {
    #[command(flatten)]
    files: Files,
    /// The step between positions [default: the input's position_m]
    #[arg(long, value_name = "D", value_parser = units::length_m)]
    spacing: Option<f64>,
    /// The sweeps on each rail [default: all]
    #[arg(long, value_name = "N", requires = "spacing")]
    per_rail: Option<usize>,
    /// A file of the positions along one rail, in metres
    #[arg(long, value_name = "FILE", conflicts_with = "spacing")]
    positions: Option<PathBuf>,
    /// How far over the background a scatterer's energy along the rail has to be [default: 15dB]
    #[arg(long, value_name = "DB", value_parser = units::decibels)]
    detection: Option<f64>,
    /// The most scatterers on one rail
    #[arg(long, value_name = "N", default_value_t = Options::default().max_scatterers)]
    max_scatterers: usize,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let measurement = self.instrument.measure(&self.files.inputs, &self.reading, console)?;
        let positions_m = self.positions_m(measurement.ensemble.responses().count(), &measurement.sources)?;
        let mut options = Options::default();
        options.threshold_db = self.detection.unwrap_or(options.threshold_db);
        options.max_scatterers = self.max_scatterers;
        let extraction = extract(&measurement, &positions_m, &options, console)
            .with_context(|| describe(&self.files.inputs))?;
        console.warn(&extraction.estimate.warnings);
        let page = |folder: &Path, batch: &mut Batch| {
            for rail in 0..extraction.estimate.rails.len() {
                let text = extraction.model(Some(rail))?.to_toml();
                batch.add(&folder.join(format!("rail-{rail}.toml")), text.as_bytes())?;
            }
            Ok(Report::of_outdoor_site(&extraction))
        };
        self.files.publish(Batch::default(), &extraction.model(None)?, &extraction, page, console)
    }

    fn positions_m(&self, sweeps: usize, sources: &[String]) -> anyhow::Result<Vec<f64>> {
        if let Some(spacing_m) = self.spacing {
            let count = self.per_rail.unwrap_or(sweeps);
            ensure!(count <= sweeps, "--per-rail is {count}, but there are only {sweeps} sweeps");
            ensure!(spacing_m > 0.0, "--spacing must be positive");
            return Ok((0..count).map(|index| index as f64 * spacing_m).collect());
        }
        if let Some(path) = &self.positions {
            return read_positions(path, Some(POSITIONS)).or_else(|_| read_positions(path, None));
        }
        let mut known: Option<Vec<f64>> = None;
        for source in sources {
            let own = read_positions(Path::new(source), Some(POSITIONS))
                .context("the positions along a straight rail are needed: give --spacing or --positions")?;
            let agrees = known.as_ref().is_none_or(|known| *known == own);
            ensure!(agrees, "{source}: {POSITIONS} differs from that of the first file; give --positions");
            known = Some(own);
        }
        known.context("give --spacing or --positions")
    }
}

fn read_positions(path: &Path, name: Option<&str>) -> anyhow::Result<Vec<f64>> {
    let array = io::read_array(path, name)?;
    let is_list = array.shape.iter().filter(|&&length| length > 1).count() <= 1;
    let is_real = array.values.iter().all(|value| value.im == 0.0);
    ensure!(is_list && is_real, "{}: the positions must be one column of real numbers", path.display());
    Ok(array.values.iter().map(|value| value.re).collect())
}
