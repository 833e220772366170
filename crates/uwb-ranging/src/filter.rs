//! The filter through which paths are sought, and what a path looks like behind it.
//!
//! It turns the pulse's spectrum into a Hann window over the same band. That takes out the noise beyond
//! the band and brings the sidelobes down to −31 dB, for at most 1.8 dB of SNR. Magnitudes cannot be
//! filtered, and keep the sidelobes that they have. Time is in taps, and frequency in cycles a tap.

use std::f64::consts::FRAC_PI_2;

use uwb_core::Complex64;

use crate::Shape;
use crate::numeric::Curve;

/// The band ends where the pulse's spectrum is 30 dB down.
const BAND_EDGE_LEVEL: f64 = 0.0316;
/// In cells: the filter is whole up to the first, and faded out by the second, where it is 50 dB down.
const KERNEL_CELLS: (f64, f64) = (3.0, 5.0);
/// In cells: how far a pulse is followed. An ideal pulse is 40 dB down there.
const PULSE_CELLS: f64 = 32.0;

#[derive(Clone, Debug)]
pub(crate) struct Filter {
    /// The resolution: one over the width of the band.
    pub(crate) cell: f64,
    /// A path in the taps as they are.
    pub(crate) pulse: Curve,
    /// A path behind the filter.
    pub(crate) filtered: Curve,
    /// Scaled so that a path keeps its height. Magnitudes have none.
    kernel: Option<Curve>,
    /// The kernel at taps 0, 1, 2 and so on.
    weights: Vec<f64>,
    /// The kernel for times between the taps; for magnitudes, a cubic.
    bank: Bank,
}

impl Filter {
    /// For complex taps whose pulse is `width` cycles a tap wide.
    pub(crate) fn coherent(shape: Shape, width: f64) -> Self {
        let spectrum = |frequency: f64| shape.spectrum(frequency / width);
        let edge = (width * shape.falls_to(BAND_EDGE_LEVEL)).min(0.5);
        let support = (width * shape.support()).min(0.5);
        let cell = 0.5 / edge;
        let pulse = Curve::of_spectrum(spectrum, support, cell, PULSE_CELLS * cell);

        let (whole, gone) = (KERNEL_CELLS.0 * cell, KERNEL_CELLS.1 * cell);
        let kernel = Curve::of_spectrum(|f| fade(f / edge) / spectrum(f), edge, cell, gone)
            .map(|time, value| value * fade((time - whole) / (gone - whole)));
        let filtered = Curve::of_spectrum(|f| kernel.spectrum(f) * spectrum(f), support, cell, 2.0 * gone);
        let last = gone as i32;
        let gain: f64 = (-last..=last).map(f64::from).map(|tap| kernel.at(tap) * pulse.at(tap)).sum();
        let kernel = kernel.map(|_, value| value / gain);
        let weights = (0..=last).map(|tap| kernel.at(f64::from(tap))).collect();
        let bank = Bank::of(|lag| kernel.at(lag), gone, cell);
        Self { cell, pulse, filtered, kernel: Some(kernel), weights, bank }
    }

    /// For magnitudes.
    pub(crate) fn incoherent(shape: Shape, width: f64) -> Self {
        let cell = 1.0 / width;
        let pulse = Curve::of_spectrum(
            |frequency| shape.spectrum(frequency / width),
            width * shape.support(),
            cell,
            PULSE_CELLS * cell,
        );
        let pulse = pulse.map(|_, value| value.abs());
        let bank = Bank::of(catmull_rom, 2.0, 1.0);
        Self { cell, filtered: pulse.clone(), pulse, kernel: None, weights: vec![1.0], bank }
    }

    pub(crate) fn is_coherent(&self) -> bool {
        self.kernel.is_some()
    }

    /// The amplitude gain at a frequency.
    pub(crate) fn gain(&self, frequency: f64) -> f64 {
        self.kernel.as_ref().map_or(1.0, |kernel| kernel.spectrum(frequency))
    }

    /// The zeros that [`Filter::power`] needs on either side of the taps.
    pub(crate) fn margin(&self) -> usize {
        self.weights.len() - 1 + BLOCK
    }

    /// The output at any time. Magnitudes are joined by cubics.
    pub(crate) fn output(&self, taps: &[Complex64], time: f64) -> Complex64 {
        self.bank.output(taps, time)
    }

    /// Overwrites `power` with that of the output at each tap of `padded`, its margins left out.
    pub(crate) fn power(&self, padded: &[Complex64], power: &mut [f64]) {
        let parts: &[f64] = bytemuck::cast_slice(padded);
        widened(
            #[inline(always)]
            || {
                for (block, power) in power.chunks_mut(BLOCK).enumerate() {
                    let sums = convolve_block(parts, self.margin() + block * BLOCK, &self.weights);
                    let mut squares = [0.0; BLOCK];
                    for (square, [re, im]) in squares.iter_mut().zip(sums.as_chunks::<2>().0) {
                        *square = re * re + im * im;
                    }
                    power.copy_from_slice(&squares[..power.len()]);
                }
            },
        );
    }
}

/// Runs `job` compiled for the widest vectors of this processor. Taking it as `FnOnce` lets it be inlined.
fn widened(job: impl FnOnce()) {
    pulp::Arch::new().dispatch(job);
}

