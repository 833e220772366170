//! The Rice distribution of σ = 1 and line-of-sight amplitude `a`.

use std::f64::consts::FRAC_PI_2;

use spec_math::cephes64::{i0e, i1e, ndtri};

use crate::kernels::{Block, Math};
use crate::root::{Evaluation, falling_root};
use crate::special::integrate;

/// Ten deviations further out, a tail has fallen by at least e⁻⁵⁰.
const REACH: f64 = 10.0;
/// This far out, it is under 1e-300.
const VANISHED: f64 = 37.3;

pub(crate) fn ln_pdf(a: f64, x: f64) -> f64 {
    x.ln() - 0.5 * (x - a).powi(2) + i0e(a * x).ln()
}

fn pdf(a: f64, x: f64) -> f64 {
    x * (-0.5 * (x - a).powi(2)).exp() * i0e(a * x)
}

#[inline(always)]
pub(crate) fn pdfs(math: Math, a: f64, x: Block) -> Block {
    x * math.exp(math.ln_scaled_i0(a * x) - 0.5 * (x - a).squared())
}

/// The probabilities below and above `x`; the second is Marcum's Q. The smaller one is integrated.
pub(crate) fn tails(a: f64, x: f64) -> (f64, f64) {
    let between = |low: f64, high: f64| match (x - a).abs() > VANISHED {
        true => 0.0,
        false => integrate(
            low,
            high,
            #[inline(always)]
            move |math, t| pdfs(math, a, t),
        ),
    };
    if x >= a.max(1.0) {
        let above = between(x, x + REACH);
        (1.0 - above, above)
    } else {
        let below = between((x - REACH).max(0.0), x);
        (below, 1.0 - below)
    }
}

pub(crate) fn quantile(a: f64, probability: f64) -> f64 {
    // The mean only adds to a Rayleigh amplitude, and at high K the amplitude is nearly normal.
    let start = (-2.0 * (-probability).ln_1p()).sqrt().max(a + ndtri(probability));
    // Solving in these units keeps the tolerance a fraction of the spread at any K.
    let stretch = 10.0 * a.max(1.0);
    let amplitude = |position: f64| (position / stretch).exp();
    let root = falling_root(stretch * start.ln(), f64::NEG_INFINITY, |position| {
        let x = amplitude(position);
        let (below, above) = tails(a, x);
        let (value, tail) = if probability < 0.5 {
            (probability / below, below)
        } else {
            (above / (1.0 - probability), above)
        };
        Evaluation { value: value.ln().clamp(-1e3, 1e3), slope: -x * pdf(a, x) / (tail * stretch), extra: () }
    });
    root.map_or(f64::NAN, |(position, _)| amplitude(position))
}

/// `√(π/2) · L½(−K)`, with the Laguerre function in scaled Bessel functions.
pub(crate) fn mean(a: f64) -> f64 {
    let k = 0.5 * a * a;
    FRAC_PI_2.sqrt() * ((1.0 + k) * i0e(0.5 * k) + k * i1e(0.5 * k))
}

/// `E[g(X)]` for a `g` that grows no faster than `x^order`.
pub(crate) fn expectation(a: f64, order: f64, g: impl Fn(f64) -> f64) -> f64 {
    let (low, high) = ((a - REACH).max(0.0), a + REACH + order.sqrt());
    let edge = |panel: u32| low + (high - low) * f64::from(panel) / 4.0;
    (0..4)
        .map(|panel| integrate(edge(panel), edge(panel + 1), |_, x| Block(x.0.map(|x| g(x) * pdf(a, x)))))
        .sum()
}
