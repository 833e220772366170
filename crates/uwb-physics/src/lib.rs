#![doc = include_str!("../README.md")]

pub mod body;
mod dispersive;
pub mod interaction;
pub mod sage;

pub use dispersive::{DispersiveModel, DispersiveParameters, Path, sweep, sweep_about};
pub use uwb_core::{Complex64, Error, Grid, Progress, Ray, Silent, Sweeps, random};

/// The direction of the electric field against a surface, an edge or the axis of a torso.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Polarization {
    /// The electric field lies along it: horizontal over the ground, upright beside a torso (soft, TM).
    Tangential,
    /// The magnetic field lies along it: vertical over the ground, out of the skin of a torso (hard, TE).
    Normal,
}

impl std::str::FromStr for Polarization {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "normal" | "te" => Ok(Self::Normal),
            "tangential" | "tm" => Ok(Self::Tangential),
            _ => Err(Error::Unsuitable(format!(
                "unknown polarisation {text:?}, expected normal or tangential"
            ))),
        }
    }
}

/// ε₀ (CODATA 2018).
const VACUUM_PERMITTIVITY_F_PER_M: f64 = 8.854_187_812_8e-12;

fn wavenumber_per_m(frequency_hz: f64) -> f64 {
    std::f64::consts::TAU * frequency_hz / uwb_core::SPEED_OF_LIGHT_M_PER_S
}
