//! The moments of the angles of arrival, with the beam's own width taken out.
//!
//! Paths at different delays add in power, so the angular spectrum is the true one blurred by the beam
//! pattern. The blur is undone by the Richardson-Lucy iteration, which keeps powers positive.

use super::aperture::Pattern;
use super::spectrum::{ANGLES, angle_rad};

/// What is left of the beam's variance falls about as one over this, to a few percent of its width.
const ITERATIONS: usize = 500;

/// The power-weighted mean of the angle, and the root of its variance.
pub(super) fn mean_and_spread_rad(spectrum: &[f64], pattern: &Pattern) -> (f64, f64) {
    let sources = deconvolved(spectrum, pattern);
    let total: f64 = sources.iter().sum();
    let expected = |value: &dyn Fn(f64) -> f64| {
        sources.iter().enumerate().map(|(index, power)| power * value(angle_rad(index))).sum::<f64>() / total
    };
    let mean_rad = expected(&|angle_rad| angle_rad);
    (mean_rad, expected(&|angle_rad| (angle_rad - mean_rad).powi(2)).sqrt())
}

/// The relative power that arrives from each angle.
fn deconvolved(spectrum: &[f64], pattern: &Pattern) -> Vec<f64> {
    /// Keeps powers that die away out of the slow subnormal numbers.
    const LEAST: f64 = 1e-30;
    let sines = Vec::from_iter((0..ANGLES).map(|index| angle_rad(index).sin()));
    let kernel = Vec::from_iter(sines.iter().flat_map(|a| sines.iter().map(move |b| pattern.at(a - b))));
    // The kernel is symmetric, so this is also the product with its transpose.
    let blur = |values: &[f64]| {
        let mut sums = vec![0.0; ANGLES];
        for (row, value) in kernel.chunks_exact(ANGLES).zip(values) {
            sums.iter_mut().zip(row).for_each(|(sum, gain)| *sum += gain * value);
        }
        sums
    };
    let peak = spectrum.iter().copied().fold(0.0, f64::max);
    let sensitivity = blur(&[1.0; ANGLES]);
    let mut sources = vec![1.0; ANGLES];
    for _ in 0..ITERATIONS {
        let ratios = Vec::from_iter(spectrum.iter().zip(blur(&sources)).map(|(seen, fit)| seen / peak / fit));
        for ((source, correction), sensitivity) in sources.iter_mut().zip(blur(&ratios)).zip(&sensitivity) {
            *source = (*source * correction / sensitivity).max(LEAST);
        }
    }
    sources
}
