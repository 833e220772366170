#![doc = include_str!("../README.md")]

mod arrivals;
pub mod extract;
mod fading;
mod merge;
mod model;
mod parameters;
mod presets;
mod vector;

pub use model::Model;
pub use parameters::{Arrivals, ClusterEnd, Fading, FirstCluster, LogScale, Parameters, Phase, SoftOnset};
pub use presets::Preset;
pub use uwb_core::random::{Stream, complex_normal, stream};
pub use uwb_core::{Complex64, Error, Grid, ImpulseResponses, Note, Ray, Responses, Sweeps, Window, render};
