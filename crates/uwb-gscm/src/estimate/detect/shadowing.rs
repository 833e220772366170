//! Shadow regions: the masks of eq. (6), added one at a time for as long as each explains much.

use uwb_core::matrix::mean;

use crate::Shadow;
use crate::estimate::search::{Unknown, compass_search, error_after_scaling, range};
use crate::map::mask;
use crate::plane::{Point, bearing, distance};

const MAX_SHADOWS: usize = 10;
/// A dip that leaves more of the amplitude than this is no shadow.
const MAX_FLOOR: f64 = 0.5;
/// A shadow covers at least this many positions.
const MIN_WIDTH_POSITIONS: f64 = 2.0;
/// It covers at most this share of the rail, so that it cannot stand in for the path loss; or on a short
/// rail, this angle.
const MAX_WIDTH_SHARE: f64 = 0.6;
const MAX_WIDTH_OF_SHORT_RAIL_RAD: f64 = 0.3;
/// A new shadow is tried in at most this many directions, at the width so far and at half of it.
const MAX_TRIAL_DIRECTIONS: usize = 100;
/// It has to explain this many times the variance that is left. The errors of neighbouring positions go
/// together, so an information criterion's 2 or `ln n` would be far too few.
const LEAST_GAIN: f64 = 40.0;
/// Ripple of this relative amplitude is never taken for a shadow.
const RIPPLE: f64 = 0.02;

pub(super) struct Shadowing {
    pub(super) shadows: Vec<Shadow>,
    /// Their amplitude at each position.
    pub(super) mask: Vec<f64>,
}

/// A power law, and shadows of one width and depth.
#[derive(Clone)]
struct Trial {
    exponent: f64,
    width_rad: f64,
    floor: f64,
    directions_rad: Vec<f64>,
}

impl Trial {
    /// From the unknowns of the search, in their order.
    fn of(values: &[f64]) -> Self {
        let (&[exponent, width_rad, floor], directions_rad) =
            values.split_first_chunk().expect("the search has these three");
        Self { exponent, width_rad, floor, directions_rad: directions_rad.to_vec() }
    }

    fn shadows(&self) -> Vec<Shadow> {
        let shadow =
            |&direction_rad: &f64| Shadow { direction_rad, width_rad: self.width_rad, floor: self.floor };
        self.directions_rad.iter().map(shadow).collect()
    }
}

/// The amplitudes along the rail, as the base station sees them.
struct Profile<'a> {
    amplitudes: &'a [f64],
    angles_rad: Vec<f64>,
    ln_distances: Vec<f64>,
    /// The mean angle between neighbouring positions.
    step_rad: f64,
}

impl Profile<'_> {
    fn min_width_rad(&self) -> f64 {
        MIN_WIDTH_POSITIONS * self.step_rad
    }

    fn squared_error(&self, trial: &Trial) -> f64 {
        let shadows = trial.shadows();
        let places = self.angles_rad.iter().zip(&self.ln_distances);
        let shape = places.map(|(&angle, ln_d)| mask(&shadows, angle) * (-0.5 * trial.exponent * ln_d).exp());
        error_after_scaling(self.amplitudes, shape)
    }

    /// The nearest least-squares fit, and its squared error.
    fn refine(&self, start: &Trial) -> (Trial, f64) {
        let span_rad = self.step_rad * self.angles_rad.len() as f64;
        let widths_rad = self.min_width_rad()..=(MAX_WIDTH_SHARE * span_rad).max(MAX_WIDTH_OF_SHORT_RAIL_RAD);
        let mut unknowns = vec![
            Unknown { start: start.exponent, step: 0.3, bounds: 0.0..=4.0 },
            Unknown { start: start.width_rad, step: 0.02, bounds: widths_rad },
            Unknown { start: start.floor, step: 0.05, bounds: 0.0..=MAX_FLOOR },
        ];
        let direction = |&start_rad: &f64| Unknown::unbounded(start_rad, self.min_width_rad());
        unknowns.extend(start.directions_rad.iter().map(direction));
        let (best, error) = compass_search(&unknowns, |values| self.squared_error(&Trial::of(values)));
        (Trial::of(&best), error)
    }

    /// The best start for a fit with one more shadow.
    fn with_one_more(&self, known: &Trial) -> Option<Trial> {
        let directions_rad =
            self.angles_rad.iter().step_by(self.angles_rad.len().div_ceil(MAX_TRIAL_DIRECTIONS));
        let trials = directions_rad.flat_map(|&direction_rad| {
            [known.width_rad, 0.5 * known.width_rad].map(|width_rad| Trial {
                width_rad,
                directions_rad: [&known.directions_rad[..], &[direction_rad]].concat(),
                ..*known
            })
        });
        let scored = trials.filter(|trial| trial.width_rad >= self.min_width_rad());
        scored
            .map(|trial| (self.squared_error(&trial), trial))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|best| best.1)
    }
}

