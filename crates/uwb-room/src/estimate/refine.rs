//! The parameters that each have a statistic of their own, and so need no derivative: each moves by what
//! its statistic still lacks.

use uwb_core::matrix::{Cholesky, covariance, mean};

use super::features::{DECAY, FIRST_PATH, K_FACTOR, LEVEL};
use super::fit::{Fit, Sample, Trial};
use super::groups::variance;
use super::linear::Linear;
use super::unknowns;
use crate::Correlations;

/// A shift of one pulse width would make an echo's energy lean by about the reciprocal of this.
const WIDTHS_PER_LEAN: f64 = 0.6;
const STRONGEST_CORRELATION: f64 = 0.95;

pub(super) fn all(fit: &Fit<'_>, trial: &mut Trial, linear: &Linear<'_>) {
    level_and_flight(fit, trial);
    echoes(fit, trial);
    correlations(fit, trial, linear);
}

/// The deviation that makes up the difference of two variances.
fn widened(deviation: f64, lacking_variance: f64) -> f64 {
    (deviation * deviation + lacking_variance).max(0.0).sqrt()
}

fn level_and_flight(fit: &Fit<'_>, trial: &mut Trial) {
    let lacking = |index: usize| variance(fit.measured.column(index)) - variance(trial.sample.column(index));
    let (large, tap_s) = (&mut trial.base.large_scale, fit.bench.tap_s);
    large.level_db += fit.measured.means[LEVEL] - trial.sample.means[LEVEL];
    large.level_deviation_db = widened(large.level_deviation_db, lacking(LEVEL)).min(40.0);
    let [earliest, latest] = fit.bench.arrivals;
    large.time_of_flight_deviation_s =
        widened(large.time_of_flight_deviation_s, lacking(FIRST_PATH) * tap_s * tap_s)
            .min((latest - earliest) * tap_s);
}

fn echoes(fit: &Fit<'_>, trial: &mut Trial) {
    let per_lean_s = WIDTHS_PER_LEAN * fit.bench.width * fit.bench.tap_s;
    for (index, echo) in trial.base.fixed_echoes.iter_mut().enumerate() {
        let lacking = |statistic: usize| {
            let moments = |sample: &Sample| {
                let values = sample.echoes.iter().map(|echoes| echoes[index][statistic]);
                [mean(values.clone()), variance(values)]
            };
            let [measured, simulated] = [fit.measured, &trial.sample].map(moments);
            [measured[0] - simulated[0], measured[1] - simulated[1]]
        };
        let ([power_db, power_variance], [lean, lean_variance]) = (lacking(0), lacking(1));
        let [delay_s, median_db, delay_deviation_s, deviation_db] = echo;
        let [earliest_s, latest_s] = fit.bench.echo_windows_s[index];
        *delay_s = (*delay_s + lean * per_lean_s).clamp(earliest_s, latest_s);
        *median_db += power_db.clamp(-3.0, 3.0);
        *delay_deviation_s =
            widened(*delay_deviation_s, lean_variance * per_lean_s.powi(2)).min(latest_s - earliest_s);
        *deviation_db = widened(*deviation_db, power_variance).min(8.0);
    }
}

/// How far each large-scale statistic moves for one deviation of its parameter.
pub(super) fn loadings(fit: &Fit<'_>, trial: &Trial, linear: &Linear<'_>) -> [f64; 4] {
    let large = fit.unknowns.parameters(&trial.values, &trial.base).large_scale;
    [
        large.level_deviation_db,
        large.k_factor_deviation_db * linear.jacobian[unknowns::K_FACTOR][K_FACTOR].max(0.0),
        large.decay_deviation_db * linear.jacobian[unknowns::DECAY][DECAY].max(0.0),
        large.time_of_flight_deviation_s / fit.bench.tap_s,
    ]
}

fn correlations(fit: &Fit<'_>, trial: &mut Trial, linear: &Linear<'_>) {
    let loadings = loadings(fit, trial, linear);
    let [measured, simulated] = [fit.measured, &trial.sample].map(|sample| {
        covariance([&Vec::from_iter(sample.rows.iter().map(|row| row[..loadings.len()].to_vec()))[..]])
    });
    let known = trial.base.large_scale.correlations.matrix();
    let coefficient = |(a, b): (usize, usize)| {
        let loading = loadings[a] * loadings[b];
        let wanted = known[a][b] * loading + measured[a][b] - simulated[a][b];
        correlation(wanted, loading, measured[a][a] * measured[b][b], fit)
    };
    trial.base.large_scale.correlations = consistent(Correlations::PAIRS.map(coefficient));
}

/// The coefficient that gives two statistics a covariance; 0 if BIC finds that no more than chance.
pub(super) fn correlation(covariance: f64, loading: f64, variances: f64, fit: &Fit<'_>) -> f64 {
    let least = fit.groups.penalty() * variances / fit.effective;
    if covariance.powi(2).min(loading * loading) <= least {
        return 0.0;
    }
    (covariance / loading).clamp(-STRONGEST_CORRELATION, STRONGEST_CORRELATION)
}

/// Shrinks coefficients that were estimated one by one, until they can hold together with room to spare.
pub(super) fn consistent(mut coefficients: [f64; 6]) -> Correlations {
    while Cholesky::of(&Correlations::from_array(coefficients.map(|value| value / 0.96)).matrix()).is_none() {
        coefficients = coefficients.map(|value| 0.95 * value);
    }
    Correlations::from_array(coefficients)
}
