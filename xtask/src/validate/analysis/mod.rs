//! The analysis pipeline.

mod campaigns;
mod measured;
mod planted;
mod room;

use std::path::PathBuf;

use uwb_toolkit::Measurement;
use uwb_toolkit::analysis::{Analysis, Options, Section, analyze};
use uwb_toolkit::core::Silent;
use uwb_toolkit::io::{self, ReadOptions};

use super::Checks;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    room::run(checks)?;
    campaigns::run(checks)?;
    planted::run(checks)?;
    checks.measurements().map_or(Ok(()), |folder| measured::run(checks, &folder))
}

fn read(paths: &[PathBuf], options: &ReadOptions) -> anyhow::Result<Measurement> {
    Ok(io::read(paths, options, &Silent)?.into())
}

fn options(sections: &[Section]) -> Options {
    let mut options = Options::default();
    options.sections = sections.to_vec();
    options
}

fn raw_options(sections: &[Section]) -> Options {
    let mut options = options(sections);
    options.preparation = uwb_toolkit::sounding::Options::raw();
    options
}

fn analysed(measurement: impl Into<Measurement>, options: &Options) -> anyhow::Result<Analysis> {
    Ok(analyze(measurement, options, &Silent)?)
}

fn warns(analysis: &Analysis, code: &str) -> bool {
    analysis.warnings.iter().any(|warning| warning.code == code)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
