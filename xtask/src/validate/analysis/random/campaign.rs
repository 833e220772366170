//! A channel with a planted truth, and a campaign that measures it with nuisances drawn at random.

use std::f64::consts::TAU;

use rand::RngExt;
use rand::seq::SliceRandom;
use uwb_toolkit::core::delay::Moments;
use uwb_toolkit::core::random::Stream;
use uwb_toolkit::core::{Complex64, Ensemble, Grid, Window};

use super::super::synthetic::{
    NS, Rows, add_path, along_a_rail, butterworth, correlate_neighbours, exponential, filter, from_db,
    gaussian, mean_power, noisy, normal, path, random_phase, spread_levels, sweeps, transformed,
};

/// The chance of each nuisance.
const NUISANCE: f64 = 0.4;
/// The noise of a campaign without nuisances.
const CLEAN_SNR_DB: f64 = 60.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Truth {
    /// Dense, uncorrelated Rayleigh scattering.
    Plain,
    /// Rayleigh taps whose neighbours correlate.
    Correlated { rho: f64 },
    /// A few Rayleigh paths, so that the degrees of freedom saturate.
    FewPaths { paths: usize },
    /// A few lognormal paths, or with none, a lognormal amplitude on every tap.
    Lognormal { paths: usize, sigma_db: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Order {
    Scans,
    Bursts,
    Shuffled,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Spectrum {
    /// The amplitude falls as f to this power.
    Tilt(f64),
    /// A fourth-order Butterworth band-pass, with its dispersion, that is this share of the band wide.
    Antenna(f64),
}

#[derive(Clone, Copy, Debug, Default)]
struct Nuisances {
    level_spread_db: Option<f64>,
    spectrum: Option<Spectrum>,
    repeats: Option<(usize, Order)>,
    /// The phase of a wave from one position to the next.
    rail_radians: Option<f64>,
    /// The time origins lie within this many taps.
    origin_taps: Option<f64>,
    leakage_db: Option<f64>,
    /// The factor by which the sweeps are zero-padded and saved as taps; 1 for a plain transform.
    padding: Option<usize>,
    /// The share of the responses that reach full scale, where they are saved as taps.
    clipped_share: Option<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Campaign {
    pub(super) truth: Truth,
    responses: usize,
    tones_hz: Grid,
    snr_db: f64,
    decay_taps: f64,
    start_taps: f64,
    /// The K-factor of a direct path, and whether its phase changes from response to response.
    direct: Option<(f64, bool)>,
    nuisances: Nuisances,
}

fn log_uniform(rng: &mut Stream, low: f64, high: f64) -> f64 {
    rng.random_range(low.ln()..high.ln()).exp()
}

fn maybe<T>(rng: &mut Stream, draw: impl FnOnce(&mut Stream) -> T) -> Option<T> {
    rng.random_bool(NUISANCE).then(|| draw(rng))
}

impl Campaign {
    /// Two in five are plain, and each other truth has one.
    pub(super) fn draw(rng: &mut Stream, index: u64) -> anyhow::Result<Self> {
        /// From a channel that the band just resolves to one that takes seconds to analyse.
        const DECAY_TAPS: (f64, f64) = (2.0, 50.0);
        const FEWEST_DISTINCT: usize = 25;
        let responses = log_uniform(rng, 50.0, 1000.0) as usize;
        let band_hz = log_uniform(rng, 0.5e9, 7.5e9);
        let decay_taps = (log_uniform(rng, 3.0, 25.0) * NS * band_hz).clamp(DECAY_TAPS.0, DECAY_TAPS.1);
        let start_taps = rng.random_range(8.0..40.0) + decay_taps;
        let tones = ((start_taps + 11.0 * decay_taps) * rng.random_range(1.3..2.2)) as usize;
        let paths = rng.random_range(5..=25);
        let truth = match index % 5 {
            0 | 1 => Truth::Plain,
            2 => Truth::Correlated { rho: rng.random_range(0.3..0.7) },
            3 => Truth::FewPaths { paths },
            _ => Truth::Lognormal {
                paths: if rng.random() { paths } else { 0 },
                sigma_db: rng.random_range(3.0..6.0),
            },
        };
        let repeats = maybe(rng, |rng| {
            let order = [Order::Scans, Order::Bursts, Order::Shuffled][rng.random_range(0..3)];
            (rng.random_range(2..=5).min(responses / FEWEST_DISTINCT), order)
        });
        let nuisances = Nuisances {
            level_spread_db: maybe(rng, |rng| rng.random_range(1.0..8.0)),
            spectrum: maybe(rng, |rng| {
                if rng.random() {
                    Spectrum::Tilt(rng.random_range(0.5..2.0))
                } else {
                    Spectrum::Antenna(rng.random_range(0.5..0.9))
                }
            }),
            // From an eighth to half of a wavelength.
            rail_radians: maybe(rng, |rng| TAU * rng.random_range(0.125..0.5)).filter(|_| repeats.is_none()),
            repeats,
            origin_taps: maybe(rng, |rng| decay_taps * rng.random_range(0.1..1.0)),
            leakage_db: maybe(rng, |rng| rng.random_range(-45.0..-25.0)),
            padding: maybe(rng, |rng| rng.random_range(1..=3)),
            clipped_share: maybe(rng, |rng| rng.random_range(0.02..0.2)),
        };
        Ok(Self {
            truth,
            responses,
            tones_hz: Grid::new(3.1e9, band_hz / tones as f64, tones)?,
            snr_db: rng.random_range(15.0..50.0),
            decay_taps,
            start_taps,
            direct: rng.random_bool(0.5).then(|| (log_uniform(rng, 0.25, 10.0), rng.random())),
            nuisances,
        })
    }

    /// The same distinct responses in the same domain, independent and all but free of noise.
    pub(super) fn without_nuisances(&self) -> Self {
        let nuisances = Nuisances { padding: self.nuisances.padding.map(|_| 1), ..Nuisances::default() };
        Self { responses: self.distinct(), snr_db: CLEAN_SNR_DB, nuisances, ..*self }
    }

    /// The responses, and the mean of their true rms delay spreads. `geometry` fixes the paths.
    pub(super) fn measure(&self, geometry: &mut Stream, rng: &mut Stream) -> anyhow::Result<(Ensemble, f64)> {
        let (mut rows, spread_s) = self.channels(geometry, rng)?;
        let (tones_hz, nuisances) = (self.tones_hz, self.nuisances);
        if let Some(within_taps) = nuisances.origin_taps {
            for row in &mut rows {
                let late_taps = within_taps * rng.random_range(-0.5..0.5);
                // A law that is planted on the taps holds only for whole ones.
                let is_on_taps = matches!(self.truth, Truth::Lognormal { paths: 0, .. });
                let late_s = if is_on_taps { late_taps.round() } else { late_taps } / tones_hz.extent();
                row.iter_mut().zip(tones_hz.iter()).for_each(|(h, f)| *h *= path(f, late_s));
            }
        }
        nuisances.level_spread_db.into_iter().for_each(|spread_db| spread_levels(rng, &mut rows, spread_db));
        if let Some((times, order)) = nuisances.repeats {
            let count = rows.len();
            let place = |index: usize| if order == Order::Bursts { index / times } else { index % count };
            rows = (0..times * count).map(|index| rows[place(index)].clone()).collect();
            if order == Order::Shuffled {
                rows.shuffle(rng);
            }
        }
        if let Some(leakage_db) = nuisances.leakage_db {
            let gain = random_phase(rng) * (mean_power(&rows) * from_db(leakage_db)).sqrt();
            add_path(&mut rows, tones_hz, -rng.random_range(0.02..0.1) / tones_hz.step(), || gain);
        }
        filter(&mut rows, |tone| match nuisances.spectrum {
            None => Complex64::ONE,
            Some(Spectrum::Tilt(exponent)) => (tones_hz.at(tone) / tones_hz.centre()).powf(-exponent).into(),
            Some(Spectrum::Antenna(share)) => {
                butterworth(2.0 * (tones_hz.at(tone) - tones_hz.centre()) / (share * tones_hz.extent()))
            }
        });
        let sweeps = sweeps(&noisy(rng, rows, self.snr_db), tones_hz)?;
        let Some(factor) = nuisances.padding else { return Ok((sweeps.into(), spread_s)) };
        let mut taps = sweeps.to_padded_impulse_responses(Window::Rectangular, factor * tones_hz.points())?;
        if let Some(share) = nuisances.clipped_share {
            let largest =
                |row: &[Complex64]| row.iter().map(|h| h.re.abs().max(h.im.abs())).fold(0.0, f64::max);
            let mut peaks = Vec::from_iter(taps.responses().rows().map(largest));
            peaks.sort_by(f64::total_cmp);
            let most = uwb_toolkit::core::quantile(&peaks, 1.0 - share);
            taps.values_mut()
                .iter_mut()
                .for_each(|h| *h = Complex64::new(h.re.clamp(-most, most), h.im.clamp(-most, most)));
        }
        Ok((taps.into(), spread_s))
    }

    fn distinct(&self) -> usize {
        self.responses / self.nuisances.repeats.map_or(1, |(times, _)| times)
    }

    fn channels(&self, geometry: &mut Stream, rng: &mut Stream) -> anyhow::Result<(Rows, f64)> {
        let (count, tones_hz) = (self.distinct(), self.tones_hz);
        // Scatterers lie two to a tap; few paths anywhere on a finer grid; other truths on the taps.
        let (density, paths) = match self.truth {
            Truth::Plain => (2, 0),
            Truth::FewPaths { paths } | Truth::Lognormal { paths, .. } if paths > 0 => (5, paths),
            _ => (1, 0),
        };
        let mut amplitudes = exponential(self.decay_taps * density as f64);
        let mut steps = Vec::from_iter(0..amplitudes.len());
        if paths > 0 {
            // Within six decays, and falling by 13 dB over them.
            steps = (0..paths)
                .map(|path| if path == 0 { 0 } else { geometry.random_range(1..amplitudes.len() * 6 / 10) })
                .collect();
            let total: f64 = steps.iter().map(|&step| amplitudes[step]).sum();
            amplitudes = steps.iter().map(|&step| (amplitudes[step] / total).sqrt()).collect();
        }
        let mut gains = match self.nuisances.rail_radians {
            Some(radians) => along_a_rail(rng, count, steps.len(), radians),
            None => gaussian(rng, count, steps.len()),
        };
        match self.truth {
            Truth::Correlated { rho } => correlate_neighbours(geometry, &mut gains, rho),
            Truth::Lognormal { sigma_db, .. } => {
                let sigma = sigma_db * 10f64.ln() / 20.0;
                // The phase keeps the dependence along a rail; the amplitude is drawn afresh.
                let lognormal = |rng: &mut Stream| (sigma * normal(rng) - sigma * sigma).exp();
                gains.iter_mut().flatten().for_each(|h| *h *= lognormal(rng) / h.norm());
            }
            _ => {}
        }
        filter(&mut gains, |place| amplitudes[place].into());

        let (direct_power, turns) = self.direct.unwrap_or((0.0, false));
        let step_s = 1.0 / (tones_hz.extent() * density as f64);
        let spread_s = |row: &Vec<Complex64>| {
            let rays = steps.iter().zip(row).map(|(&step, gain)| (step as f64 * step_s, gain.norm_sqr()));
            Moments::of(rays.chain([(0.0, direct_power)]))
                .map_or(f64::NAN, |moments| moments.rms_delay_spread_s)
        };
        let spread_s = gains.iter().map(spread_s).sum::<f64>() / count as f64;

        let placed = gains.iter().map(|row| {
            let mut placed = vec![Complex64::ZERO; steps.iter().max().map_or(0, |last| last + 1)];
            steps.iter().zip(row).for_each(|(&step, gain)| placed[step] += gain);
            placed
        });
        let mut rows = transformed(&placed.collect(), density, tones_hz.points())?;
        add_path(&mut rows, tones_hz, 0.0, || {
            direct_power.sqrt() * if turns { random_phase(rng) } else { Complex64::ONE }
        });
        let start_taps = if density == 1 { self.start_taps.round() } else { self.start_taps };
        filter(&mut rows, |tone| path(tones_hz.at(tone), start_taps / tones_hz.extent()));
        Ok((rows, spread_s))
    }
}
