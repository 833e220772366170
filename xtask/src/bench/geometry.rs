//! The outdoor geometry model.

use super::Bench;

pub(super) fn run(_bench: &mut Bench) -> anyhow::Result<()> {
    Ok(())
}
