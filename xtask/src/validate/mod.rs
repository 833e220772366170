//! The toolkit's numbers against references that it had no part in.

mod analysis;
mod angles;
mod campaign;
mod checks;
mod extraction;
mod files;
mod fits;
mod geometry;
mod models;
mod physics;
mod ranging;
mod reference;
mod regression;

use std::path::PathBuf;

use anyhow::ensure;

use checks::{Checks, Expect};

type Area = fn(&mut Checks) -> anyhow::Result<()>;

const AREAS: &[(&str, Area)] = &[
    ("fits", fits::run),
    ("analysis", analysis::run),
    ("angles", angles::run),
    ("campaign", campaign::run),
    ("files", files::run),
    ("models", models::run),
    ("extraction", extraction::run),
    ("geometry", geometry::run),
    ("physics", physics::run),
    ("ranging", ranging::run),
    ("regression", regression::run),
];

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Also check the real data in this folder, which holds expected.json
    #[arg(long, value_name = "DIR")]
    measurements: Option<PathBuf>,
    /// Check only these areas
    #[arg(long, value_name = "AREA", value_delimiter = ',')]
    only: Vec<String>,
    /// Run the statistical studies at the size that the docs quote, which takes some minutes
    #[arg(long)]
    thorough: bool,
    /// Store today's seeded results as the regression baseline, and check nothing
    #[arg(long, exclusive = true)]
    update_baseline: bool,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    if arguments.update_baseline {
        return regression::update();
    }
    if let Some(folder) = &arguments.measurements {
        ensure!(folder.join("expected.json").is_file(), "{} holds no expected.json", folder.display());
    }
    let (mut passed, mut failed) = (0, 0);
    for (name, area) in crate::chosen(AREAS, &arguments.only)? {
        let mut checks = Checks::new(arguments.measurements.clone(), arguments.thorough);
        if let Err(error) = area(&mut checks) {
            checks.holds(&format!("{name} runs to its end: {error:#}"), "–", false);
        }
        println!("\n## {name}\n\n{}", checks.table());
        failed += checks.misses();
        passed += checks.count() - checks.misses();
    }
    println!("{passed} passed, {failed} failed");
    ensure!(failed == 0, "see the rows marked MISS");
    Ok(())
}
