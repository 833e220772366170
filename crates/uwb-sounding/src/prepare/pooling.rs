//! Noisy estimates of quantities that differ from response to response, improved by each other.

use crate::numeric::{falling_root, variance};

/// Fewer values say too little of how much they truly differ.
const FEWEST: usize = 5;

/// A random-effects model: each value is the common mean, a true deviation and a known error.
pub(super) struct Pooled {
    /// Drawn toward the mean until their spread is that of the true deviations (Louis, JASA 79, 1984).
    pub(super) values: Vec<f64>,
    /// The variance of the true deviations, by Paule and Mandel's equation.
    pub(super) between: f64,
}

impl Pooled {
    pub(super) fn of(values: &[f64], error_variances: &[f64]) -> Self {
        let total = variance(values);
        if values.len() < FEWEST || !error_variances.iter().all(|variance| variance.is_normal()) {
            return Self { values: values.to_vec(), between: total };
        }
        let pairs = || values.iter().zip(error_variances);
        let mean_at = |between: f64| {
            pairs().map(|(value, error)| value / (between + error)).sum::<f64>()
                / error_variances.iter().map(|error| (between + error).recip()).sum::<f64>()
        };
        let between = falling_root(0.0, 2.0 * total, |between| {
            let mean = mean_at(between);
            pairs().map(|(value, error)| (value - mean).powi(2) / (between + error)).sum::<f64>()
                - (values.len() - 1) as f64
        });
        let mean = mean_at(between);
        let drawn =
            pairs().map(|(value, error)| mean + (value - mean) * (between / (between + error)).sqrt());
        Self { values: drawn.collect(), between }
    }
}
