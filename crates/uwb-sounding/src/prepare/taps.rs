//! The windowed and the unwindowed taps, changed together.

use std::f64::consts::TAU;
use std::ops::Range;

use rayon::prelude::*;
use rustfft::FftPlanner;
use uwb_core::{Complex64, Ensemble, Error, ImpulseResponses, Window};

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
                let tapered = cir.clone().starting_at(0.0)?.to_sweeps()?.to_impulse_responses(window)?;
                let windowed =
                    ImpulseResponses::new(cir.delay_s(), cir.centre_hz(), tapered.responses().clone())?;
                Self { windowed, unwindowed: Some(cir) }
            }
        })
    }

    pub(super) fn unwindowed(&self) -> &ImpulseResponses {
        self.unwindowed.as_ref().unwrap_or(&self.windowed)
    }

    pub(super) fn cut(self, range: Range<usize>) -> Result<Self, Error> {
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
    pub(super) fn delay(&mut self, shifts: &[f64]) {
        let taps = self.windowed.responses().points();
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(taps), planner.plan_fft_inverse(taps));
        self.each_response(|index, row| {
            forward.process(row);
            for (bin, value) in row.iter_mut().enumerate() {
                let harmonic = ((bin + taps / 2) % taps) as f64 - (taps / 2) as f64;
                *value *=
                    Complex64::from_polar(1.0 / taps as f64, -TAU * harmonic * shifts[index] / taps as f64);
            }
            inverse.process(row);
        });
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
