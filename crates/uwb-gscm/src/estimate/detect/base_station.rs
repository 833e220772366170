//! Where the base station is: trilateration from pairs of first arrivals, and a vote among the pairs, as
//! in RANSAC (Fischler and Bolles, Communications of the ACM 24(6), 1981).

use uwb_core::{Complex64, Error};

use super::residual::Residual;
use crate::estimate::search::largest;
use crate::plane::{Point, distance};

/// A first arrival is the first peak with this share of the strongest one's power.
const FIRST_ARRIVAL_SHARE: f64 = 0.2;
/// The most arrivals that are paired, which bounds the work.
const MAX_PAIRED: usize = 60;
/// An arrival supports a point whose distance it matches within this many taps.
const TOLERANCE_TAPS: f64 = 0.5;
/// The share of the positions that has to support the base station. Shuffled positions give far less.
const LEAST_SUPPORT: f64 = 0.25;

#[derive(Clone, Copy)]
struct Arrival {
    along_m: f64,
    path_m: f64,
}

/// The point below the rail whose distances agree with the most first arrivals.
pub(super) fn locate(residual: &Residual, along_m: &[f64]) -> Result<Point, Error> {
    let first_arrival = |(position, &along_m): (usize, &f64)| {
        let row = residual.row(position);
        let least = FIRST_ARRIVAL_SHARE * largest(row.iter().map(Complex64::norm_sqr));
        let is_peak = |pair: &[Complex64]| pair[0].norm_sqr() > least.max(pair[1].norm_sqr());
        Arrival { along_m, path_m: row.windows(2).position(is_peak).unwrap_or(0) as f64 * residual.sample_m }
    };
    let arrivals = Vec::from_iter(along_m.iter().enumerate().map(first_arrival));
    let support = |point: Point| -> f64 {
        let miss = |arrival: &Arrival| {
            (distance([arrival.along_m, 0.0], point) - arrival.path_m) / (TOLERANCE_TAPS * residual.tap_m)
        };
        arrivals.iter().map(|arrival| (1.0 - miss(arrival).powi(2)).max(0.0)).sum()
    };
    let paired = Vec::from_iter(arrivals.iter().copied().step_by(arrivals.len().div_ceil(MAX_PAIRED)));
    let crossings = paired
        .iter()
        .enumerate()
        .flat_map(|(index, &a)| paired[..index].iter().map(move |&b| crossing(a, b)));
    match crossings.map(|point| (point, support(point))).max_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((point, support)) if support >= LEAST_SUPPORT * along_m.len() as f64 => Ok(point),
        _ => Err(Error::Unsuitable(
            "the first arrivals fit no line of sight to a straight rail: check the positions, their order and \
             unit, and that the cables' delay has been taken out"
                .to_owned(),
        )),
    }
}

/// Where the two circles of range meet below the rail; on the rail if they do not.
fn crossing(a: Arrival, b: Arrival) -> Point {
    let x = 0.5 * (a.along_m + b.along_m)
        + (a.path_m * a.path_m - b.path_m * b.path_m) / (2.0 * (b.along_m - a.along_m));
    [x, -(a.path_m * a.path_m - (x - a.along_m).powi(2)).max(0.0).sqrt()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_ranges_cross_at_the_corner_of_a_right_triangle() {
        let point = crossing(Arrival { along_m: 1.0, path_m: 4.0 }, Arrival { along_m: 4.0, path_m: 5.0 });
        assert_eq!(point, [1.0, -4.0]);
    }
}
