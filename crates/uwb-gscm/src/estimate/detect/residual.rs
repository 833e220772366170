//! What has not been explained yet: a finely sampled, Hann-windowed response at each position.

use std::f64::consts::{PI, TAU};

use uwb_core::matrix::mean;
use uwb_core::render::phasor;
use uwb_core::{Complex64, Error, Responses, SPEED_OF_LIGHT_M_PER_S, Sweeps, Window, check};

use crate::estimate::search::largest;
use crate::synthesis::MAX_VALUES;

/// The pulse is cut off this many taps from its peak, 58 dB down.
const REACH_TAPS: f64 = 6.0;
/// The samples to a tap, at which cubic interpolation is good to 60 dB.
const OVERSAMPLING: usize = 4;
/// The pulse is tabulated at this many fractions of a sample.
const PULSE_PHASES: usize = 256;
/// The background is averaged over this many positions, and as many taps.
const PATCH: usize = 16;
/// Samples closer than this hold nearly the same value, and would add only work to that average.
const PATCH_STRIDE: usize = 3;
/// Nothing is looked for this far under the strongest tap, where cancellation leaves its own errors.
const DYNAMIC_RANGE: f64 = 1e-5;

pub(super) struct Residual {
    values: Vec<Complex64>,
    /// The length of each position's row.
    pub(super) samples: usize,
    /// Delays are held as path lengths.
    pub(super) sample_m: f64,
    pub(super) tap_m: f64,
    /// At the centre of the band.
    pub(super) wavelength_m: f64,
    /// For each fraction of a sample, the pulse over `reach` samples to either side.
    pulse: Vec<f64>,
    reach: usize,
    /// The least background.
    floor: f64,
    /// The direct path at each position, from which the background's patches count.
    onset_m: Vec<f64>,
    background: Vec<Vec<f64>>,
}

impl Residual {
    pub(super) fn new(sweeps: &Sweeps) -> Result<Self, Error> {
        // With an odd number of tones the pulse is real.
        let frequency_hz = sweeps.frequency_hz();
        let tones = frequency_hz.len() - (1 - frequency_hz.len() % 2);
        // Rows whose length is a power of two would compete for the same lines of the cache.
        let samples = OVERSAMPLING * tones;
        let positions = sweeps.responses().count();
        check::at_most("delay samples on one rail", samples as f64 * positions as f64, MAX_VALUES)?;
        let values = sweeps.responses().rows().flat_map(|row| &row[..tones]).copied().collect();
        let odd = Sweeps::new(frequency_hz[..tones].to_vec(), Responses::new(values, tones)?)?;
        let values = odd.to_padded_impulse_responses(Window::Hann, samples)?.into_parts().2.into_vec();

        let grid_hz = odd.grid_hz()?;
        let per_tap = samples as f64 / (tones - 1) as f64;
        let sample_m = SPEED_OF_LIGHT_M_PER_S / (grid_hz.step() * samples as f64);
        let reach = (REACH_TAPS * per_tap) as usize;
        let sinc = |x: f64| if x.abs() < 1e-9 { 1.0 } else { (PI * x).sin() / (PI * x) };
        let pulse = (0..=PULSE_PHASES).flat_map(|phase| {
            (0..=2 * reach).map(move |sample| {
                let taps = (sample as f64 - reach as f64 - phase as f64 / PULSE_PHASES as f64) / per_tap;
                sinc(taps) + 0.5 * (sinc(taps - 1.0) + sinc(taps + 1.0))
            })
        });
        Ok(Self {
            floor: DYNAMIC_RANGE * largest(values.iter().map(Complex64::norm_sqr)),
            values,
            samples,
            sample_m,
            tap_m: per_tap * sample_m,
            wavelength_m: SPEED_OF_LIGHT_M_PER_S / grid_hz.centre(),
            pulse: pulse.collect(),
            reach,
            onset_m: Vec::new(),
            background: Vec::new(),
        })
    }

    #[inline(always)]
    pub(super) fn row(&self, position: usize) -> &[Complex64] {
        &self.values[position * self.samples..][..self.samples]
    }

