//! What a torso is made of.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use uwb_core::{Complex64, Error, check};

use crate::VACUUM_PERMITTIVITY_F_PER_M;

/// One Cole-Cole term, `Δε / (1 + (jωτ)^(1 − α))`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Relaxation {
    /// Δε.
    pub strength: f64,
    /// τ.
    pub time_s: f64,
    /// α; 0 makes a Debye term.
    pub broadening: f64,
}

impl Relaxation {
    /// A term with all of its fields.
    pub const fn new(strength: f64, time_s: f64, broadening: f64) -> Self {
        Self { strength, time_s, broadening }
    }
}

/// A relative permittivity of `ε∞ + Σ relaxations + σ/(jωε₀)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Tissue {
    high_frequency_permittivity: f64,
    conductivity_s_per_m: f64,
    relaxations: Vec<Relaxation>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    high_frequency_permittivity: f64,
    conductivity_s_per_m: f64,
    #[serde(default)]
    relaxations: Vec<Relaxation>,
}

impl TryFrom<Unchecked> for Tissue {
    type Error = Error;

    fn try_from(given: Unchecked) -> Result<Self, Error> {
        Self::new(given.high_frequency_permittivity, given.conductivity_s_per_m, given.relaxations)
    }
}

impl Tissue {
    /// A tissue from ε∞, the static conductivity σ and any number of terms.
    ///
    /// # Errors
    /// Fails unless ε∞ is 1 or more, each α is from 0 to 1, and nothing is negative.
    pub fn new(
        high_frequency_permittivity: f64,
        conductivity_s_per_m: f64,
        relaxations: Vec<Relaxation>,
    ) -> Result<Self, Error> {
        let limit = high_frequency_permittivity;
        check::that("high_frequency_permittivity", limit, limit >= 1.0, "1 or more")?;
        check::non_negative("conductivity_s_per_m", conductivity_s_per_m)?;
        for term in &relaxations {
            check::non_negative("strength", term.strength)?;
            check::positive("time_s", term.time_s)?;
            check::fraction("broadening", term.broadening)?;
        }
        Ok(Self { high_frequency_permittivity, conductivity_s_per_m, relaxations })
    }

    /// Muscle, after S. Gabriel, R. W. Lau and C. Gabriel, Phys. Med. Biol. 41 (1996) 2271, table 1.
    pub fn muscle() -> Self {
        let relaxations = vec![
            Relaxation::new(50.0, 7.234e-12, 0.1),
            Relaxation::new(7000.0, 353.678e-9, 0.1),
            Relaxation::new(1.2e6, 318.31e-6, 0.1),
            Relaxation::new(2.5e7, 2.274e-3, 0.0),
        ];
        Self { high_frequency_permittivity: 4.0, conductivity_s_per_m: 0.2, relaxations }
    }

    /// `ε′ − jε″` at a positive frequency.
    pub fn permittivity(&self, frequency_hz: f64) -> Complex64 {
        let omega = TAU * frequency_hz;
        let term = |term: &Relaxation| {
            term.strength / (1.0 + Complex64::new(0.0, omega * term.time_s).powf(1.0 - term.broadening))
        };
        let conduction = self.conductivity_s_per_m / (omega * VACUUM_PERMITTIVITY_F_PER_M);
        Complex64::new(self.high_frequency_permittivity, -conduction)
            + self.relaxations.iter().map(term).sum::<Complex64>()
    }
}

/// The one material that fills a torso.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Material {
    /// A perfect conductor.
    Conductor,
    /// A lossy dielectric.
    Tissue(Tissue),
}

impl std::str::FromStr for Material {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "muscle" => Ok(Self::Tissue(Tissue::muscle())),
            "conductor" => Ok(Self::Conductor),
            _ => Err(Error::Unsuitable(format!("unknown material {text:?}, expected muscle or conductor"))),
        }
    }
}

impl Material {
    /// None for a conductor.
    pub(super) fn permittivity(&self, frequency_hz: f64) -> Option<Complex64> {
        match self {
            Self::Conductor => None,
            Self::Tissue(tissue) => Some(tissue.permittivity(frequency_hz)),
        }
    }
}
