//! Where to look. A short stretch of rail gives a path's length and direction; the whole rail then gives its
//! source. This spares a search of the plane at the wavelength's scale.

use std::ops::Range;

use uwb_core::Complex64;
use uwb_core::render::phasor;

use super::residual::Residual;
use super::track::Scene;
use crate::plane::{Point, distance};

/// A stretch is short enough for waves to be nearly plane.
const STRETCH_WAVELENGTHS: f64 = 17.0;
const MIN_STRETCH_POSITIONS: usize = 4;
/// The least power of a seed over the background.
const SEED_SNR: f64 = 8.0;
/// A visibility range is a run of at least two of this many parts of the rail.
const PARTS: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Seed {
    pub(super) stretch: Range<usize>,
    pub(super) anchor_m: f64,
    pub(super) path_m: f64,
    /// Of the angle between the rail and the direction of the source.
    pub(super) cosine: f64,
    /// How far off that may be.
    pub(super) cosine_error: f64,
    pub(super) power: f64,
}

/// Every peak of a delay-and-sum beamformer on each stretch, strongest first.
pub(super) fn find(residual: &Residual, along_m: &[f64], direct_m: &[f64]) -> Vec<Seed> {
    let spacing_m = (along_m[along_m.len() - 1] - along_m[0]) / (along_m.len() - 1) as f64;
    let size =
        ((STRETCH_WAVELENGTHS * residual.wavelength_m / spacing_m) as usize).max(MIN_STRETCH_POSITIONS);
    let count = along_m.len().div_ceil(size);
    let stretches =
        (0..count).map(|index| index * along_m.len() / count..(index + 1) * along_m.len() / count);
    let mut seeds: Vec<Seed> =
        stretches.flat_map(|stretch| peaks(residual, along_m, direct_m, stretch)).collect();
    seeds.sort_by(|a, b| b.power.total_cmp(&a.power));
    seeds
}

fn peaks(residual: &Residual, along_m: &[f64], direct_m: &[f64], stretch: Range<usize>) -> Vec<Seed> {
    let (first_m, last_m) = (along_m[stretch.start], along_m[stretch.end - 1]);
    let (anchor_m, middle) = (0.5 * (first_m + last_m), stretch.start + stretch.len() / 2);
    let beams = (3.2 * (last_m - first_m) / residual.wavelength_m).clamp(4.0, 1000.0) as usize;
    let cosine = |beam: usize| 2.0 * beam as f64 / beams as f64 - 1.0;
    let stride = (0.5 * residual.tap_m / residual.sample_m) as usize;
    let start = ((direct_m[middle] - residual.tap_m) / residual.sample_m) as usize;
    let cells = residual.samples.saturating_sub(start) / stride;
    let power = |beam: usize| -> Vec<f64> {
        let mut sums = vec![Complex64::ZERO; cells];
        for position in stretch.clone() {
            let longer_m = (anchor_m - along_m[position]) * cosine(beam);
            let first = (start as f64 + longer_m / residual.sample_m).round() as usize;
            let samples = residual.row(position).get(first..).unwrap_or(&[]).chunks_exact(stride);
            let turn = phasor(longer_m / residual.wavelength_m);
            sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample[0] * turn);
        }
        sums.iter().map(|sum| sum.norm_sqr() / stretch.len() as f64).collect()
    };
    let path_m = |cell: usize| (start + cell * stride) as f64 * residual.sample_m;
    let least: Vec<f64> =
        (0..cells).map(|cell| SEED_SNR * residual.background(middle, path_m(cell))).collect();

    let mut seeds = Vec::new();
    let mut rows = [vec![0.0; cells], vec![0.0; cells], power(0)];
    for beam in 0..=beams {
        rows.rotate_left(1);
        rows[2] = if beam < beams { power(beam + 1) } else { vec![0.0; cells] };
        for cell in 1..cells.saturating_sub(1) {
            let power = rows[1][cell];
            if power > least[cell]
                && rows.iter().all(|row| row[cell - 1..=cell + 1].iter().all(|&p| p <= power))
            {
                let (stretch, cosine_error) = (stretch.clone(), 1.6 / beams as f64);
                seeds.push(Seed {
                    stretch,
                    anchor_m,
                    path_m: path_m(cell),
                    cosine: cosine(beam),
                    cosine_error,
                    power,
                });
            }
        }
    }
    seeds
}

