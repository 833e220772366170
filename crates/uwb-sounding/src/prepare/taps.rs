//! The windowed and the unwindowed taps, changed together.

use std::ops::Range;

use rayon::prelude::*;
use uwb_core::{Complex64, Ensemble, Error, ImpulseResponses, Responses, Window, memory};

use crate::fourier::{Band, Fourier};
use crate::numeric::{energy, inner, peak};

#[derive(Clone, Debug)]
pub(super) struct Taps {
    pub(super) windowed: ImpulseResponses,
    /// Absent where there is no window.
    unwindowed: Option<ImpulseResponses>,
}

impl Taps {
    pub(super) fn of(ensemble: Ensemble, window: Window) -> Result<Self, Error> {
        let plain = window == Window::Rectangular;
        Ok(match ensemble {
            Ensemble::Sweeps(sweeps) => Self {
                windowed: sweeps.to_impulse_responses(window)?,
                unwindowed: (!plain).then(|| sweeps.to_impulse_responses(Window::Rectangular)).transpose()?,
            },
            Ensemble::ImpulseResponses(cir) if plain => Self { windowed: cir, unwindowed: None },
            Ensemble::ImpulseResponses(cir) => {
                let delay_s = cir.delay_s();
                let from_zero = cir.starting_at(0.0)?;
                let (.., tapered) = from_zero.to_sweeps()?.to_impulse_responses(window)?.into_parts();
                let windowed = ImpulseResponses::new(delay_s, from_zero.centre_hz(), tapered)?;
                Self { windowed, unwindowed: Some(from_zero.starting_at(delay_s.start())?) }
            }
        })
    }

    /// With a window given as the weight of each bin of the taps' DFT.
    pub(super) fn weighted(cir: ImpulseResponses, weights: &[f64]) -> Result<Self, Error> {
        memory::ensure_values("the window", cir.responses().as_slice().len())?;
        let fourier = Fourier::new(weights.len());
        let mut windowed = cir.clone();
        windowed.values_mut().par_chunks_exact_mut(weights.len()).for_each(|row| {
            let bins = fourier.forward(row.iter().copied()).into_iter().zip(weights);
            row.copy_from_slice(
                &fourier.inverse(bins.map(|(bin, weight)| bin * (weight / weights.len() as f64))),
            );
        });
        Ok(Self { windowed, unwindowed: Some(cir) })
    }

    /// A copy, if there is memory for it.
    pub(super) fn copied(&self) -> Result<Self, Error> {
        let copies = 1 + usize::from(self.unwindowed.is_some());
        memory::ensure_values("aligning the responses", copies * self.windowed.responses().as_slice().len())?;
        Ok(self.clone())
    }

    pub(super) fn unwindowed(&self) -> &ImpulseResponses {
        self.unwindowed.as_ref().unwrap_or(&self.windowed)
    }

    pub(super) fn cut(self, range: Range<usize>) -> Result<Self, Error> {
        memory::ensure_values("the gate", self.windowed.responses().count() * range.len())?;
        self.map(|cir| cir.taps(range.clone()))
    }

    pub(super) fn starting_at(self, start_s: f64) -> Result<Self, Error> {
        self.map(|cir| cir.starting_at(start_s))
    }

    /// Moves the last `count` taps to the front; the axis stays as it is.
    pub(super) fn rotate(&mut self, count: usize) {
        self.each_response(|_, row| row.rotate_right(count));
    }

    /// Multiplies each response by its own factor.
    pub(super) fn scale(&mut self, factors: &[Complex64]) {
        self.each_response(|index, row| row.iter_mut().for_each(|h| *h *= factors[index]));
    }

    /// Delays each response round the circle by its own number of taps, whole or not.
    pub(super) fn delay(&mut self, shifts: &[f64], sampled: Band) {
        let band = sampled.widened();
        let fourier = Fourier::new(band.period);
        self.each_response(|index, row| {
            if shifts[index].fract() == 0.0 {
                return row.rotate_right(shifts[index].rem_euclid(band.period as f64) as usize);
            }
            let mut bins = fourier.forward(row.iter().copied());
            let turns = band.bins().zip(band.delay_ramp(shifts[index]));
            turns.for_each(|(bin, turn)| bins[bin] *= turn / band.period as f64);
            row.copy_from_slice(&fourier.inverse(bins));
        });
    }

    /// These responses, each times its factor.
    pub(super) fn select(&self, responses: &[usize], factors: &[f64]) -> Result<Self, Error> {
        let chosen = |cir: &ImpulseResponses| {
            memory::ensure_values("levelling the responses", responses.len() * cir.responses().points())?;
            let mut values = Vec::with_capacity(responses.len() * cir.responses().points());
            for (&index, factor) in responses.iter().zip(factors) {
                values.extend(cir.responses().row(index).iter().map(|h| h * factor));
            }
            ImpulseResponses::new(
                cir.delay_s(),
                cir.centre_hz(),
                Responses::new(values, cir.responses().points())?,
            )
        };
        Ok(Self {
            windowed: chosen(&self.windowed)?,
            unwindowed: self.unwindowed.as_ref().map(chosen).transpose()?,
        })
    }

    /// Turns each response to agree best with the others.
    pub(super) fn remove_common_phase(&mut self) {
        let responses = self.windowed.responses();
        let energies: Vec<f64> = responses.rows().map(energy).collect();
        // The strongest response is the first guide, and the mean of the turned ones the second.
        let turn_to = |guide: &[Complex64]| -> Vec<Complex64> {
            responses.rows().map(|row| Complex64::cis(inner(guide, row).arg())).collect()
        };
        let first_turns = turn_to(responses.row(peak(&energies).0));
        let mut guide = vec![Complex64::ZERO; responses.points()];
        for (row, turn) in responses.rows().zip(first_turns) {
            guide.iter_mut().zip(row).for_each(|(sum, h)| *sum += h * turn);
        }
        self.scale(&turn_to(&guide));
    }

    fn map(
        self,
        change: impl Fn(ImpulseResponses) -> Result<ImpulseResponses, Error>,
    ) -> Result<Self, Error> {
        Ok(Self { windowed: change(self.windowed)?, unwindowed: self.unwindowed.map(change).transpose()? })
    }

    fn each_response(&mut self, change: impl Fn(usize, &mut [Complex64]) + Sync) {
        let taps = self.windowed.responses().points();
        for cir in std::iter::once(&mut self.windowed).chain(&mut self.unwindowed) {
            cir.values_mut()
                .par_chunks_exact_mut(taps)
                .enumerate()
                .for_each(|(index, row)| change(index, row));
        }
    }
}
