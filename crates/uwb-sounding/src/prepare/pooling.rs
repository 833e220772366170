//! Noisy estimates of quantities that differ from response to response, improved by each other.

use crate::numeric::{falling_root, mean, variance};

/// Fewer values say too little of how much they truly differ.
const FEWEST: usize = 5;

/// The responses of one place differ by less than this share of the mean.
const DIFFERENT_PLACES: f64 = 0.5;
/// Responses of about equal noise that are pooled together, at least; and the most such groups.
const GROUP: usize = 12;
const MOST_GROUPS: usize = 8;

/// Pools unbiased but noisy `values`. Responses of different places have little to tell each other
/// of those; then only what the values add to the `visible` ones is pooled, among responses of
/// about equal noise, which hides about as much of each.
pub(super) fn pool(values: &[f64], visible: &[f64], error_variances: &[f64]) -> Vec<f64> {
    let whole = Pooled::of(values, error_variances);
    if whole.between.sqrt() <= DIFFERENT_PLACES * mean(&whole.values).abs() {
        return whole.values;
    }
    let mut order = Vec::from_iter(0..values.len());
    order.sort_by(|&a, &b| error_variances[a].total_cmp(&error_variances[b]));
    let groups = (values.len() / GROUP).clamp(1, MOST_GROUPS);
    let mut pooled = whole.values;
    for group in order.chunks(values.len().div_ceil(groups).max(1)) {
        let hidden = Pooled::of(
            &Vec::from_iter(group.iter().map(|&index| values[index] - visible[index])),
            &Vec::from_iter(group.iter().map(|&index| error_variances[index])),
        );
        if hidden.between < whole.between {
            group
                .iter()
                .zip(hidden.values)
                .for_each(|(&index, hidden)| pooled[index] = visible[index] + hidden);
        }
    }
    pooled
}

/// A random-effects model: each value is the common mean, a true deviation and a known error.
struct Pooled {
    /// Drawn toward the mean until their spread is that of the true deviations (Louis, JASA 79, 1984).
    values: Vec<f64>,
    /// The variance of the true deviations, by Paule and Mandel's equation.
    between: f64,
}

impl Pooled {
    fn of(values: &[f64], error_variances: &[f64]) -> Self {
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
