//! 95% intervals, from the sandwich covariance of the fit with every term.
//!
//! Errors of the mean statistics are drawn, and carried through the Jacobian to each quantity. A term that
//! the information criterion then left out is thus still within the intervals.

use serde::Serialize;
use uwb_core::matrix::{Cholesky, Rows, covariance, dot};
use uwb_core::random::side_stream;
use uwb_core::{Error, quantile};

use super::features::{FIRST_PATH, LEVEL};
use super::fit::{Converged, Fit, Trial};
use super::groups::{Groups, variance};
use super::linear::degenerate;
use super::unknowns::{DECAY_VARIANCE, K_VARIANCE, NO_DIRECT_DB};
use crate::model::power_shares;
use crate::{Parameters, normal};

const DRAWS: usize = 2000;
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

    /// From the 2.5% to the 97.5% point of the draws, or further if `value` is beyond them.
    fn of_draws(value: f64, draws: impl Iterator<Item = f64>) -> Self {
        let mut draws = Vec::from_iter(draws);
        draws.sort_by(f64::total_cmp);
        Self { value, low: quantile(&draws, 0.025).min(value), high: quantile(&draws, 0.975).max(value) }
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
    /// The median K-factor; `None` without a direct path.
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
    /// The median time of flight; `None` without a direct path, or a clock to time it by.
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
        let draws = draws(fit, full)?;
        let of = |quantity: &dyn Fn(&Parameters) -> f64| {
            Interval::of_draws(quantity(chosen), draws.iter().map(quantity))
        };
        let direct_share = of(&|p| power_shares(p)[0]);
        let has_direct = chosen.large_scale.k_factor_db.is_some();
        let levels_db = Vec::from_iter(fit.measured.column(LEVEL));
        let blur = variance(full.trial.sample.column(LEVEL)) - chosen.large_scale.level_deviation_db.powi(2);
        Ok(Self {
            k_factor_db: has_direct.then(|| of(&|p| p.large_scale.k_factor_db.unwrap_or(NO_DIRECT_DB))),
            k_factor_deviation_db: has_direct.then(|| of(&|p| p.large_scale.k_factor_deviation_db)),
            decay_s: of(&|p| p.large_scale.decay_s),
            decay_deviation_db: of(&|p| p.large_scale.decay_deviation_db),
            direct_share: Interval {
                high: direct_share.high.max(full.hidden_share.unwrap_or(0.0)),
                ..direct_share
            },
            specular_share: of(&|p| power_shares(p)[1]),
            dense_share: of(&|p| power_shares(p)[2]),
            level_db: of(&|p| p.large_scale.level_db),
            level_deviation_db: deviation_within(
                chosen.large_scale.level_deviation_db,
                &levels_db,
                fit.groups,
                blur,
            ),
            time_of_flight_s: has_direct.then(|| of(&|p| p.large_scale.time_of_flight_s)),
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

/// The models that other campaigns at this site might have given.
fn draws(fit: &Fit<'_>, converged: &Converged<'_>) -> Result<Vec<Parameters>, Error> {
    let Converged { trial: full, linear, is_held, .. } = converged;
    // Damped steps stop a little short of the least misfit.
    let centre = linear.step(&full.values, &fit.residual(full), is_held, 0.0);
    let errors = Cholesky::of(&error_covariance(fit, full)).ok_or_else(degenerate)?;
    let sensitivity = linear.sensitivity()?;
    let mut rng = side_stream(fit.seed, 0, 3);
    // The covariance is itself estimated, which Student's factor allows for.
    let widening = fit.groups.student().min(2.1) / 1.96;
    let draw = |_| {
        let mut normals = |count: usize| Vec::from_iter((0..count).map(|_| widening * normal(&mut rng)));
        let error = errors.colour(&normals(full.sample.means.len()));
        (error[LEVEL], sensitivity(&error, &normals(full.values.len())))
    };
    let (level_errors, mut moves): (Vec<f64>, Rows) = (0..DRAWS).map(draw).unzip();
    // A variance is known to a share of itself, about √(2/n), so its errors are normal in the logarithm.
    for index in [K_VARIANCE, DECAY_VARIANCE] {
        let scale = (0.5 * fit.effective * variance(moves.iter().map(|moves| moves[index]))).sqrt()
            + f64::MIN_POSITIVE;
        moves.iter_mut().for_each(|moves| moves[index] = scale * (moves[index] / scale).exp_m1());
    }
    let by_unknown = Vec::from_iter(linear.jacobian.iter().map(|column| column[LEVEL]));
    let model = |(level_error, moves): (f64, Vec<f64>)| {
        let value =
            |i: usize| if is_held[i] { centre[i] } else { fit.unknowns.all[i].confine(centre[i] + moves[i]) };
        let values = Vec::from_iter((0..centre.len()).map(value));
        let mut p = fit.unknowns.parameters(&values, &full.base);
        p.large_scale.level_db += level_error - dot(&by_unknown, &moves);
        p
    };
    Ok(level_errors.into_iter().zip(moves).map(model).collect())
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
