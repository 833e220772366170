#![doc = include_str!("../README.md")]

mod arrivals;
pub mod extract;
mod fading;
mod model;
mod parameters;
mod presets;
mod vector;

pub use model::Model;
pub use parameters::{Arrivals, ClusterEnd, Fading, FirstCluster, LogScale, Parameters, Phase, SoftOnset};
pub use presets::Preset;
pub use uwb_core::random::stream;
pub use uwb_core::{Complex64, Error, Ray};
