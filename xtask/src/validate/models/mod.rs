//! The standard models and their rendering.

use super::Checks;

pub(super) fn run(_checks: &mut Checks) -> anyhow::Result<()> {
    Ok(())
}
