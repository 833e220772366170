//! Gauss-Legendre quadrature of oscillating integrands.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::{Error, MAX_POINTS, check};

const ORDER: usize = 16;
/// A panel of this order integrates so many cycles to 1e-13.
const CYCLES_PER_PANEL: f64 = 3.0;
/// Enough for the envelope alone.
const LEAST_PANELS: f64 = 16.0;

/// Nodes on −1 to 1 and their weights, by Newton's method on the Legendre polynomial.
static RULE: LazyLock<[(f64, f64); ORDER]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let (mut x, mut slope) = (-(PI * (index as f64 + 0.75) / (ORDER as f64 + 0.5)).cos(), 0.0);
        for _ in 0..8 {
            let (mut lower, mut value) = (1.0, x);
            for n in (2..=ORDER).map(|n| n as f64) {
                (lower, value) = (value, ((2.0 * n - 1.0) * x * value - (n - 1.0) * lower) / n);
            }
            slope = ORDER as f64 * (x * value - lower) / (x * x - 1.0);
            x -= value / slope;
        }
        (x, 2.0 / ((1.0 - x * x) * slope * slope))
    })
});

/// Frequencies and weights for a spectrum that is smooth between the ascending `corners_hz` and
/// holds delays of up to `reach_s`.
pub(super) fn nodes(corners_hz: &[f64], reach_s: f64) -> Result<Vec<(f64, f64)>, Error> {
    let mut nodes = Vec::new();
    for piece in corners_hz.windows(2).filter(|piece| piece[1] > piece[0]) {
        let panels = (LEAST_PANELS + (piece[1] - piece[0]) * reach_s / CYCLES_PER_PANEL).ceil();
        check::at_most("points in the pulse's spectrum", panels * ORDER as f64, MAX_POINTS)?;
        let half_hz = 0.5 * (piece[1] - piece[0]) / panels;
        for panel in 0..panels as usize {
            let middle_hz = piece[0] + (2 * panel + 1) as f64 * half_hz;
            nodes.extend(RULE.iter().map(|(x, weight)| (middle_hz + x * half_hz, weight * half_hz)));
        }
    }
    Ok(nodes)
}
