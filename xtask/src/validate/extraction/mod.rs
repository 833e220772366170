//! Saleh-Valenzuela and tap models from measurements.

use super::Checks;

pub(super) fn run(_checks: &mut Checks) -> anyhow::Result<()> {
    Ok(())
}
