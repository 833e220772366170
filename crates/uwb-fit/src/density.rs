//! Gaussian kernel density estimates, for data that no family describes.

use std::f64::consts::{PI, TAU};

use crate::Error;
use crate::error::{at_least, require};

/// Nine widths away a kernel has fallen under rounding.
const REACH: f64 = 9.0;

/// A kernel density estimate on the line or on the circle.
#[derive(Clone, Debug)]
pub struct KernelDensity {
    sorted: Vec<f64>,
    width: f64,
    wrapped: bool,
}

impl KernelDensity {
    /// On the line, with Scott's width `s · n^(−1/5)`, as SciPy's `gaussian_kde`.
    ///
    /// # Errors
    /// Fails for fewer than two values, no spread, or a value that is not finite.
    pub fn new(values: &[f64]) -> Result<Self, Error> {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0);
        Self::of(values.to_vec(), variance.sqrt(), false)
    }

    /// On the circle, for phases in radians: the kernel is wrapped, and s in Scott's rule is the
    /// circular deviation, at most that of a uniform phase.
    ///
    /// # Errors
    /// As [`KernelDensity::new`].
    pub fn wrapped(phases_rad: &[f64]) -> Result<Self, Error> {
        let mean_of = |part: fn(f64) -> f64| {
            phases_rad.iter().copied().map(part).sum::<f64>() / phases_rad.len() as f64
        };
        let deviation = (-2.0 * mean_of(f64::cos).hypot(mean_of(f64::sin)).min(1.0).ln()).sqrt();
        Self::of(
            phases_rad.iter().map(|phase| phase.rem_euclid(TAU)).collect(),
            deviation.min(PI / 3f64.sqrt()),
            true,
        )
    }

    fn of(mut sorted: Vec<f64>, deviation: f64, wrapped: bool) -> Result<Self, Error> {
        at_least(sorted.len(), 2)?;
        sorted.iter().try_for_each(|&x| require("each value", x, true, "finite").map(drop))?;
        if deviation <= 0.0 {
            return Err(Error::NoSpread);
        }
        sorted.sort_unstable_by(f64::total_cmp);
        Ok(Self { width: deviation * (sorted.len() as f64).powf(-0.2), sorted, wrapped })
    }

    /// The kernel's standard deviation.
    pub fn width(&self) -> f64 {
        self.width
    }

    /// The estimated density.
    pub fn at(&self, x: f64) -> f64 {
        let total = if self.wrapped {
            (-3..=3).map(|turns| self.kernels(x.rem_euclid(TAU) + TAU * f64::from(turns))).sum()
        } else {
            self.kernels(x)
        };
        total / (self.sorted.len() as f64 * self.width * TAU.sqrt())
    }

    fn kernels(&self, x: f64) -> f64 {
        let rank = |offset: f64| self.sorted.partition_point(|&value| value < x + offset * self.width);
        let near = &self.sorted[rank(-REACH)..rank(REACH)];
        near.iter().fold(0.0, |sum, value| sum + (-0.5 * ((x - value) / self.width).powi(2)).exp())
    }
}
