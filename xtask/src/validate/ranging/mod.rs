//! Times of arrival against planted paths, and ranges against a surveyed flat.

mod measured;
mod planted;

use super::Checks;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    planted::run(checks)?;
    checks.measurements().map_or(Ok(()), |folder| measured::run(checks, &folder.join("dw1000-labelled-rows")))
}
