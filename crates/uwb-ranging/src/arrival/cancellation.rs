//! Successive cancellation: the paths about the first peak are taken out one by one, strongest first.
//!
//! After each new path, every path is put back and estimated again without the others, until none moves.
//! That parts paths whose peaks have merged.

use uwb_core::Complex64;

use super::search::{POINTS_PER_CELL, Threshold};
use super::{Peak, Trace};
use crate::numeric::vertex;

/// The stretch that is explained, in cells ahead of the first peak and behind it.
const STRETCH_CELLS: (usize, usize) = (3, 5);
const POINTS: usize = (STRETCH_CELLS.0 + STRETCH_CELLS.1) * POINTS_PER_CELL as usize + 1;
/// More paths than this in the stretch cannot be told apart.
const MOST_PATHS: usize = 6;
const MOST_ROUNDS: usize = 16;
/// In points of the stretch: a path that moves less has settled.
const SETTLED: f64 = 0.01;
/// Cubics through magnitudes miss the zeros of the pulse, and leave as much again as its sidelobes.
const MAGNITUDE_DOUBT: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
struct Path {
    /// In points from the start of the stretch.
    place: f64,
    gain: Complex64,
}

/// What the paths found so far leave of the stretch.
struct Residual<'a> {
    trace: &'a Trace<'a>,
    /// Taps between two points.
    step: f64,
    values: [Complex64; POINTS],
}

impl Trace<'_> {
    /// The time of the earliest path about `first`; `None` if there is only one, or none
    /// that is sure and about as early as `first_time`, which its peak or edge gave.
    pub(super) fn cancel(&self, first: Peak, first_time: f64, threshold: Threshold) -> Option<f64> {
        let step = self.cell() / POINTS_PER_CELL;
        let start = first.time - STRETCH_CELLS.0 as f64 * self.cell();
        let values = std::array::from_fn(|point| self.value(start + point as f64 * step));
        let mut residual = Residual { trace: self, step, values };
        let mut paths: Vec<Path> = Vec::with_capacity(MOST_PATHS);
        while paths.len() < MOST_PATHS
            && let Some(point) = residual.highest_over(&paths, threshold)
        {
            paths.push(residual.take(point));
            if paths.len() > 1 {
                residual.settle(&mut paths);
            }
        }
        let is_sure = |path: &&Path| {
            let others = paths.iter().filter(|other| other.place != path.place);
            path.gain.norm() > threshold.over(residual.doubt(others, path.place))
        };
        let earliest = paths.iter().filter(is_sure).map(|path| start + path.place * step).reduce(f64::min)?;
        // Magnitudes do not add, so they can show an earlier path, but not time the known one better.
        let latest = if self.detector.filter.is_coherent() { 0.5 } else { -0.5 };
        (paths.len() > 1 && earliest < first_time + latest * self.cell()).then_some(earliest)
    }
}

impl Residual<'_> {
    /// What may be left at a place by paths whose pulse is not quite the model's.
    fn doubt<'p>(&self, paths: impl Iterator<Item = &'p Path>, place: f64) -> f64 {
        let sidelobes = &self.trace.detector.sidelobes;
        let factor = if self.trace.detector.filter.is_coherent() { 1.0 } else { MAGNITUDE_DOUBT };
        factor
            * paths
                .map(|path| path.gain.norm_sqr().sqrt() * sidelobes.at((path.place - place) * self.step))
                .sum::<f64>()
    }

    fn highest_over(&self, paths: &[Path], threshold: Threshold) -> Option<usize> {
        let power = |point: &usize| self.values[*point].norm_sqr();
        let passes = |point: &usize| {
            let is_over = |doubt: f64| power(point) > threshold.over(doubt).powi(2);
            is_over(0.0) && is_over(self.doubt(paths.iter(), *point as f64))
        };
        (0..POINTS).filter(passes).max_by(|a, b| power(a).total_cmp(&power(b)))
    }

    /// Subtracts the path whose peak is reached by climbing from `point`.
    fn take(&mut self, mut point: usize) -> Path {
        let power = |point: usize| self.values.get(point).map_or(0.0, Complex64::norm_sqr);
        while let Some(higher) =
            [point.wrapping_sub(1), point + 1].into_iter().find(|&next| power(next) > power(point))
        {
            point = higher;
        }
        let offset = if (1..POINTS - 1).contains(&point) {
            vertex(power(point - 1).sqrt(), power(point).sqrt(), power(point + 1).sqrt()).0
        } else {
            0.0
        };
        let gain = self.values[point] / self.trace.detector.filter.filtered.at(offset * self.step);
        let path = Path { place: point as f64 + offset, gain };
        self.add(Path { gain: -gain, ..path });
        path
    }

    fn add(&mut self, path: Path) {
        let pulse = &self.trace.detector.filter.filtered;
        for (point, value) in (0..POINTS as u32).zip(&mut self.values) {
            *value += path.gain * pulse.at((f64::from(point) - path.place) * self.step);
        }
    }

    fn settle(&mut self, paths: &mut [Path]) {
        for _ in 0..MOST_ROUNDS {
            let mut moved = 0.0f64;
            for path in paths.iter_mut() {
                self.add(*path);
                let again = self.take((path.place + 0.5) as usize);
                moved = moved.max((again.place - path.place).abs());
                *path = again;
            }
            if moved < SETTLED {
                break;
            }
        }
    }
}
