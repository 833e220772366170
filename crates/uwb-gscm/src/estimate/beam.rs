//! The radiation pattern of a cluster.

use std::f64::consts::TAU;

use super::search::{minimize, range, scale_to};
use crate::plane::{Point, bearing, wrapped};
use crate::{Beam, BeamShape};

/// The beam that points at the route and comes closest to `pattern`, with its mean squared error.
pub(super) fn fit(shape: BeamShape, centre: Point, route: &[Point], pattern: &[f64]) -> (Beam, f64) {
    let middle = bearing(centre, route[route.len() / 2]);
    let angles: Vec<f64> = route.iter().map(|&point| wrapped(bearing(centre, point) - middle)).collect();
    let [low, high] = range(angles.iter().copied());
    let beam = |x: &[f64]| Beam { shape, direction_rad: x[0], width_rad: x[1].exp() };
    let cost = |x: &[f64]| {
        let beam = beam(x);
        // Wider beams than a full turn all look alike.
        if !(low..=high).contains(&x[0]) || !(0.01..=TAU).contains(&beam.width_rad) {
            return f64::INFINITY;
        }
        scale_to(pattern, angles.iter().map(|&angle| beam.amplitude(angle))).1 / pattern.len() as f64
    };
    let peak = (0..pattern.len()).fold(0, |best, n| if pattern[n] > pattern[best] { n } else { best });
    let (best, error) = minimize(&[angles[peak], 0.0], &[0.2 * (high - low), 0.5], cost);
    (beam(&[wrapped(best[0] + middle), best[1]]), error)
}
