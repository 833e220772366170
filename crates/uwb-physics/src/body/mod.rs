//! Propagation around an elliptic torso, in two dimensions.
//!
//! A line source stands in front of the middle of the chest, and receivers stand at the same height
//! above the skin, at distances that are measured along it. A response is the field along the axis
//! (electric for tangential polarisation, magnetic for normal), scaled so that in free space it would be
//! `λ/(4πd₀) · √(d₀/d) · exp(−jkd)` far from the source: that of isotropic antennas at d₀ = 0.1 m.

mod creeping;
mod cylinder;
mod ellipse;
mod fdtd;
pub mod figure;
mod tissue;

use std::f64::consts::{FRAC_PI_4, PI};

use serde::Serialize;
use uwb_core::{Complex64, Error, Grid, check};

use crate::{Polarization, wavenumber_per_m};
use ellipse::Ellipse;
pub use fdtd::{Fdtd, FdtdOptions, SubBand};
pub use tissue::{Material, Relaxation, Tissue};

const REFERENCE_DISTANCE_M: f64 = 0.1;
const MAX_TONES: usize = 20_001;

/// The size of a torso, and the antennas beside it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Geometry {
    /// From side to side; 0.3 m by default.
    pub width_m: f64,
    /// From front to back; 0.24 m by default.
    pub depth_m: f64,
    /// From the skin to each antenna; 5 mm by default.
    pub height_m: f64,
    /// Normal by default, as for a monopole that stands on the skin.
    pub polarization: Polarization,
}

impl Default for Geometry {
    fn default() -> Self {
        Self { width_m: 0.3, depth_m: 0.24, height_m: 0.005, polarization: Polarization::Normal }
    }
}

impl Geometry {
    /// Sets [`width_m`](Self::width_m).
    #[must_use]
    pub fn with_width_m(self, width_m: f64) -> Self {
        Self { width_m, ..self }
    }

    /// Sets [`depth_m`](Self::depth_m).
    #[must_use]
    pub fn with_depth_m(self, depth_m: f64) -> Self {
        Self { depth_m, ..self }
    }

    /// Sets [`height_m`](Self::height_m).
    #[must_use]
    pub fn with_height_m(self, height_m: f64) -> Self {
        Self { height_m, ..self }
    }

    /// Sets [`polarization`](Self::polarization).
    #[must_use]
    pub fn with_polarization(self, polarization: Polarization) -> Self {
        Self { polarization, ..self }
    }
}

/// A geometry and tones that are known to be valid.
#[derive(Clone, Debug)]
pub struct Trunk {
    geometry: Geometry,
    outline: Ellipse,
    tones_hz: Grid,
}

impl Trunk {
    /// Checks the geometry and the tones.
    ///
    /// # Errors
    /// Fails unless width and depth are from 0.01 to 2 m and within a factor 4 of each other, the height
    /// is from 0.5 mm to 0.2 m, and there are at most 20,001 tones, from 100 MHz to 100 GHz.
    pub fn new(geometry: Geometry, tones_hz: Grid) -> Result<Self, Error> {
        let Geometry { width_m, depth_m, height_m, .. } = geometry;
        for (name, size_m) in [("width_m", width_m), ("depth_m", depth_m)] {
            check::that(name, size_m, (0.01..=2.0).contains(&size_m), "from 0.01 to 2 metres")?;
        }
        let is_round = (0.25..=4.0).contains(&(depth_m / width_m));
        check::that("depth_m", depth_m, is_round, "within a factor 4 of the width")?;
        check::that("height_m", height_m, (5e-4..=0.2).contains(&height_m), "from 0.0005 to 0.2 metres")?;
        for hz in [tones_hz.start(), tones_hz.last()] {
            check::that("frequency_hz", hz, (1e8..=1e11).contains(&hz), "from 100 MHz to 100 GHz")?;
        }
        check::at_most("tones", tones_hz.points() as f64, MAX_TONES)?;
        Ok(Self { geometry, outline: Ellipse::new(width_m / 2.0, depth_m / 2.0), tones_hz })
    }

    /// The distance all the way round.
    pub fn perimeter_m(&self) -> f64 {
        self.outline.perimeter_m()
    }

    /// The parameter of the outline under a receiver.
    fn angle_at(&self, distance_m: f64) -> Result<f64, Error> {
        let is_on_torso = distance_m > 0.0 && distance_m < self.perimeter_m();
        check::that("distance_m", distance_m, is_on_torso, "above 0 and under the perimeter")?;
        Ok(self.outline.angle_at(distance_m))
    }
}

/// The response of a field that would be `H₀⁽²⁾(kd)` in free space.
fn response(field: Complex64, frequency_hz: f64) -> Complex64 {
    let kd = wavenumber_per_m(frequency_hz) * REFERENCE_DISTANCE_M;
    field * Complex64::from_polar((PI * kd / 2.0).sqrt() / (2.0 * kd), -FRAC_PI_4)
}

fn bessel_failure(error: complex_bessel::Error) -> Error {
    Error::Unsuitable(format!("a Bessel function of this geometry cannot be evaluated: {error}"))
}
