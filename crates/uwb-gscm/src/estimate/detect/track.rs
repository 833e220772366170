//! One path along the rail: where it comes from, and how its amplitude varies.
//!
//! Here the rail is the x axis, and the base station lies below it.

use uwb_core::Complex64;

use super::residual::Residual;
use crate::plane::{Point, distance};

/// What one more knot of an envelope has to explain, in units of the background.
const KNOT_COST: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub(super) along_m: &'a [f64],
    /// With none, a point is the base station itself.
    pub(super) base: Option<Point>,
    /// How many straight pieces an amplitude may have.
    pub(super) most_segments: usize,
}

impl Scene<'_> {
    pub(super) fn paths(self, point: Point) -> impl Iterator<Item = f64> {
        let first_leg_m = self.base.map_or(0.0, |base| distance(base, point));
        self.along_m.iter().map(move |&x| first_leg_m + distance([x, 0.0], point))
    }

    fn matched(self, residual: &Residual, point: Point, weights: &[f64]) -> f64 {
        let terms = self.paths(point).zip(weights).enumerate();
        terms
            .map(|(position, (path_m, weight))| residual.gain(position, path_m) * weight)
            .sum::<Complex64>()
            .norm_sqr()
    }

    /// Two steps in the plane, each of which would lose the same share of a perfect match.
    fn natural_steps(self, residual: &Residual, point: Point, weights: &[f64]) -> [Point; 2] {
        let unit = |from: Point| [0, 1].map(|i| (point[i] - from[i]) / distance(from, point).max(1e-6));
        let first_leg = self.base.map_or([0.0; 2], unit);
        let total: f64 = weights.iter().map(|weight| weight * weight).sum();
        let mut moments = [0.0; 5];
        for (&along_m, weight) in self.along_m.iter().zip(weights) {
            let second_leg = unit([along_m, 0.0]);
            let [x, y] = [0, 1].map(|i| first_leg[i] + second_leg[i]);
            for (moment, term) in moments.iter_mut().zip([x, y, x * x, x * y, y * y]) {
                *moment += term * weight * weight / total;
            }
        }
        let ([x, y, xx, xy, yy], (carrier, pulse)) = (moments, residual.sharpness());
        let curvature = |square: f64, means: f64| carrier * (square - means) + pulse * square;
        // The added 1/m² bounds a step along which nothing changes.
        let (a, b, c) = (curvature(xx, x * x) + 1.0, curvature(xy, x * y), curvature(yy, y * y) + 1.0);
        let rest = (c - b * b / a).sqrt();
        [[1.0 / a.sqrt(), 0.0], [-b / (a * rest), 1.0 / rest]]
    }

    /// Newton steps to the nearest point that best matches the residual with these amplitudes.
    pub(super) fn refine(self, residual: &Residual, mut point: Point, weights: &[f64]) -> Point {
        const PROBE: f64 = 0.02;
        let mut best = self.matched(residual, point, weights);
        for _ in 0..8 {
            let ([u, v], from) = (self.natural_steps(residual, point, weights), point);
            let moved = |a: f64, b: f64| [0, 1].map(|i| from[i] + a * u[i] + b * v[i]);
            let step = |probe: Point| {
                let slope = (self.matched(residual, probe, weights) / best).ln() / PROBE + PROBE;
                (0.5 * slope).clamp(-0.7, 0.7)
            };
            let (a, b) = (step(moved(PROBE, 0.0)), step(moved(0.0, PROBE)));
            let trials = [1.0, 0.3].into_iter().map(|share| moved(share * a, share * b));
            match trials
                .map(|trial| (trial, self.matched(residual, trial, weights)))
                .find(|trial| trial.1 > best)
            {
                Some(better) => (point, best) = better,
                None => break,
            }
            if a.hypot(b) < 0.01 {
                break;
            }
        }
        point
    }
}

