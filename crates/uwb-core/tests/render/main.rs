//! Rendering against direct sums and closed forms.

mod analyser;
mod filter;
mod sweeps;
mod taps;

use rand::RngExt;
use uwb_core::random::{complex_normal, stream};
use uwb_core::{Complex64, Ray};

/// Rays of unit total amplitude, so that an error is relative to `Σ |gain|`.
fn random_rays(seed: u64, count: usize, delays_s: std::ops::Range<f64>) -> Vec<Ray> {
    let mut rng = stream(seed, 0);
    let mut rays: Vec<Ray> = (0..count)
        .map(|_| Ray::new(rng.random_range(delays_s.clone()), complex_normal(&mut rng), 0))
        .collect();
    let total: f64 = rays.iter().map(|ray| ray.gain.norm()).sum();
    rays.iter_mut().for_each(|ray| ray.gain /= total);
    rays
}

fn worst_error(got: &[Complex64], expected: &[Complex64]) -> f64 {
    assert_eq!(got.len(), expected.len());
    assert!(got.iter().chain(expected).all(|value| value.is_finite()));
    got.iter().zip(expected).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max)
}

/// The midpoint rule.
fn integral(low: f64, high: f64, steps: u32, f: impl Fn(f64) -> Complex64) -> Complex64 {
    let step = (high - low) / f64::from(steps);
    (0..steps).map(|k| f(low + (f64::from(k) + 0.5) * step) * step).sum()
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (std::f64::consts::PI * x).sin() / (std::f64::consts::PI * x) }
}
