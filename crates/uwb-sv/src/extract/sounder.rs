//! The band, spectrum and noise of a measurement, through which a model can be seen alike.

use std::f64::consts::{LN_2, TAU};
use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;
use uwb_core::fft::Planner;
use uwb_core::random::{complex_normal, side_stream};
use uwb_core::render::SweepRenderer;
use uwb_core::{Complex64, Error, Grid, ImpulseResponses, Ray, Responses, Sweeps, Window, check, quantile};

use super::features::origin;
use super::mean;
use super::spectrum::Spectrum;

/// Taps ahead of a simulated first path.
const LEAD_TAPS: usize = 12;
const FEWEST_TAPS: usize = 32;
/// Bounds the noise at 80 dB under a response's energy, so that no statistic hangs on rounding.
const HIGHEST_SNR: f64 = 1e8;

/// The tap powers of one response under a Hann window, from a little before its first path.
pub(super) struct Seen {
    pub(super) power: Vec<f64>,
    pub(super) noise_power: f64,
    /// The delay of its first tap.
    pub(super) start_s: f64,
}

/// Measured responses, and the instrument that they show.
pub struct Sounder {
    pub(super) tap_s: f64,
    /// The taps of the measured record.
    record: usize,
    /// The taps of a simulated one, which need not hold the noise that follows the channel.
    pub(super) window: usize,
    /// The taps after the first path that statistics look at.
    pub(super) span: usize,
    spectrum: Spectrum,
    /// Energy over the noise of a tap, ascending.
    snrs: Vec<f64>,
    pub(super) measured: Vec<Seen>,
}

impl Sounder {
    /// From unwindowed responses with all their taps, of which `signal` holds the channel.
    ///
    /// # Errors
    /// Fails for under 32 taps or under four responses, or a range beyond the taps.
    pub fn new(cir: &ImpulseResponses, signal: Range<usize>) -> Result<Self, Error> {
        let record = check::at_least("taps", cir.responses().points(), FEWEST_TAPS.max(signal.end))?;
        check::at_least("responses", cir.responses().count(), 4)?;
        let sweeps = cir.clone().starting_at(0.0)?.to_sweeps()?;
        let (tap_s, hann) = (cir.delay_s().step(), Window::Hann.weights(record)?);
        // Simulated first paths fall anywhere between two taps, so the measured ones are made to.
        let shifts: Vec<f64> = side_stream(0, 0, 2).random_iter().take(cir.responses().count()).collect();
        let rows = sweeps.responses().rows().zip(&shifts).map(|(row, shift)| {
            row.iter()
                .zip(0..)
                .map(|(h, tone)| h * Complex64::cis(-TAU * shift * f64::from(tone) / record as f64))
                .collect()
        });
        let mut powers = tap_powers(rows.collect(), &hann);
        let noises = noise_powers(&powers);

        let first = (signal.start + record - LEAD_TAPS) % record;
        powers.iter_mut().for_each(|power| power.rotate_left(first));
        let start_s =
            |shift: f64| cir.delay_s().start() + (signal.start as f64 - LEAD_TAPS as f64 - shift) * tap_s;
        let seen = powers.into_iter().zip(noises).zip(shifts).map(|((power, noise_power), shift)| Seen {
            power,
            noise_power,
            start_s: start_s(shift),
        });
        let measured: Vec<Seen> = seen.collect();
        let net_energy = |seen: &Seen| seen.power.iter().sum::<f64>() - record as f64 * seen.noise_power;
        if let Some(index) = measured.iter().position(|seen| seen.power.iter().all(|&power| power == 0.0)) {
            return Err(Error::Unsuitable(format!("response {index} is all zero: leave it out")));
        }
        let mut snrs: Vec<f64> = measured
            .iter()
            .map(|seen| (net_energy(seen) / seen.noise_power).clamp(10.0, HIGHEST_SNR))
            .collect();
        snrs.sort_by(f64::total_cmp);

        let mut origins: Vec<f64> = measured.iter().map(|seen| origin(seen) as f64).collect();
        origins.sort_by(f64::total_cmp);
        // The silence after the last echo tells against late clusters, so some of it counts too: more
        // for a few responses, whose last echo comes early.
        let span = (signal.len() * 3 / 2 + signal.len() * 6 / measured.len() + LEAD_TAPS)
            .saturating_sub(quantile(&origins, 0.5) as usize)
            .clamp(16, record - LEAD_TAPS - 4);
        let quick = [2, 3].map(|factor| factor * (span + 2 * LEAD_TAPS).div_ceil(factor).next_power_of_two());
        let window = quick[0].min(quick[1]).min(record);
        let tone_noise = mean(measured.iter().map(|seen| seen.noise_power)) * record as f64
            / mean(hann.iter().map(|weight| weight * weight));
        Ok(Self {
            tap_s,
            record,
            window,
            span,
            spectrum: Spectrum::of(sweeps.responses(), tone_noise),
            snrs,
            measured,
        })
    }

