//! Dispersive paths and on-body propagation.

mod body;
mod figure;
mod interactions;
mod paths;
mod presets;

use super::Checks;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    interactions::run(checks)?;
    paths::run(checks)?;
    body::run(checks)?;
    figure::run(checks)?;
    presets::run(checks)
}

/// The largest of the errors; NaN if there is none or one is NaN, so that the row fails.
fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}