/// A point, where it is visible, and its energy there.
pub(super) struct Candidate {
    pub(super) point: Point,
    pub(super) visible: Range<usize>,
    pub(super) energy: f64,
}

impl Seed {
    /// Whether it is still there, and was not part of a path that has since been cancelled.
    pub(super) fn survives(&self, residual: &Residual, along_m: &[f64]) -> bool {
        let gain = |n: usize| residual.gain(n, self.path_m + (self.anchor_m - along_m[n]) * self.cosine);
        self.stretch.clone().map(gain).sum::<Complex64>().norm_sqr()
            > 0.6 * self.power * self.stretch.len() as f64
    }

    /// The strongest point that fits this seed, above the rail for a `side` of 1 and below it for −1.
    pub(super) fn locate(&self, scene: Scene, residual: &Residual, side: f64) -> Option<Candidate> {
        const MAX_STEPS: f64 = 100.0;
        const MAX_RANGES: usize = 16;
        let (base, anchor) = (scene.base?, [self.anchor_m, 0.0]);
        let length_m = scene.along_m[scene.along_m.len() - 1] - scene.along_m[0];
        let steps = (self.cosine_error * 2.0 * length_m / residual.wavelength_m).clamp(1.0, MAX_STEPS) as i32;
        let direct_m = distance(base, anchor);
        let cosines =
            (-steps..=steps).map(|step| self.cosine + self.cosine_error * f64::from(step) / f64::from(steps));
        let points = cosines.filter(|cosine| cosine.abs() < 1.0).flat_map(|cosine| {
            let sine = side * (1.0 - cosine * cosine).sqrt();
            let towards_base_m = cosine * (base[0] - anchor[0]) + sine * base[1];
            let nearness = |path_m: f64| {
                let path_m = path_m.max(direct_m + 1e-4);
                2.0 * (path_m - towards_base_m) / (path_m * path_m - direct_m * direct_m)
            };
            // Close to the direct path the length says little of the range, so the wave's curvature has to.
            let [far, near] = [0.3, -0.3].map(|taps| nearness(self.path_m + taps * residual.tap_m));
            let step = 3.0 * residual.wavelength_m / (length_m * sine).powi(2);
            let ranges = (((near - far) / step) as usize).saturating_add(1).min(MAX_RANGES);
            let step = step.min(near - far);
            (0..ranges).map(move |index| {
                let range_m = 1.0 / (far + step * (index as f64 + 0.5));
                [anchor[0] + range_m * cosine, range_m * sine]
            })
        });
        points
            .map(|point| strongest_range(scene, residual, point))
            .max_by(|a, b| a.energy.total_cmp(&b.energy))
    }
}

fn strongest_range(scene: Scene, residual: &Residual, point: Point) -> Candidate {
    let edge = |part: usize| part * scene.along_m.len() / PARTS;
    let mut gains = scene.paths(point).enumerate().map(|(position, path_m)| residual.gain(position, path_m));
    let mut sums = [Complex64::ZERO; PARTS + 1];
    for part in 0..PARTS {
        sums[part + 1] = sums[part] + gains.by_ref().take(edge(part + 1) - edge(part)).sum::<Complex64>();
    }
    let mut best = Candidate { point, visible: 0..scene.along_m.len(), energy: 0.0 };
    for first in 0..PARTS {
        for end in first + 2..=PARTS {
            let (visible, power) = (edge(first)..edge(end), (sums[end] - sums[first]).norm_sqr());
            if power > best.energy * visible.len() as f64 {
                best = Candidate { point, energy: power / visible.len() as f64, visible };
            }
        }
    }
    best
}
