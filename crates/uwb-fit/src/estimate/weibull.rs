//! The Weibull fit. With the scale eliminated, the shape k is the one root of
//! `1 = k · E[xᵏ (ln x − E[ln x])] / E[xᵏ]`.

use std::f64::consts::PI;

use crate::root::{Evaluation, falling_root, polished_root};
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

impl Tilted {
    /// For a slightly greater k: the mean and the variance are the first two derivatives of `ln_total`.
    fn moved(self, by: f64) -> Self {
        let ln_total = self.ln_total + by * (self.mean + 0.5 * by * self.variance);
        Self { ln_total, mean: self.mean + by * self.variance, ..self }
    }
}

pub(super) fn fit(sample: &Sample) -> Result<Fit, Error> {
    let from_log_moments = (PI / (6.0 * sample.moments.log_variance).sqrt()).ln();
    let on_sketch =
        falling_root(from_log_moments, f64::NEG_INFINITY, |ln_k| score(sample, &sample.sketch, ln_k));
    let start = on_sketch.map_or(from_log_moments, |(ln_k, _)| ln_k);
    let (ln_k, last_step, solved) =
        polished_root(start, f64::NEG_INFINITY, |ln_k| score(sample, &sample.points, ln_k))
            .ok_or(Error::NoMaximum)?;

    let k = ln_k.exp();
    let tilted = solved.extra.moved(-k * (-last_step).exp_m1());
    let log_scale = tilted.ln_total / k;
    let scale = sample.scale * (sample.moments.log_mean + log_scale).exp();
    let shape_variance = (k.powi(-2) + tilted.variance).recip();
    let log_scale_variance = (1.0 + (tilted.mean - log_scale).powi(2) * shape_variance) / (k * k);
    let errors = [shape_variance.sqrt(), scale * log_scale_variance.sqrt(), 0.0];
    Ok(sample.finish(Distribution::weibull(k, scale)?, ln_k - tilted.ln_total - 1.0, errors))
}

fn score(sample: &Sample, points: &Points, ln_k: f64) -> Evaluation<Tilted> {
    let (k, log_mean, log_max) = (ln_k.exp(), sample.moments.log_mean, sample.moments.log_max);
    let [total, first, second] = points.means(
        #[inline(always)]
        move |math, _, log| {
            // Relative to the largest amplitude no power overflows.
            let power = math.exp(k * (log - log_max));
            let centred = log - log_mean;
            [power, power * centred, power * centred * centred]
        },
    );
    let mean = first / total;
    let variance = second / total - mean * mean;
    let extra = Tilted { ln_total: total.ln() + k * (log_max - log_mean), mean, variance };
    Evaluation { value: 1.0 - k * mean, slope: -k * (mean + k * variance), extra }
}