    /// The gain that a path of this length would have, by Lagrange's cubic interpolation.
    #[inline(always)]
    pub(super) fn gain(&self, position: usize, path_m: f64) -> Complex64 {
        let place = path_m / self.sample_m;
        let whole = place as usize;
        let near = whole.checked_sub(1).and_then(|first| self.row(position).get(first..)?.first_chunk());
        let Some(&[a, b, c, d]) = near else { return Complex64::ZERO };
        let t = place - whole as f64;
        let outer = (d * (t + 1.0) - a * (t - 2.0)) * (t * (t - 1.0) / 6.0);
        let inner = (b * (t - 1.0) - c * t) * (0.5 * (t + 1.0) * (t - 2.0));
        (outer + inner) * phasor(path_m / self.wavelength_m)
    }

    pub(super) fn gains(&self, paths_m: &[f64]) -> Vec<Complex64> {
        paths_m.iter().enumerate().map(|(position, &path_m)| self.gain(position, path_m)).collect()
    }

    /// Adds one path at each position.
    pub(super) fn add(&mut self, paths_m: &[f64], gains: impl Iterator<Item = Complex64>) {
        let width = 2 * self.reach + 1;
        for ((row, &path_m), gain) in self.values.chunks_exact_mut(self.samples).zip(paths_m).zip(gains) {
            let place = path_m / self.sample_m;
            let pulse =
                &self.pulse[(place.fract() * PULSE_PHASES as f64).round() as usize * width..][..width];
            let whole = place as usize;
            let gain = gain * phasor(-path_m / self.wavelength_m);
            let samples = row[whole.saturating_sub(self.reach).min(self.samples)..].iter_mut();
            samples
                .zip(&pulse[self.reach.saturating_sub(whole)..])
                .for_each(|(value, height)| *value += gain * height);
        }
    }

    /// Measures the mean power in patches of position and excess delay.
    pub(super) fn measure_background(&mut self, onset_m: &[f64]) {
        let width = PATCH as f64 * self.tap_m / self.sample_m;
        let positions = onset_m.len();
        let patch = |group: usize, index: usize| {
            let first = (group * PATCH).min(positions.saturating_sub(PATCH));
            let samples = (first..positions.min(first + PATCH)).flat_map(|position| {
                let start = (onset_m[position] / self.sample_m + index as f64 * width) as usize;
                self.row(position).iter().skip(start).take(width as usize).step_by(PATCH_STRIDE)
            });
            // An empty patch gives NaN, which `max` drops.
            mean(samples.map(Complex64::norm_sqr)).max(self.floor)
        };
        let patches = (self.samples as f64 / width) as usize + 1;
        let row = |group| (0..patches).map(|index| patch(group, index)).collect();
        self.background = (0..positions.div_ceil(PATCH)).map(row).collect();
        self.onset_m = onset_m.to_vec();
    }

    pub(super) fn background(&self, position: usize, path_m: f64) -> f64 {
        let row = &self.background[position / PATCH];
        row[(((path_m - self.onset_m[position]) / (PATCH as f64 * self.tap_m)) as usize).min(row.len() - 1)]
    }

    pub(super) fn background_along(&self, paths_m: &[f64]) -> f64 {
        mean(paths_m.iter().enumerate().map(|(position, &path_m)| self.background(position, path_m)))
    }

    pub(super) fn wavenumber_per_m(&self) -> f64 {
        TAU / self.wavelength_m
    }

    /// The power of the Hann pulse is `1 − curvature · x²` at a small length x from its peak.
    pub(super) fn pulse_curvature_per_m2(&self) -> f64 {
        (PI * PI / 3.0 - 2.0) / self.tap_m.powi(2)
    }
}

#[cfg(test)]
mod tests {
    use uwb_core::{Grid, Ray};

    use super::*;

    #[test]
    fn a_path_between_samples_is_read_and_cancelled() {
        let tones_hz = Grid::spanning(3e9, 9e9, 200).unwrap().to_vec();
        let gain = Complex64::new(0.6, -0.8);
        let path_m = 3.2171;
        let ray = Ray::new(path_m / SPEED_OF_LIGHT_M_PER_S, gain, 0);
        let sweep = Responses::new(uwb_core::render::direct_sum(&[ray], &tones_hz), 200).unwrap();
        let mut residual = Residual::new(&Sweeps::new(tones_hz, sweep).unwrap()).unwrap();
        // The interpolation and the cut of the pulse are both good to about 58 dB.
        assert!((residual.gain(0, path_m) - gain).norm() < 2e-3);
        residual.add(&[path_m], [-gain].into_iter());
        assert!(residual.row(0).iter().all(|left| left.norm() < 2e-3));
    }
}
