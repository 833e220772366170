//! From a beamformer's peak to the point that caused it: a grid search over direction and range, scored on
//! the whole rail.

use std::ops::Range;

use uwb_core::Complex64;

use super::beamformer::Peak;
use super::geometry::Geometry;
use super::residual::Residual;
use crate::plane::{Point, distance};

/// The directions that are tried to each width `λ/L` of the whole rail's beam.
const DIRECTIONS_PER_WIDTH: f64 = 2.0;
/// The most directions to either side of the peak's, and the most ranges in each, which bound the work.
const MAX_DIRECTIONS: f64 = 100.0;
const MAX_RANGES: usize = 16;
/// How far a peak's path length may be off.
const PATH_ERROR_TAPS: f64 = 0.3;
/// A path is longer than the direct one by at least this, lest its range be 0.
const LEAST_EXCESS_M: f64 = 1e-4;
/// The step in `1/range`, in units of `λ/L²`. Half a step bends the wave by 3/16 of a turn at the rail's ends.
const CURVATURE_STEP: f64 = 3.0;
/// A visibility region is a run of at least `MIN_VISIBLE_PARTS` of this many parts of the rail.
const PARTS: usize = 16;
const MIN_VISIBLE_PARTS: usize = 2;

/// A side of the rail.
#[derive(Clone, Copy)]
pub(super) enum Side {
    Above,
    /// The base station's.
    Below,
}

/// A point, where it is visible, and its energy there.
pub(super) struct Candidate {
    pub(super) point: Point,
    pub(super) visible: Range<usize>,
    pub(super) energy: f64,
}

/// The strongest point on one side that fits the peak.
pub(super) fn source(peak: &Peak, side: Side, geometry: Geometry, residual: &Residual) -> Option<Candidate> {
    let base = geometry.base?;
    let direct_m = distance(base, [peak.middle_m, 0.0]);
    let length_m = geometry.along_m[geometry.along_m.len() - 1] - geometry.along_m[0];
    let widths = peak.cosine_error * length_m / residual.wavelength_m;
    let steps = (DIRECTIONS_PER_WIDTH * widths).clamp(1.0, MAX_DIRECTIONS) as i32;
    let cosines =
        (-steps..=steps).map(|step| peak.cosine + peak.cosine_error * f64::from(step) / f64::from(steps));
    let points = cosines.filter(|cosine| cosine.abs() < 1.0).flat_map(|cosine| {
        let sine = match side {
            Side::Above => (1.0 - cosine * cosine).sqrt(),
            Side::Below => -(1.0 - cosine * cosine).sqrt(),
        };
        // The points of one path length lie on an ellipse; this is its polar equation about the subarray.
        let towards_base_m = cosine * (base[0] - peak.middle_m) + sine * base[1];
        let curvature_per_m = |error_taps: f64| {
            let path_m = (peak.path_m + error_taps * residual.tap_m).max(direct_m + LEAST_EXCESS_M);
            2.0 * (path_m - towards_base_m) / (path_m * path_m - direct_m * direct_m)
        };
        // Close to the direct path the length says little of the range, so the wave's curvature has to.
        let [least, most] = [PATH_ERROR_TAPS, -PATH_ERROR_TAPS].map(curvature_per_m);
        let step = CURVATURE_STEP * residual.wavelength_m / (length_m * sine).powi(2);
        let ranges = (((most - least) / step) as usize).saturating_add(1).min(MAX_RANGES);
        let step = step.min(most - least);
        (0..ranges).map(move |index| {
            let range_m = 1.0 / (least + step * (index as f64 + 0.5));
            [peak.middle_m + range_m * cosine, range_m * sine]
        })
    });
    points.map(|point| most_visible(point, geometry, residual)).max_by(|a, b| a.energy.total_cmp(&b.energy))
}

/// The run of parts over which a path of constant gain from `point` explains the most energy.
fn most_visible(point: Point, geometry: Geometry, residual: &Residual) -> Candidate {
    let edge = |part: usize| part * geometry.along_m.len() / PARTS;
    let mut gains =
        geometry.paths_m(point).enumerate().map(|(position, path_m)| residual.gain(position, path_m));
    let mut cumulative = [Complex64::ZERO; PARTS + 1];
    for part in 0..PARTS {
        cumulative[part + 1] =
            cumulative[part] + gains.by_ref().take(edge(part + 1) - edge(part)).sum::<Complex64>();
    }
    let mut best = Candidate { point, visible: 0..geometry.along_m.len(), energy: 0.0 };
    for first in 0..PARTS {
        for end in first + MIN_VISIBLE_PARTS..=PARTS {
            let visible = edge(first)..edge(end);
            let power = (cumulative[end] - cumulative[first]).norm_sqr();
            if power > best.energy * visible.len() as f64 {
                best = Candidate { point, energy: power / visible.len() as f64, visible };
            }
        }
    }
    best
}