#[derive(Clone, Debug)]
pub(in crate::estimate) struct Track {
    pub(in crate::estimate) point: Point,
    pub(in crate::estimate) paths_m: Vec<f64>,
    pub(in crate::estimate) amplitudes: Vec<f64>,
    pub(in crate::estimate) phase: Complex64,
    /// The energy that it explains, over the background.
    pub(in crate::estimate) snr: f64,
    pub(in crate::estimate) side_is_certain: bool,
}

impl Track {
    /// Refines `start`, and gives the path one phase and a piecewise linear amplitude, shadowed by `mask`
    /// or not, with as many knots as pay for themselves.
    pub(super) fn fit(
        scene: Scene,
        residual: &Residual,
        start: Point,
        weights: &[f64],
        mask: &[f64],
    ) -> Self {
        let point = scene.refine(residual, start, weights);
        let paths_m: Vec<f64> = scene.paths(point).collect();
        let (gains, background) = (residual.gains(&paths_m), residual.background_along(&paths_m));
        let sum: Complex64 = gains.iter().zip(weights).map(|(gain, weight)| gain * weight).sum();
        let phase = Complex64::cis(sum.arg());
        let values: Vec<f64> = gains.iter().map(|gain| (gain * phase.conj()).re).collect();

        let most_segments = (values.len() / 4).min(scene.most_segments);
        let (mut amplitudes, mut snr, mut best) = (vec![0.0; values.len()], 0.0, f64::MIN);
        for is_shadowed in [false, true] {
            let spreading =
                |(path_m, &mask): (&f64, &f64)| if is_shadowed { mask } else { 1.0 } / path_m.max(1.0).sqrt();
            let shape: Vec<f64> = paths_m.iter().zip(mask).map(spreading).collect();
            for segments in [0, 1, 2, 4, 8, 16, 32, 64].into_iter().filter(|&count| count <= most_segments) {
                let fitted = envelope(&values, &shape, segments);
                let explained =
                    values.iter().zip(&fitted).map(|(y, a)| a * (2.0 * y - a)).sum::<f64>() / background;
                let merit = explained - KNOT_COST * segments as f64;
                if merit > best {
                    (amplitudes, snr, best) = (fitted, explained, merit);
                }
            }
        }
        Self { point, paths_m, amplitudes, phase, snr, side_is_certain: false }
    }

    pub(super) fn add_to(&self, residual: &mut Residual, sign: f64) {
        residual.add(&self.paths_m, self.amplitudes.iter().map(|amplitude| self.phase * (sign * amplitude)));
    }
}

/// The least-squares fit of `shape` times a broken line, or a constant for no segments; never negative.
fn envelope(values: &[f64], shape: &[f64], segments: usize) -> Vec<f64> {
    let place = |index: usize| {
        let place = (index * segments) as f64 / values.len() as f64;
        (place as usize, place - (place as usize) as f64)
    };
    let [mut diagonal, mut beside, mut knots] = [1e-12, 0.0, 0.0].map(|start| vec![start; segments + 2]);
    for (index, (value, shape)) in values.iter().zip(shape).enumerate() {
        let (knot, share) = place(index);
        let (left, right) = (shape * (1.0 - share), shape * share);
        diagonal[knot] += left * left;
        diagonal[knot + 1] += right * right;
        beside[knot] += left * right;
        knots[knot] += left * value;
        knots[knot + 1] += right * value;
    }
    // The normal equations are tridiagonal.
    for knot in 1..=segments {
        let factor = beside[knot - 1] / diagonal[knot - 1];
        diagonal[knot] -= factor * beside[knot - 1];
        knots[knot] -= factor * knots[knot - 1];
    }
    for knot in (0..=segments).rev() {
        knots[knot] = (knots[knot] - beside[knot] * knots[knot + 1]) / diagonal[knot];
    }
    let fitted = |(index, shape): (usize, &f64)| {
        let (knot, share) = place(index);
        (shape * (knots[knot] + share * (knots[knot + 1] - knots[knot]))).max(0.0)
    };
    shape.iter().enumerate().map(fitted).collect()
}
