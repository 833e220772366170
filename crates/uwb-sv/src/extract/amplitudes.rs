//! How the rays of a cluster fade about its decay.
//!
//! A cluster's own level is unknown, and dividing by its estimate would thin the tails of a short cluster.
//! So the level is integrated out under a flat prior, which has a closed form for each law. With `y` the n
//! detrended levels of a cluster less their mean, the marginal likelihood is
//!
//! - for lognormal rays of variance σ²: `(2πσ²)^(−(n−1)/2) · n^(−1/2) · exp(−Σy² / 2σ²)`;
//! - for Nakagami rays: `Γ(nm) / Γ(m)ⁿ / (Σ exp y)^(nm)`;
//! - for Weibull rays of shape `2b`: `b^(n−1) · Γ(n) / (Σ exp by)ⁿ`.

use std::f64::consts::TAU;

use uwb_core::matrix::{Rows, dot, mean};
use uwb_fit::{Family, Sample};

use super::clusters::{Cluster, Realization, all_clusters};
use super::results::NakagamiAtDelay;
use crate::Fading;
use crate::parameters::{MOST_DEVIATION_DB, WEIBULL_SHAPES};
use crate::vector::{PER_DB, ln_gamma};

/// More rays would add time, and no accuracy that matters.
const MOST_RAYS: usize = 200_000;
/// The range in which m is sought.
const NAKAGAMI_MS: [f64; 2] = [0.01, 1e6];
/// An m this near 1 is Rayleigh.
const RAYLEIGH_WITHIN: f64 = 0.1;
/// Weibull rays are much like Nakagami ones, so they have to be likelier by this: a difference of 4 in AIC.
const WEIBULL_MARGIN: f64 = 2.0;
/// The m against delay is given for so many groups, of at least so many rays, from clusters of so many.
const DELAY_GROUPS: usize = 8;
const FEWEST_IN_GROUP: usize = 30;
const FEWEST_IN_CLUSTER: usize = 8;

/// The likeliest law, of complete lists.
pub(super) fn fading(all: &[Realization], ray_decay_s: f64) -> Fading {
    let mut clusters = Rows::new();
    let mut rays = 0;
    for cluster in all_clusters(all).filter(|cluster| cluster.rays.len() > 1) {
        let centre = cluster.arrival(ray_decay_s).level;
        clusters.push(cluster.detrended(ray_decay_s).map(|level| level - centre).collect());
        rays += cluster.rays.len();
        if rays > MOST_RAYS {
            break;
        }
    }
    let (deviation, lognormal) = lognormal(&clusters);
    let (m, nakagami) = nakagami(&clusters);
    let (shape, weibull) = weibull(&clusters);
    let is_rayleigh = (m - 1.0).abs() < RAYLEIGH_WITHIN;
    if weibull > nakagami.max(lognormal) + WEIBULL_MARGIN && !is_rayleigh {
        Fading::weibull(shape.clamp(*WEIBULL_SHAPES.start(), *WEIBULL_SHAPES.end()), 0.0)
    } else if nakagami > lognormal {
        if is_rayleigh { Fading::Rayleigh } else { Fading::nakagami(m.ln(), 0.0) }
    } else {
        Fading::Lognormal { deviation_db: (deviation / PER_DB).min(MOST_DEVIATION_DB) }
    }
}

/// σ, and its log-likelihood.
fn lognormal(clusters: &Rows) -> (f64, f64) {
    let freedom: f64 = clusters.iter().map(|levels| levels.len() as f64 - 1.0).sum();
    let variance = clusters.iter().map(|levels| dot(levels, levels)).sum::<f64>() / freedom;
    let ln_sizes: f64 = clusters.iter().map(|levels| (levels.len() as f64).ln()).sum();
    (variance.sqrt(), -0.5 * (freedom * ((TAU * variance).ln() + 1.0) + ln_sizes))
}

/// m, and its log-likelihood.
fn nakagami(clusters: &Rows) -> (f64, f64) {
    let sums = Vec::from_iter(clusters.iter().map(|levels| (levels.len() as f64, ln_sum_exp(levels, 1.0))));
    maximum(NAKAGAMI_MS, |m| {
        let of_one_ray = ln_gamma(m);
        sums.iter().map(|(n, ln_sum)| ln_gamma(n * m) - n * (of_one_ray + m * ln_sum)).sum()
    })
}

/// The shape of the amplitudes, and its log-likelihood.
fn weibull(clusters: &Rows) -> (f64, f64) {
    maximum([*WEIBULL_SHAPES.start(), *WEIBULL_SHAPES.end()], |shape| {
        let b = 0.5 * shape;
        let of_cluster = |levels: &Vec<f64>| {
            let n = levels.len() as f64;
            (n - 1.0) * b.ln() + ln_gamma(n) - n * ln_sum_exp(levels, b)
        };
        clusters.iter().map(of_cluster).sum()
    })
}

