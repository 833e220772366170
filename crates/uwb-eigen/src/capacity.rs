//! Mutual information with equal power on every tone, after the Newcom survey (2006), sections 7 and 8.

use std::f64::consts::LN_2;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::fft::Planner;
use uwb_core::random::{complex_normal, stream};
use uwb_core::{Complex64, Error, Responses, Sweeps, check};

/// The outage probabilities that are reported.
const OUTAGES: [f64; 3] = [0.01, 0.05, 0.1];
/// Channels drawn from the uncorrelated model: enough for 40 under its 1% quantile.
const MODEL_DRAWS: u64 = 4000;

/// The rate that all but a fraction of the channels support.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outage {
    /// That fraction.
    pub probability: f64,
    /// The rate.
    pub bit_per_s_hz: f64,
}

/// The distribution of mutual information over an ensemble.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Information {
    /// Its mean: the ergodic capacity.
    pub ergodic_bit_per_s_hz: f64,
    /// Its quantiles at 1%, 5% and 10%, as far as the ensemble has a response under each.
    pub outage: Vec<Outage>,
    /// Its value for each response.
    pub mutual_information_bit_per_s_hz: Vec<f64>,
}

/// What an ensemble can carry, scaled to unit mean gain.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Capacity {
    /// The mean signal-to-noise ratio at the receiver.
    pub snr_db: f64,
    /// The measured channels.
    #[serde(flatten)]
    pub measured: Information,
    /// Independent Gaussian taps with the measured means and variances; `None` where the sweeps
    /// have no phase or no even grid, or there is only one.
    pub uncorrelated_ricean: Option<Information>,
    /// `log₂(1 + ρ)`: no fading.
    pub awgn_bit_per_s_hz: f64,
    /// Each response's energy over the mean. Under flat Rayleigh fading it would be exponential.
    pub relative_energy: Vec<f64>,
}

impl Capacity {
    /// Evaluates unwindowed sweeps; `seed` is for the uncorrelated model.
    ///
    /// # Errors
    /// Fails for sweeps that are all zero, or a ratio beyond ±200 dB.
    pub fn of(sweeps: &Sweeps, snr_db: f64, seed: u64) -> Result<Self, Error> {
        let snr = 10f64.powf(check::that("snr_db", snr_db, snr_db.abs() <= 200.0, "within ±200")? / 10.0);
        let responses = sweeps.responses();
        let gains: Vec<f64> = responses.rows().map(|row| mean(row.iter().map(Complex64::norm_sqr))).collect();
        let mean_gain = check::positive("the mean power of the sweeps", mean(gains.iter().copied()))?;
        let rows = responses.as_slice().par_chunks_exact(responses.points());
        let modelled = responses.count() > 1 && sweeps.has_phase() && sweeps.grid_hz().is_ok();
        Ok(Self {
            snr_db,
            measured: Information::of(rows.map(|row| mutual_information(row, snr / mean_gain)).collect()),
            uncorrelated_ricean: modelled.then(|| uncorrelated(responses, snr / mean_gain, seed)),
            awgn_bit_per_s_hz: snr.ln_1p() / LN_2,
            relative_energy: gains.iter().map(|gain| gain / mean_gain).collect(),
        })
    }
}

impl Information {
    fn of(values: Vec<f64>) -> Self {
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let observable = OUTAGES.into_iter().filter(|probability| probability * sorted.len() as f64 >= 1.0);
        let outage = observable.map(|probability| Outage {
            probability,
            bit_per_s_hz: uwb_core::quantile(&sorted, probability),
        });
        Self {
            ergodic_bit_per_s_hz: mean(values.iter().copied()),
            outage: outage.collect(),
            mutual_information_bit_per_s_hz: values,
        }
    }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

fn mutual_information(ctf: &[Complex64], snr_per_gain: f64) -> f64 {
    mean(ctf.iter().map(|h| (snr_per_gain * h.norm_sqr()).ln_1p())) / LN_2
}

fn uncorrelated(sweeps: &Responses, snr_per_gain: f64, seed: u64) -> Information {
    let tones = sweeps.points();
    let mut planner = Planner::new();
    let (forward, inverse) = (planner.forward(tones), planner.inverse(tones));
    let mean_ctf = sweeps.mean();
    let (mut variance, mut taps) = (vec![0.0; tones], Vec::new());
    for row in sweeps.rows() {
        taps.clear();
        taps.extend(row.iter().zip(&mean_ctf).map(|(h, mean)| (h - mean) / tones as f64));
        inverse.process(&mut taps);
        variance.iter_mut().zip(&taps).for_each(|(sum, tap)| *sum += tap.norm_sqr());
    }
    let deviations: Vec<f64> = variance.iter().map(|sum| (sum / sweeps.count() as f64).sqrt()).collect();
    let draws = (0..MODEL_DRAWS).into_par_iter().map(|index| {
        let mut rng = stream(seed, index);
        let mut ctf: Vec<Complex64> =
            deviations.iter().map(|deviation| complex_normal(&mut rng) * deviation).collect();
        forward.process(&mut ctf);
        ctf.iter_mut().zip(&mean_ctf).for_each(|(h, mean)| *h += mean);
        mutual_information(&ctf, snr_per_gain)
    });
    Information::of(draws.collect())
}
