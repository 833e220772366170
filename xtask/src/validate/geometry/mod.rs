//! The outdoor geometry model.

use super::Checks;

pub(super) fn run(_checks: &mut Checks) -> anyhow::Result<()> {
    Ok(())
}
