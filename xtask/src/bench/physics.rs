//! Dispersive paths and on-body propagation.

use super::Bench;

pub(super) fn run(_bench: &mut Bench) -> anyhow::Result<()> {
    Ok(())
}
