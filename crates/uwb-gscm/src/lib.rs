#![doc = include_str!("../README.md")]

mod draw;
pub mod estimate;
mod map;
mod model;
mod overview;
pub mod parameters;
mod plane;
mod synthesis;

pub use map::{Beam, BeamShape, Cluster, Map, Scatterer, Shadow};
pub use model::Model;
pub use overview::Overview;
pub use parameters::{Component, Parameters};
pub use plane::Point;
pub use synthesis::Synthesizer;
pub use uwb_aic::{Family, FamilySummary};
pub use uwb_core::{
    Complex64, Error, Grid, ImpulseResponses, Note, Progress, Ray, Responses, Silent, Sweeps, Window, random,
};
