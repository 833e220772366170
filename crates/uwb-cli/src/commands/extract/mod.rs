//! `uwb extract`.

mod gscm;
mod paths;
mod room;
mod saleh_valenzuela;
mod taps;

use std::path::{Path, PathBuf};

use serde::Serialize;
use uwb_report::Report;
use uwb_toolkit::io::Batch;
use uwb_toolkit::model::Model;

use crate::console::Console;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Room(Box<room::Arguments>),
    Sv(Box<saleh_valenzuela::Arguments>),
    Taps(Box<taps::Arguments>),
    Gscm(Box<gscm::Arguments>),
    Paths(Box<paths::Arguments>),
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> anyhow::Result<()> {
        match self {
            Self::Room(arguments) => arguments.run(console),
            Self::Sv(arguments) => arguments.run(console),
            Self::Taps(arguments) => arguments.run(console),
            Self::Gscm(arguments) => arguments.run(console),
            Self::Paths(arguments) => arguments.run(console),
        }
    }
}

/// How the responses are parted for the verdict.
#[derive(clap::Args)]
struct Links {
    /// The label of each response's link; a link lies in one half only [default: "link", or repeats are found]
    #[arg(long, value_name = "COLUMN")]
    link: Option<String>,
}

/// What every extraction reads and writes.
#[derive(clap::Args)]
struct Files {
    /// Files or folders
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The model file to write [default: model.toml in the report's folder]
    #[arg(short, long, value_name = "MODEL.toml")]
    output: Option<PathBuf>,
    /// The folder for report.html and results.json [default: MODEL-report, or uwb-report]
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
}

impl Files {
    /// Writes the model, the report with a copy of the model, and the files of `batch`, all or none.
    fn publish(
        &self,
        mut batch: Batch,
        model: &Model,
        results: &impl Serialize,
        page: impl FnOnce(&Path, &mut Batch) -> anyhow::Result<Report>,
        console: &Console,
    ) -> anyhow::Result<()> {
        let text = model.to_toml();
        self.output.iter().try_for_each(|path| batch.add(path, text.as_bytes()))?;
        let beside = self.output.as_ref().map(|path| {
            path.with_file_name(format!("{}-report", path.file_stem().unwrap_or_default().display()))
        });
        console.publish_with(batch, self.report.as_deref().or(beside.as_deref()), results, |folder, batch| {
            batch.add(&folder.join("model.toml"), text.as_bytes())?;
            page(folder, batch)
        })
    }
}