    /// Unwindowed sweeps of `count` channels as this sounder would record them, each from a little before
    /// its first ray. `draw` gives the rays of each, in order of delay; `seed` is for the noise. The
    /// frequencies are counted from the centre of the band.
    ///
    /// # Errors
    /// Fails for no channels.
    pub fn record(
        &self,
        count: usize,
        draw: impl Fn(usize) -> Vec<Ray> + Sync,
        seed: u64,
    ) -> Result<Sweeps, Error> {
        let rows = self.receive(count, |index, rays| *rays = draw(index), self.record, seed)?;
        Sweeps::new(
            self.tones_hz(self.record)?.to_vec(),
            Responses::new(rows.into_iter().flat_map(|row| row.0).collect(), self.record)?,
        )
    }

    /// `draw` gives the rays of each of `count` responses, in order of delay.
    pub(super) fn observe(
        &self,
        count: usize,
        draw: impl Fn(usize, &mut Vec<Ray>) + Sync,
        seed: u64,
    ) -> Result<Vec<Seen>, Error> {
        let (rows, labels): (Vec<_>, Vec<_>) = self
            .receive(count, draw, self.window, seed)?
            .into_iter()
            .map(|(row, noise, start_s)| (row, (noise, start_s)))
            .unzip();
        let powers = tap_powers(rows, &Window::Hann.weights(self.window)?);
        Ok(powers
            .into_iter()
            .zip(labels)
            .map(|(power, (noise_power, start_s))| Seen { power, noise_power, start_s })
            .collect())
    }

    fn tones_hz(&self, tones: usize) -> Result<Grid, Error> {
        let step_hz = (tones as f64 * self.tap_s).recip();
        Grid::new(-((tones / 2) as f64) * step_hz, step_hz, tones)
    }

