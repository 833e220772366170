//! The standard models and their rendering.

mod arrivals;
mod committee;
mod profiles;
mod rendering;

use anyhow::Context;
use uwb_toolkit::model::Model;

use super::Checks;

const SEED: u64 = 2004;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    arrivals::run(checks)?;
    committee::run(checks)?;
    profiles::run(checks)?;
    rendering::run(checks)
}

fn preset(name: &str) -> anyhow::Result<Model> {
    Model::preset(name).with_context(|| format!("no preset {name}"))
}

/// The mean and its standard error.
fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt())
}

/// The greatest value; NaN, which fails any check, if there is none or one is NaN.
fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().reduce(|a, b| if a.is_nan() || a > b { a } else { b }).unwrap_or(f64::NAN)
}
