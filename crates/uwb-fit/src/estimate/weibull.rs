//! The Weibull fit. With the scale eliminated, the shape k is the one root of
//! `1 = k · E[xᵏ (ln x − E[ln x])] / E[xᵏ]`.

use std::f64::consts::PI;

use crate::kernels::{Function, sums};
use crate::root::{Evaluation, falling_root};
use crate::sample::Points;
use crate::{Distribution, Error, Fit, Sample};

/// The distribution of `ln x − E[ln x]` under the weights xᵏ.
#[derive(Clone, Copy)]
struct Tilted {
    /// `ln E[xᵏ] − k E[ln x]`.
    ln_total: f64,
    mean: f64,
    variance: f64,
}

pub(super) fn fit(sample: &Sample) -> Result<Fit, Error> {
    let solve = |points: &Points, start: f64| {
        falling_root(start, f64::NEG_INFINITY, |ln_k| score(sample, points, ln_k))
    };
    let from_log_moments = (PI / (6.0 * sample.moments.log_variance).sqrt()).ln();
    let start = solve(&sample.sketch, from_log_moments).map_or(from_log_moments, |(ln_k, _)| ln_k);
    let (ln_k, solved) = solve(&sample.points, start).ok_or(Error::NoMaximum)?;

    let (k, tilted) = (ln_k.exp(), solved.extra);
    let log_scale = tilted.ln_total / k;
    let scale = sample.scale * (sample.moments.log_mean + log_scale).exp();
    let shape_variance = (k.powi(-2) + tilted.variance).recip();
    let log_scale_variance = (1.0 + (tilted.mean - log_scale).powi(2) * shape_variance) / (k * k);
    let errors = [shape_variance.sqrt(), scale * log_scale_variance.sqrt(), 0.0];
    Ok(sample.finish(Distribution::weibull(k, scale)?, ln_k - tilted.ln_total - 1.0, errors))
}

fn score(sample: &Sample, points: &Points, ln_k: f64) -> Evaluation<Tilted> {
    let (k, log_mean, log_max) = (ln_k.exp(), sample.moments.log_mean, sample.moments.log_max);
    let powers = &mut *sample.scratch.borrow_mut();
    // Relative to the largest amplitude no power overflows.
    Function::Exp.map(&points.logs, k, -k * log_max, powers);
    let [total, first, second] = sums([powers, &points.logs, &points.weights], |power, log, weight| {
        let (tilt, centred) = (weight * power, log - log_mean);
        [tilt, tilt * centred, tilt * centred * centred]
    });
    let mean = first / total;
    let variance = second / total - mean * mean;
    let extra = Tilted { ln_total: total.ln() + k * (log_max - log_mean), mean, variance };
    Evaluation { value: 1.0 - k * mean, slope: -k * (mean + k * variance), extra }
}
