//! Linear against logarithmic growth of the count with bandwidth.

use serde::Serialize;
use uwb_core::Line;

use super::{AtBandwidth, GrowthTest, RESPONSES_PER_EIGENVALUE};

/// Growth is linear if doubling the band multiplies the count by at least this.
const LINEAR_DOUBLING: f64 = 1.7;

pub(super) fn linear_exponent() -> f64 {
    LINEAR_DOUBLING.log2()
}

/// Which law the counts follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Trend {
    /// Doubling the band multiplies the count by at least 1.7, or as much as it does that of a
    /// dense channel with the same profile.
    Linear,
    /// It multiplies the count by less, though the responses would allow more.
    Sublinear,
    /// It multiplies the count by less, but so few responses would do that to any channel.
    LimitedByResponses,
    /// The data show no trend, as where few taps stand above the noise, or few hold most of the power.
    Undecided,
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
    /// What it rests on, where [`Study::judge`](super::Study::judge) had to ask.
    pub test: Option<GrowthTest>,
}

impl Growth {
    pub(super) fn of(counts: &[(&AtBandwidth, usize)]) -> Option<Self> {
        let fit = |from: usize, x: fn(f64) -> f64, y: fn(f64) -> f64| {
            Line::fit(counts[from..].iter().map(|(at, count)| (x(at.bandwidth_hz), y(*count as f64))))
        };
        let widest = counts.get(2..)?.last()?.0;
        let exponent = fit(counts.len() / 3, f64::ln, f64::ln_1p)?.slope;
        let trend = match (exponent >= linear_exponent(), widest.limited_by_responses) {
            (true, _) => Trend::Linear,
            (false, false) => Trend::Sublinear,
            (false, true) => Trend::LimitedByResponses,
        };
        Some(Self {
            linear: fit(0, |w| w, |k| k)?,
            logarithmic: fit(0, |w| (w / 1e6).ln(), |k| k)?,
            exponent,
            trend,
            test: None,
        })
    }

    /// Lets the test decide. `responses_per_count` are the independent responses for each
    /// eigenvalue that was counted over the whole band.
    pub(super) fn judge(&mut self, test: Option<GrowthTest>, responses_per_count: f64) {
        /// With fewer, the count reads a fifth low: as much as parts linear from sublinear.
        const FEWEST_FOR_A_TREND: f64 = 4.0;
        /// A short profile slows the growth of a dense channel too, but not below this.
        const SLOWEST_DENSE_EXPONENT: f64 = 0.65;
        let is_linear = |test: GrowthTest| test.exponent >= linear_exponent();
        self.test = test;
        self.trend = match test {
            Some(test) if test.is_slower && !is_linear(test) => Trend::Sublinear,
            _ if responses_per_count < FEWEST_FOR_A_TREND => Trend::LimitedByResponses,
            Some(test) if is_linear(test) => Trend::Linear,
            _ if responses_per_count <= RESPONSES_PER_EIGENVALUE as f64 => Trend::LimitedByResponses,
            Some(test) if test.reference_exponent >= SLOWEST_DENSE_EXPONENT => Trend::Linear,
            _ => Trend::Undecided,
        };
    }
}
