#![doc = include_str!("../README.md")]

mod baseband;
mod calibration;
mod doppler_noise;
mod fourier;
mod independence;
mod numeric;
pub mod path_loss;
pub mod plan;
mod prepare;
mod received;
mod small_scale;
pub mod time_variation;

pub use calibration::{Calibrated, Calibration, Sequence};
pub use independence::Independence;
pub use prepare::{
    Alignment, Clipping, DelayStatistics, FirstPath, Frame, Levels, Noise, Normalisation, Options, Prepared,
    ProfileSummary, Reach, prepare,
};
pub use small_scale::{
    Conditions, FixedPath, Flattened, LevelSpread, MeanSpectrum, OccupiedBand, SmallScale, TimeOrigins,
    level_magnitudes,
};
pub use uwb_core::{Complex64, Ensemble, Error, Grid, ImpulseResponses, Note, Responses, Sweeps, Window};

/// The measurement procedure's least number of independent points in an area.
const RECOMMENDED_RESPONSES: usize = 50;
