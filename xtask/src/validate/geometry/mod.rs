//! The outdoor geometry model.

mod channel;
mod estimation;
mod table_one;

use uwb_toolkit::gscm::{Model, Parameters, Point};

use super::Checks;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    table_one::run(checks)?;
    channel::run(checks)?;
    estimation::run(checks)
}

/// The gas station with some parameters changed.
fn changed(change: impl FnOnce(&mut Parameters)) -> anyhow::Result<Model> {
    let mut parameters = Parameters::gas_station();
    change(&mut parameters);
    Ok(Model::new(parameters)?)
}

fn apart_m(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}