/// `ln Σ exp(factor · level)`, without overflow.
fn ln_sum_exp(levels: &[f64], factor: f64) -> f64 {
    let highest = levels.iter().copied().fold(f64::MIN, f64::max);
    factor * highest + levels.iter().map(|level| (factor * (level - highest)).exp()).sum::<f64>().ln()
}

/// The place and the height of a function's one peak, by golden-section search in the logarithm.
fn maximum(range: [f64; 2], function: impl Fn(f64) -> f64) -> (f64, f64) {
    const SECTION: f64 = 0.381_966_011_250_105_1;
    const TOLERANCE: f64 = 1e-4;
    let [mut near, mut far] = range.map(f64::ln);
    let mut best = near + SECTION * (far - near);
    let mut height = function(best.exp());
    while (far - near).abs() > TOLERANCE {
        let trial = best + SECTION * (far - best);
        let trial_height = function(trial.exp());
        if trial_height > height {
            near = best;
            (best, height) = (trial, trial_height);
        } else {
            (near, far) = (trial, near);
        }
    }
    (best.exp(), height)
}

/// The maximum-likelihood m of rays about their cluster's mean power, in groups by excess delay.
pub(super) fn nakagami_by_delay(all: &[Realization], ray_decay_s: f64) -> Vec<NakagamiAtDelay> {
    let mut rays: Vec<(f64, f64)> = Vec::new();
    for one in all {
        for cluster in one.clusters.iter().filter(|cluster| cluster.rays.len() >= FEWEST_IN_CLUSTER) {
            let delays_s = cluster.rays.iter().map(|ray| ray.delay_s - one.first_start_s());
            rays.extend(delays_s.zip(relative_amplitudes(cluster, ray_decay_s)));
        }
        if rays.len() >= MOST_RAYS {
            break;
        }
    }
    rays.sort_by(|a, b| a.0.total_cmp(&b.0));
    let fit = |group: &[(f64, f64)]| {
        let sample = Sample::new(&Vec::from_iter(group.iter().map(|(_, amplitude)| *amplitude))).ok()?;
        let m = sample.fit(Family::Nakagami).ok()?.distribution.parameter("m")?;
        Some(NakagamiAtDelay { delay_s: group[group.len() / 2].0, m })
    };
    rays.chunks(rays.len().div_ceil(DELAY_GROUPS).max(FEWEST_IN_GROUP)).filter_map(fit).collect()
}

/// Each ray's amplitude over the root of its cluster's mean power there.
fn relative_amplitudes(cluster: &Cluster, ray_decay_s: f64) -> Vec<f64> {
    let centre = cluster.arrival(ray_decay_s).level;
    let powers = Vec::from_iter(cluster.detrended(ray_decay_s).map(|level| (level - centre).exp()));
    let mean_power = mean(powers.iter().copied());
    powers.iter().map(|power| (power / mean_power).sqrt()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `ln ∫ Π density(level − shift) d shift`, by the midpoint rule.
    fn integrated(levels: &[f64], density: impl Fn(f64) -> f64) -> f64 {
        let shifts = (-3000..3000).map(|step| 0.01 * f64::from(step));
        let product = |shift: f64| levels.iter().map(|level| density(level - shift)).product::<f64>();
        (0.01 * shifts.map(product).sum::<f64>()).ln()
    }

    #[test]
    fn each_closed_form_is_its_integral_over_the_level() {
        let levels = vec![-2.0, 0.3, 0.5, 1.2];
        let clusters = vec![levels.clone()];
        let (deviation, expected) = lognormal(&clusters);
        let normal = |y: f64| (-0.5 * (y / deviation).powi(2)).exp() / (deviation * TAU.sqrt());
        assert!((integrated(&levels, normal) - expected).abs() < 1e-9);
        let (m, expected) = nakagami(&clusters);
        let log_gamma = |y: f64| (m * y - y.exp()).exp() / statrs::function::gamma::gamma(m);
        assert!((integrated(&levels, log_gamma) - expected).abs() < 1e-9);
        let (shape, expected) = weibull(&clusters);
        let gumbel = |y: f64| 0.5 * shape * (0.5 * shape * y - (0.5 * shape * y).exp()).exp();
        assert!((integrated(&levels, gumbel) - expected).abs() < 1e-9);
    }

    #[test]
    fn the_search_finds_a_peak() {
        let (place, height) = maximum([0.01, 1e6], |x| 3.0 * x.ln() - x);
        assert!((place / 3.0 - 1.0).abs() < 1e-4 && (height - 3.0 * (3f64.ln() - 1.0)).abs() < 1e-7);
    }
}
