//! The region about the line of sight in which scatterers cannot be told from the direct path or each other.
//!
//! Its points have nearly the direct path's delay and direction. Many are missed there, and the rest take on
//! their power. So statistics are taken outside it, and allow for what it hides.

use std::f64::consts::TAU;

use uwb_core::matrix::mean;

use crate::plane::{ORIGIN, Point, bounce_m, distance};

/// The excess path, in taps, from which on nearly as many scatterers are found as anywhere.
const EXCESS_TAPS: f64 = 8.0;
/// A larger zone would leave too little of a cluster about the base station to judge it by.
const MAX_EXCESS_M: f64 = 1.0;
/// The directions from the base station in which the zone's edge is found.
const BEARINGS: usize = 128;
/// They leave under a millionth of the first interval.
const BISECTIONS: usize = 20;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct BlindZone {
    excess_m: f64,
    /// The distance from the base station to its edge, in evenly spread directions.
    pub(super) radii_m: Vec<f64>,
}

impl BlindZone {
    /// `tap_m` is the speed of light over the bandwidth.
    pub(super) fn new(route: &[Point], tap_m: f64) -> Self {
        let excess_m = (EXCESS_TAPS * tap_m).min(MAX_EXCESS_M);
        let beyond_m = excess_m + mean(route.iter().map(|&at| distance(ORIGIN, at)));
        // The excess path never falls along a ray from the base station.
        let radius_m = |bearing: usize| {
            let (sine, cosine) = (TAU * (bearing as f64 + 0.5) / BEARINGS as f64).sin_cos();
            let mut inside_m = 0.0;
            let mut outside_m = beyond_m;
            for _ in 0..BISECTIONS {
                let middle_m = 0.5 * (inside_m + outside_m);
                let is_inside = mean_excess_m([middle_m * cosine, middle_m * sine], route) < excess_m;
                *if is_inside { &mut inside_m } else { &mut outside_m } = middle_m;
            }
            outside_m
        };
        Self { excess_m, radii_m: (0..BEARINGS).map(radius_m).collect() }
    }

    pub(super) fn contains(&self, point: Point, route: &[Point]) -> bool {
        mean_excess_m(point, route) < self.excess_m
    }

    /// Whether the band is so narrow that scatterers are missed outside the zone too.
    pub(super) fn is_cut_short(&self) -> bool {
        self.excess_m == MAX_EXCESS_M
    }
}

/// How much longer than the direct path the one by way of `point` is, over the rail.
fn mean_excess_m(point: Point, route: &[Point]) -> f64 {
    mean(route.iter().map(|&at| bounce_m(point, at) - distance(ORIGIN, at)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn for_one_position_the_edge_is_an_ellipse() {
        let [direct_m, path_m] = [5.0, 5.0 + 8.0 * 0.04];
        for (bearing, radius_m) in BlindZone::new(&[[direct_m, 0.0]], 0.04).radii_m.iter().enumerate() {
            let cosine = (TAU * (bearing as f64 + 0.5) / BEARINGS as f64).cos();
            let polar_form = (path_m * path_m - direct_m * direct_m) / (2.0 * (path_m - direct_m * cosine));
            assert!((radius_m - polar_form).abs() < 1e-5);
        }
    }
}
