//! Mutual information with equal power on every tone, after the Newcom survey (2006), sections 7 and 8.

mod ricean;

use std::f64::consts::LN_2;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{Complex64, Error, Progress, Silent, Sweeps, check};

use ricean::Ricean;

/// The outage probabilities that are reported.
const OUTAGES: [f64; 3] = [0.01, 0.05, 0.1];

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
        Self::with_progress(sweeps, snr_db, seed, &Silent)
    }

    /// The same, with a listener that can also cancel it.
    ///
    /// # Errors
    /// As [`Capacity::of`], and if `progress` cancels.
    pub fn with_progress(
        sweeps: &Sweeps,
        snr_db: f64,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let snr = 10f64.powf(check::that("snr_db", snr_db, snr_db.abs() <= 200.0, "within ±200")? / 10.0);
        let responses = sweeps.responses();
        let rows = responses.as_slice().par_chunks_exact(responses.points());
        let gains: Vec<f64> = rows.clone().map(|row| mean(row.iter().map(Complex64::norm_sqr))).collect();
        let mean_gain = check::positive("the mean power of the sweeps", mean(gains.iter().copied()))?;
        let is_modelled = responses.count() > 1 && sweeps.has_phase() && sweeps.grid_hz().is_ok();
        let modelled = is_modelled.then(|| Ricean::of(responses).draw(snr / mean_gain, seed, progress));
        Ok(Self {
            snr_db,
            measured: Information::of(rows.map(|row| mutual_information(row, snr / mean_gain)).collect()),
            uncorrelated_ricean: modelled.transpose()?.map(Information::of),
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

/// The mean of `log₂(1 + x)` over the tones, from few logarithms of long products.
fn mutual_information(ctf: &[Complex64], snr_per_gain: f64) -> f64 {
    /// Products that grow side by side.
    const LANES: usize = 8;
    /// No x passes 1e40, so one more factor cannot overflow.
    const LARGEST: f64 = 1e250;
    let (groups, rest) = ctf.as_chunks::<LANES>();
    let mut nats: f64 = rest.iter().map(|h| (snr_per_gain * h.norm_sqr()).ln_1p()).sum();
    // Each product less 1, which keeps its digits where x is small.
    let mut excesses = [0.0; LANES];
    for group in groups {
        for (excess, h) in excesses.iter_mut().zip(group) {
            let x = snr_per_gain * h.norm_sqr();
            *excess = *excess * (1.0 + x) + x;
        }
        if excesses.iter().sum::<f64>() > LARGEST {
            nats += std::mem::take(&mut excesses).map(f64::ln_1p).iter().sum::<f64>();
        }
    }
    (nats + excesses.map(f64::ln_1p).iter().sum::<f64>()) / ctf.len() as f64 / LN_2
}

#[cfg(test)]
mod tests {
    use uwb_core::random::{complex_normal, stream};

    use super::*;

    #[test]
    fn products_give_the_direct_sum_at_any_ratio() {
        let mut rng = stream(1, 0);
        let ctf = Vec::from_iter((0..5003).map(|_| complex_normal(&mut rng)));
        for snr in [1e-20, 1e-3, 10.0, 1e20] {
            let direct = mean(ctf.iter().map(|h| (snr * h.norm_sqr()).ln_1p())) / LN_2;
            // Either sum has a rounding for each tone.
            assert!((mutual_information(&ctf, snr) / direct - 1.0).abs() < 1e-13, "{snr}");
        }
    }
}
