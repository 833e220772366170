//! The outdoor geometry model.

mod channel;
mod estimation;
mod table_one;
mod verdict;

use uwb_toolkit::core::{Responses, Sweeps};
use uwb_toolkit::gscm::{Map, Model, Parameters, Point};

use super::Checks;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    table_one::run(checks)?;
    channel::run(checks)?;
    estimation::run(checks)?;
    verdict::run(checks)
}

/// Rails at evenly spread distances, as a campaign would choose them, each in a site of its own.
struct Campaign {
    maps: Vec<Map>,
    sweeps: Sweeps,
}

impl Campaign {
    fn simulate(parameters: &Parameters, rails: usize, seed: u64) -> anyhow::Result<Self> {
        let [near_m, far_m] = parameters.rail.distance_m;
        let mut maps = Vec::new();
        let mut values = Vec::new();
        for index in 0..rails {
            let mut placed = parameters.clone();
            placed.rail.distance_m = [near_m + (far_m - near_m) * (index as f64 + 0.5) / rails as f64; 2];
            let (map, sweeps) = Model::new(placed)?.realize(seed, index as u64)?;
            maps.push(map);
            values.extend_from_slice(sweeps.responses().as_slice());
        }
        let tones_hz = Model::new(parameters.clone())?.tones_hz();
        Ok(Self { maps, sweeps: Sweeps::new(tones_hz.to_vec(), Responses::new(values, tones_hz.points())?)? })
    }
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
