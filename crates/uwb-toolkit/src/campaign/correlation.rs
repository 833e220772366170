//! Whether one figure of an area goes with another, as the Newcom survey (2006) asks in section 4.4.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};
use uwb_core::Line;
use uwb_core::matrix::mean;

/// Fisher's interval needs one pair more than three.
const MIN_AREAS: usize = 4;
/// The 97.5% point of the normal distribution.
const NORMAL_95: f64 = 1.959964;
/// Values that vary by under this share of their size differ by rounding alone.
const ROUNDING: f64 = 1e-9;

/// Pearson's correlation over areas, which count as independent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Correlation {
    /// The areas that have both figures.
    pub areas: usize,
    /// r, from −1 to 1.
    pub coefficient: f64,
    /// Its 95% interval, from Fisher's `atanh r ± 1.96/√(n − 3)`.
    pub interval: (f64, f64),
    /// The two-sided p-value of no correlation, from Student's `t = r √((n − 2)/(1 − r²))`.
    pub p_value: f64,
    /// The least-squares line.
    pub line: Line,
}

impl Correlation {
    /// `None` for too few `(x, y)` pairs, or if x or y does not vary.
    pub(super) fn of(pairs: &[(f64, f64)]) -> Option<Self> {
        let areas = Some(pairs.len()).filter(|&areas| areas >= MIN_AREAS)?;
        let deviation = |value: fn(&(f64, f64)) -> f64| {
            let centre = mean(pairs.iter().map(value));
            let deviation = mean(pairs.iter().map(|pair| (value(pair) - centre).powi(2))).sqrt();
            (deviation > ROUNDING * centre.abs()).then_some(deviation)
        };
        let line = Line::fit(pairs.iter().copied())?;
        let coefficient =
            (line.slope * deviation(|pair| pair.0)? / deviation(|pair| pair.1)?).clamp(-1.0, 1.0);
        let freedom = (areas - 2) as f64;
        let t = coefficient * (freedom / (1.0 - coefficient * coefficient)).sqrt();
        let p_value = 2.0 * StudentsT::new(0.0, 1.0, freedom).ok()?.sf(t.abs());
        let bound = |side: f64| (coefficient.atanh() + side * NORMAL_95 / (freedom - 1.0).sqrt()).tanh();
        Some(Self { areas, coefficient, interval: (bound(-1.0), bound(1.0)), p_value, line })
    }
}
