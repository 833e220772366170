//! Channels straight to noisy taps: what [`Receiver`](super::receiver::Receiver) gives in law, in a fraction
//! of its time. A fit needs tens of thousands of responses, but none of their rays or sweeps.

use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;
use uwb_core::random::{WideStream, side_stream, stream};
use uwb_core::vector::{dispatch, sum_of};
use uwb_core::{Error, Ray};

use super::profile::Profile;
use super::pulse::{Pulse, Record, Tap};
use super::purpose;
use super::receiver::{GUARD_TAPS, LEAD_TAPS, noise_powers_by_rank, place};
use super::single::{BATCH, exp, exponentials, gaussians};
use super::spectrum::Spectrum;
use super::summary::floor;
use crate::Model;

/// The pulse is cut where it has this share of the floor of the statistics.
const TAIL_SHARE: f64 = 0.1;
/// A Hann window adds half of each neighbour to a tap, and so multiplies the power of noise by this.
const HANN_GAIN: f64 = 1.5;

pub(super) struct TapReceiver<'a> {
    pub(super) taps: usize,
    tap_s: f64,
    /// Rays from this many taps on are left out; others alias into the record, as measured ones do.
    last: f64,
    /// The measured energies over the noise of a tap, ascending.
    snrs: &'a [f64],
    pulse: Pulse,
}

impl<'a> TapReceiver<'a> {
    pub(super) fn new(taps: usize, tap_s: f64, spectrum: &Spectrum, snrs: &'a [f64]) -> Result<Self, Error> {
        let least_noise = snrs.last().map_or(0.0, |snr| snr.recip());
        let pulse = Pulse::new(taps, spectrum, TAIL_SHARE * floor(least_noise))?;
        Ok(Self { taps, tap_s, last: f64::INFINITY, snrs, pulse })
    }

    /// For a record that is shorter than the measured one: later echoes would be under the noise.
    pub(super) fn without_aliases(self) -> Self {
        Self { last: (self.taps - GUARD_TAPS) as f64, ..self }
    }

    /// What `summarise` makes of the profiles of `each` responses of every model, which has to be classic.
    /// They are the realisations of `seed` from the index `first` on.
    pub(super) fn profiles<T: Send>(
        &self,
        models: &[Model],
        each: usize,
        seed: u64,
        first: usize,
        summarise: impl Fn(&Profile) -> T + Sync,
    ) -> Vec<T> {
        let fill = |index: usize, record: &mut Record| {
            let model = &models[(index - first) / each];
            let mut rng = WideStream::following(&stream(seed, index as u64));
            dispatch(
                #[inline(always)]
                || self.draw(model, &mut rng, record),
            );
            model.mean_energy().unwrap_or(1.0)
        };
        self.receive(first..first + models.len() * each, &fill, seed, |profile| summarise(profile))
    }

    /// The same of `count` channels of any model, each scaled to rays of unit energy. `draw` gives their rays in
    /// order of delay.
    pub(super) fn profiles_of_rays<T: Send>(
        &self,
        count: usize,
        draw: &(dyn Fn(usize) -> Vec<Ray> + Sync),
        seed: u64,
        summarise: impl Fn(&mut Profile) -> T + Sync,
    ) -> Vec<T> {
        let fill = |index: usize, record: &mut Record| {
            let mut rays = draw(index);
            place(&mut rays, self.tap_s, self.last * self.tap_s, seed, index);
            let scale = sum_of(&rays, |ray| ray.gain.norm_sqr()).max(f64::MIN_POSITIVE).sqrt().recip();
            dispatch(
                #[inline(always)]
                || self.add_rays(&rays, scale, record),
            );
            // The noise still goes by the rank of the energy as it was drawn.
            scale * scale
        };
        self.receive(0..count, &fill, seed, summarise)
    }

    /// `fill` adds the rays of an index, and returns the energy that their model expects.
    fn receive<T: Send>(
        &self,
        indices: Range<usize>,
        fill: &(dyn Fn(usize, &mut Record) -> f64 + Sync),
        seed: u64,
        summarise: impl Fn(&mut Profile) -> T + Sync,
    ) -> Vec<T> {
        let first = indices.start;
        let mut responses = vec![[0.0f32; 2]; indices.len() * self.taps];
        let render = |record: &mut Record, (index, taps): (usize, &mut [Tap])| {
            let expected_energy = fill(first + index, record);
            record.render(taps);
            (energy(taps), expected_energy)
        };
        let energies: Vec<_> = responses
            .par_chunks_exact_mut(self.taps)
            .enumerate()
            .map_init(|| self.pulse.empty_record(), render)
            .collect();
        let noisy = responses.par_chunks_exact(self.taps).zip(noise_powers_by_rank(&energies, self.snrs));
        let summaries = noisy.enumerate().map_init(
            || (Profile { power: vec![0.0; self.taps], noise_power: 0.0, start_s: 0.0 }, Vec::new()),
            |(profile, white), (index, (taps, noise_power))| {
                let mut rng =
                    WideStream::following(&side_stream(seed, (first + index) as u64, purpose::NOISE));
                profile.noise_power = noise_power;
                dispatch(
                    #[inline(always)]
                    || noisy_powers(taps, &mut rng, white, profile),
                );
                summarise(profile)
            },
        );
        summaries.collect()
    }

