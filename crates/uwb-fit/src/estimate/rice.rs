//! The Rice fit, to its global maximum.
//!
//! For amplitudes of mean square 1, every stationary point has `ν² + 2σ² = 1`. Along that curve,
//! with `θ = ν/σ²` and `s = √(1 + θ²)`, we have `σ² = 1/(1 + s)`, and the likelihood's slope is
//! `g(θ) = E[x · I₁(θx)/I₀(θx)] − ν`. It can fall through zero more than once, and K = 0 can be a
//! maximum as well, so the whole range is scanned on the sketch and each candidate is polished.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::root::{Evaluation, falling_root, polished_root};
use crate::sample::Points;
use crate::{Distribution, Error, Fit, Sample};

/// K = 1e-4. A maximum below this beats K = 0 by under 1e-12 an amplitude, which is rounding.
const LOWEST_THETA: f64 = 0.02;
const SCAN_FROM_THETA: f64 = 0.25;
/// In ln θ. A rise of g this narrow cannot win back what the fall before it has lost.
const SCAN_STEP: f64 = 0.2;
/// Above this, times the smallest amplitude, the Bessel ratio is so near its asymptote that g
/// has at most one root.
const ASYMPTOTIC_ARGUMENT: f64 = 20.0;
/// A hundred times the sketch's error in g: a peak this near zero may cross it in the sample.
const SKETCH_MARGIN: f64 = 1e-4;

pub(super) fn fit(sample: &Sample) -> Result<Fit, Error> {
    let sigma = sample.scale * FRAC_1_SQRT_2;
    let rayleigh = super::rayleigh(sample)?;
    let errors = [f64::NAN, f64::NAN, rayleigh.errors[0]];
    let mut best = Fit { distribution: Distribution::rice(0.0, sigma)?, on_bound: true, errors, ..rayleigh };
    let floor = LOWEST_THETA.ln();
    for near in candidates(sample) {
        let start =
            falling_root(near, floor, |at| score(&sample.sketch, at)).map_or(near, |(ln_theta, _)| ln_theta);
        if let Some((ln_theta, _, solved)) = polished_root(start, floor, |at| score(&sample.points, at)) {
            let fit = fit_at(sample, ln_theta.exp(), solved.extra)?;
            if fit.log_likelihood > best.log_likelihood {
                best = fit;
            }
        }
    }
    Ok(best)
}

/// Values of ln θ near which g falls through zero, or nearly does.
fn candidates(sample: &Sample) -> impl Iterator<Item = f64> {
    // The Bessel ratio is under 1, so no root has ν above the mean amplitude.
    let highest = (2.0 * sample.moments.mean / sample.moments.variance).ln();
    let smallest = sample.sketch.values.iter().flat_map(|block| block.0).fold(f64::INFINITY, f64::min);
    let last = highest.min((ASYMPTOTIC_ARGUMENT / smallest).ln());
    let steps = ((last - SCAN_FROM_THETA.ln()) / SCAN_STEP).ceil().max(0.0) as u32;
    let mut scan = (0..=steps).map(|step| SCAN_FROM_THETA.ln() + SCAN_STEP * f64::from(step));

    // Near zero the score is (2 − E[x⁴])/16.
    let mut previous = (LOWEST_THETA.ln(), (2.0 - sample.moments.fourth) / 16.0);
    let mut was_rising = false;
    std::iter::from_fn(move || {
        for at in scan.by_ref() {
            let value = score(&sample.sketch, at).value;
            let (before, value_before) = std::mem::replace(&mut previous, (at, value));
            let peaked = std::mem::replace(&mut was_rising, value > value_before) && value <= value_before;
            if value_before > 0.0 && value <= 0.0 {
                return Some(before + (at - before) * value_before / (value_before - value));
            }
            if peaked && (-SKETCH_MARGIN..=0.0).contains(&value_before) {
                return Some(before);
            }
        }
        // Still positive at the end: the root is at its high-K value, half the upper bound.
        (std::mem::replace(&mut previous.1, 0.0) > 0.0).then_some(previous.0.max(highest - 2f64.ln()))
    })
}

/// `g · (1 + θ²)²/θ³`, which is of order 1 at both ends, with dg/dθ as its extra.
fn score(points: &Points, ln_theta: f64) -> Evaluation<f64> {
    let theta = ln_theta.exp();
    let deficit = points.deficit;
    let [shortfall, curvature] = points.means(
        #[inline(always)]
        move |math, x, _| {
            let complement = math.bessel_complement(theta * x);
            [x * complement, x * complement * (x * (2.0 - complement))]
        },
    );
    // All three terms of g are differences from 1, kept as such for high K: deficit is 1 − E[x].
    let s = (theta * theta + 1.0).sqrt();
    let g = (1.0 + 1.0 / (s + theta)) / (1.0 + s) - deficit - shortfall;
    let ratio_slope =
        if theta < 1e7 { curvature - (1.0 - deficit - shortfall) / theta } else { 0.5 / (theta * theta) };
    let g_slope = ratio_slope - 1.0 / (s * (1.0 + s));
    let factor = s.powi(4) / theta.powi(3);
    let slope = factor * (theta * g_slope + g * (4.0 * (theta / s).powi(2) - 3.0));
    Evaluation { value: factor * g, slope, extra: g_slope }
}

fn fit_at(sample: &Sample, theta: f64, g_slope: f64) -> Result<Fit, Error> {
    let (points, moments) = (&sample.points, sample.moments);
    let [mean_bessel] = points.means(
        #[inline(always)]
        move |math, x, _| [math.ln_scaled_i0(theta * x)],
    );
    let s = (theta * theta + 1.0).sqrt();
    let log_density =
        (1.0 + s).ln() - 1.0 / (s + theta) - theta * points.deficit + mean_bessel + 2.0 * moments.log_mean;

    // The error splits into two independent parts: θ along the curve, and ln σ² at fixed θ.
    let (k, nu, sigma) = (0.5 * theta * theta / (1.0 + s), theta / (1.0 + s), (1.0 + s).sqrt().recip());
    let (along, across) = ((-g_slope).sqrt().recip(), (1.0 + 2.0 * k).sqrt().recip());
    let variance_fall = theta / (s * (1.0 + s));
    let errors = [
        k * (along * (2.0 / theta - variance_fall)).hypot(across),
        sample.scale * (along / (s * (1.0 + s))).hypot(nu * across),
        sample.scale * 0.5 * sigma * (along * variance_fall).hypot(across),
    ];
    Ok(sample.finish(Distribution::rice(sample.scale * nu, sample.scale * sigma)?, log_density, errors))
}
