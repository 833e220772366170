//! Dispersive paths and on-body propagation.

use super::Checks;

pub(super) fn run(_checks: &mut Checks) -> anyhow::Result<()> {
    Ok(())
}
