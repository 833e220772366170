//! The fading part of the responses, with a flat mean spectrum.

use rayon::prelude::*;
use uwb_core::{Complex64, Error, Responses, memory};

use super::steadiness::amount_of_fading;
use super::{SmallScale, dispersion};
use crate::fourier::Band;
use crate::numeric::{energy, inner, spread_out};
use crate::prepare::Spectrum;
use uwb_core::vector::add_multiple;

/// More responses than this add time, and little to the tests.
const MOST_RESPONSES: usize = 1024;
/// A component that stands out by a factor of two is found to 1% by then.
const POWER_ITERATIONS: usize = 7;
/// The strongest component is a fixed part if it has under half of Rayleigh's amount of fading.
const STEADY: f64 = 0.5;
/// It lies on a tap if it has this many times the power there that chance gives: one tap in 20 000.
const SIGNIFICANT: f64 = 10.0;

/// What the tests of correlation and growth work on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Flattened {
    /// The tones of the occupied band, less the fixed part, and with their mean spectrum and any
    /// dispersion divided out.
    pub tones: Responses,
    /// The noise power on each, after that division.
    pub noise_power: Vec<f64>,
    /// Over one period of delay, where the channel lies.
    pub holds_channel: Vec<bool>,
    /// Where it holds neither leakage nor a fixed path.
    pub is_diffuse: Vec<bool>,
}

impl SmallScale<'_> {
    /// Of up to 1024 of the responses, in their order.
    ///
    /// # Errors
    /// Fails for magnitudes.
    pub fn flattened(&self) -> Result<Flattened, Error> {
        let prepared = self.prepared();
        prepared.ensure_phase()?;
        let (varying, spectrum) = self.varying(prepared.pulse.occupied)?;
        let band = prepared.pulse.occupied;
        let (signal, noise) = spectrum.map_or_else(
            || (vec![1.0; band.count], vec![0.0; band.count]),
            |spectrum| (spectrum.smooth_signal(), spectrum.smooth_noise()),
        );
        let factors = Vec::from_iter(signal.iter().map(|power| Complex64::from(power.sqrt().recip())));
        let mut tones = band.tones_of(&varying, &factors)?;
        dispersion::remove(&mut tones, &dispersion::SHARPEST);
        Ok(Flattened {
            tones,
            noise_power: noise.iter().zip(&signal).map(|(noise, signal)| noise / signal).collect(),
            holds_channel: (0..varying.points()).map(|tap| prepared.kept().contains(&tap)).collect(),
            is_diffuse: self.is_diffuse.clone(),
        })
    }

    /// The unwindowed taps less their fixed part, and their spectrum over a band.
    pub(super) fn varying(&self, band: Band) -> Result<(Responses, Option<Spectrum>), Error> {
        let prepared = self.prepared();
        let whole = prepared.whole().responses();
        let rows = Vec::from_iter(spread_out(whole.count(), MOST_RESPONSES).map(|index| whole.row(index)));
        memory::ensure_values("the test of correlation", rows.len() * whole.points())?;
        let mut varying = Responses::new(rows.concat(), whole.points())?;
        remove_fixed_part(&mut varying, prepared.kept());
        let spectrum = Spectrum::of(&varying, prepared.signal_mask(), band);
        Ok((varying, spectrum))
    }
}

/// Subtracts the mean. A fixed part whose phase or gain drifts has no mean, but is the strongest
/// component and does not fade: that goes too.
fn remove_fixed_part(responses: &mut Responses, kept: std::ops::Range<usize>) {
    let taps = responses.points();
    let gains_along = |shape: &[Complex64]| -> Vec<Complex64> {
        let size = energy(shape).max(f64::MIN_POSITIVE);
        responses
            .as_slice()
            .par_chunks_exact(taps)
            .map(|row| inner(&row[kept.clone()], shape) / size)
            .collect()
    };
    // One step of the power method. Each response is read once, for its gain and its part in the sum.
    let sharpened = |shape: &[Complex64]| -> Vec<Complex64> {
        /// Responses to a partial sum, on any number of threads.
        const SHARE: usize = 128;
        let size = energy(shape).max(f64::MIN_POSITIVE);
        let sums_of = |rows: &[Complex64]| {
            let (mut sum, mut weight) = (vec![Complex64::ZERO; kept.len()], 0.0);
            for row in rows.chunks_exact(taps).map(|row| &row[kept.clone()]) {
                let gain = inner(row, shape) / size;
                add_multiple(&mut sum, gain.conj(), row);
                weight += gain.norm_sqr();
            }
            (sum, weight)
        };
        let shares: Vec<_> = responses.as_slice().par_chunks(SHARE * taps).map(sums_of).collect();
        let weight = shares.iter().map(|share| share.1).sum::<f64>().max(f64::MIN_POSITIVE);
        (0..kept.len())
            .map(|tap| shares.iter().map(|share| share.0[tap]).sum::<Complex64>() / weight)
            .collect()
    };
    let first = responses.row(0)[kept.clone()].to_vec();
    let gains = gains_along(&(0..POWER_ITERATIONS).fold(first, |shape, _| sharpened(&shape)));
    if amount_of_fading(&Vec::from_iter(gains.iter().map(Complex64::norm_sqr)), 0.0) < STEADY {
        // Elsewhere the shape is chance, and removing it would correlate the taps that it lies on.
        let (power, size) = (responses.mean_power(), energy(&gains).max(f64::MIN_POSITIVE));
        let significant = |(fixed, power): (Complex64, &f64)| {
            if fixed.norm_sqr() * size > SIGNIFICANT * power { fixed } else { Complex64::ZERO }
        };
        let mut shape = vec![Complex64::ZERO; taps];
        responses
            .rows()
            .zip(&gains)
            .for_each(|(row, gain)| add_multiple(&mut shape, gain.conj() / size, row));
        let shape = Vec::from_iter(shape.into_iter().zip(&power).map(significant));
        let gains = gains_along(&shape[kept.clone()]);
        for (row, gain) in responses.as_mut_slice().chunks_exact_mut(taps).zip(&gains) {
            row.iter_mut().zip(&shape).for_each(|(h, fixed)| *h -= gain * fixed);
        }
    }
    let mean = responses.mean();
    responses
        .as_mut_slice()
        .par_chunks_exact_mut(taps)
        .for_each(|row| add_multiple(row, -Complex64::ONE, &mean));
}