    #[inline(always)]
    fn add_rays(&self, rays: &[Ray], scale: f64, record: &mut Record) {
        let (mut delays, mut gains) = ([0.0; BATCH], [[0.0; 2]; BATCH]);
        let taps_per_s = self.tap_s.recip();
        for batch in rays.chunks(BATCH) {
            for ((delay, gain), ray) in delays.iter_mut().zip(&mut gains).zip(batch) {
                *delay = ray.delay_s * taps_per_s;
                *gain = [(scale * ray.gain.re) as f32, (scale * ray.gain.im) as f32];
            }
            record.add(&delays, &gains, batch.len());
        }
    }

    /// Adds the rays of one realisation, the first anywhere within the tap after the lead.
    #[inline(always)]
    fn draw(&self, model: &Model, rng: &mut WideStream, record: &mut Record) {
        let p = model.parameters();
        let [cluster_decay, ray_decay] =
            [p.cluster_decay_s, p.ray_decay_s].map(|decay_s| decay_s / self.tap_s);
        let [cluster_gap, ray_gap] =
            [p.cluster_rate_per_s, p.ray_rate_per_s].map(|rate| (rate * self.tap_s).recip());
        let lead = LEAD_TAPS as f64 + rng.random::<f64>();
        let horizon = (p.cutoff_decays * cluster_decay).min(self.last - lead);
        let ray_fall = 0.5 / ray_decay;

        let (mut gaps, mut used) = ([0.0; BATCH], BATCH);
        let (mut delays, mut levels, mut count) = ([0.0; BATCH], [0.0; BATCH], 0);
        // The delay of the cluster, and that of the next ray within it.
        let (mut start, mut excess) = (0.0, 0.0);
        while start < horizon {
            let (origin, level) = (lead + start, -0.5 * start / cluster_decay);
            let length = (p.cutoff_decays * ray_decay).min(self.last - origin);
            if used == BATCH {
                exponentials(rng, &mut gaps);
                used = 0;
            }
            if excess >= length {
                (start, excess) = (start + cluster_gap * f64::from(gaps[used]), 0.0);
                used += 1;
                continue;
            }
            let slots = delays[count..].iter_mut().zip(&mut levels[count..]);
            let mut taken = 0usize;
            for ((delay, ln_amplitude), &gap) in slots.zip(&gaps[used..]) {
                (*delay, *ln_amplitude) = (origin + excess, (level - ray_fall * excess) as f32);
                taken = taken.wrapping_add(1);
                excess += ray_gap * f64::from(gap);
                if excess >= length {
                    break;
                }
            }
            (used, count) = (used + taken, count + taken);
            if count == BATCH {
                fade(&delays, &levels, std::mem::take(&mut count), rng, record);
            }
        }
        fade(&delays, &levels, count, rng, record);
    }
}

/// Adds the first `count` rays, with Rayleigh gains about these logarithms of their amplitudes.
#[inline(always)]
fn fade(
    delays: &[f64; BATCH],
    levels: &[f32; BATCH],
    count: usize,
    rng: &mut WideStream,
    record: &mut Record,
) {
    let mut gains = [[0.0; 2]; BATCH];
    gaussians(rng, &mut gains);
    for (gain, &level) in gains.iter_mut().zip(levels) {
        let amplitude = exp(level);
        *gain = [gain[0] * amplitude, gain[1] * amplitude];
    }
    record.add(delays, &gains, count);
}

fn energy(taps: &[Tap]) -> f64 {
    const LANES: usize = 32;
    let (groups, rest) = taps.as_flattened().as_chunks::<LANES>();
    let sums = dispatch(
        #[inline(always)]
        || {
            let mut sums = [0.0; LANES];
            groups
                .iter()
                .for_each(|group| sums.iter_mut().zip(group).for_each(|(sum, part)| *sum += part * part));
            sums
        },
    );
    sums.into_iter().chain(rest.iter().map(|part| part * part)).map(f64::from).sum()
}

