//! Linear against logarithmic growth of the count with bandwidth.

use serde::Serialize;
use uwb_core::Line;

use super::AtBandwidth;

/// Which law the counts follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Trend {
    /// Doubling the band multiplies the count by at least 1.7.
    Linear,
    /// It multiplies the count by less, though the responses would allow more.
    Sublinear,
    /// It multiplies the count by less, but so few responses would do that to any channel.
    LimitedByResponses,
}

/// Least-squares fits to the number of significant eigenvalues.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Growth {
    /// `intercept + slope · W`, with W in hertz.
    pub linear: Line,
    /// `intercept + slope · ln(W / 1 MHz)`: the slope is Chaibi's A.
    pub logarithmic: Line,
    /// The slope of `ln(count + 1)` against `ln W` over the upper two thirds of the bandwidths.
    pub exponent: f64,
    /// The verdict.
    pub trend: Trend,
}

impl Growth {
    pub(super) fn of(counts: &[(&AtBandwidth, usize)]) -> Option<Self> {
        let fit = |from: usize, x: fn(f64) -> f64, y: fn(f64) -> f64| {
            Line::fit(counts[from..].iter().map(|(at, count)| (x(at.bandwidth_hz), y(*count as f64))))
        };
        let widest = counts.get(2..)?.last()?.0;
        let exponent = fit(counts.len() / 3, f64::ln, f64::ln_1p)?.slope;
        let trend = match (2f64.powf(exponent) >= 1.7, widest.limited_by_responses) {
            (true, _) => Trend::Linear,
            (false, false) => Trend::Sublinear,
            (false, true) => Trend::LimitedByResponses,
        };
        Some(Self {
            linear: fit(0, |w| w, |k| k)?,
            logarithmic: fit(0, |w| (w / 1e6).ln(), |k| k)?,
            exponent,
            trend,
        })
    }
}
