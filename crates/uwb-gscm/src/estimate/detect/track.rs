//! One path along the rail: where it comes from, and how its amplitude varies.

use uwb_core::Complex64;

use super::geometry::Geometry;
use super::residual::Residual;
use crate::plane::Point;

/// The numbers of straight pieces that an amplitude may have; 0 is a constant.
const SEGMENTS: [usize; 8] = [0, 1, 2, 4, 8, 16, 32, 64];
/// The most for a scatterer. The direct path is strong enough for all.
const MAX_SCATTERER_SEGMENTS: usize = 8;
const MIN_POSITIONS_PER_SEGMENT: usize = 4;
/// The log-likelihood that one more knot has to gain. Noise alone gains a half.
const KNOT_PENALTY: f64 = 4.0;
/// Keeps the normal equations solvable where a knot has no data.
const RIDGE: f64 = 1e-12;

#[derive(Clone, Debug)]
pub(in crate::estimate) struct Track {
    pub(in crate::estimate) point: Point,
    pub(in crate::estimate) paths_m: Vec<f64>,
    /// The one phase that it has all along the rail.
    pub(in crate::estimate) phase: Complex64,
    /// Its smoothed amplitude at each position.
    pub(in crate::estimate) amplitudes: Vec<f64>,
    /// The part of each position's gain that has its phase: the amplitude with noise, and without smoothing.
    pub(in crate::estimate) in_phase: Vec<f64>,
    /// The mean power of the taps around it.
    pub(in crate::estimate) background: f64,
    /// The energy that it explains, over the background.
    pub(in crate::estimate) snr: f64,
    pub(in crate::estimate) side_is_certain: bool,
}

impl Track {
    /// Refines `start`, and gives the path a piecewise linear amplitude, shadowed by `mask` or not, with the
    /// number of knots of the greatest penalised likelihood.
    pub(super) fn fit(
        geometry: Geometry,
        residual: &Residual,
        start: Point,
        weights: &[f64],
        mask: &[f64],
    ) -> Self {
        let point = geometry.refine(residual, start, weights);
        let paths_m = Vec::from_iter(geometry.paths_m(point));
        let gains = residual.gains(&paths_m);
        let background = residual.background_along(&paths_m);
        let sum: Complex64 = gains.iter().zip(weights).map(|(gain, weight)| gain * weight).sum();
        let phase = Complex64::cis(sum.arg());
        let in_phase = Vec::from_iter(gains.iter().map(|gain| (gain * phase.conj()).re));

        let most = if geometry.base.is_some() { MAX_SCATTERER_SEGMENTS } else { usize::MAX };
        let most = most.min(in_phase.len() / MIN_POSITIONS_PER_SEGMENT);
        let clear = Vec::from_iter(paths_m.iter().map(|path_m| 1.0 / path_m.max(1.0).sqrt()));
        let shadowed = Vec::from_iter(clear.iter().zip(mask).map(|(spreading, mask)| spreading * mask));
        let mut amplitudes = vec![0.0; in_phase.len()];
        let mut snr = 0.0;
        let mut best = f64::MIN;
        for shape in [clear, shadowed] {
            for segments in SEGMENTS.into_iter().filter(|&segments| segments <= most) {
                let fitted = linear_spline(&in_phase, &shape, segments);
                let explained =
                    in_phase.iter().zip(&fitted).map(|(y, a)| a * (2.0 * y - a)).sum::<f64>() / background;
                let penalised = explained - KNOT_PENALTY * segments as f64;
                if penalised > best {
                    amplitudes = fitted;
                    snr = explained;
                    best = penalised;
                }
            }
        }
        Self { point, paths_m, phase, amplitudes, in_phase, background, snr, side_is_certain: false }
    }

    /// Subtracts the path.
    pub(super) fn cancel(&self, residual: &mut Residual) {
        residual.add(&self.paths_m, self.amplitudes.iter().map(|amplitude| -self.phase * amplitude));
    }

    /// Undoes [`Track::cancel`].
    pub(super) fn restore(&self, residual: &mut Residual) {
        residual.add(&self.paths_m, self.amplitudes.iter().map(|amplitude| self.phase * amplitude));
    }
}

/// The least-squares fit of `shape` times a linear spline on even knots; never negative.
fn linear_spline(values: &[f64], shape: &[f64], segments: usize) -> Vec<f64> {
    // The knot before a value, and how far it is to the next.
    let place = |index: usize| {
        let place = (index * segments) as f64 / values.len() as f64;
        (place as usize, place - (place as usize) as f64)
    };
    let mut diagonal = vec![RIDGE; segments + 2];
    let mut off_diagonal = vec![0.0; segments + 2];
    let mut knots = vec![0.0; segments + 2];
    for (index, (value, shape)) in values.iter().zip(shape).enumerate() {
        let (knot, share) = place(index);
        let [left, right] = [shape * (1.0 - share), shape * share];
        diagonal[knot] += left * left;
        diagonal[knot + 1] += right * right;
        off_diagonal[knot] += left * right;
        knots[knot] += left * value;
        knots[knot + 1] += right * value;
    }
    // The normal equations are tridiagonal: Thomas's algorithm solves them in place.
    for knot in 1..=segments {
        let factor = off_diagonal[knot - 1] / diagonal[knot - 1];
        diagonal[knot] -= factor * off_diagonal[knot - 1];
        knots[knot] -= factor * knots[knot - 1];
    }
    for knot in (0..=segments).rev() {
        knots[knot] = (knots[knot] - off_diagonal[knot] * knots[knot + 1]) / diagonal[knot];
    }
    let fitted = |(index, shape): (usize, &f64)| {
        let (knot, share) = place(index);
        (shape * (knots[knot] + share * (knots[knot + 1] - knots[knot]))).max(0.0)
    };
    shape.iter().enumerate().map(fitted).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spline_gives_back_a_broken_line_and_no_segments_give_the_mean() {
        let tent = Vec::from_iter((0..16).map(|n| 9.0 - (f64::from(n) - 8.0).abs()));
        let shape = Vec::from_iter((0..16).map(|n| 1.0 / f64::from(n + 1)));
        let values = Vec::from_iter(tent.iter().zip(&shape).map(|(tent, shape)| tent * shape));
        // The ridge is all that disturbs them.
        assert!(linear_spline(&values, &shape, 2).iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-9));
        assert!(linear_spline(&tent, &[1.0; 16], 0).iter().all(|mean| (mean - 5.0).abs() < 1e-9));
    }
}
