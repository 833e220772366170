//! Our time beside a baseline's, measured in the same run.

mod analysis;
mod builds;
mod files;
mod geometry;
mod harness;
mod models;
mod physics;
mod ranging;
mod scaling;

use std::path::PathBuf;

use harness::Bench;

type Area = fn(&mut Bench) -> anyhow::Result<()>;

const AREAS: &[(&str, Area)] = &[
    ("analysis", analysis::run),
    ("files", files::run),
    ("models", models::run),
    ("geometry", geometry::run),
    ("physics", physics::run),
    ("ranging", ranging::run),
    ("scaling", scaling::run),
    (BUILD, builds::run),
];

/// Two builds from nothing take eight minutes, so this area runs only if it is named.
const BUILD: &str = "build";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Time only these areas
    #[arg(long, value_name = "AREA", value_delimiter = ',')]
    only: Vec<String>,
    /// A Python with the packages of xtask/baselines/requirements.txt
    #[arg(long, value_name = "PROGRAM", default_value = "python3")]
    python: PathBuf,
    /// Time this uwb binary in place of building one
    #[arg(long, value_name = "PROGRAM")]
    uwb: Option<PathBuf>,
    /// Compare with this binary of release 0.1.0 in place of building one
    #[arg(long, value_name = "PROGRAM")]
    release_uwb: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let mut areas = crate::chosen(AREAS, &arguments.only)?;
    areas.retain(|area| area.0 != BUILD || !arguments.only.is_empty());
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let mut bench = Bench::new(arguments)?;
    for (name, area) in areas {
        eprintln!("timing {name}");
        area(&mut bench)?;
    }
    print!("{}", bench.table());
    Ok(())
}
