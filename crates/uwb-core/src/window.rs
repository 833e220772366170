//! Tapers that trade delay resolution for lower sidelobes.

use std::f64::consts::TAU;
use std::fmt;
use std::str::FromStr;

use spec_math::cephes64::i0e;

use crate::{Error, check};

/// A symmetric window over the tones of a sweep, as SciPy's with `sym=True`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Window {
    /// No taper: first sidelobe −13 dB.
    Rectangular,
    /// First sidelobe −31 dB, falling by 18 dB an octave.
    Hann,
    /// Highest sidelobe −43 dB, falling slowly.
    Hamming,
    /// Four terms: sidelobes under −92 dB.
    BlackmanHarris,
    /// `I₀(β√(1 − x²))`.
    Kaiser {
        /// The shape, from 0 (rectangular) to 100.
        beta: f64,
    },
}

impl Window {
    /// The weights of `points` tones, scaled to mean 1.
    ///
    /// # Errors
    /// Fails for a Kaiser β outside its range, and for so few points that nothing is left.
    pub fn weights(self, points: usize) -> Result<Vec<f64>, Error> {
        self.validated()?;
        check::at_least("points", points, if self == Self::Hann && points == 2 { 3 } else { 1 })?;
        if points == 1 {
            return Ok(vec![1.0]);
        }
        let shape: Vec<f64> = (0..points).map(|k| self.shape(k as f64 / (points - 1) as f64)).collect();
        let mean = shape.iter().sum::<f64>() / points as f64;
        Ok(shape.iter().map(|weight| weight / mean).collect())
    }

    fn validated(self) -> Result<Self, Error> {
        if let Self::Kaiser { beta } = self {
            check::that("the Kaiser beta", beta, (0.0..=100.0).contains(&beta), "from 0 to 100")?;
        }
        Ok(self)
    }

    /// The unscaled height at `position`, from 0 to 1 across the band.
    fn shape(self, position: f64) -> f64 {
        let cosines = |terms: &[f64]| -> f64 {
            terms.iter().enumerate().map(|(k, term)| term * (TAU * k as f64 * position).cos()).sum()
        };
        match self {
            Self::Rectangular => 1.0,
            Self::Hann => cosines(&[0.5, -0.5]),
            Self::Hamming => cosines(&[0.54, -0.46]),
            Self::BlackmanHarris => cosines(&[0.35875, -0.48829, 0.14128, -0.01168]),
            Self::Kaiser { beta } => {
                let argument = 2.0 * beta * (position * (1.0 - position)).sqrt();
                i0e(argument) * (argument - beta).exp()
            }
        }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rectangular => f.write_str("rectangular"),
            Self::Hann => f.write_str("hann"),
            Self::Hamming => f.write_str("hamming"),
            Self::BlackmanHarris => f.write_str("blackman-harris"),
            Self::Kaiser { beta } => write!(f, "kaiser:{beta}"),
        }
    }
}

/// Reads what `Display` writes, in any letter case; a bare `kaiser` has β = 6.
impl FromStr for Window {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let name = text.trim().to_ascii_lowercase();
        match name.as_str() {
            "rectangular" | "none" => Ok(Self::Rectangular),
            "hann" | "hanning" => Ok(Self::Hann),
            "hamming" => Ok(Self::Hamming),
            "blackman-harris" => Ok(Self::BlackmanHarris),
            "kaiser" => Ok(Self::Kaiser { beta: 6.0 }),
            _ => match name.strip_prefix("kaiser:").map(str::parse) {
                Some(Ok(beta)) => Self::Kaiser { beta }.validated(),
                _ => Err(Error::Unsuitable(format!(
                    "unknown window {text:?}: use rectangular, hann, hamming, blackman-harris or kaiser:BETA"
                ))),
            },
        }
    }
}
