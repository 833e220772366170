//! A waveform through a channel, block by block.

use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

use crate::fft::{Fft, Planner};
use multiversion::multiversion;
use rand::{Rng, RngExt};

use super::{Signal, TapRenderer, phasor};
use crate::{Complex64, Error, MAX_POINTS, Ray, check};

/// Directions of arrival. So many follow J₀ to 1e-6 up to a lag of 7 Doppler periods.
const DIRECTIONS: usize = 32;

/// How paths change when the receiver moves. Either way a path's autocorrelation over
/// realisations is `J₀(2π · max_shift_hz · Δt)`, and its delay stays as it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Doppler {
    /// Each path is a bundle of waves from all sides (Clarke's model): it fades in time, with a
    /// mean power of `|gain|²`, and shows J₀ in a single run.
    Diffuse {
        /// Speed over wavelength.
        max_shift_hz: f64,
    },
    /// Each path is one wave from a random side: it keeps its amplitude, and its phase turns.
    Specular {
        /// Speed over wavelength.
        max_shift_hz: f64,
    },
}

/// The part of the channel that has one Doppler shift.
#[derive(Clone)]
struct Branch {
    turns_per_sample: f64,
    taps: Vec<Complex64>,
    spectrum: Vec<Complex64>,
}

/// A channel with memory. However the input is cut into blocks, the output is the same to rounding.
///
/// ```
/// use uwb_core::{Complex64, render::Filter};
///
/// let mut filter = Filter::new(&[1.0, 0.5].map(Complex64::from))?;
/// let mut output = Vec::new();
/// filter.process(&[Complex64::ONE], &mut output);
/// filter.process(&[Complex64::ONE], &mut output);
/// filter.flush(&mut output);
/// assert_eq!(output, [1.0, 1.5, 0.5].map(Complex64::from));
/// # Ok::<(), uwb_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Filter {
    branches: Vec<Branch>,
    signal: Signal,
    /// The last inputs, one fewer than there are taps.
    history: Vec<Complex64>,
    samples_done: u64,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl Filter {
    /// A static channel: `y[n] = Σ taps[k] · x[n − k]`.
    ///
    /// # Errors
    /// Fails for no taps, or more than 2²².
    pub fn new(taps: &[Complex64]) -> Result<Self, Error> {
        let length = transform_length(taps.len(), 1)?;
        Ok(Self::of_branches(vec![(0.0, taps.to_vec())], length, Signal::Baseband))
    }

    /// A channel that changes in time, at the sample rate of `renderer`. A passband one needs a
    /// real input.
    ///
    /// # Errors
    /// Fails for more than 2¹⁷ taps, and unless the shift is from 0 to half the sample rate.
    pub fn moving(
        renderer: &mut TapRenderer,
        rays: &[Ray],
        doppler: Doppler,
        rng: &mut impl Rng,
    ) -> Result<Self, Error> {
        let (Doppler::Diffuse { max_shift_hz } | Doppler::Specular { max_shift_hz }) = doppler;
        let (delay_s, signal) = (renderer.sampling().delay_s, renderer.sampling().signal);
        let max_turns = max_shift_hz * delay_s.step();
        let is_sampled = (0.0..=0.5).contains(&max_turns);
        check::that("the Doppler shift", max_shift_hz, is_sampled, "from 0 to half the sample rate")?;
        let length = transform_length(delay_s.points(), DIRECTIONS)?;
        let sides: Vec<usize> = rays.iter().map(|_| rng.random_range(0..DIRECTIONS)).collect();
        let mut branches = Vec::new();
        for direction in 0..DIRECTIONS {
            let share = |(ray, &side): (&Ray, &usize)| match doppler {
                Doppler::Diffuse { .. } => {
                    let gain = ray.gain * phasor(rng.random()) / (DIRECTIONS as f64).sqrt();
                    Some(Ray { gain, ..*ray })
                }
                Doppler::Specular { .. } => (side == direction).then_some(*ray),
            };
            let arriving: Vec<Ray> = rays.iter().zip(&sides).filter_map(share).collect();
            let mut taps = vec![Complex64::ZERO; delay_s.points()];
            renderer.render_analytic(&arriving, &mut taps)?;
            // The quarter step keeps mirrored directions from sharing a shift.
            let angle = TAU * (direction as f64 + 0.25) / DIRECTIONS as f64;
            branches.push((max_turns * angle.cos(), taps));
        }
        Ok(Self::of_branches(branches, length, signal))
    }

    fn of_branches(branches: Vec<(f64, Vec<Complex64>)>, length: usize, signal: Signal) -> Self {
        let mut planner = Planner::new();
        let (forward, inverse) = (planner.forward(length), planner.inverse(length));
        let history = vec![Complex64::ZERO; branches[0].1.len() - 1];
        let branch = |(turns_per_sample, taps): (f64, Vec<Complex64>)| {
            let mut spectrum: Vec<Complex64> = taps.iter().map(|tap| tap / length as f64).collect();
            spectrum.resize(length, Complex64::ZERO);
            forward.process(&mut spectrum);
            Branch { turns_per_sample, taps, spectrum }
        };
        let branches = branches.into_iter().map(branch).collect();
        Self { branches, signal, history, samples_done: 0, forward, inverse }
    }

    /// Appends to `output` one sample for each of `input`.
    pub fn process(&mut self, input: &[Complex64], output: &mut Vec<Complex64>) {
        let memory = self.history.len();
        for block in input.chunks(self.forward.len() - memory) {
            self.history.extend_from_slice(block);
            let start = output.len();
            output.resize(start + block.len(), Complex64::ZERO);
            self.convolve(&mut output[start..]);
            self.history.drain(..block.len());
            self.samples_done += block.len() as u64;
        }
    }

    /// Appends the tail, one sample fewer than there are taps, and leaves the filter at rest.
    pub fn flush(&mut self, output: &mut Vec<Complex64>) {
        self.process(&vec![Complex64::ZERO; self.history.len()], output);
    }

    /// Fills the zeroed `output` from `history`, which ends with as many new samples.
    fn convolve(&self, output: &mut [Complex64]) {
        let (taps, length) = (self.branches[0].taps.len(), self.forward.len());
        // Sums are quicker than transforms for a short block or a short channel.
        let input_spectrum = (output.len() * taps > 8 * length).then(|| {
            let mut spectrum = self.history.clone();
            spectrum.resize(length, Complex64::ZERO);
            self.forward.process(&mut spectrum);
            spectrum
        });
        let mut work = Vec::new();
        for branch in &self.branches {
            work.clear();
            if let Some(spectrum) = &input_spectrum {
                work.extend(spectrum.iter().zip(&branch.spectrum).map(|(x, h)| x * h));
                self.inverse.process(&mut work);
                work.drain(..taps - 1);
            } else {
                let sum = |past: &[Complex64]| {
                    past.iter().rev().zip(&branch.taps).map(|(x, h)| x * h).sum::<Complex64>()
                };
                work.extend(self.history.windows(taps).map(sum));
            }
            self.add_shifted(&work, branch.turns_per_sample, output);
        }
        // Transforms leave rounding in the imaginary part of what is exactly real.
        let is_real = |values: &[Complex64]| values.iter().all(|value| value.im == 0.0);
        let is_static = self.branches.len() == 1;
        if self.signal == Signal::Passband
            || is_static && is_real(&self.branches[0].taps) && is_real(&self.history)
        {
            output.iter_mut().for_each(|sample| sample.im = 0.0);
        }
    }

    fn add_shifted(&self, samples: &[Complex64], turns_per_sample: f64, output: &mut [Complex64]) {
        if turns_per_sample == 0.0 {
            return output.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
        }
        add_turning(samples, turns_per_sample, self.samples_done as f64, output);
    }
}

/// Adds `samples`, of which the first has the number `first`, with a phase that grows evenly.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn add_turning(samples: &[Complex64], turns_per_sample: f64, first: f64, output: &mut [Complex64]) {
    for ((sum, sample), index) in output.iter_mut().zip(samples).zip(0..i32::MAX) {
        *sum += sample * phasor(turns_per_sample * (first + f64::from(index)));
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filter").field("samples_done", &self.samples_done).finish_non_exhaustive()
    }
}

fn transform_length(taps: usize, branches: usize) -> Result<usize, Error> {
    check::at_least("taps", taps, 1)?;
    check::at_most("taps in a filter", taps as f64, MAX_POINTS / 4 / branches)?;
    Ok((4 * taps).next_power_of_two().max(1024))
}
