#![doc = include_str!("../README.md")]

pub mod amplitudes;
pub mod analysis;
pub mod body;
pub mod campaign;
mod convert;
mod error;
pub mod extract;
pub mod info;
pub mod input;
mod measurement;
pub mod model;
pub mod path_loss;
pub mod plan;
pub mod ranging;
mod setters;

pub use convert::Written;
pub use error::Error;
pub use input::Reader;
pub use measurement::Measurement;
pub use {
    uwb_aic as aic, uwb_cm802154a as cm802154a, uwb_core as core, uwb_eigen as eigen, uwb_fit as fit,
    uwb_gscm as gscm, uwb_io as io, uwb_physics as physics, uwb_room as room, uwb_sounding as sounding,
    uwb_sv as sv,
};

/// The layout version of the JSON results.
pub const RESULTS_FORMAT_VERSION: u32 = 1;