impl Shadowing {
    /// From the `amplitudes` of the direct path at each position, on any scale.
    pub(super) fn fit(base: Point, along_m: &[f64], amplitudes: &[f64]) -> Self {
        let angles_rad = Vec::from_iter(along_m.iter().map(|&x| bearing(base, [x, 0.0])));
        let [low_rad, high_rad] = range(angles_rad.iter().copied());
        let profile = Profile {
            amplitudes,
            ln_distances: along_m.iter().map(|&x| distance(base, [x, 0.0]).max(1.0).ln()).collect(),
            step_rad: (high_rad - low_rad) / angles_rad.len() as f64,
            angles_rad,
        };
        // Free space, and shadows much like the published ones.
        let width_rad = (1.5 * profile.min_width_rad()).max(0.1);
        let start = Trial { exponent: 2.0, width_rad, floor: 0.1, directions_rad: Vec::new() };
        let (mut best, mut error) = profile.refine(&start);
        let least_variance = RIPPLE * RIPPLE * mean(amplitudes.iter().map(|a| a * a));
        while best.directions_rad.len() < MAX_SHADOWS
            && let Some((trial, lower)) = profile.with_one_more(&best).map(|start| profile.refine(&start))
            && error - lower > LEAST_GAIN * least_variance.max(lower / amplitudes.len() as f64)
        {
            best = trial;
            error = lower;
        }
        let shadows = best.shadows();
        Self { mask: profile.angles_rad.iter().map(|&angle| mask(&shadows, angle)).collect(), shadows }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(planted: &[Shadow]) -> Vec<Shadow> {
        let base = [2.0, -6.0];
        let along_m = Vec::from_iter((0..120).map(|n| 0.05 * f64::from(n)));
        let amplitude = |&x: &f64| {
            let ripple = 1.0 + 0.03 * (9.0 * x).sin();
            ripple * mask(planted, bearing(base, [x, 0.0])) / distance(base, [x, 0.0])
        };
        let mut shadows =
            Shadowing::fit(base, &along_m, &Vec::from_iter(along_m.iter().map(amplitude))).shadows;
        shadows.sort_by(|a, b| a.direction_rad.total_cmp(&b.direction_rad));
        shadows
    }

    #[test]
    fn shadows_are_found_and_ripple_is_not() {
        assert!(found(&[]).is_empty());
        let planted = [1.2, 1.7].map(|direction_rad| Shadow { direction_rad, width_rad: 0.16, floor: 0.2 });
        let shadows = found(&planted);
        assert_eq!(shadows.len(), 2);
        for (found, planted) in shadows.iter().zip(planted) {
            // A position subtends 0.008 rad, and the ripple is 0.03.
            assert!((found.direction_rad - planted.direction_rad).abs() < 0.008);
            assert!(
                (found.width_rad - planted.width_rad).abs() < 0.008
                    && (found.floor - planted.floor).abs() < 0.03
            );
        }
    }
}
