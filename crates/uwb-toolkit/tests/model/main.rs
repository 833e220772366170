//! Model files, simulation and links.

mod files;
mod jobs;
mod link;
mod simulation;

use uwb_toolkit::core::Complex64;
use uwb_toolkit::core::render::Band;
use uwb_toolkit::model::{Model, Options};
use uwb_toolkit::sv;

fn preset(name: &str) -> Model {
    Model::preset(name).unwrap()
}

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.seed = 42;
    change(&mut options);
    options
}

/// One ray at delay 0 with a mean power of 4, simulated from 6 to 7 GHz.
fn one_path(fading: sv::Fading) -> Model {
    let mut parameters = sv::Parameters::classic(0.0, 0.0, 1e-9, 1e-9);
    (parameters.fading, parameters.ray_width_s) = (fading, Some(4e-9));
    Model::saleh_valenzuela(sv::Model::new(parameters).unwrap(), Band::new(6e9, 7e9).unwrap())
}

fn steady_path() -> Model {
    one_path(sv::Fading::Lognormal { deviation_db: 0.0 })
}

fn energy(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}
