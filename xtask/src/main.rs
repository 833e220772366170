//! `cargo xtask validate` and `cargo xtask bench`.

mod bench;
mod table;
mod validate;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Compare the toolkit's numbers with independent references
    Validate(validate::Arguments),
    /// Time the toolkit beside NumPy and SciPy
    Bench(bench::Arguments),
}

/// A file of the repository.
fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// The areas that `only` names, or all of them if it names none.
fn chosen<'a, T>(areas: &'a [(&'a str, T)], only: &[String]) -> anyhow::Result<Vec<&'a (&'a str, T)>> {
    let names: Vec<&str> = areas.iter().map(|area| area.0).collect();
    if let Some(unknown) = only.iter().find(|name| !names.contains(&name.as_str())) {
        anyhow::bail!("there is no area {unknown:?}: choose from {}", names.join(", "));
    }
    Ok(areas.iter().filter(|area| only.is_empty() || only.iter().any(|name| name == area.0)).collect())
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Validate(arguments) => validate::run(&arguments),
        Task::Bench(arguments) => bench::run(&arguments),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
