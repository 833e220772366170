//! What a network analyser does to the channel that it measures.

use std::f64::consts::PI;

use spec_math::cephes64::sici;

use crate::{Error, check};

/// An analyser that sends each tone for a time T, filters it to a width B about the tone, and
/// correlates it over the same time. Its readings are calibrated, so that a through reads 1.
///
/// These are eqs. (25) and (29) of Schuster's part of the IEEE 802.15.4a measurement procedure
/// (2004), with an ideal filter and rectangular windows of unit energy. Both follow from
///
/// `w(τ) = ∫ T sinc²(φT) cos(2πφτ) dφ`, over `|φ| < B/2`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NetworkAnalyser {
    bandwidth_hz: f64,
    dwell_s: f64,
    /// w(0).
    through: f64,
}

impl NetworkAnalyser {
    /// An analyser with IF bandwidth B that dwells on each tone for T, commonly `1/B`.
    ///
    /// # Errors
    /// Fails unless both are positive and their product is from 0.001 to a million.
    pub fn new(bandwidth_hz: f64, dwell_s: f64) -> Result<Self, Error> {
        let product =
            check::positive("the IF bandwidth", bandwidth_hz)? * check::positive("the dwell time", dwell_s)?;
        let is_in_range = (1e-3..=1e6).contains(&product);
        check::that("the IF bandwidth times the dwell time", product, is_in_range, "from 0.001 to 1e6")?;
        let uncalibrated = Self { bandwidth_hz, dwell_s, through: 1.0 };
        Ok(Self { through: uncalibrated.path_gain(0.0), ..uncalibrated })
    }

    /// `w(τ)/w(0)`. Smoothing the sweep, eq. (25), multiplies the amplitude of a path by this.
    pub fn path_gain(&self, delay_s: f64) -> f64 {
        // The triangle that the two windows make is a sum of three ramps; this is one, filtered.
        let ramp = |time_s: f64| {
            let x = PI * self.bandwidth_hz * time_s.abs();
            if x == 0.0 { 0.0 } else { x * sici(x).0 - 2.0 * (0.5 * x).sin().powi(2) }
        };
        let triangle = ramp(delay_s + self.dwell_s) + ramp(delay_s - self.dwell_s) - 2.0 * ramp(delay_s);
        triangle / (PI * PI * self.bandwidth_hz * self.dwell_s * self.through)
    }

    /// The variance of the independent noise on each tone, eq. (29): `density / (T · w(0))`.
    ///
    /// `density_per_hz` is the noise density `N₀/2` over the transmitted power.
    pub fn noise_power(&self, density_per_hz: f64) -> f64 {
        density_per_hz / (self.dwell_s * self.through)
    }
}
