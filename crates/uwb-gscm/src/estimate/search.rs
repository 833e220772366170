//! Small numerical tools.

use std::f64::consts::SQRT_2;
use std::ops::RangeInclusive;

use statrs::function::erf::erfc;

/// The search ends when its steps have shrunk to this share of the first ones.
const FINEST_SCALE: f64 = 1e-3;
/// Far more rounds than a search of a few unknowns takes.
const MAX_ROUNDS: usize = 1000;

/// One unknown of a search.
#[derive(Clone, Debug)]
pub(super) struct Unknown {
    pub(super) start: f64,
    /// The first step; 0 holds the unknown at its start.
    pub(super) step: f64,
    pub(super) bounds: RangeInclusive<f64>,
}

impl Unknown {
    pub(super) fn unbounded(start: f64, step: f64) -> Self {
        Self { start, step, bounds: f64::MIN..=f64::MAX }
    }
}

/// The nearest minimum within the bounds, and the cost there.
pub(super) fn minimize<const N: usize>(
    unknowns: [Unknown; N],
    cost: impl Fn([f64; N]) -> f64,
) -> ([f64; N], f64) {
    let array = |values: &[f64]| std::array::from_fn(|axis| values[axis]);
    let (best, lowest) = compass_search(&unknowns, |values| cost(array(values)));
    (array(&best), lowest)
}

/// Steps along each axis in turn, and halves the steps when none helps (Kolda, Lewis and Torczon, SIAM
/// Review 45(3), 2003). It needs no derivative, which the corners of a shadow's mask do not have.
pub(super) fn compass_search(unknowns: &[Unknown], cost: impl Fn(&[f64]) -> f64) -> (Vec<f64>, f64) {
    let within = |unknown: &Unknown| unknown.start.min(*unknown.bounds.end()).max(*unknown.bounds.start());
    let mut point = Vec::from_iter(unknowns.iter().map(within));
    let mut lowest = cost(&point);
    let mut scale = 1.0;
    for _ in 0..MAX_ROUNDS {
        let mut has_moved = false;
        for (axis, unknown) in unknowns.iter().enumerate() {
            for step in [scale * unknown.step, -scale * unknown.step] {
                let before = point[axis];
                point[axis] += step;
                match unknown.bounds.contains(&point[axis]).then(|| cost(&point)) {
                    Some(lower) if lower < lowest => {
                        lowest = lower;
                        has_moved = true;
                    }
                    _ => point[axis] = before,
                }
            }
        }
        if !has_moved {
            scale *= 0.5;
        }
        if scale < FINEST_SCALE {
            break;
        }
    }
    (point, lowest)
}

/// The chance that a standard normal variable exceeds `score`; never 0, so that it has a logarithm.
pub(super) fn normal_survival(score: f64) -> f64 {
    (0.5 * erfc(score / SQRT_2)).max(f64::MIN_POSITIVE)
}

/// The least and the greatest.
pub(super) fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}

/// The greatest.
pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// The squared error that is left when `shape` is scaled to come closest to `values`.
pub(super) fn error_after_scaling(values: &[f64], shape: impl Iterator<Item = f64>) -> f64 {
    let mut cross = 0.0;
    let mut shape_energy = f64::MIN_POSITIVE;
    let mut energy = 0.0;
    for (value, shape) in values.iter().zip(shape) {
        cross += value * shape;
        shape_energy += shape * shape;
        energy += value * value;
    }
    (energy - cross / shape_energy * cross).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_finds_a_minimum_inside_its_bounds_or_on_them() {
        let bowl = |[x, y]: [f64; 2]| (x - 1.0).powi(2) + (x + y).powi(2);
        let ([x, y], _) = minimize([Unknown::unbounded(5.0, 1.0), Unknown::unbounded(3.0, 1.0)], bowl);
        // A few of the last steps.
        assert!((x - 1.0).abs() < 0.01 && (y + 1.0).abs() < 0.01);
        let bounded = Unknown { start: 9.0, step: 0.7, bounds: 2.0..=5.0 };
        let ([x, y], _) = minimize([bounded, Unknown::unbounded(3.0, 0.0)], bowl);
        assert!((2.0..2.01).contains(&x) && y == 3.0);
    }
}
