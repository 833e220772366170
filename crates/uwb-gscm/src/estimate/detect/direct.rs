//! The line of sight: where the base station is, and what shadows it.

use uwb_core::{Complex64, Error};

use super::residual::Residual;
use crate::Shadow;
use crate::estimate::search::{mean, minimize, range, scale_to};
use crate::map::mask;
use crate::plane::{Point, bearing, distance};

const MAX_SHADOWS: usize = 10;
/// A dip that leaves more of the amplitude than this is no shadow.
const MAX_FLOOR: f64 = 0.5;

/// The point below the rail whose distances agree with the most first arrivals.
pub(super) fn base_station(residual: &Residual, along_m: &[f64]) -> Result<Point, Error> {
    let first_arrival_m = |row: &[Complex64]| {
        let least = 0.2 * range(row.iter().map(Complex64::norm_sqr))[1];
        let is_peak = |pair: &[Complex64]| pair[0].norm_sqr() > least.max(pair[1].norm_sqr());
        row.windows(2).position(is_peak).unwrap_or(0) as f64 * residual.sample_m
    };
    let arrivals: Vec<Point> =
        along_m.iter().enumerate().map(|(n, &x)| [x, first_arrival_m(residual.row(n))]).collect();
    let support = |point: Point| -> f64 {
        let miss = |&[x, path_m]: &Point| (distance([x, 0.0], point) - path_m) / (0.5 * residual.tap_m);
        arrivals.iter().map(|arrival| (1.0 - miss(arrival).powi(2)).max(0.0)).sum()
    };
    let few: Vec<Point> = arrivals.iter().copied().step_by(arrivals.len().div_ceil(60)).collect();
    let pairs = few.iter().enumerate().flat_map(|(index, a)| few[..index].iter().map(move |b| (a, b)));
    let crossings = pairs.map(|(&[x1, r1], &[x2, r2])| {
        let x = 0.5 * (x1 + x2) + (r1 * r1 - r2 * r2) / (2.0 * (x2 - x1));
        [x, -(r1 * r1 - (x - x1).powi(2)).max(0.0).sqrt()]
    });
    match crossings.map(|point| (point, support(point))).max_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((point, support)) if support >= 0.25 * along_m.len() as f64 => Ok(point),
        _ => Err(Error::Unsuitable(
            "the first arrivals fit no line of sight to a straight rail: check the positions, their order and \
             unit, and that the cables' delay has been taken out"
                .to_owned(),
        )),
    }
}

/// A power law and shadows of one width and depth.
pub(super) struct Shadowing {
    pub(super) shadows: Vec<Shadow>,
    pub(super) mask: Vec<f64>,
}

/// Adds shadows for as long as each explains much of what is left of the direct path's `amplitudes`.
pub(super) fn shadowing(base: Point, along_m: &[f64], amplitudes: &[f64]) -> Shadowing {
    let angles: Vec<f64> = along_m.iter().map(|&x| bearing(base, [x, 0.0])).collect();
    let ln_distances: Vec<f64> = along_m.iter().map(|&x| distance(base, [x, 0.0]).max(1.0).ln()).collect();
    // The unknowns are the exponent, the width, the floor and then each direction.
    let shadows = |x: &[f64]| -> Vec<Shadow> {
        x[3..].iter().map(|&direction_rad| Shadow { direction_rad, width_rad: x[1], floor: x[2] }).collect()
    };
    let [low, high] = range(angles.iter().copied());
    let step_rad = (high - low) / angles.len() as f64;
    let cost = |x: &[f64]| {
        let widths_rad = 2.0 * step_rad..=0.6 * (high - low).max(0.5);
        if !((0.0..=4.0).contains(&x[0]) && widths_rad.contains(&x[1]) && (0.0..=MAX_FLOOR).contains(&x[2])) {
            return f64::INFINITY;
        }
        let shadows = shadows(x);
        let shape = angles
            .iter()
            .zip(&ln_distances)
            .map(|(&angle, ln_d)| mask(&shadows, angle) * (-0.5 * x[0] * ln_d).exp());
        scale_to(amplitudes, shape).1
    };
    let polish =
        |x: &[f64]| minimize(x, &[vec![0.3, 0.02, 0.05], vec![2.0 * step_rad; x.len() - 3]].concat(), cost);
    let (mut best, mut error) = polish(&[2.0, (3.0 * step_rad).max(0.1), 0.1]);
    // Ripple of 2% is never taken for a shadow.
    let least_variance = 4e-4 * mean(amplitudes.iter().map(|a| a * a));
    while best.len() < 3 + MAX_SHADOWS {
        let trials = angles.iter().step_by(angles.len().div_ceil(100)).flat_map(|&angle| {
            [1.0, 0.5].map(|narrowing| [&[best[0], best[1] * narrowing], &best[2..], &[angle]].concat())
        });
        let Some((_, start)) = trials.map(|x| (cost(&x), x)).min_by(|a, b| a.0.total_cmp(&b.0)) else {
            break;
        };
        let (trial, lower) = polish(&start);
        if error - lower > 40.0 * least_variance.max(lower / angles.len() as f64) {
            (best, error) = (trial, lower);
        } else {
            break;
        }
    }
    let shadows = shadows(&best);
    Shadowing { mask: angles.iter().map(|&angle| mask(&shadows, angle)).collect(), shadows }
}
