//! The candidate families.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;

use crate::Error;

/// A family of amplitude distributions; the crate's front page gives the densities.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Family {
    /// The magnitude of a zero-mean complex Gaussian.
    Rayleigh,
    /// The magnitude of a complex Gaussian with a mean.
    Rice,
    /// Gamma-distributed power.
    Nakagami,
    /// Normal in decibels.
    Lognormal,
    /// Exponential after raising to a power.
    Weibull,
    /// Gamma-distributed amplitude.
    Gamma,
    /// Weibull with a free location.
    Weibull3,
    /// Lognormal with a free location.
    Lognormal3,
}

impl Family {
    /// The candidate set of Schuster, Bölcskei and Durisi (2005).
    pub const CLASSIC: &[Self] =
        &[Self::Rayleigh, Self::Rice, Self::Nakagami, Self::Lognormal, Self::Weibull];

    /// Every family.
    pub const ALL: &[Self] = &[
        Self::Rayleigh,
        Self::Rice,
        Self::Nakagami,
        Self::Lognormal,
        Self::Weibull,
        Self::Gamma,
        Self::Weibull3,
        Self::Lognormal3,
    ];

    /// The number of parameters that a fit estimates.
    pub fn free_parameters(self) -> usize {
        match self {
            Self::Rayleigh => 1,
            Self::Weibull3 | Self::Lognormal3 => 3,
            _ => 2,
        }
    }

    pub(crate) fn parameter_names(self) -> &'static [&'static str] {
        match self {
            Self::Rayleigh => &["sigma"],
            Self::Rice => &["k", "nu", "sigma"],
            Self::Nakagami => &["m", "omega"],
            Self::Lognormal => &["mu", "sigma"],
            Self::Weibull | Self::Gamma => &["shape", "scale"],
            Self::Weibull3 => &["shape", "scale", "location"],
            Self::Lognormal3 => &["mu", "sigma", "location"],
        }
    }
}

/// The name as prose has it, such as "Rice"; in JSON it is in lower case.
impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}"))
    }
}

impl FromStr for Family {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let named = Self::ALL.iter().find(|family| family.to_string().eq_ignore_ascii_case(text.trim()));
        named.copied().ok_or_else(|| Error::UnknownFamily(text.to_owned()))
    }
}
