//! Statistics of range errors.

use std::collections::BTreeMap;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};
use uwb_core::quantile;

use crate::numeric::{mean, sorted};

/// A summary of errors, each an estimate less its truth.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Errors {
    /// How many there are.
    pub count: usize,
    /// Their mean.
    pub bias_m: f64,
    /// Their median.
    pub median_m: f64,
    /// Their standard deviation, over n, so that it and the bias make up the rms; `None` for a single error.
    pub deviation_m: Option<f64>,
    /// The root of their mean square.
    pub rms_m: f64,
    /// The mean of their sizes.
    pub mean_absolute_m: f64,
    /// The size that half of them stay under.
    pub p50_m: f64,
    /// The size that 90% stay under.
    pub p90_m: f64,
    /// The size that 95% stay under.
    pub p95_m: f64,
    /// The size that 99% stay under.
    pub p99_m: f64,
}

impl Errors {
    /// The summary of those that are finite; `None` if there are none.
    pub fn of(errors_m: impl IntoIterator<Item = f64>) -> Option<Self> {
        let errors_m = sorted(errors_m.into_iter().filter(|error| error.is_finite()));
        let sizes_m = sorted(errors_m.iter().map(|error| error.abs()));
        let count = errors_m.len();
        let bias_m = mean(&errors_m);
        let squares = |about: f64| errors_m.iter().map(|error| (error - about).powi(2)).sum::<f64>();
        (count > 0).then(|| Self {
            count,
            bias_m,
            median_m: quantile(&errors_m, 0.5),
            deviation_m: (count > 1).then(|| (squares(bias_m) / count as f64).sqrt()),
            rms_m: (squares(0.0) / count as f64).sqrt(),
            mean_absolute_m: mean(&sizes_m),
            p50_m: quantile(&sizes_m, 0.5),
            p90_m: quantile(&sizes_m, 0.9),
            p95_m: quantile(&sizes_m, 0.95),
            p99_m: quantile(&sizes_m, 0.99),
        })
    }
}

/// An estimate with its 95% interval, in the unit of the name that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The estimate.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Interval {
    /// The mean of `(link, value)` pairs, where values of one link may be repeats: Student's interval
    /// on the variance between links. `None` for fewer than two links.
    pub fn of_mean_by_link(values: impl IntoIterator<Item = (usize, f64)>) -> Option<Self> {
        let mut links: BTreeMap<usize, (f64, f64)> = BTreeMap::new();
        for (link, value) in values {
            let (sum, count) = links.entry(link).or_default();
            *sum += value;
            *count += 1.0;
        }
        let total: f64 = links.values().map(|(_, count)| count).sum();
        let value = links.values().map(|(sum, _)| sum).sum::<f64>() / total;
        let freedom = links.len() as f64 - 1.0;
        let squares: f64 = links.values().map(|(sum, count)| (sum - count * value).powi(2)).sum();
        let error = (squares * links.len() as f64 / freedom).sqrt() / total;
        let reach = StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(0.975) * error;
        Some(Self { value, low: value - reach, high: value + reach })
    }
}
