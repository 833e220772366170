//! The analysis pipeline.

mod area;
mod campaigns;
mod delays;
mod measured;
mod nuisances;
mod order_criteria;
mod planted;
mod random;
mod room;
mod synthetic;

use std::path::PathBuf;

use uwb_toolkit::Measurement;
use uwb_toolkit::analysis::{Analysis, Options, Section, Spread, analyze};
use uwb_toolkit::core::Silent;
use uwb_toolkit::eigen::freedom::{Trend, Verdict};
use uwb_toolkit::fit::Family;
use uwb_toolkit::io::{self, ReadOptions};

use super::Checks;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    room::run(checks)?;
    order_criteria::run(checks)?;
    campaigns::run(checks)?;
    planted::run(checks)?;
    area::run(checks)?;
    delays::run(checks)?;
    nuisances::run(checks)?;
    random::run(checks)?;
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

/// The mean rms delay spread of the responses that have one.
fn mean_spread_s(analysis: &Analysis) -> f64 {
    analysis
        .delay
        .as_ref()
        .and_then(|delay| Spread::of(&delay.rms_delay_spread_s))
        .map_or(f64::NAN, |spread| spread.mean)
}

fn law(analysis: &Analysis) -> Option<Family> {
    analysis.fading.as_ref().filter(|fading| fading.is_decided).map(|fading| fading.summary.best)
}

fn verdict(analysis: &Analysis) -> Option<Verdict> {
    Some(analysis.eigen.as_ref()?.scattering?.verdict)
}

fn trend(analysis: &Analysis) -> Option<Trend> {
    Some(analysis.eigen.as_ref()?.growth?.trend)
}

/// The share of the power in the strongest fixed path.
fn fixed_share(analysis: &Analysis) -> f64 {
    analysis
        .conditions
        .iter()
        .flat_map(|conditions| &conditions.fixed_paths)
        .next()
        .map_or(0.0, |path| path.power_share)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
