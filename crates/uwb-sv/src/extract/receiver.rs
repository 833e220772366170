//! Simulated channels through a sounder's band, spectrum and noise.

use std::sync::Arc;

use rand::RngExt;
use rayon::prelude::*;
use uwb_core::fft::{Fft, Planner};
use uwb_core::matrix::mean;
use uwb_core::random::{WideStream, side_stream, stream};
use uwb_core::render::{SweepRenderer, phasor};
use uwb_core::{Complex64, Error, Grid, Ray, Window, quantile};

use super::profile::Profile;
use super::purpose;
use super::single::{BATCH, gaussians};
use super::spectrum::Spectrum;
use crate::Model;
use crate::vector::simd_dispatch;

/// Taps ahead of a first path.
pub(super) const LEAD_TAPS: usize = 12;
/// A path this near the end of a record would leak round to its start.
pub(super) const GUARD_TAPS: usize = 4;

/// From sweeps to the powers of their taps, under a Hann window.
pub(super) struct HannTransform {
    /// The window over the number of tones.
    weights: Vec<f64>,
    inverse: Arc<dyn Fft<f64>>,
    /// The noise power of a tap over that of a tone.
    pub(super) noise_gain: f64,
}

impl HannTransform {
    pub(super) fn new(tones: usize) -> Result<Self, Error> {
        let weights = Vec::from_iter(Window::Hann.weights(tones)?.iter().map(|weight| weight / tones as f64));
        let noise_gain = mean(weights.iter().map(|weight| weight * weight)) * tones as f64;
        Ok(Self { weights, inverse: Planner::new().inverse(tones), noise_gain })
    }

    /// Spoils `sweep`. Where its centre tone lies changes only the phase of the taps.
    pub(super) fn tap_powers(&self, sweep: &mut [Complex64], scratch: &mut Vec<Complex64>) -> Vec<f64> {
        sweep.iter_mut().zip(&self.weights).for_each(|(h, weight)| *h *= weight);
        scratch.resize(self.inverse.get_inplace_scratch_len(), Complex64::ZERO);
        self.inverse.process_with_scratch(sweep, scratch);
        sweep.iter().map(Complex64::norm_sqr).collect()
    }

    /// The sum of those powers, by Parseval's theorem.
    fn energy(&self, sweep: &[Complex64], weighted: &mut Vec<Complex64>) -> f64 {
        weighted.clear();
        weighted.extend(sweep.iter().zip(&self.weights).map(|(h, weight)| h * weight));
        uwb_core::vector::energy(weighted) * sweep.len() as f64
    }
}

/// Gives the rays of an index in order of delay, and returns the expected energy of their model.
type Draw<'a> = dyn Fn(usize, &mut Vec<Ray>) -> f64 + Sync + 'a;

/// Channels to be received together.
pub(super) struct Channels<'a> {
    pub(super) seed: u64,
    /// The index of the first, which with the seed sets the timing and the noise.
    pub(super) first: usize,
    pub(super) count: usize,
    pub(super) draw: Box<Draw<'a>>,
}

impl<'a> Channels<'a> {
    /// `each` realisations of every model.
    pub(super) fn of_models(models: &'a [Model], each: usize, seed: u64, first: usize) -> Self {
        let draw = move |index: usize, rays: &mut Vec<Ray>| {
            let model = &models[(index - first) / each];
            model.draw(&mut stream(seed, index as u64), rays);
            model.mean_energy().unwrap_or(1.0)
        };
        Self { seed, first, count: models.len() * each, draw: Box::new(draw) }
    }
}

/// What goes with a simulated sweep.
struct Reception {
    /// The delay of its first tap.
    start_s: f64,
    /// Its energy, and that which its model expects.
    energies: (f64, f64),
}

pub(super) struct Receiver<'a> {
    pub(super) tones_hz: Grid,
    tap_s: f64,
    /// Rays from this delay on are left out; others alias into the record, as measured ones do.
    last_s: f64,
    /// The measured energies over the noise of a tap, ascending.
    snrs: &'a [f64],
    renderer: SweepRenderer,
    transform: HannTransform,
}

impl<'a> Receiver<'a> {
    /// The frequencies are counted from the centre of the band.
    pub(super) fn new(tones: usize, tap_s: f64, spectrum: &Spectrum, snrs: &'a [f64]) -> Result<Self, Error> {
        let step_hz = (tones as f64 * tap_s).recip();
        let tones_hz = Grid::new(-((tones / 2) as f64) * step_hz, step_hz, tones)?;
        let renderer = SweepRenderer::new(tones_hz).shaped(|hz| spectrum.gain(hz * tap_s + 0.5));
        Ok(Self {
            tones_hz,
            tap_s,
            last_s: f64::INFINITY,
            snrs,
            renderer,
            transform: HannTransform::new(tones)?,
        })
    }

    /// For a record that is shorter than the measured one: later echoes would be under the noise.
    pub(super) fn without_aliases(self) -> Self {
        Self { last_s: (self.tones_hz.points() - GUARD_TAPS) as f64 * self.tap_s, ..self }
    }

    /// The noisy sweeps, row after row.
    pub(super) fn sweeps(&self, channels: &Channels) -> Result<Vec<Complex64>, Error> {
        Ok(self.receive(channels, |_, _, _, _| ())?.0)
    }

    /// What `summarise` makes of the profile of each.
    pub(super) fn profiles<T: Send>(
        &self,
        channels: &Channels,
        summarise: impl Fn(&Profile) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        let summary = |sweep: &mut [Complex64], noise_power, start_s, scratch: &mut Vec<Complex64>| {
            summarise(&Profile { power: self.transform.tap_powers(sweep, scratch), noise_power, start_s })
        };
        Ok(self.receive(channels, summary)?.1)
    }

