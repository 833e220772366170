//! The standard models and their rendering.

use super::Bench;

pub(super) fn run(_bench: &mut Bench) -> anyhow::Result<()> {
    Ok(())
}
