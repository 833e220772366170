//! 95% intervals, from the confidence region of the fit with every term. A term that the information criterion
//! then left out is thus still within them.

use serde::Serialize;
use uwb_core::Error;
use uwb_core::matrix::{Rows, covariance};

use super::features::{FIRST_PATH, LEVEL};
use super::fit::{Converged, Fit, Trial};
use super::groups::{Groups, variance};
use super::region::Region;
use super::unknowns::NO_DIRECT_DB;
use crate::Parameters;
use crate::model::power_shares;

/// A few responses understate their own covariance, so the model's counts as much as this many groups.
const MODEL_WEIGHT: f64 = 20.0;

/// An estimate with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The model's value.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Interval {
    pub(super) fn about(value: f64, half_width: f64) -> Self {
        Self { value, low: value - half_width, high: value + half_width }
    }

    pub(super) fn map(self, increasing: impl Fn(f64) -> f64) -> Self {
        Self { value: increasing(self.value), low: increasing(self.low), high: increasing(self.high) }
    }

    /// The mean of one value for each response, and their deviation.
    pub(super) fn of_sample(values: &[f64], groups: &Groups) -> [Self; 2] {
        let (mean, variance_of_mean) = groups.mean_and_variance(values.iter().copied());
        let deviation = variance(values.iter().copied()).sqrt();
        [
            Self::about(mean, groups.student() * variance_of_mean.sqrt()),
            deviation_within(deviation, values, groups, 0.0),
        ]
    }
}

/// What one would quote of a site.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Intervals {
    /// The median K-factor; `None` without a direct path. A lower end of −35 dB stands for none.
    pub k_factor_db: Option<Interval>,
    /// Its deviation.
    pub k_factor_deviation_db: Option<Interval>,
    /// The median reverberation time.
    pub decay_s: Interval,
    /// Its deviation.
    pub decay_deviation_db: Interval,
    /// The first of [`Model::power_shares`](crate::Model::power_shares).
    pub direct_share: Interval,
    /// The second.
    pub specular_share: Interval,
    /// The third.
    pub dense_share: Interval,
    /// The median level.
    pub level_db: Interval,
    /// Its deviation.
    pub level_deviation_db: Interval,
    /// The median time of flight; `None` without a sure direct path, or a clock to time it by.
    pub time_of_flight_s: Option<Interval>,
    /// κ; `None` where the sounder's spectrum or an unknown carrier hides it.
    pub frequency_exponent: Option<Interval>,
}

impl Intervals {
    /// Those that there are, each with its key.
    pub fn named(&self) -> Vec<(&'static str, Interval)> {
        let all = [
            ("k_factor_db", self.k_factor_db),
            ("k_factor_deviation_db", self.k_factor_deviation_db),
            ("decay_s", Some(self.decay_s)),
            ("decay_deviation_db", Some(self.decay_deviation_db)),
            ("direct_share", Some(self.direct_share)),
            ("specular_share", Some(self.specular_share)),
            ("dense_share", Some(self.dense_share)),
            ("level_db", Some(self.level_db)),
            ("level_deviation_db", Some(self.level_deviation_db)),
            ("time_of_flight_s", self.time_of_flight_s),
            ("frequency_exponent", self.frequency_exponent),
        ];
        all.into_iter().filter_map(|(name, interval)| Some((name, interval?))).collect()
    }

    pub(super) fn of(fit: &Fit<'_>, full: &Converged<'_>, chosen: &Parameters) -> Result<Self, Error> {
        let ranges = Region::of(fit, full)?.ranges(quantities);
        let values = quantities(chosen);
        let interval = |index: usize| {
            let (value, [low, high]) = (values[index], ranges[index]);
            Interval { value, low: low.min(value), high: high.max(value) }
        };
        let [
            k_factor_db,
            k_factor_deviation_db,
            decay_s,
            decay_deviation_db,
            direct_share,
            specular_share,
            dense_share,
            level_db,
            time_of_flight_s,
        ] = std::array::from_fn(interval);
        let has_direct = chosen.large_scale.k_factor_db.is_some();
        let levels_db = Vec::from_iter(fit.measured.column(LEVEL));
        let blur = variance(full.trial.sample.column(LEVEL)) - chosen.large_scale.level_deviation_db.powi(2);
        Ok(Self {
            k_factor_db: has_direct.then_some(k_factor_db),
            k_factor_deviation_db: has_direct.then_some(k_factor_deviation_db),
            decay_s,
            decay_deviation_db,
            direct_share: Interval {
                high: direct_share.high.max(full.hidden_share.unwrap_or(0.0)),
                ..direct_share
            },
            specular_share,
            dense_share,
            level_db,
            level_deviation_db: deviation_within(
                chosen.large_scale.level_deviation_db,
                &levels_db,
                fit.groups,
                blur,
            ),
            time_of_flight_s: has_direct.then_some(time_of_flight_s),
            frequency_exponent: None,
        })
    }
}

/// The deviation of a quantity that is seen in `values` with the added variance `blur`.
fn deviation_within(deviation: f64, values: &[f64], groups: &Groups, blur: f64) -> Interval {
    let (centre, _) = groups.mean_and_variance(values.iter().copied());
    let (square, error) = groups.mean_and_variance(values.iter().map(|value| (value - centre).powi(2)));
    // In the logarithm, and no surer than of normal values: a few responses understate the fourth moment.
    let relative = (error / (square * square + f64::MIN_POSITIVE)).max(2.0 / (values.len() - 1) as f64);
    let factor = (groups.student() * relative.sqrt()).exp();
    let seen = variance(values.iter().copied());
    let [low, high] = [seen / factor, seen * factor].map(|seen| (seen - blur).max(0.0).sqrt());
    Interval { value: deviation, low: low.min(deviation), high: high.max(deviation) }
}

/// Those that [`Intervals::of`] takes from the confidence region.
fn quantities(p: &Parameters) -> [f64; 9] {
    let large = &p.large_scale;
    let [direct, specular, dense] = power_shares(p);
    [
        large.k_factor_db.unwrap_or(NO_DIRECT_DB),
        large.k_factor_deviation_db,
        large.decay_s,
        large.decay_deviation_db,
        direct,
        specular,
        dense,
        large.level_db,
        large.time_of_flight_s,
    ]
}

/// Of the measured less the simulated means.
pub(super) fn error_covariance(fit: &Fit<'_>, full: &Trial) -> Rows {
    let measured = fit.groups.covariance_of_mean(&fit.measured.rows);
    let simulated = covariance([&full.sample.rows[..]]);
    let freedom = fit.groups.count() as f64 - 1.0;
    let own_share = freedom / (freedom + MODEL_WEIGHT);
    let entry = |i: usize, j: usize| {
        // The simulated large-scale parameters have exactly their means, so they add no error to these two.
        let is_exact = [i, j].iter().any(|index| [LEVEL, FIRST_PATH].contains(index));
        let of_simulation = if is_exact { 0.0 } else { (full.sample.rows.len() as f64).recip() };
        let entry = own_share * measured[i][j]
            + simulated[i][j] * ((1.0 - own_share) / fit.effective + of_simulation);
        if i == j { entry * (1.0 + 1e-6) + 1e-12 } else { entry }
    };
    (0..simulated.len()).map(|i| (0..simulated.len()).map(|j| entry(i, j)).collect()).collect()
}
