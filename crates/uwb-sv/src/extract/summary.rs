//! The summary statistics of one response, which a simulated fit matches.
//!
//! None depends on its level or its time of flight, and none is a delay spread or a count of paths: those
//! judge the model.

use super::profile::Profile;
use crate::vector::{LANES, ln, simd_dispatch, sum_of};

/// Taps ahead of the first path that its rising edge can reach.
const RISE_TAPS: usize = 2;
/// The first bin ends here, so that it holds the first path whole.
const FIRST_EDGE: f64 = 5.0;
const MOST_BINS: f64 = 12.0;
/// Bins that widened by less would be a tap or two long.
const LEAST_WIDENING: f64 = 1.3;
/// An edge beyond this share of the span would leave a sliver of a last bin.
const LAST_EDGE: f64 = 0.9;
/// Entropies are taken over blocks of so many taps: a ray, a short cluster and a long one.
const BLOCK_TAPS: usize = 6;
const BLOCK_SIZES: usize = 3;
/// A floor of so many times the noise leaves the statistics blind to errors in its estimate.
const TIMES_NOISE: f64 = 4.0;
/// So they are to all that lies 60 dB under the energy.
const FLOOR: f64 = 1e-6;

/// The share of a response's energy under which the statistics are blind, for noise of this share on a tap.
pub(super) fn floor(noise_share: f64) -> f64 {
    TIMES_NOISE * noise_share + FLOOR
}

/// Bins of excess delay that widen geometrically.
pub(super) struct Bins {
    /// In taps from the rising edge of the first path.
    pub(super) edges: Vec<usize>,
}

/// A profile from the rising edge of its first path, scaled to sum to 1.
pub(super) struct Aligned {
    pub(super) power: Vec<f64>,
    pub(super) noise_power: f64,
}

impl Bins {
    pub(super) fn over(span: usize) -> Self {
        let widening = (span as f64 / FIRST_EDGE).powf(1.0 / MOST_BINS).max(LEAST_WIDENING);
        let inner = std::iter::successors(Some(FIRST_EDGE), |edge| Some(edge * widening))
            .map(f64::round)
            .take_while(|&edge| edge < LAST_EDGE * span as f64);
        Self { edges: [0].into_iter().chain(inner.map(|edge| edge as usize)).chain([span]).collect() }
    }

    #[inline(always)]
    pub(super) fn align(&self, profile: &Profile) -> Aligned {
        let span = self.edges[self.edges.len() - 1];
        let taps = profile.power.len();
        let first = (profile.first_path() + taps - RISE_TAPS) % taps;
        let early = &profile.power[first..taps.min(first + span)];
        let mut power = [early, &profile.power[..span - early.len()]].concat();
        let scale = sum_of(&power, |power| power).max(f64::MIN_POSITIVE).recip();
        power.iter_mut().for_each(|power| *power *= scale);
        Aligned { power, noise_power: profile.noise_power * scale }
    }

    pub(super) fn statistics(&self, profile: &Profile) -> Vec<f64> {
        let mut statistics = Vec::with_capacity(2 * (BLOCK_SIZES + self.edges.len()));
        simd_dispatch(
            #[inline(always)]
            || {
                let aligned = self.align(profile);
                add_entropies(&aligned, &mut statistics);
                self.add_levels(&aligned, &mut statistics);
            },
        );
        statistics
    }

    /// For each bin: the log of its mean power, which its strongest cluster sets, and its mean log power,
    /// which tells how full it is.
    #[inline(always)]
    fn add_levels(&self, aligned: &Aligned, statistics: &mut Vec<f64>) {
        let floor = floor(aligned.noise_power);
        for &[start, end] in self.edges.array_windows() {
            let bin = &aligned.power[start..end];
            statistics.push(ln(sum_of(bin, |power| power) / bin.len() as f64 + floor));
            statistics.push(sum_of_logarithms(bin, floor) / bin.len() as f64);
        }
    }
}

/// `Σ ln(share + floor)`, from few logarithms of long products.
#[inline(always)]
fn sum_of_logarithms(shares: &[f64], floor: f64) -> f64 {
    /// Factors from 1e-6 to 1e9 keep a product of this many in range.
    const FACTORS: usize = 32;
    let mut sums = [0.0; LANES];
    for run in shares.chunks(FACTORS * LANES) {
        let (vectors, rest) = run.as_chunks::<LANES>();
        let mut products = [1.0; LANES];
        products.iter_mut().zip(rest).for_each(|(product, share)| *product = share + floor);
        for vector in vectors {
            products.iter_mut().zip(vector).for_each(|(product, share)| *product *= share + floor);
        }
        sums.iter_mut().zip(products).for_each(|(sum, product)| *sum += ln(product));
    }
    sums.iter().sum()
}

/// The Rényi entropies of orders ½ and 2, but for a factor: over how many blocks the energy is spread.
#[inline(always)]
fn add_entropies(aligned: &Aligned, statistics: &mut Vec<f64>) {
    let mut blocks = aligned.power.clone();
    blocks.iter_mut().for_each(|power| *power = (*power - TIMES_NOISE * aligned.noise_power).max(0.0));
    let total = sum_of(&blocks, |power| power) + FLOOR;
    for _ in 0..BLOCK_SIZES {
        statistics.push(ln((sum_of(&blocks, |power| (power as f32).sqrt().into()) / total.sqrt()).max(1.0)));
        statistics.push(ln(sum_of(&blocks, |power| power * power) / (total * total) + FLOOR));
        let (whole, rest) = blocks.as_chunks::<BLOCK_TAPS>();
        let last = (!rest.is_empty()).then(|| rest.iter().sum());
        blocks = whole.iter().map(|block| block.iter().sum()).chain(last).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(first: usize, level: f64) -> Profile {
        let power = (0..200).map(|tap| if (first..first + 70).contains(&tap) { level } else { 0.0 });
        Profile { power: power.collect(), noise_power: 0.0, start_s: 0.0 }
    }

    #[test]
    fn a_flat_profile_has_the_entropy_of_its_length_at_any_level_and_delay() {
        let bins = Bins::over(150);
        let statistics = bins.statistics(&flat(10, 1.0));
        // The floor moves each by under 1e-4.
        assert!((statistics[0] - 0.5 * 70f64.ln()).abs() < 1e-4 && (statistics[1] + 70f64.ln()).abs() < 1e-4);
        // The second bin is full, so its mean and its mean logarithm agree.
        assert!(statistics[8..10].iter().all(|level| (level + 70f64.ln()).abs() < 1e-4));
        let moved = bins.statistics(&flat(120, 1e-9));
        assert!(statistics.iter().zip(moved).all(|(here, there)| (here - there).abs() < 1e-12));
    }
}
