//! The mutual information of a channel with independent Gaussian taps, by simulation.
//!
//! A long sweep would take thousands of long transforms, to no purpose. Either its channel fills
//! few of the taps, and fewer tones show the same fades; or it fills many, and the mutual
//! information varies so little that fewer draws give its quantiles as well.

use rayon::prelude::*;
use uwb_core::fft::Planner;
use uwb_core::random::{WideStream, complex_normal, side_stream, stream};
use uwb_core::{Complex64, Error, Progress, Responses};

use super::mutual_information;

/// Channels that are drawn: enough for 40 under the 1% quantile.
const DRAWS: usize = 4000;
/// Sweeps up to this length take all draws on all tones, and longer ones at least this many tones.
const SHORT: usize = 2048;
/// Of a longer sweep, the quantiles are as precise as all draws make those of this many equal
/// Rayleigh taps: the lowest has a standard error of 0.4% of the energy.
const PRECISE_AS_TAPS: f64 = 200.0;
const FEWEST_DRAWS: usize = 200;
/// Tones are enough if a quarter of them would raise the variance of the energy by under a
/// quarter. The rest of them serve the fades, which are narrower than the energy's ripple.
const OVERSAMPLING: usize = 4;
const ALIASED_VARIANCE: f64 = 0.25;
/// Single tones that are drawn for an ergodic capacity: they fix it to 0.001 bit/s/Hz.
const ERGODIC_DRAWS: usize = 1 << 20;

/// The mean and the variance of each tap.
pub(super) struct Ricean {
    mean_ctf: Vec<Complex64>,
    variance: Vec<f64>,
}

impl Ricean {
    pub(super) fn of(sweeps: &Responses) -> Self {
        /// Sums are taken in this many shares, on any number of threads.
        const SHARES: usize = 8;
        let tones = sweeps.points();
        let inverse = Planner::new().inverse(tones);
        let mean_ctf = sweeps.mean();
        let sums_of = |rows: &[Complex64]| {
            let mut scratch = vec![Complex64::ZERO; inverse.get_inplace_scratch_len()];
            let (mut sums, mut taps) = (vec![0.0; tones], Vec::new());
            for row in rows.chunks_exact(tones) {
                taps.clear();
                taps.extend(row.iter().zip(&mean_ctf).map(|(h, mean)| h - mean));
                inverse.process_with_scratch(&mut taps, &mut scratch);
                sums.iter_mut().zip(&taps).for_each(|(sum, tap)| *sum += tap.norm_sqr());
            }
            sums
        };
        let shares: Vec<Vec<f64>> =
            sweeps.as_slice().par_chunks(sweeps.count().div_ceil(SHARES) * tones).map(sums_of).collect();
        let scale = sweeps.count() as f64 * (tones as f64).powi(2);
        let variance =
            (0..tones).map(|tap| shares.iter().map(|sums| sums[tap]).sum::<f64>() / scale).collect();
        Self { mean_ctf, variance }
    }

    /// The same from impulse responses, whose tones it takes in the order of [`uwb_core::ImpulseResponses::to_sweeps`].
    pub(super) fn of_taps(taps: &Responses) -> Self {
        let mut mean_ctf = taps.mean();
        Planner::new().forward(taps.points()).process(&mut mean_ctf);
        mean_ctf.rotate_right(taps.points() / 2);
        Self { mean_ctf, variance: taps.variance() }
    }

    /// The mean power of a tone.
    pub(super) fn mean_gain(&self) -> f64 {
        super::mean(self.mean_ctf.iter().map(Complex64::norm_sqr)) + self.variance.iter().sum::<f64>()
    }

