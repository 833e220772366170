//! Bello's description of a channel that changes, from snapshots at even intervals.
//!
//! After the IEEE 802.15.4a measurement procedure (2004), section II, eqs. (2)–(14).

use std::f64::consts::TAU;

use serde::Serialize;
use uwb_core::delay::Moments;
use uwb_core::fft::Planner;
use uwb_core::{Complex64, Error, ImpulseResponses, Responses, Sweeps, Window, check};

use crate::doppler_noise;
use crate::numeric::{energy, inner};

const FEWEST_SNAPSHOTS: usize = 16;
/// Lags in time, and in frequency, of the time-frequency correlation.
const MAX_LAGS: usize = 64;

/// Impulse responses `h(t, τ)`, one for each instant.
#[derive(Clone, Copy, Debug)]
pub struct Snapshots<'a> {
    cir: &'a ImpulseResponses,
    interval_s: f64,
}

/// Second-order statistics of the part of the channel that varies: its mean over time is removed.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Scattering {
    /// The share of the power that is in the mean.
    pub static_share: f64,
    /// The Doppler shifts of the rows of `scattering_function`.
    pub doppler_hz: Vec<f64>,
    /// The delays of its columns.
    pub delay_s: Vec<f64>,
    /// `C(ν, τ)` by Welch's method, which sums to the varying power. It is not serialised.
    #[serde(skip)]
    pub scattering_function: Vec<Vec<f64>>,
    /// Its sum over delay.
    pub doppler_spectrum: Vec<f64>,
    /// The first moment of that spectrum.
    pub mean_doppler_hz: f64,
    /// Its rms width. [`Snapshots::scattering`] leaves in it the noise, and the 0.58 of a Doppler
    /// bin that the Hann segments alone give.
    pub doppler_spread_hz: f64,
    /// The middle of each segment.
    pub segment_time_s: Vec<f64>,
    /// The Doppler spectrum of each segment. It is not serialised.
    #[serde(skip)]
    pub spectrogram: Vec<Vec<f64>>,
    /// The power-weighted circular mean of each segment's Doppler shifts.
    pub segment_doppler_hz: Vec<f64>,
    /// `|R(Δt, Δf)| / R(0, 0)`: a row for each snapshot of lag and a column for each tone of lag,
    /// up to 64 of each. It is not serialised.
    #[serde(skip)]
    pub time_frequency_correlation: Vec<Vec<f64>>,
    /// The lag at which `|R(Δt, 0)|` first falls to a half; `None` if it does not in half the record.
    pub coherence_time_s: Option<f64>,
}

impl<'a> Snapshots<'a> {
    /// Responses in the order of their recording, `interval_s` apart.
    ///
    /// # Errors
    /// Fails for under 16 responses, or an interval that is not positive.
    pub fn new(cir: &'a ImpulseResponses, interval_s: f64) -> Result<Self, Error> {
        check::at_least("responses", cir.responses().count(), FEWEST_SNAPSHOTS)?;
        Ok(Self { cir, interval_s: check::positive("interval_s", interval_s)? })
    }

    /// The Doppler shifts of the rows of the two functions of ν.
    pub fn doppler_hz(&self) -> Vec<f64> {
        self.shifts_hz(self.cir.responses().count())
    }

    /// The time-varying transfer function `L(t, f)`.
    ///
    /// # Errors
    /// As [`ImpulseResponses::to_sweeps`].
    pub fn transfer_function(&self) -> Result<Sweeps, Error> {
        self.cir.to_sweeps()
    }

    /// The spreading function `S(ν, τ) = (1/N) Σ h(t, τ) exp(−j2πνt)`, a row for each shift.
    ///
    /// # Errors
    /// Fails if the sums leave the range of `f64`.
    pub fn spreading_function(&self) -> Result<ImpulseResponses, Error> {
        let responses = self.cir.responses();
        let values =
            over_time(responses.as_slice(), &vec![1.0 / responses.count() as f64; responses.count()]);
        ImpulseResponses::new(
            self.cir.delay_s(),
            self.cir.centre_hz(),
            Responses::new(values, responses.points())?,
        )
    }

