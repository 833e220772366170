//! `uwb pathloss`.

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use uwb_report::Report;
use uwb_toolkit::io;
use uwb_toolkit::path_loss::{Survey, distance_in_name};

use crate::console::{Console, Usage};
use crate::input::{Reading, describe};
use crate::processing::Instrument;
use crate::units;

/// Fit the log-distance law of path loss, with its shadowing
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  uwb pathloss losses.csv\n  uwb pathloss outdoor/ --column 'RSSI(dBm)'")]
pub(crate) struct Arguments {
    /// A table of distances and losses or levels; or tables or sweeps with the distance in their name, as in 10m.csv
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder for report.html, results.json and the figure [default: uwb-report]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The column of losses or received levels in dB, by name or by number from 0
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// The column of distances, in place of those in the names of the files
    #[arg(long, value_name = "NAME", conflicts_with = "distances")]
    distance_column: Option<String>,
    /// The distance of each file, in place of those in their names
    #[arg(long, value_name = "D,...", value_delimiter = ',', value_parser = units::length_m)]
    distances: Vec<f64>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let listing = io::list_files(&self.inputs)?;
        if !self.distances.is_empty() && self.distances.len() != listing.files.len() {
            return Err(Usage(format!(
                "--distances gives {} distances for {} files",
                self.distances.len(),
                listing.files.len()
            ))
            .into());
        }
        let mut survey = Survey::default();
        (survey.column, survey.distance_column) = (self.column.clone(), self.distance_column.clone());
        // Responses at one distance are the grid of one area.
        let mut areas: Vec<(f64, Vec<PathBuf>)> = Vec::new();
        for (index, path) in listing.files.iter().enumerate() {
            let in_name =
                distance_in_name(path).filter(|_| self.distance_column.is_none() && listing.files.len() > 1);
            let distance_m = self.distances.get(index).copied().or(in_name);
            if let Some(table) = io::is_table(path)
                .then(|| io::read_table(path))
                .transpose()?
                .filter(|table| !table.holds_sweeps())
            {
                survey.add_table(path, &table, distance_m)?;
                continue;
            }
            let distance_m = distance_m.ok_or_else(|| {
                anyhow!(
                    "{}: its distance is not known; name it as in 10m.s2p, or give --distances",
                    path.display()
                )
            })?;
            match areas.iter_mut().find(|(known_m, _)| *known_m == distance_m) {
                Some((_, files)) => files.push(path.clone()),
                None => areas.push((distance_m, vec![path.clone()])),
            }
        }
        for (distance_m, files) in &areas {
            survey.add_measurement(
                &describe(files),
                *distance_m,
                &self.instrument.measure(files, &self.reading, console)?,
            );
        }
        let mut results = survey.fit().with_context(|| describe(&self.inputs))?;
        results.warnings.extend(listing.warnings);
        console.warn(&results.warnings);
        console.publish(self.output.as_deref(), &results, || Report::of_path_loss(&results))
    }
}
