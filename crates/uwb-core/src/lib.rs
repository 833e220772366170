#![doc = include_str!("../README.md")]

pub mod check;
pub mod delay;
mod ensemble;
mod error;
#[doc(hidden)]
pub mod fft;
#[doc(hidden)]
pub mod first_path;
mod frame;
mod grid;
#[doc(hidden)]
pub mod matrix;
pub mod memory;
mod note;
mod progress;
pub mod random;
mod rays;
pub mod render;
mod resample;
mod responses;
mod stage;
mod statistics;
mod transform;
#[doc(hidden)]
pub mod vector;
mod window;

pub use ensemble::{Ensemble, ImpulseResponses, Sweeps};
pub use error::Error;
pub use frame::Frame;
pub use grid::Grid;
pub use note::{Note, Quantity};
pub use num_complex::Complex64;
pub use progress::{Progress, Silent};
pub use rays::Ray;
pub use responses::Responses;
#[doc(hidden)]
pub use stage::Stage;
pub use statistics::{Line, quantile};
pub use window::Window;

/// The speed of light in vacuum.
pub const SPEED_OF_LIGHT_M_PER_S: f64 = 299_792_458.0;

/// The most tones or taps that one response may have.
pub const MAX_POINTS: usize = 1 << 24;
