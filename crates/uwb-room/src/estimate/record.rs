//! The measurement as tap powers, with the noise of each response.

use std::f64::consts::LN_2;

use rayon::prelude::*;
use uwb_core::matrix::{Rows, mean};
use uwb_core::render::Band;
use uwb_core::{Complex64, Ensemble, Error, Responses, Window};

use super::groups::median;
use super::view::View;
use crate::Domain;

/// No noise is taken as weaker than this share of a response's energy, so that nothing hangs on rounding.
const LEAST_NOISE: f64 = 1e-13;
/// A spectrum whose edges are this far under its peak needs no window.
const TAPERED: f64 = 0.03;

pub(super) struct Record {
    pub(super) domain: Domain,
    pub(super) band: Band,
    pub(super) first_delay_s: f64,
    pub(super) window: Window,
    /// Absent for magnitudes of taps.
    pub(super) sweeps: Option<Responses>,
    pub(super) powers: Rows,
    /// The first tap of the quietest stretch of the mean profile.
    pub(super) quiet: usize,
    /// The power of each response's noise on a tap.
    pub(super) noise: Vec<f64>,
}

impl Record {
    pub(super) fn new(ensemble: &Ensemble) -> Result<Self, Error> {
        let responses = ensemble.responses();
        let is_usable =
            |row: &[Complex64]| (1e-50..1e50).contains(&row.iter().map(Complex64::norm_sqr).sum());
        if let Some(index) = responses.rows().position(|row| !is_usable(row)) {
            let cause = format!("response {index} is all zero, or its energy is beyond 1e±50: leave it out");
            return Err(Error::Unsuitable(cause));
        }
        let (domain, band, first_delay_s, sweeps) = axis_and_sweeps(ensemble)?;
        let needs_window = sweeps.as_ref().is_some_and(|sweeps| domain.is_sweeps() || !is_tapered(sweeps));
        let window = if needs_window { Window::Hann } else { Window::Rectangular };
        let powers: Rows = match &sweeps {
            Some(sweeps) => {
                let view = View::new(domain, window, sweeps.points())?;
                let rows = sweeps.as_slice().par_chunks_exact(sweeps.points());
                rows.map_with(view, |view, sweep| view.powers(&mut sweep.to_vec())).collect()
            }
            None => responses.rows().map(|row| row.iter().map(Complex64::norm_sqr).collect()).collect(),
        };
        let (quiet, noise) = Default::default();
        let mut record = Self { domain, band, first_delay_s, window, sweeps, powers, quiet, noise };
        record.quiet = record.quietest();
        record.noise = record.powers.iter().map(|power| record.noise_of(power)).collect();
        Ok(record)
    }

    pub(super) fn points(&self) -> usize {
        self.powers[0].len()
    }

    /// An eighth of the taps.
    pub(super) fn quiet_taps(&self) -> usize {
        (self.points() / 8).max(8)
    }

    /// The mean over responses of a function of each tap's share of its response's energy.
    pub(super) fn mean_profile(&self, of_share: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut profile = vec![0.0; self.points()];
        for power in &self.powers {
            let energy: f64 = power.iter().sum();
            for (sum, tap) in profile.iter_mut().zip(power) {
                *sum += of_share(tap / energy) / self.powers.len() as f64;
            }
        }
        profile
    }

    fn quietest(&self) -> usize {
        // Minimum phase folds everything, the noise too, onto the first half of the axis.
        if self.domain == Domain::SweepMagnitudes {
            return self.points() / 2 - self.quiet_taps();
        }
        // Amplitudes weigh one response's stray echo less than powers would.
        let profile = self.mean_profile(f64::sqrt);
        let level = |first: usize| cyclic(&profile, first).take(self.quiet_taps()).sum::<f64>();
        let firsts = (0..self.points()).step_by(self.quiet_taps() / 4);
        firsts.map(|first| (first, level(first))).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
    }

    /// The median of an exponential power is ln 2 of its mean.
    fn noise_of(&self, power: &[f64]) -> f64 {
        let quiet = median(cyclic(power, self.quiet).take(self.quiet_taps())) / LN_2;
        quiet.max(LEAST_NOISE * power.iter().sum::<f64>())
    }
}

/// The values from `first` on, round and round.
pub(super) fn cyclic(values: &[f64], first: usize) -> impl Iterator<Item = f64> + Clone {
    values[first % values.len()..].iter().chain(values.iter().cycle()).copied()
}

fn axis_and_sweeps(ensemble: &Ensemble) -> Result<(Domain, Band, f64, Option<Responses>), Error> {
    match ensemble {
        Ensemble::Sweeps(sweeps) => {
            let tones_hz = sweeps.grid_hz()?;
            let domain = if sweeps.has_phase() { Domain::Sweeps } else { Domain::SweepMagnitudes };
            let band = Band::new(tones_hz.start(), sweeps.frequency_hz()[tones_hz.points() - 1])?;
            Ok((domain, band, 0.0, Some(sweeps.responses().clone())))
        }
        Ensemble::ImpulseResponses(cir) => {
            let delay_s = cir.delay_s();
            let band = Band::about(cir.centre_hz().unwrap_or(0.0), delay_s.step().recip())?;
            if cir.responses().as_slice().iter().all(|tap| tap.im == 0.0 && tap.re >= 0.0) {
                return Ok((Domain::TapMagnitudes, band, delay_s.start(), None));
            }
            let sweeps = cir.clone().starting_at(0.0)?.to_sweeps()?;
            Ok((Domain::Taps, band, delay_s.start(), Some(sweeps.responses().clone())))
        }
    }
}

fn is_tapered(sweeps: &Responses) -> bool {
    let power = sweeps.mean_power();
    let parts =
        Vec::from_iter(power.chunks(power.len() / 16).take(16).map(|part| mean(part.iter().copied())));
    parts[0].max(parts[parts.len() - 1]) < TAPERED * parts.iter().copied().fold(0.0, f64::max)
}