/// Taps that are filtered together: their sums fill eight vector registers.
const BLOCK: usize = 16;

#[inline(always)]
fn convolve_block(parts: &[f64], first: usize, weights: &[f64]) -> [f64; 2 * BLOCK] {
    let from = |tap: usize| &parts[2 * tap..2 * (tap + BLOCK)];
    let mut sums = [0.0; 2 * BLOCK];
    for (sum, part) in sums.iter_mut().zip(from(first)) {
        *sum = weights[0] * part;
    }
    for (lag, weight) in weights.iter().enumerate().skip(1) {
        for ((sum, early), late) in sums.iter_mut().zip(from(first - lag)).zip(from(first + lag)) {
            *sum += weight * (early + late);
        }
    }
    sums
}

/// A kernel as one row of weights for each of many fractions of a tap.
#[derive(Clone, Debug)]
struct Bank {
    /// Row `r` is for a time `r / fractions` after the tap of its column `length / 2 − 1`.
    rows: Vec<f64>,
    length: usize,
    fractions: usize,
}

impl Bank {
    /// Straight lines between so many rows are right to 1e-5 of the peak.
    const ROWS_PER_CELL: f64 = 256.0;

    fn of(kernel: impl Fn(f64) -> f64, reach: f64, cell: f64) -> Self {
        let half = reach.ceil() as usize;
        let fractions = (Self::ROWS_PER_CELL / cell).ceil() as usize;
        let lags = |row: usize| {
            (1..=2 * half).map(move |column| column as f64 - half as f64 - row as f64 / fractions as f64)
        };
        Self { rows: (0..=fractions).flat_map(lags).map(kernel).collect(), length: 2 * half, fractions }
    }

    fn output(&self, taps: &[Complex64], time: f64) -> Complex64 {
        // Counted from `length` taps ahead of the first, so that nothing within reach is negative.
        let shifted = time + self.length as f64;
        if !(0.0..(taps.len() + 2 * self.length) as f64).contains(&shifted) {
            return Complex64::ZERO;
        }
        let whole = shifted as u32;
        let place = (shifted - f64::from(whole)) * self.fractions as f64;
        let row = (place as u32).min(self.fractions as u32 - 1);
        let (early, late) = self.rows[row as usize * self.length..][..2 * self.length].split_at(self.length);
        let first = (whole as usize + 1) as isize - (self.length + self.length / 2) as isize;
        let skipped = first.min(0).unsigned_abs().min(self.length);
        let near = taps.get(first.max(0) as usize..).unwrap_or_default();
        let (mut at_early, mut at_late) = (Complex64::ZERO, Complex64::ZERO);
        for ((tap, early), late) in near.iter().zip(&early[skipped..]).zip(&late[skipped..]) {
            at_early += tap * early;
            at_late += tap * late;
        }
        at_early + (at_late - at_early) * (place - f64::from(row))
    }
}

/// Half a Hann window: 1 up to 0, and 0 from 1 on.
fn fade(position: f64) -> f64 {
    (FRAC_PI_2 * position.clamp(0.0, 1.0)).cos().powi(2)
}

fn catmull_rom(lag: f64) -> f64 {
    let x = lag.abs().min(2.0);
    if x < 1.0 { 1.0 + x * x * (1.5 * x - 2.5) } else { -0.5 * (x - 1.0) * (x - 2.0).powi(2) }
}

#[cfg(test)]
mod tests {
    use uwb_core::random::{complex_normal, stream};

    use super::*;

    #[test]
    fn the_vector_loop_agrees_with_the_direct_sum() {
        for (count, width) in [(1, 1.0), (37, 0.5), (64, 0.11)] {
            let filter = Filter::coherent(Shape::RaisedCosine { roll_off: 0.3 }, width);
            let mut rng = stream(1, count as u64);
            let taps: Vec<Complex64> = (0..count).map(|_| complex_normal(&mut rng)).collect();
            let margin = vec![Complex64::ZERO; filter.margin()];
            let mut power = vec![0.0; count];
            filter.power(&[&margin[..], &taps, &margin].concat(), &mut power);
            for (tap, power) in power.iter().enumerate() {
                assert!((power - filter.output(&taps, tap as f64).norm_sqr()).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn the_bank_agrees_with_the_kernel_between_and_beyond_the_taps() {
        let filter = Filter::coherent(Shape::Gaussian, 0.4);
        let mut rng = stream(2, 0);
        let taps: Vec<Complex64> = (0..20).map(|_| complex_normal(&mut rng)).collect();
        for time in (-300..400).map(|step| 0.137 * f64::from(step)) {
            let weight = |tap: u32| filter.kernel.as_ref().unwrap().at(f64::from(tap) - time);
            let direct: Complex64 = taps.iter().zip(0..).map(|(value, tap)| value * weight(tap)).sum();
            assert!((filter.output(&taps, time) - direct).norm() < 1e-4, "{time}");
        }
    }

    #[test]
    fn an_ideal_pulse_gets_the_sidelobes_of_a_hann_window() {
        let highest = Filter::coherent(Shape::Ideal, 1.0).filtered.sidelobes().at(0.0);
        assert!((20.0 * highest.log10() + 31.5).abs() < 0.5, "{highest}");
    }
}