    /// The mutual information of each channel that is drawn.
    pub(super) fn draw(
        &self,
        snr_per_gain: f64,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Vec<f64>, Error> {
        let tones = self.variance.len();
        if tones <= SHORT {
            return self.draw_on_all_tones(DRAWS, snr_per_gain, seed, progress);
        }
        let mut mean_taps = Vec::from_iter(self.mean_ctf.iter().map(|mean| mean / tones as f64));
        Planner::new().inverse(tones).process(&mut mean_taps);
        let energy_variance = |kept: usize| self.energy_variance(&mean_taps, kept);
        let whole = energy_variance(tones);
        let draws = ((DRAWS as f64 * PRECISE_AS_TAPS * whole) as usize).clamp(FEWEST_DRAWS, DRAWS);
        let mut lengths =
            std::iter::successors(Some(SHORT), |kept| Some(2 * kept)).take_while(|&kept| kept < tones);
        let is_enough =
            |kept: &usize| (energy_variance(kept / OVERSAMPLING) / whole - 1.0).abs() < ALIASED_VARIANCE;
        let Some(kept) = lengths.find(is_enough) else {
            return self.draw_on_all_tones(draws, snr_per_gain, seed, progress);
        };
        let mut mean_ctf = folded(&mean_taps, kept);
        Planner::new().forward(kept).process(&mut mean_ctf);
        let thinned = Self { mean_ctf, variance: folded(&self.variance, kept) };
        // The fixed part fades over the kept tones not quite as over all.
        let bias = thinned.ergodic(snr_per_gain, seed) - self.ergodic(snr_per_gain, seed);
        let values = thinned.draw_on_all_tones(draws, snr_per_gain, seed, progress)?;
        Ok(values.iter().map(|value| (value - bias).max(0.0)).collect())
    }

    /// The variance of the mean power over `kept` evenly spaced tones, relative to its square.
    fn energy_variance(&self, mean_taps: &[Complex64], kept: usize) -> f64 {
        let power =
            mean_taps.iter().map(Complex64::norm_sqr).sum::<f64>() + self.variance.iter().sum::<f64>();
        let taps = folded(mean_taps, kept).into_iter().zip(folded(&self.variance, kept));
        taps.map(|(mean, variance)| variance / power * (variance + 2.0 * mean.norm_sqr()) / power).sum()
    }

    /// The mean mutual information, which needs only each tone's own law.
    fn ergodic(&self, snr_per_gain: f64, seed: u64) -> f64 {
        /// The stream, apart from that of the channels.
        const PURPOSE: u64 = 1;
        let deviation = self.variance.iter().sum::<f64>().sqrt();
        let rounds = ERGODIC_DRAWS.div_ceil(self.mean_ctf.len());
        let round = |index: usize| {
            let mut rng = WideStream::following(&side_stream(seed, index as u64, PURPOSE));
            let ctf =
                Vec::from_iter(self.mean_ctf.iter().map(|mean| mean + complex_normal(&mut rng) * deviation));
            mutual_information(&ctf, snr_per_gain)
        };
        (0..rounds).into_par_iter().map(round).collect::<Vec<f64>>().iter().sum::<f64>() / rounds as f64
    }

    pub(super) fn draw_on_all_tones(
        &self,
        draws: usize,
        snr_per_gain: f64,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Vec<f64>, Error> {
        progress.begin("capacity", draws as u64);
        let forward = Planner::new().forward(self.variance.len());
        let deviations = Vec::from_iter(self.variance.iter().map(|variance| variance.sqrt()));
        let values = (0..draws).into_par_iter().map_init(
            || (Vec::new(), vec![Complex64::ZERO; forward.get_inplace_scratch_len()]),
            |(ctf, scratch), index| {
                progress.check()?;
                let mut rng = WideStream::following(&stream(seed, index as u64));
                ctf.clear();
                ctf.extend(deviations.iter().map(|deviation| complex_normal(&mut rng) * deviation));
                forward.process_with_scratch(ctf, scratch);
                ctf.iter_mut().zip(&self.mean_ctf).for_each(|(h, mean)| *h += mean);
                progress.advance(1);
                Ok(mutual_information(ctf, snr_per_gain))
            },
        );
        values.collect()
    }
}

/// The taps that `kept` evenly spaced tones show: those a multiple of `kept` apart add up.
fn folded<T: Copy + Default + std::ops::AddAssign>(taps: &[T], kept: usize) -> Vec<T> {
    let mut sums = vec![T::default(); kept];
    taps.chunks(kept).for_each(|part| sums.iter_mut().zip(part).for_each(|(sum, tap)| *sum += *tap));
    sums
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use uwb_core::Silent;

    use super::*;

    #[test]
    fn a_long_sweep_has_the_same_capacity_on_fewer_tones_and_draws() {
        const FULL_DRAWS: usize = 1000;
        let moments = |values: &[f64]| {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            (
                mean,
                (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt(),
            )
        };
        for case in 0..12 {
            let mut rng = stream(7, case);
            let tones = rng.random_range(4200..9000);
            let decay_taps = 10f64.powf(rng.random_range(0.5..3.5));
            let floor = 10f64.powf(rng.random_range(-3.0..0.0)) * decay_taps / tones as f64;
            let fixed_share = [0.0, 0.3, 0.99][case as usize % 3];
            let first = rng.random_range(0..tones);
            let power = |tap: usize| (-(((tap + first) % tones) as f64) / decay_taps).exp() + floor;
            let mut mean_ctf = Vec::from_iter(
                (0..tones).map(|tap| complex_normal(&mut rng) * (fixed_share * power(tap)).sqrt()),
            );
            Planner::new().forward(tones).process(&mut mean_ctf);
            let model = Ricean {
                mean_ctf,
                variance: (0..tones).map(|tap| (1.0 - fixed_share) * power(tap)).collect(),
            };
            let snr_per_gain = 10f64.powf(rng.random_range(0.0..3.0)) / (0..tones).map(power).sum::<f64>();

            let quick = model.draw(snr_per_gain, 1, &Silent).unwrap();
            let (mean, deviation) = moments(&quick);
            let (full_mean, full_deviation) =
                moments(&model.draw_on_all_tones(FULL_DRAWS, snr_per_gain, 2, &Silent).unwrap());
            // Four standard errors of the two runs, beside the error of the ergodic capacities and
            // the 5% that thinning may add to the deviation.
            let error = 4.0 * (1.0 / quick.len() as f64 + 1.0 / FULL_DRAWS as f64).sqrt();
            assert!((mean - full_mean).abs() < error * full_deviation + 0.005, "{case}: {mean}, {full_mean}");
            let ratio = deviation / full_deviation;
            assert!((ratio - 1.0).abs() < error / 2f64.sqrt() + 0.05, "{case}: {ratio}");
        }
    }
}