    /// The bi-frequency function `H(ν, f)`, a row for each shift.
    ///
    /// # Errors
    /// As [`Snapshots::spreading_function`].
    pub fn bifrequency_function(&self) -> Result<Sweeps, Error> {
        self.spreading_function()?.to_sweeps()
    }

    /// The scattering function and what follows from it, from half-overlapping Hann segments of
    /// an eighth of the record (16 to 256 snapshots).
    ///
    /// # Errors
    /// Fails if the snapshots are all the same.
    pub fn scattering(&self) -> Result<Scattering, Error> {
        self.measured_scattering().map(|(scattering, _)| scattering)
    }

    /// The same, with the static share, the moments and the coherence time net of noise and of
    /// the segments' own width. `noise_power` is that of a tap, if it is known.
    ///
    /// Noise spreads evenly over all shifts, so even a little of it outweighs a narrow spectrum
    /// in the second moment.
    ///
    /// # Errors
    /// As [`Snapshots::scattering`].
    pub fn scattering_net_of_noise(&self, noise_power: Option<f64>) -> Result<Scattering, Error> {
        let (mut scattering, varying) = self.measured_scattering()?;
        let taps = self.cir.responses().points();
        let bins = scattering.doppler_hz.len();
        let known = noise_power.map(|power| power * taps as f64 / bins as f64);
        let net = doppler_noise::net_spectrum(&scattering.doppler_spectrum, known);
        let share = net.iter().sum::<f64>() / scattering.doppler_spectrum.iter().sum::<f64>();

        let moments = Moments::of(scattering.doppler_hz.iter().copied().zip(net.iter().copied()));
        // A Hann window of n points has a variance of a third of a squared bin of n − 1.
        let window_variance = ((bins - 1) as f64 * self.interval_s).powi(-2) / 3.0;
        scattering.mean_doppler_hz = moments.map_or(0.0, |moments| moments.mean_excess_delay_s);
        scattering.doppler_spread_hz = moments
            .map_or(0.0, |moments| (moments.rms_delay_spread_s.powi(2) - window_variance).max(0.0).sqrt());
        scattering.static_share /= scattering.static_share + share * (1.0 - scattering.static_share);
        scattering.coherence_time_s = moments
            .and_then(|_| half_correlation_lag(&varying, taps, share))
            .map(|lag| lag * self.interval_s);
        Ok(scattering)
    }

    /// With the snapshots less their mean.
    fn measured_scattering(&self) -> Result<(Scattering, Vec<Complex64>), Error> {
        let responses = self.cir.responses();
        let (count, taps, centre) = (responses.count(), responses.points(), responses.mean());
        let varying: Vec<Complex64> =
            responses.as_slice().iter().zip(centre.iter().cycle()).map(|(h, m)| h - m).collect();
        let varying_share = energy(&varying) / energy(responses.as_slice());
        check::that(
            "the share of the power that varies",
            varying_share,
            varying_share > 1e-24,
            "above zero",
        )?;

        let length = (count / 8).clamp(FEWEST_SNAPSHOTS, 256);
        let starts: Vec<usize> = (0..=count - length).step_by(length / 2).collect();
        let mut taper = Window::Hann.weights(length)?;
        let norm = (length as f64 * taper.iter().map(|w| w * w).sum::<f64>()).sqrt();
        taper.iter_mut().for_each(|w| *w /= norm);
        let (mut function, mut spectrogram) = (vec![vec![0.0; taps]; length], Vec::new());
        for start in &starts {
            let spread = over_time(&varying[start * taps..][..length * taps], &taper);
            spectrogram.push(spread.chunks_exact(taps).map(energy).collect::<Vec<f64>>());
            let cells = function.iter_mut().flatten().zip(&spread);
            cells.for_each(|(sum, value)| *sum += value.norm_sqr() / starts.len() as f64);
        }

        let doppler_hz = self.shifts_hz(length);
        let doppler_spectrum: Vec<f64> = function.iter().map(|row| row.iter().sum()).collect();
        // The moments of a spectrum are computed as those of a profile.
        let moments = Moments::of(doppler_hz.iter().copied().zip(doppler_spectrum.iter().copied()));
        let circular_mean = |spectrum: &Vec<f64>| {
            let turns = spectrum
                .iter()
                .zip(&doppler_hz)
                .map(|(p, shift)| Complex64::from_polar(*p, TAU * shift * self.interval_s));
            turns.sum::<Complex64>().arg() / (TAU * self.interval_s)
        };
        let scattering = Scattering {
            static_share: 1.0 - varying_share,
            delay_s: self.cir.delay_s().to_vec(),
            mean_doppler_hz: moments.map_or(0.0, |moments| moments.mean_excess_delay_s),
            doppler_spread_hz: moments.map_or(0.0, |moments| moments.rms_delay_spread_s),
            segment_time_s: starts
                .iter()
                .map(|start| (*start as f64 + 0.5 * (length - 1) as f64) * self.interval_s)
                .collect(),
            segment_doppler_hz: spectrogram.iter().map(circular_mean).collect(),
            time_frequency_correlation: time_frequency_correlation(&varying, taps),
            coherence_time_s: half_correlation_lag(&varying, taps, 1.0).map(|lag| lag * self.interval_s),
            scattering_function: function,
            doppler_hz,
            doppler_spectrum,
            spectrogram,
        };
        Ok((scattering, varying))
    }

