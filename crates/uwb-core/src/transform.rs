//! Sweeps to impulse responses and back, at any length.

use std::f64::consts::TAU;

use crate::fft::{FftDirection, Planner};
use rayon::prelude::*;

use crate::{Complex64, Error, Grid, ImpulseResponses, Responses, Sweeps, Window, check, memory};

impl Sweeps {
    /// `cir = ifft(ifftshift(window · ctf))`: K taps at step `1/(KΔf)`, from delay 0.
    ///
    /// # Errors
    /// Fails for sweeps without phase, an uneven grid or a single tone.
    pub fn to_impulse_responses(&self, window: Window) -> Result<ImpulseResponses, Error> {
        self.to_padded_impulse_responses(window, self.responses().points())
    }

    /// The same span of delays on `taps` finer taps, by zero padding.
    ///
    /// Amplitudes are kept, so the sum of tap powers grows by `taps / K`.
    ///
    /// # Errors
    /// As [`Sweeps::to_impulse_responses`], and for fewer taps than tones.
    pub fn to_padded_impulse_responses(
        &self,
        window: Window,
        taps: usize,
    ) -> Result<ImpulseResponses, Error> {
        if !self.has_phase() {
            return Err(Error::NoPhase);
        }
        let tones_hz = self.grid_hz()?;
        let tones = tones_hz.points();
        check::at_least("taps", taps, tones)?;
        let delay_s = Grid::new(0.0, 1.0 / (taps as f64 * tones_hz.step()), taps)?;
        let weights = window.weights(tones)?;
        let responses = transform_rows(
            self.responses(),
            taps,
            FftDirection::Inverse,
            |ctf, bins| {
                for (bin, (value, weight)) in bins.iter_mut().zip(ctf.iter().zip(&weights)) {
                    *bin = value * (weight / tones as f64);
                }
                bins.rotate_left(tones / 2);
            },
            |_| {},
        )?;
        ImpulseResponses::new(delay_s, Some(tones_hz.centre()), responses)
    }
}

impl ImpulseResponses {
    /// `H(f_c + f) = Σ h(τ) exp(−j2πfτ)` on as many tones as there are taps.
    ///
    /// This undoes an unwindowed, unpadded [`Sweeps::to_impulse_responses`]. With no known carrier
    /// the tones lie about 0 Hz.
    ///
    /// # Errors
    /// Fails if the frequencies or the sums leave the range of `f64`.
    pub fn to_sweeps(&self) -> Result<Sweeps, Error> {
        let delay_s = self.delay_s();
        let (tones, step_hz) = (delay_s.points(), 1.0 / delay_s.extent());
        let offset_hz = Grid::new(-((tones / 2) as f64) * step_hz, step_hz, tones)?;
        let first_tap_ramp: Vec<Complex64> =
            offset_hz.iter().map(|f| Complex64::cis(-TAU * f * delay_s.start())).collect();
        let responses = transform_rows(
            self.responses(),
            tones,
            FftDirection::Forward,
            |cir, bins| bins.copy_from_slice(cir),
            |bins| {
                bins.rotate_right(tones / 2);
                bins.iter_mut().zip(&first_tap_ramp).for_each(|(bin, turn)| *bin *= turn);
            },
        )?;
        let centre_hz = self.centre_hz().unwrap_or(0.0);
        Sweeps::new(offset_hz.iter().map(|f| centre_hz + f).collect(), responses)
    }
}

/// Runs `load`, an unscaled DFT of `length` points and `finish` for each response.
fn transform_rows(
    input: &Responses,
    length: usize,
    direction: FftDirection,
    load: impl Fn(&[Complex64], &mut [Complex64]) + Sync,
    finish: impl Fn(&mut [Complex64]) + Sync,
) -> Result<Responses, Error> {
    let fft = Planner::new().plan(length, direction);
    memory::ensure_values("the transform", input.count().saturating_mul(length))?;
    let mut output = crate::vector::zeros(input.count() * length);
    output.par_chunks_exact_mut(length).zip(input.as_slice().par_chunks_exact(input.points())).for_each_init(
        || vec![Complex64::ZERO; fft.get_inplace_scratch_len()],
        |scratch, (bins, row)| {
            load(row, bins);
            fft.process_with_scratch(bins, scratch);
            finish(bins);
        },
    );
    Responses::new(output, length)
}
