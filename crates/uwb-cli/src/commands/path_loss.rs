//! `uwb pathloss`.

use std::path::PathBuf;

use uwb_report::Report;
use uwb_toolkit::io;
use uwb_toolkit::path_loss::{Repeats, Survey};

use crate::console::Console;
use crate::input::Reading;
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
    /// The column of losses or received levels, by name or by number from 0
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// The column of distances, in place of those in the names of the files
    #[arg(long, value_name = "NAME", conflicts_with = "distances")]
    distance_column: Option<String>,
    /// The distance of each file, in place of those in their names
    #[arg(long, value_name = "D,...", value_delimiter = ',', value_parser = units::length_m)]
    distances: Vec<f64>,
    /// The unit of the column of distances, such as mm or ft [default: from its name, or m]
    #[arg(long, value_name = "UNIT", value_parser = length_unit, conflicts_with = "distances")]
    distance_unit: Option<f64>,
    /// The column that says which rows are repeats of one link; or distance, or none [default: by the scatter]
    #[arg(long, value_name = "COLUMN")]
    link: Option<Repeats>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
}

fn length_unit(word: &str) -> Result<f64, String> {
    io::metres_in(word).ok_or_else(|| "give a unit of length, such as m, cm, mm, km, in, ft or yd".to_owned())
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let mut survey = Survey::default();
        survey.column.clone_from(&self.column);
        survey.distance_column.clone_from(&self.distance_column);
        survey.distance_unit_m = self.distance_unit;
        survey.repeats = self.link.clone().unwrap_or_default();
        let reader = self.instrument.reader(&self.reading);
        let results = survey.fit_files(&self.inputs, &self.distances, &reader, console)?;
        console.warn(&results.warnings);
        console.publish(self.output.as_deref(), &results, || Report::of_path_loss(&results))
    }
}
