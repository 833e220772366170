//! The two pieces of descriptive statistics that several crates need.

use serde::Serialize;

/// The least-squares line `y = intercept + slope · x`, in the units of its points.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Line {
    /// The rise of y for a unit of x.
    pub slope: f64,
    /// y at x = 0.
    pub intercept: f64,
    /// The root of the mean squared residual, taken over all n points.
    pub residual_rms: f64,
}

impl Line {
    /// The line through `(x, y)` points; `None` unless they are finite and x varies.
    pub fn fit(points: impl Iterator<Item = (f64, f64)> + Clone) -> Option<Self> {
        let count = points.clone().count() as f64;
        let mean =
            |term: &dyn Fn(f64, f64) -> f64| points.clone().map(|(x, y)| term(x, y)).sum::<f64>() / count;
        let (x_mean, y_mean) = (mean(&|x, _| x), mean(&|_, y| y));
        let x_variance = mean(&|x, _| (x - x_mean).powi(2));
        let slope = mean(&|x, y| (x - x_mean) * (y - y_mean)) / x_variance;
        let residual_rms = mean(&|x, y| (y - y_mean - slope * (x - x_mean)).powi(2)).sqrt();
        // Equal values of x still differ from their computed mean by a rounding.
        let varies = x_variance.sqrt() > 1e-12 * x_mean.abs();
        (varies && residual_rms.is_finite()).then_some(Self {
            slope,
            intercept: y_mean - slope * x_mean,
            residual_rms,
        })
    }

    /// y on the line.
    pub fn at(&self, x: f64) -> f64 {
        self.intercept + self.slope * x
    }
}

/// The quantile of ascending values, interpolated as NumPy does by default; NaN if there are none.
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let position = probability.clamp(0.0, 1.0) * (sorted.len() as f64 - 1.0);
    match (sorted.get(position.floor() as usize), sorted.get(position.ceil() as usize)) {
        (Some(low), Some(high)) => low + (high - low) * position.fract(),
        _ => f64::NAN,
    }
}