    /// `finish` gets each noisy sweep, the noise power of its taps, the delay of its first, and spare room.
    fn receive<T: Send>(
        &self,
        channels: &Channels,
        finish: impl Fn(&mut [Complex64], f64, f64, &mut Vec<Complex64>) -> T + Sync,
    ) -> Result<(Vec<Complex64>, Vec<T>), Error> {
        let tones = self.tones_hz.points();
        let indices = channels.first..channels.first + channels.count;
        let mut sweeps = uwb_core::vector::zeros(channels.count * tones);
        let buffers = || (self.renderer.clone(), Vec::new(), Vec::new());
        let rendered = sweeps.par_chunks_exact_mut(tones).zip(indices.clone()).map_init(
            buffers,
            |(renderer, rays, spare), (sweep, index)| {
                let expected_energy = (channels.draw)(index, rays);
                let start_s = place(rays, self.tap_s, self.last_s, channels.seed, index);
                renderer.render(rays, sweep)?;
                let energy = self.transform.energy(sweep, spare);
                Ok(Reception { start_s, energies: (energy, expected_energy) })
            },
        );
        let receptions = rendered.collect::<Result<Vec<_>, Error>>()?;

        let energies = Vec::from_iter(receptions.iter().map(|reception| reception.energies));
        let noise_powers = noise_powers_by_rank(&energies, self.snrs);
        let noisy =
            sweeps.par_chunks_exact_mut(tones).zip(&receptions).zip(noise_powers).zip(indices).map_init(
                Vec::new,
                |scratch, (((sweep, reception), noise_power), index)| {
                    let stream = side_stream(channels.seed, index as u64, purpose::NOISE);
                    add_noise(
                        sweep,
                        noise_power / self.transform.noise_gain,
                        &mut WideStream::following(&stream),
                    );
                    finish(sweep, noise_power, reception.start_s, scratch)
                },
            );
        let finished = noisy.collect();
        Ok((sweeps, finished))
    }
}

/// Moves the first ray to anywhere within the tap after the lead, and returns by how much. Rays that then lie from
/// `last_s` on are left out.
pub(super) fn place(rays: &mut Vec<Ray>, tap_s: f64, last_s: f64, seed: u64, index: usize) -> f64 {
    let mut rng = side_stream(seed, index as u64, purpose::SIMULATED_TIMING);
    let lead_s = (LEAD_TAPS as f64 + rng.random::<f64>()) * tap_s;
    let start_s = rays.first().map_or(0.0, |ray| ray.delay_s) - lead_s;
    rays.truncate(rays.partition_point(|ray| ray.delay_s - start_s < last_s));
    for ray in rays {
        ray.delay_s -= start_s;
        // Signed gains have their phase from a carrier, which baseband lacks.
        if ray.gain.im == 0.0 {
            ray.gain *= phasor(rng.random());
        }
    }
    start_s
}

/// The noise power of a tap of each response, from its energy and that which its model expects.
///
/// Each gets the measured SNR of its own rank: right for a fixed noise floor, and for a fixed ratio too.
pub(super) fn noise_powers_by_rank(energies: &[(f64, f64)], snrs: &[f64]) -> Vec<f64> {
    let mut strengths = Vec::from_iter(energies.iter().map(|(energy, expected)| energy / expected));
    strengths.sort_by(f64::total_cmp);
    let noise_power = |&(energy, expected): &(f64, f64)| {
        let rank = strengths.partition_point(|&strength| strength < energy / expected);
        energy / quantile(snrs, (rank as f64 + 0.5) / energies.len() as f64)
    };
    energies.iter().map(noise_power).collect()
}

/// Adds complex Gaussian noise of this power.
fn add_noise(values: &mut [Complex64], power: f64, rng: &mut WideStream) {
    simd_dispatch(
        #[inline(always)]
        || {
            let (mut draws, amplitude) = ([[0.0; 2]; BATCH], power.sqrt());
            for batch in values.chunks_mut(BATCH) {
                gaussians(rng, &mut draws);
                for (value, &[re, im]) in batch.iter_mut().zip(&draws) {
                    *value += Complex64::new(re.into(), im.into()) * amplitude;
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_keeps_its_delay_and_gets_the_measured_signal_to_noise_ratio() {
        let snrs = [1e4];
        let receiver = Receiver::new(256, 1e-9, &Spectrum::falling(0.0), &snrs).unwrap();
        let draw = |_, rays: &mut Vec<Ray>| {
            *rays = vec![Ray::new(40e-9, Complex64::new(0.0, 3.0), 0)];
            1.0
        };
        let summarise = |profile: &Profile| {
            let noise = mean(profile.power[100..200].iter().copied());
            let energy = profile.power[..30].iter().sum::<f64>();
            [noise / profile.noise_power, energy / profile.noise_power, profile.peaks(30, 1e-9)[0].delay_s]
        };
        let summaries = receiver
            .profiles(&Channels { seed: 1, first: 0, count: 200, draw: Box::new(draw) }, summarise)
            .unwrap();
        let [noise, snr, delay_s] = [0, 1, 2].map(|part| mean(summaries.iter().map(|summary| summary[part])));
        // Four standard errors of 20,000 taps, of which neighbours correlate.
        assert!((noise - 1.0).abs() < 0.04, "{noise}");
        // 30 taps of noise count too.
        assert!((snr / 10_030.0 - 1.0).abs() < 0.01, "{snr}");
        assert!((delay_s - 40e-9).abs() < 0.05e-9, "{delay_s}");
    }
}
