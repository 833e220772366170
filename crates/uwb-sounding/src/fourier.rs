//! Transforms of single responses, and runs of their harmonics.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use uwb_core::fft::{Fft, Planner};
use uwb_core::vector::{dispatch, zeros};
use uwb_core::{Complex64, Error, ImpulseResponses, Responses, Sweeps, memory};

/// Unscaled DFTs of one length, each planned when it is first used.
pub(crate) struct Fourier {
    points: usize,
    forward: OnceLock<Arc<dyn Fft<f64>>>,
    inverse: OnceLock<Arc<dyn Fft<f64>>>,
}

impl Fourier {
    pub(crate) fn new(points: usize) -> Self {
        Self { points, forward: OnceLock::new(), inverse: OnceLock::new() }
    }

    pub(crate) fn forward(&self, values: impl IntoIterator<Item = Complex64>) -> Vec<Complex64> {
        let mut bins = Vec::from_iter(values);
        self.forward.get_or_init(|| Planner::new().forward(self.points)).process(&mut bins);
        bins
    }

    pub(crate) fn inverse(&self, bins: impl IntoIterator<Item = Complex64>) -> Vec<Complex64> {
        let mut values = Vec::from_iter(bins);
        self.inverse.get_or_init(|| Planner::new().inverse(self.points)).process(&mut values);
        values
    }
}

/// Consecutive harmonics of a DFT. They may run across its ends, as those of zero-padded taps do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Band {
    pub(crate) first: isize,
    pub(crate) count: usize,
    /// The length of the DFT.
    pub(crate) period: usize,
}

impl Band {
    /// All harmonics, centred on zero.
    pub(crate) fn whole(period: usize) -> Self {
        Self { first: -((period / 2) as isize), count: period, period }
    }

    pub(crate) fn part(self, range: Range<usize>) -> Self {
        Self { first: self.first + range.start as isize, count: range.len(), ..self }
    }

    /// The same frequencies, for a record of another length.
    pub(crate) fn resized(self, period: usize) -> Self {
        if self == Self::whole(self.period) {
            return Self::whole(period);
        }
        let scale = period as f64 / self.period as f64;
        let count = ((self.count as f64 * scale).round() as usize).max(1);
        Self { first: (self.first as f64 * scale).round() as isize, count, period }
    }

    /// The taps to one over the bandwidth.
    pub(crate) fn oversampling(self) -> f64 {
        self.period as f64 / self.count as f64
    }

    pub(crate) fn harmonics(self) -> impl Iterator<Item = isize> + Clone {
        self.first..self.first + self.count as isize
    }

    /// The bins of the DFT, from the lowest frequency up.
    pub(crate) fn bins(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.period).cycle().skip(self.first.rem_euclid(self.period as isize) as usize).take(self.count)
    }

    /// Every bin, with this band in the middle.
    pub(crate) fn widened(self) -> Self {
        Self { first: self.first - ((self.period - self.count) / 2) as isize, count: self.period, ..self }
    }

    /// `exp(−j2π·harmonic·taps/period)` for each harmonic: a delay by that many taps.
    pub(crate) fn delay_ramp(self, taps: f64) -> impl Iterator<Item = Complex64> {
        let angle = -TAU * taps / self.period as f64;
        let turn = Complex64::cis(angle);
        std::iter::successors(Some(Complex64::cis(angle * self.first as f64)), move |last| Some(last * turn))
            .take(self.count)
    }

    /// The transfer functions over this band, as [`ImpulseResponses::to_sweeps`] gives the whole.
    pub(crate) fn sweeps_of(self, cir: &ImpulseResponses) -> Result<Sweeps, Error> {
        let delay_s = cir.delay_s();
        let ramp = Vec::from_iter(self.delay_ramp(delay_s.start() / delay_s.step()));
        let centre_hz = cir.centre_hz().unwrap_or(0.0);
        let frequency_hz = self.harmonics().map(|harmonic| centre_hz + harmonic as f64 / delay_s.extent());
        Sweeps::new(frequency_hz.collect(), self.tones_of(cir.responses(), &ramp)?)
    }

    /// The tones of this band, each times its factor.
    pub(crate) fn tones_of(self, taps: &Responses, factors: &[Complex64]) -> Result<Responses, Error> {
        memory::ensure_values("the transform", taps.count() * self.count)?;
        let forward = Planner::new().forward(self.period);
        let first_bin = self.first.rem_euclid(self.period as isize) as usize;
        let mut tones = zeros(taps.count() * self.count);
        let rows = tones.par_chunks_exact_mut(self.count).zip(taps.as_slice().par_chunks_exact(self.period));
        rows.for_each_init(
            || (Vec::new(), vec![Complex64::ZERO; forward.get_inplace_scratch_len()]),
            |(bins, scratch), (tones, row)| {
                row.clone_into(bins);
                forward.process_with_scratch(bins, scratch);
                let (wrapped, from_first) = bins.split_at(first_bin);
                let (early, late) = tones.split_at_mut(from_first.len().min(self.count));
                dispatch(
                    #[inline(always)]
                    || {
                        let late_factors = &factors[early.len()..];
                        for (tones, bins, factors) in
                            [(early, from_first, factors), (late, wrapped, late_factors)]
                        {
                            tones
                                .iter_mut()
                                .zip(bins.iter().zip(factors))
                                .for_each(|(tone, (bin, factor))| *tone = bin * factor);
                        }
                    },
                );
            },
        );
        Responses::new(tones, self.count)
    }
}
