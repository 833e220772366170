//! Where to look: the peaks of a delay-and-sum beamformer on each subarray of the rail. A peak gives a path's
//! length and direction, which spares a search of the plane at the wavelength's scale.

use std::ops::Range;

use uwb_core::render::phasor;
use uwb_core::{Complex64, Error, Progress};

use super::residual::Residual;

/// A subarray is short enough for waves to be nearly plane across it.
const SUBARRAY_WAVELENGTHS: f64 = 17.0;
const MIN_SUBARRAY_POSITIONS: usize = 4;
/// A beam is `λ/L` wide in the direction cosine. With this many to that width, a path between two loses 1.4 dB.
const BEAMS_PER_WIDTH: f64 = 1.6;
const MIN_BEAMS: f64 = 4.0;
const MAX_BEAMS: f64 = 1000.0;
/// How far a peak may lie from its path, in steps between beams: half a step, and some more for noise.
const COSINE_ERROR_STEPS: f64 = 0.8;
/// The step between the path lengths that are tried.
const CELL_TAPS: f64 = 0.5;
/// The least power of a peak over the background, which noise reaches in one cell of 3000.
const LEAST_SNR: f64 = 8.0;
/// A peak with less than this share of its power left was part of a path that has since been cancelled.
const REMAINING_SHARE: f64 = 0.6;

/// A plane wave across one subarray.
#[derive(Clone, Debug)]
pub(super) struct Peak {
    pub(super) subarray: Range<usize>,
    /// The middle of the subarray.
    pub(super) middle_m: f64,
    /// The path's length there.
    pub(super) path_m: f64,
    /// The cosine of the angle between the rail and the direction of the source.
    pub(super) cosine: f64,
    /// How far off that may be.
    pub(super) cosine_error: f64,
    pub(super) power: f64,
}

impl Peak {
    /// Whether it is still there.
    pub(super) fn remains(&self, residual: &Residual, along_m: &[f64]) -> bool {
        let gain = |n: usize| residual.gain(n, self.path_m + (self.middle_m - along_m[n]) * self.cosine);
        let power =
            self.subarray.clone().map(gain).sum::<Complex64>().norm_sqr() / self.subarray.len() as f64;
        power > REMAINING_SHARE * self.power
    }
}

/// Every peak of every subarray, strongest first. `direct_m` is the direct path at each position.
pub(super) fn peaks(
    residual: &Residual,
    along_m: &[f64],
    direct_m: &[f64],
    progress: &dyn Progress,
) -> Result<Vec<Peak>, Error> {
    let positions = along_m.len();
    let spacing_m = (along_m[positions - 1] - along_m[0]) / (positions - 1) as f64;
    let size =
        ((SUBARRAY_WAVELENGTHS * residual.wavelength_m / spacing_m) as usize).max(MIN_SUBARRAY_POSITIONS);
    let count = positions.div_ceil(size);
    let mut peaks = Vec::new();
    for index in 0..count {
        progress.check()?;
        let subarray = index * positions / count..(index + 1) * positions / count;
        peaks.extend(peaks_of(subarray, residual, along_m, direct_m));
    }
    peaks.sort_by(|a, b| b.power.total_cmp(&a.power));
    Ok(peaks)
}

fn peaks_of(subarray: Range<usize>, residual: &Residual, along_m: &[f64], direct_m: &[f64]) -> Vec<Peak> {
    let [first_m, last_m] = [along_m[subarray.start], along_m[subarray.end - 1]];
    let middle_m = 0.5 * (first_m + last_m);
    let middle = subarray.start + subarray.len() / 2;
    // The cosine spans 2.
    let widths = 2.0 * (last_m - first_m) / residual.wavelength_m;
    let beams = (BEAMS_PER_WIDTH * widths).clamp(MIN_BEAMS, MAX_BEAMS) as usize;
    let cosine = |beam: usize| 2.0 * beam as f64 / beams as f64 - 1.0;
    let stride = (CELL_TAPS * residual.tap_m / residual.sample_m) as usize;
    let start = ((direct_m[middle] - residual.tap_m) / residual.sample_m) as usize;
    let cells = residual.samples.saturating_sub(start) / stride;
    let powers = |beam: usize| -> Vec<f64> {
        let mut sums = vec![Complex64::ZERO; cells];
        for position in subarray.clone() {
            let longer_m = (middle_m - along_m[position]) * cosine(beam);
            let first = (start as f64 + longer_m / residual.sample_m).round() as usize;
            let samples = residual.row(position).get(first..).unwrap_or(&[]).chunks_exact(stride);
            let turn = phasor(longer_m / residual.wavelength_m);
            sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample[0] * turn);
        }
        sums.iter().map(|sum| sum.norm_sqr() / subarray.len() as f64).collect()
    };
    let path_m = |cell: usize| (start + cell * stride) as f64 * residual.sample_m;
    let least = Vec::from_iter((0..cells).map(|cell| LEAST_SNR * residual.background(middle, path_m(cell))));

    let mut peaks = Vec::new();
    // The beam that is searched, between its two neighbours.
    let mut rows = [vec![0.0; cells], vec![0.0; cells], powers(0)];
    for beam in 0..=beams {
        rows.rotate_left(1);
        rows[2] = if beam < beams { powers(beam + 1) } else { vec![0.0; cells] };
        let is_peak = |&cell: &usize| {
            let power = rows[1][cell];
            power > least[cell] && rows.iter().flat_map(|row| &row[cell - 1..=cell + 1]).all(|&p| p <= power)
        };
        peaks.extend((1..cells.saturating_sub(1)).filter(is_peak).map(|cell| Peak {
            subarray: subarray.clone(),
            middle_m,
            path_m: path_m(cell),
            cosine: cosine(beam),
            cosine_error: COSINE_ERROR_STEPS * 2.0 / beams as f64,
            power: rows[1][cell],
        }));
    }
    peaks
}
