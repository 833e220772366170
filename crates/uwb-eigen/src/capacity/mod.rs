//! Mutual information with equal power on every tone, after the Newcom survey (2006), sections 7 and 8.

mod ricean;

use std::f64::consts::LN_2;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::fft::Planner;
use uwb_core::vector::energy;
use uwb_core::{Complex64, Error, ImpulseResponses, Progress, Silent, Sweeps, check};

use crate::linear::dispatch;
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
        let snr = linear_snr(snr_db)?;
        let responses = sweeps.responses();
        let rows = responses.as_slice().par_chunks_exact(responses.points());
        let gains: Vec<f64> = rows.clone().map(|row| energy(row) / row.len() as f64).collect();
        let mean_gain = check::positive("the mean power of the sweeps", mean(gains.iter().copied()))?;
        let is_modelled = responses.count() > 1 && sweeps.has_phase() && sweeps.grid_hz().is_ok();
        let modelled = is_modelled.then(|| Ricean::of(responses).draw(snr / mean_gain, seed, progress));
        let measured = rows.map(|row| mutual_information(row, snr / mean_gain)).collect();
        Ok(Self::new(snr_db, measured, modelled.transpose()?, &gains))
    }

    /// The same of unwindowed impulse responses that fill their band, without forming all their sweeps.
    ///
    /// # Errors
    /// As [`Capacity::with_progress`].
    #[doc(hidden)]
    pub fn of_impulse_responses(
        cir: &ImpulseResponses,
        snr_db: f64,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let (snr, taps) = (linear_snr(snr_db)?, cir.responses());
        let model = Ricean::of_taps(taps);
        let snr_per_gain = snr / check::positive("the mean power of the sweeps", model.mean_gain())?;
        let modelled = (taps.count() > 1).then(|| model.draw(snr_per_gain, seed, progress)).transpose()?;
        let forward = Planner::new().forward(taps.points());
        let rows = taps.as_slice().par_chunks_exact(taps.points()).map_init(
            || (Vec::new(), vec![Complex64::ZERO; forward.get_inplace_scratch_len()]),
            |(ctf, scratch), row| {
                row.clone_into(ctf);
                forward.process_with_scratch(ctf, scratch);
                (mutual_information(ctf, snr_per_gain), energy(row))
            },
        );
        let (measured, gains): (Vec<f64>, Vec<f64>) = rows.unzip();
        Ok(Self::new(snr_db, measured, modelled, &gains))
    }

    fn new(snr_db: f64, measured: Vec<f64>, modelled: Option<Vec<f64>>, gains: &[f64]) -> Self {
        let mean_gain = mean(gains.iter().copied());
        Self {
            snr_db,
            measured: Information::of(measured),
            uncorrelated_ricean: modelled.map(Information::of),
            awgn_bit_per_s_hz: 10f64.powf(snr_db / 10.0).ln_1p() / LN_2,
            relative_energy: gains.iter().map(|gain| gain / mean_gain).collect(),
        }
    }
}

fn linear_snr(snr_db: f64) -> Result<f64, Error> {
    Ok(10f64.powf(check::that("snr_db", snr_db, snr_db.abs() <= 200.0, "within ±200")? / 10.0))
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
    /// No x passes 1e40, so this many more factors cannot overflow.
    const FACTORS: usize = 4;
    const LARGEST: f64 = 1e140;
    let (runs, rest) = ctf.as_chunks::<{ FACTORS * LANES }>();
    // Tones of no power add nothing.
    let mut last = [Complex64::ZERO; FACTORS * LANES];
    last[..rest.len()].copy_from_slice(rest);
    let mut nats = 0.0;
    // Each product less 1, which keeps its digits where x is small.
    let mut excesses = [0.0; LANES];
    dispatch(
        #[inline(always)]
        |_| {
            for run in runs.iter().chain([&last]) {
                let mut ratios = [0.0; FACTORS * LANES];
                ratios.iter_mut().zip(run).for_each(|(x, h)| *x = snr_per_gain * h.norm_sqr());
                for group in std::hint::black_box(&ratios).as_chunks::<LANES>().0 {
                    excesses.iter_mut().zip(group).for_each(|(excess, x)| *excess = *excess * (1.0 + x) + x);
                }
                if excesses.iter().fold(false, |is, &excess| is | (excess > LARGEST)) {
                    nats += std::mem::take(&mut excesses).into_iter().map(f64::ln_1p).sum::<f64>();
                }
            }
        },
    );
    (nats + excesses.into_iter().map(f64::ln_1p).sum::<f64>()) / ctf.len() as f64 / LN_2
}

#[cfg(test)]
mod tests {
    use uwb_core::random::{complex_normal, stream};

    use super::*;

    #[test]
    fn impulse_responses_have_the_capacity_of_their_sweeps() {
        let mut rng = stream(1, 0);
        for (count, taps) in [(1, 40), (30, 37), (30, 64)] {
            let values = (0..count * taps).map(|index| complex_normal(&mut rng) + (index % taps % 3) as f64);
            let responses = uwb_core::Responses::new(values.collect(), taps).unwrap();
            let cir = ImpulseResponses::new(uwb_core::Grid::new(0.0, 1e-9, taps).unwrap(), None, responses)
                .unwrap();
            let figures = |capacity: Capacity| {
                let modelled =
                    capacity.uncorrelated_ricean.map(|model| model.mutual_information_bit_per_s_hz);
                [
                    capacity.measured.mutual_information_bit_per_s_hz,
                    capacity.relative_energy,
                    modelled.unwrap_or_default(),
                ]
                .concat()
            };
            let direct = figures(Capacity::of_impulse_responses(&cir, 7.0, 3, &Silent).unwrap());
            let by_sweeps = figures(Capacity::of(&cir.to_sweeps().unwrap(), 7.0, 3).unwrap());
            assert_eq!(direct.len(), by_sweeps.len());
            // The roundings of two transforms.
            assert!(direct.iter().zip(by_sweeps).all(|(a, b)| (a - b).abs() < 1e-12));
        }
    }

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
