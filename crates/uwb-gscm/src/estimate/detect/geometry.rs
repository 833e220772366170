//! The lengths of a point's path along the rail, and the maximum-likelihood position of that point.

use uwb_core::Complex64;

use super::residual::Residual;
use crate::plane::{Point, distance};

const MAX_NEWTON_STEPS: usize = 8;
/// These three are in main-lobe widths: a step of s from the peak leaves `exp(−s²)` of the matched power.
/// The step of the numerical gradient.
const GRADIENT_STEP: f64 = 0.02;
/// The longest step along each axis, which stays within the main lobe.
const LONGEST_STEP: f64 = 0.7;
/// A step this short ends the search.
const SHORTEST_STEP: f64 = 0.01;
/// The shares of a Newton step that are tried in turn.
const DAMPING: [f64; 2] = [1.0, 0.3];
/// Added to the Hessian, it keeps a step under a metre along an axis on which nothing changes.
const RIDGE_PER_M2: f64 = 1.0;
/// Keeps the direction from a point to itself finite.
const LEAST_DISTANCE_M: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Geometry<'a> {
    pub(super) along_m: &'a [f64],
    /// With none, a point is the base station itself.
    pub(super) base: Option<Point>,
}

impl Geometry<'_> {
    pub(super) fn paths_m(self, point: Point) -> impl Iterator<Item = f64> {
        let first_leg_m = self.base.map_or(0.0, |base| distance(base, point));
        self.along_m.iter().map(move |&x| first_leg_m + distance([x, 0.0], point))
    }

    /// The output of the filter that is matched to a path from `point` with amplitudes as `weights`.
    fn matched_power(self, residual: &Residual, point: Point, weights: &[f64]) -> f64 {
        let terms = self.paths_m(point).zip(weights).enumerate();
        let term =
            |(position, (path_m, weight)): (usize, (f64, &f64))| residual.gain(position, path_m) * weight;
        terms.map(term).sum::<Complex64>().norm_sqr()
    }

    /// Two conjugate axes, each a main-lobe width long: the inverse Cholesky factor of the expected Hessian of
    /// the matched power's logarithm.
    fn conjugate_axes(self, residual: &Residual, point: Point, weights: &[f64]) -> [Point; 2] {
        let unit =
            |from: Point| [0, 1].map(|i| (point[i] - from[i]) / distance(from, point).max(LEAST_DISTANCE_M));
        let first_leg = self.base.map_or([0.0; 2], unit);
        let total: f64 = weights.iter().map(|weight| weight * weight).sum();
        // Of the gradient of the path's length, weighted by power.
        let mut moments = [0.0; 5];
        for (&along_m, weight) in self.along_m.iter().zip(weights) {
            let second_leg = unit([along_m, 0.0]);
            let [x, y] = [0, 1].map(|i| first_leg[i] + second_leg[i]);
            for (moment, term) in moments.iter_mut().zip([x, y, x * x, x * y, y * y]) {
                *moment += term * weight * weight / total;
            }
        }
        let [x, y, xx, xy, yy] = moments;
        // A change of length that all positions share only turns the phase, so only the pulse feels it.
        let hessian = |product: f64, of_means: f64| {
            residual.wavenumber_per_m().powi(2) * (product - of_means)
                + residual.pulse_curvature_per_m2() * product
        };
        let along = hessian(xx, x * x) + RIDGE_PER_M2;
        let mixed = hessian(xy, x * y);
        let across = (hessian(yy, y * y) + RIDGE_PER_M2 - mixed * mixed / along).sqrt();
        [[1.0 / along.sqrt(), 0.0], [-mixed / (along * across), 1.0 / across]]
    }

    /// Damped Newton steps to the nearest maximum of the matched power.
    pub(super) fn refine(self, residual: &Residual, mut point: Point, weights: &[f64]) -> Point {
        let power = |point: Point| self.matched_power(residual, point, weights);
        let mut best = power(point);
        for _ in 0..MAX_NEWTON_STEPS {
            let axes = self.conjugate_axes(residual, point, weights);
            let moved = move |[a, b]: [f64; 2]| [0, 1].map(|i| point[i] + a * axes[0][i] + b * axes[1][i]);
            // The second derivative is −2 along each axis, which also corrects the forward difference.
            let step = [[GRADIENT_STEP, 0.0], [0.0, GRADIENT_STEP]].map(|probe| {
                let slope = (power(moved(probe)) / best).ln() / GRADIENT_STEP + GRADIENT_STEP;
                (0.5 * slope).clamp(-LONGEST_STEP, LONGEST_STEP)
            });
            let trials = DAMPING.into_iter().map(|share| moved(step.map(|length| share * length)));
            let Some(better) = trials.map(|trial| (trial, power(trial))).find(|trial| trial.1 > best) else {
                break;
            };
            (point, best) = better;
            if step[0].hypot(step[1]) < SHORTEST_STEP {
                break;
            }
        }
        point
    }
}
