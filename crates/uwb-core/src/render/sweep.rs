//! Rays to a transfer function.

use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

use crate::fft::{Fft, Planner};

use super::gridding::{BEFORE, WIDTH, kernel_spectrum, smooth_length, spread};
use crate::{Complex64, Error, Grid, Ray, check};

/// `H(f) = Σ gain · exp(−j2πf · delay)` at any frequencies, term by term.
///
/// On an even grid [`SweepRenderer`] is far quicker.
pub fn direct_sum(rays: &[Ray], frequency_hz: &[f64]) -> Vec<Complex64> {
    let at = |hz: f64| rays.iter().map(|ray| ray.gain * Complex64::cis(-TAU * hz * ray.delay_s)).sum();
    frequency_hz.iter().map(|&hz| at(hz)).collect()
}

/// A plan for `H(f) = Σ gain · exp(−j2πf · delay)` on evenly spaced tones. Clone it for each thread.
#[derive(Clone)]
pub struct SweepRenderer {
    tones_hz: Grid,
    /// What undoes the kernel at each tone.
    weights: Vec<f64>,
    fft: Arc<dyn Fft<f64>>,
    cells: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl SweepRenderer {
    /// Plans for these tones.
    pub fn new(tones_hz: Grid) -> Self {
        let tones = tones_hz.points();
        let length = smooth_length(2 * tones.max(WIDTH));
        let cycles_per_cell = |tone: usize| (tone as f64 - (tones / 2) as f64) / length as f64;
        let fft = Planner::new().forward(length);
        Self {
            tones_hz,
            weights: (0..tones).map(|tone| 1.0 / kernel_spectrum(cycles_per_cell(tone))).collect(),
            cells: vec![Complex64::ZERO; length + WIDTH],
            scratch: vec![Complex64::ZERO; fft.get_inplace_scratch_len()],
            fft,
        }
    }

    /// Multiplies the amplitude of every sweep by `gain` of the frequency in hertz.
    #[must_use]
    pub fn shaped(mut self, gain: impl Fn(f64) -> f64) -> Self {
        self.weights.iter_mut().zip(self.tones_hz.iter()).for_each(|(weight, hz)| *weight *= gain(hz));
        self
    }

    /// Overwrites `sweep`. Any delay is summed exactly; one beyond `1/Δf` aliases, as when measured.
    ///
    /// # Errors
    /// Fails unless `sweep` has a value for each tone.
    pub fn render(&mut self, rays: &[Ray], sweep: &mut [Complex64]) -> Result<(), Error> {
        let tones = check::length("tones", sweep.len(), self.tones_hz.points())?;
        let (length, step_hz) = (self.fft.len(), self.tones_hz.step());
        let position = |delay_s: f64| {
            let periods = delay_s * step_hz;
            (periods - periods.floor()) * length as f64
        };
        self.cells.fill(Complex64::ZERO);
        spread(rays, self.tones_hz.centre(), position, &mut self.cells);

        let (period, overhang) = self.cells.split_at_mut(length);
        period.iter_mut().zip(&*overhang).for_each(|(cell, wrapped)| *cell += wrapped);
        period.rotate_left(BEFORE);
        self.fft.process_with_scratch(period, &mut self.scratch);

        let (below, above) = sweep.split_at_mut(tones / 2);
        below.copy_from_slice(&period[length - tones / 2..]);
        above.copy_from_slice(&period[..tones - tones / 2]);
        sweep.iter_mut().zip(&self.weights).for_each(|(value, weight)| *value *= weight);
        Ok(())
    }
}

impl fmt::Debug for SweepRenderer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SweepRenderer").field("tones_hz", &self.tones_hz).finish_non_exhaustive()
    }
}
