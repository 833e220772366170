#![doc = include_str!("../README.md")]

mod body_area;
mod link;
mod model;
mod path_gain;
mod tables;

pub use body_area::{BodyArea, BodyAreaParameters, TapCluster};
pub use link::{Link, Taps};
pub use model::{Model, Parameters};
pub use path_gain::{PathGain, REFERENCE_HZ};
pub use tables::{Edition, Environment};
pub use uwb_core::random::stream;
pub use uwb_core::render::{self, Band, Pulse, Sampling, Signal};
pub use uwb_core::{Complex64, Error, Grid, Note, Ray};
pub use uwb_sv as sv;
