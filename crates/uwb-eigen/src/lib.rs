#![doc = include_str!("../README.md")]

pub mod capacity;
mod covariance;
mod criteria;
mod decomposition;
pub mod freedom;
mod linear;
pub mod maximum_entropy;
mod spectrum;

pub use covariance::{Covariance, MAX_DIMENSION};
pub use criteria::OrderCriteria;
pub use decomposition::KarhunenLoeve;
pub use spectrum::{ModelOrder, Spectrum};
pub use uwb_core::{
    Complex64, Error, Grid, ImpulseResponses, Progress, Responses, Silent, Sweeps, Window, random,
};