    fn shifts_hz(&self, bins: usize) -> Vec<f64> {
        (0..bins).map(|bin| (bin as f64 - (bins / 2) as f64) / (bins as f64 * self.interval_s)).collect()
    }
}

/// The centred DFT down each column of `taper.len()` rows.
fn over_time(rows: &[Complex64], taper: &[f64]) -> Vec<Complex64> {
    let (count, taps) = (taper.len(), rows.len() / taper.len());
    let mut columns: Vec<Complex64> =
        (0..taps).flat_map(|tap| (0..count).map(move |t| rows[t * taps + tap] * taper[t])).collect();
    Planner::new().forward(count).process(&mut columns);
    let columns = &columns;
    (0..count)
        .flat_map(|bin| (0..taps).map(move |tap| columns[tap * count + (bin + count - count / 2) % count]))
        .collect()
}

/// `R(Δt, Δf)` is the DFT over delay of each tap's own correlation in time.
fn time_frequency_correlation(rows: &[Complex64], taps: usize) -> Vec<Vec<f64>> {
    let (count, forward) = (rows.len() / taps, Planner::new().forward(taps));
    let power = energy(rows) / count as f64;
    let at_lag = |lag: usize| {
        let mut sums = vec![Complex64::ZERO; taps];
        for (later, earlier) in rows.chunks_exact(taps).skip(lag).zip(rows.chunks_exact(taps)) {
            sums.iter_mut().zip(later.iter().zip(earlier)).for_each(|(sum, (a, b))| *sum += a * b.conj());
        }
        forward.process(&mut sums);
        sums.iter()
            .take(MAX_LAGS.min(taps / 2 + 1))
            .map(|sum| sum.norm() / ((count - lag) as f64 * power))
            .collect()
    };
    (0..MAX_LAGS.min(count / 2)).map(at_lag).collect()
}

/// The lag, in snapshots and interpolated, at which the correlation first falls to a half.
/// The share `signal_share` of the power is not noise.
fn half_correlation_lag(rows: &[Complex64], taps: usize, signal_share: f64) -> Option<f64> {
    let (count, power) = (rows.len() / taps, signal_share * energy(rows) / rows.len() as f64);
    let level =
        |lag: usize| inner(&rows[lag * taps..], rows).norm() / (((count - lag) * taps) as f64 * power);
    let mut before = (0, 1.0);
    // Long lags are tried 3% apart, which keeps the search linear in the record's length.
    for lag in
        std::iter::successors(Some(1), |lag| Some(lag + 1 + lag / 32)).take_while(|&lag| lag <= count / 2)
    {
        let now = level(lag);
        if now <= 0.5 {
            return Some(before.0 as f64 + (lag - before.0) as f64 * (before.1 - 0.5) / (before.1 - now));
        }
        before = (lag, now);
    }
    None
}
