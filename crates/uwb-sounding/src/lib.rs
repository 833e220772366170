#![doc = include_str!("../README.md")]

mod baseband;
mod calibration;
mod independence;
mod numeric;
pub mod path_loss;
pub mod plan;
mod prepare;
pub mod time_variation;

pub use calibration::{Calibrated, Calibration, Sequence};
pub use independence::Independence;
pub use prepare::{
    Alignment, DelayStatistics, FirstPath, Frame, Noise, Normalisation, Options, Prepared, prepare,
};
pub use uwb_core::{Complex64, Ensemble, Error, Grid, ImpulseResponses, Note, Responses, Sweeps, Window};

/// The measurement procedure's least number of independent points in an area.
const RECOMMENDED_RESPONSES: usize = 50;