/// Fills the profile with the powers of the taps in its noise. `white` is spare room.
#[inline(always)]
fn noisy_powers(taps: &[Tap], rng: &mut WideStream, white: &mut Vec<[Tap; BATCH]>, profile: &mut Profile) {
    white.resize((taps.len() + 2).div_ceil(BATCH), [[0.0; 2]; BATCH]);
    for batch in white.iter_mut() {
        gaussians(rng, batch);
    }
    let white = white.as_flattened_mut();
    // The record is a circle.
    white.copy_within(..2, taps.len());
    let (white, amplitude) = (white.as_flattened_mut(), (profile.noise_power / HANN_GAIN).sqrt() as f32);
    for (first, (taps, powers)) in
        (0..).step_by(2 * BATCH).zip(taps.chunks(BATCH).zip(profile.power.chunks_mut(BATCH)))
    {
        let mut squares = [[0.0f32; 2]; BATCH];
        let neighbours = white[first..].iter().zip(&white[first + 4..]).zip(&white[first + 2..]);
        for ((square, part), ((before, after), own)) in
            squares.as_flattened_mut().iter_mut().zip(taps.as_flattened()).zip(neighbours)
        {
            let noisy = part + amplitude * (own + 0.5 * (before + after));
            *square = noisy * noisy;
        }
        powers.iter_mut().zip(&squares).for_each(|(power, [re, im])| *power = f64::from(re + im));
    }
}

#[cfg(test)]
mod tests {
    use uwb_core::matrix::{Rows, column_means};

    use super::super::receiver::{Channels, Receiver};
    use super::super::space::ParameterSpace;
    use super::super::summary::Bins;
    use super::*;

    #[test]
    fn every_statistic_has_the_mean_that_rays_through_sweeps_give() {
        const RESPONSES: usize = 3000;
        let mut deviations = [Vec::new(), Vec::new()];
        for case in 0..12 {
            let mut rng = stream(5, case);
            let taps = rng.random_range(64..400);
            let span = taps - LEAD_TAPS - GUARD_TAPS;
            let cluster_decay = span as f64 / rng.random_range(4.0..15.0);
            let ray_decay = cluster_decay / rng.random_range(1.5..8.0);
            let rates = [rng.random_range(0.2..3.0) / cluster_decay, rng.random_range(0.5..15.0) / ray_decay];
            let point = [rates[0], rates[1], cluster_decay, ray_decay].map(f64::ln);
            let models = [ParameterSpace::new(1e-9, span as f64).model(&point).unwrap()];
            let spectrum = Spectrum::falling([0.0, 10.0, 30.0][case as usize % 3]);
            let snr = 10f64.powf(rng.random_range(2.5..7.0));
            let snrs = [snr, 4.0 * snr];
            let mut exact = Receiver::new(taps, 1e-9, &spectrum, &snrs).unwrap();
            let mut quick = TapReceiver::new(taps, 1e-9, &spectrum, &snrs).unwrap();
            if case % 2 == 0 {
                (exact, quick) = (exact.without_aliases(), quick.without_aliases());
            }
            let bins = Bins::over(span);
            let statistics = |profile: &Profile| bins.statistics(profile);
            let faint_rays = |index: usize| {
                let mut rays = models[0].realization(3, index as u64);
                // Their powers would underflow in single precision.
                rays.iter_mut().for_each(|ray| ray.gain *= 1e-30);
                rays
            };
            let sets: [Rows; 3] = [
                exact.profiles(&Channels::of_models(&models, RESPONSES, 1, 0), statistics).unwrap(),
                quick.profiles(&models, RESPONSES, 2, 0, statistics),
                quick.profiles_of_rays(RESPONSES, &faint_rays, 3, |profile| statistics(profile)),
            ];
            let means = sets.each_ref().map(|rows| column_means(rows));
            for (index, exact) in means[0].iter().enumerate() {
                let squares: f64 = sets[0].iter().map(|row| (row[index] - exact).powi(2)).sum();
                for (deviations, quick) in deviations.iter_mut().zip(&means[1..]) {
                    deviations.push((quick[index] - exact) / (2.0 * squares).sqrt() * RESPONSES as f64);
                }
            }
        }
        // Of some 350 normal values, one passes 4.2 once in a hundred times. They are worth about 60 independent
        // ones, whose mean square is 1 ± 0.2: a bias of a fortieth of a response's deviation would double it.
        for deviations in deviations {
            let mean_square = deviations.iter().map(|z| z * z).sum::<f64>() / deviations.len() as f64;
            assert!(
                deviations.iter().all(|z| z.abs() < 4.2) && mean_square < 1.6,
                "{mean_square}: {deviations:.1?}"
            );
        }
    }
}
