//! Gamma functions in forms that do not cancel at large shapes, and quadrature.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use statrs::function::gamma::{digamma, ln_gamma};

use crate::kernels::{Block, LANES, Math, dispatch};

/// From here on, five terms of Stirling's series are exact to rounding.
const ASYMPTOTIC_FROM: f64 = 20.0;
/// The Bernoulli numbers B₂ … B₁₀.
const BERNOULLI: [f64; 5] = [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0];

/// `Σ B₂ₖ · factor(2k) / a²ᵏ`.
fn bernoulli_series(a: f64, factor: impl Fn(f64) -> f64) -> f64 {
    (1..).zip(BERNOULLI).map(|(k, b)| b * factor(f64::from(2 * k)) / a.powi(2 * k)).sum()
}

/// `ln Γ(a)` less Stirling's approximation.
fn stirling_remainder(a: f64) -> f64 {
    if a < ASYMPTOTIC_FROM {
        ln_gamma(a) - (a - 0.5) * a.ln() + a - 0.5 * TAU.ln()
    } else {
        a * bernoulli_series(a, |n| 1.0 / (n * (n - 1.0)))
    }
}

/// `a ln a − a − ln Γ(a)`: the log-density at 1 of a gamma variable of mean 1.
pub(crate) fn gamma_normaliser(a: f64) -> f64 {
    0.5 * (a / TAU).ln() - stirling_remainder(a)
}

/// `ln a − ψ(a)`.
pub(crate) fn ln_minus_digamma(a: f64) -> f64 {
    if a < ASYMPTOTIC_FROM { a.ln() - digamma(a) } else { 0.5 / a + bernoulli_series(a, f64::recip) }
}

/// `ψ′(a) − 1/a`: the Fisher information of a gamma shape.
pub(crate) fn shape_information(a: f64) -> f64 {
    // It exceeds its value at a + 1 by 1/(a²(a + 1)).
    let (mut a, mut excess) = (a, 0.0);
    while a < ASYMPTOTIC_FROM {
        excess += 1.0 / (a * a * (a + 1.0));
        a += 1.0;
    }
    excess + (0.5 / a + bernoulli_series(a, |_| 1.0)) / a
}

/// `ln E[Yʰ]` of a gamma variable of mean 1 and shape `a`.
pub(crate) fn ln_gamma_moment(a: f64, h: f64) -> f64 {
    (a + h - 0.5) * (h / a).ln_1p() - h + stirling_remainder(a + h) - stirling_remainder(a)
}

const NODES: usize = 48;

/// Gauss-Legendre nodes on −1…1 and their weights.
static GAUSS_LEGENDRE: LazyLock<[(f64, f64); NODES]> = LazyLock::new(|| {
    let n = NODES as f64;
    std::array::from_fn(|index| {
        let mut x = (PI * (index as f64 + 0.75) / (n + 0.5)).cos();
        let mut slope = 0.0;
        for _ in 0..6 {
            let (below, value) = (1..NODES).map(|k| k as f64).fold((1.0, x), |(below, value), k| {
                (value, ((2.0 * k + 1.0) * x * value - k * below) / (k + 1.0))
            });
            slope = n * (x * value - below) / (x * x - 1.0);
            x -= value / slope;
        }
        (x, 2.0 / ((1.0 - x * x) * slope * slope))
    })
});

/// The integral of a smooth function, which has to be inlined.
pub(crate) fn integrate(low: f64, high: f64, function: impl Fn(Math, Block) -> Block) -> f64 {
    let (middle, half) = (0.5 * (low + high), 0.5 * (high - low));
    let rule = GAUSS_LEGENDRE.as_chunks::<LANES>().0;
    let sums = dispatch(
        #[inline(always)]
        |math| {
            let mut sums = Block::splat(0.0);
            for part in rule {
                let nodes = middle + half * Block::from_fn(|lane| part[lane].0);
                sums = sums + Block::from_fn(|lane| part[lane].1) * function(math, nodes);
            }
            sums
        },
    );
    half * sums.total()
}