    /// Each noisy sweep, with the noise power of its taps and the delay of its first tap.
    fn receive(
        &self,
        count: usize,
        draw: impl Fn(usize, &mut Vec<Ray>) + Sync,
        tones: usize,
        seed: u64,
    ) -> Result<Vec<(Vec<Complex64>, f64, f64)>, Error> {
        let (tones_hz, hann) = (self.tones_hz(tones)?, Window::Hann.weights(tones)?);
        let renderer = SweepRenderer::new(tones_hz).shaped(|hz| self.spectrum.gain(hz * self.tap_s + 0.5));
        // Echoes past the record alias into it; those past a shortened window would be under the noise.
        let last_s = if tones < self.record { (tones - 4) as f64 * self.tap_s } else { f64::INFINITY };
        let render = |(renderer, rays): &mut (SweepRenderer, Vec<Ray>), index: usize| {
            draw(index, rays);
            let mut rng = side_stream(seed, index as u64, 3);
            let start_s = rays.first().map_or(0.0, |ray| ray.delay_s)
                - (LEAD_TAPS as f64 + rng.random::<f64>()) * self.tap_s;
            rays.iter_mut().for_each(|ray| ray.delay_s -= start_s);
            rays.retain(|ray| ray.delay_s < last_s);
            // Signed gains have their phase from a carrier, which baseband lacks.
            rays.iter_mut()
                .filter(|ray| ray.gain.im == 0.0)
                .for_each(|ray| ray.gain *= Complex64::cis(TAU * rng.random::<f64>()));
            let mut sweep = vec![Complex64::ZERO; tones];
            renderer.render(rays, &mut sweep)?;
            let energy = mean(sweep.iter().zip(&hann).map(|(h, weight)| (h * weight).norm_sqr()));
            Ok((sweep, energy, start_s))
        };
        let mut rows = (0..count)
            .into_par_iter()
            .map_init(|| (renderer.clone(), Vec::new()), render)
            .collect::<Result<Vec<_>, Error>>()?;

        // Ranks are matched: that is right for a fixed noise floor, and for a fixed ratio as well.
        let mut energies: Vec<f64> = rows.iter().map(|row| row.1).collect();
        energies.sort_by(f64::total_cmp);
        let tones_per_tap = tones as f64 / mean(hann.iter().map(|weight| weight * weight));
        rows.par_iter_mut().enumerate().for_each(|(index, (sweep, level, _))| {
            let rank = (energies.partition_point(|energy| energy < level) as f64 + 0.5) / count as f64;
            *level /= quantile(&self.snrs, rank);
            let (deviation, mut rng) = ((*level * tones_per_tap).sqrt(), side_stream(seed, index as u64, 4));
            sweep.iter_mut().for_each(|h| *h += complex_normal(&mut rng) * deviation);
        });
        Ok(rows)
    }
}

/// Where the centre tone lies changes only the phase of taps.
fn tap_powers(sweeps: Vec<Vec<Complex64>>, hann: &[f64]) -> Vec<Vec<f64>> {
    let inverse = Planner::new().inverse(hann.len());
    let transform = |scratch: &mut Vec<Complex64>, mut row: Vec<Complex64>| {
        row.iter_mut().zip(hann).for_each(|(h, weight)| *h *= weight / hann.len() as f64);
        inverse.process_with_scratch(&mut row, scratch);
        row.iter().map(Complex64::norm_sqr).collect()
    };
    sweeps
        .into_par_iter()
        .map_init(|| vec![Complex64::ZERO; inverse.get_inplace_scratch_len()], transform)
        .collect()
}

/// The noise of each response, from its median over the quietest eighth of the mean profile.
fn noise_powers(powers: &[Vec<f64>]) -> Vec<f64> {
    let (taps, width) = (powers[0].len(), (powers[0].len() / 8).max(8));
    // A stretch reads low in the responses that it was picked on, so each half picks for the other.
    let firsts = [1, 0].map(|half| {
        let picking = || powers.iter().skip(half).step_by(2);
        let level = |first: usize| picking().flat_map(|power| &power[first..first + width]).sum::<f64>();
        let starts = (0..=taps - width).step_by(width / 4).map(|first| (first, level(first)));
        starts.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(first, _)| first)
    });
    let own = |(index, power): (usize, &Vec<f64>)| {
        let mut quiet = power[firsts[index % 2]..][..width].to_vec();
        quiet.sort_unstable_by(f64::total_cmp);
        (quantile(&quiet, 0.5) / LN_2).max(power.iter().sum::<f64>() / HIGHEST_SNR)
    };
    let noises: Vec<f64> = powers.iter().enumerate().map(own).collect();
    // A median of n windowed taps has a variance of about 3.5/n in its logarithm; if there is no
    // more than that between responses, they share one floor.
    let centre = mean(noises.iter().map(|noise| noise.ln()));
    let is_shared = mean(noises.iter().map(|noise| (noise.ln() - centre).powi(2))) < 7.0 / width as f64;
    if is_shared { vec![mean(noises.iter().copied()); noises.len()] } else { noises }
}
