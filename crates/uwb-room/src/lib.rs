#![doc = include_str!("../README.md")]

mod arrivals;
pub mod estimate;
mod lengthening;
mod model;
mod parameters;
mod profile;
mod recorder;
mod sounder;

pub use model::Model;
pub use parameters::{Clusters, Correlations, Dense, DrawnEchoes, LargeScale, Parameters, PathLoss};
pub use recorder::Recorder;
pub use sounder::{Domain, Sounder};
pub use uwb_core::random::stream;
pub use uwb_core::{Error, Ray};

/// Decibels in one unit of the natural logarithm of a power.
const DB_PER_LN: f64 = 10.0 / std::f64::consts::LN_10;

fn power_of(db: f64) -> f64 {
    (db / DB_PER_LN).exp()
}

fn db_of(power: f64) -> f64 {
    DB_PER_LN * power.ln()
}

fn normal(rng: &mut impl rand::RngExt) -> f64 {
    rng.sample(rand_distr::StandardNormal)
}
