//! Readers and writers.

use super::Checks;

pub(super) fn run(_checks: &mut Checks) -> anyhow::Result<()> {
    Ok(())
}
