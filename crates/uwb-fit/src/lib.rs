#![doc = include_str!("../README.md")]

pub mod density;
mod distribution;
mod error;
mod estimate;
mod family;
pub mod goodness;
mod kernels;
mod parameters;
mod rice;
mod root;
mod sample;
mod special;

pub use distribution::Distribution;
pub use error::Error;
pub use estimate::Fit;
pub use family::Family;
pub use parameters::Parameters;
pub use rand;
pub use sample::Sample;
