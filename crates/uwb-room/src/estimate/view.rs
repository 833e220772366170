//! From a sweep to the tap powers that are looked at, alike for measured and simulated ones.

use std::f64::consts::TAU;
use std::sync::Arc;

use uwb_core::fft::{Fft, Planner};
use uwb_core::matrix::mean;
use uwb_core::{Complex64, Error, Window};

use crate::sounder::spline_db;
use crate::{Domain, Parameters, Sounder, power_of};

/// The tones from which a pulse is summed; it repeats after as many taps.
const PULSE_TONES: usize = 256;

#[derive(Clone)]
pub(super) struct View {
    weights: Vec<f64>,
    inverse: Arc<dyn Fft<f64>>,
    /// For sweeps without phase.
    forward: Option<Arc<dyn Fft<f64>>>,
    scratch: Vec<Complex64>,
}

impl View {
    pub(super) fn new(domain: Domain, window: Window, tones: usize) -> Result<Self, Error> {
        let mut planner = Planner::new();
        let inverse = planner.inverse(tones);
        Ok(Self {
            weights: window.weights(tones)?.iter().map(|weight| weight / tones as f64).collect(),
            forward: (domain == Domain::SweepMagnitudes).then(|| planner.forward(tones)),
            scratch: vec![Complex64::ZERO; inverse.get_inplace_scratch_len()],
            inverse,
        })
    }

    /// A unit path has a peak of 1. The sweep is used up.
    pub(super) fn powers(&mut self, sweep: &mut [Complex64]) -> Vec<f64> {
        self.give_minimum_phase(sweep);
        sweep.iter_mut().zip(&self.weights).for_each(|(tone, weight)| *tone *= weight);
        self.inverse.process_with_scratch(sweep, &mut self.scratch);
        sweep.iter().map(Complex64::norm_sqr).collect()
    }

    /// By folding the cepstrum. It is not the true phase, but the model's sweeps are treated alike.
    fn give_minimum_phase(&self, sweep: &mut [Complex64]) {
        let Some(forward) = &self.forward else { return };
        let tones = sweep.len();
        let least = 1e-12 * mean(sweep.iter().map(Complex64::norm_sqr)) + f64::MIN_POSITIVE;
        sweep
            .iter_mut()
            .for_each(|tone| *tone = (0.5 * (tone.norm_sqr() + least).ln() / tones as f64).into());
        self.inverse.process(sweep);
        sweep[1..tones.div_ceil(2)].iter_mut().for_each(|term| *term *= 2.0);
        sweep[tones / 2 + 1..].fill(Complex64::ZERO);
        forward.process(sweep);
        sweep.iter_mut().for_each(|tone| *tone = tone.exp());
    }
}

/// A path as the view shows it.
pub(super) struct Pulse {
    gains: Vec<Complex64>,
    /// The sum of the tap powers of a unit path.
    pub(super) energy: f64,
    /// That over its peak: the width of the pulse, in taps.
    pub(super) width: f64,
    /// The power of the noise on a tap of the view, for a power of 1 on a point of the record.
    pub(super) noise_gain: f64,
}

impl Pulse {
    pub(super) fn new(p: &Parameters, sounder: &Sounder, window: Window) -> Result<Self, Error> {
        let weights = window.weights(PULSE_TONES)?;
        let positions = || (0..PULSE_TONES).map(|tone| (tone as f64 + 0.5) / PULSE_TONES as f64);
        let own = sounder.gain();
        let gain = |(position, weight): (f64, &f64)| {
            let hz = p.band_hz.low_hz() + position * p.band_hz.width_hz();
            let tilt = (hz / p.band_hz.centre_hz()).powf(-p.frequency_exponent);
            own(position) * weight * tilt
        };
        let gains = Vec::from_iter(positions().zip(&weights).map(gain));
        let energy = mean(gains.iter().map(Complex64::norm_sqr));
        let colour = || positions().map(|position| power_of(spline_db(&sounder.noise_spectrum_db, position)));
        let passed =
            mean(colour().zip(&weights).map(|(power, weight)| power * weight * weight)) / mean(colour());
        // Magnitudes keep half of the noise, and minimum phase doubles the amplitude of that.
        let folded = if sounder.domain == Domain::SweepMagnitudes { 2.0 } else { 1.0 };
        Ok(Self {
            width: energy / (gains.iter().sum::<Complex64>() / PULSE_TONES as f64).norm_sqr(),
            noise_gain: folded * passed
                / if sounder.domain.is_sweeps() { sounder.points as f64 } else { 1.0 },
            energy,
            gains,
        })
    }

    /// How far from a path its pulse is followed, in taps.
    pub(super) fn reach(&self) -> f64 {
        (16.0 * self.width).min(0.4 * PULSE_TONES as f64)
    }

    /// The mean power `offset` taps from a path of unit energy, whose delay has this deviation.
    pub(super) fn power(&self, offset: f64, deviation: f64) -> f64 {
        /// The nodes and weights of the five-point Gauss-Hermite rule for a standard normal value.
        const RULE: [(f64, f64); 5] =
            [(-2.857, 0.01126), (-1.3556, 0.22208), (0.0, 0.53333), (1.3556, 0.22208), (2.857, 0.01126)];
        let at = |offset: f64| {
            let turn = Complex64::cis(-TAU * offset / PULSE_TONES as f64);
            let sum = self.gains.iter().fold(Complex64::ZERO, |sum, gain| sum * turn + gain);
            (sum / PULSE_TONES as f64).norm_sqr() / self.energy
        };
        RULE.iter().map(|(node, weight)| weight * at(offset + node * deviation)).sum()
    }
}
