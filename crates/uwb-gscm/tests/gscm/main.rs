//! The model through its public interface.

mod estimation;
mod generator;

use uwb_gscm::{Map, Model, Parameters, Sweeps, Synthesizer, random};

fn changed(change: impl FnOnce(&mut Parameters)) -> Model {
    let mut parameters = Parameters::gas_station();
    change(&mut parameters);
    Model::new(parameters).unwrap()
}

fn simulate(model: &Model, seed: u64) -> (Map, Sweeps) {
    let mut rng = random::stream(seed, 0);
    let map = model.map(&mut rng);
    let sweeps = Synthesizer::new(model, model.tones_hz()).unwrap().sweeps(&map, &mut rng).unwrap();
    (map, sweeps)
}
