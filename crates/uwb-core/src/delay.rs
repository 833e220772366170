//! Statistics of a power delay profile.
//!
//! The definitions are Chong's, in the IEEE 802.15.4a measurement procedure (2004), eqs. (9)–(11).

use std::f64::consts::TAU;

use crate::fft::Planner;
use serde::Serialize;

use crate::vector::{dispatch, largest_of, sum_of};
use crate::{Complex64, Ray};

/// The first two moments of delay, weighted by power.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Moments {
    /// `Σ P`.
    pub energy: f64,
    /// `Σ P τ / Σ P`, with τ counted from the origin that the caller chose.
    pub mean_excess_delay_s: f64,
    /// `√(E[τ²] − E[τ]²)`.
    pub rms_delay_spread_s: f64,
}

impl Moments {
    /// The moments of `(excess delay in seconds, power)` pairs; `None` if there is no power.
    ///
    /// Single powers may be negative, as they are once a noise floor has been subtracted.
    pub fn of(profile: impl Iterator<Item = (f64, f64)> + Clone) -> Option<Self> {
        let (energy, first) = profile
            .clone()
            .fold((0.0, 0.0), |(energy, first), (delay_s, p)| (energy + p, first + p * delay_s));
        if !(energy > 0.0 && energy.is_finite()) {
            return None;
        }
        let mean_s = first / energy;
        // A second pass about the mean: the one-pass form cancels when the spread is small.
        let variance = profile.map(|(delay_s, p)| p * (delay_s - mean_s).powi(2)).sum::<f64>() / energy;
        Some(Self { energy, mean_excess_delay_s: mean_s, rms_delay_spread_s: variance.max(0.0).sqrt() })
    }

    /// The same of powers on evenly spaced taps, in less time.
    #[doc(hidden)]
    pub fn of_taps(power: &[f64], first_delay_s: f64, step_s: f64) -> Option<Self> {
        let (energy, mean_taps, variance) = dispatch(
            #[inline(always)]
            || {
                let energy = sum_of(power, |&p| p);
                let mean_taps = weighted_sum(power, |tap| tap) / energy;
                (energy, mean_taps, weighted_sum(power, |tap| (tap - mean_taps) * (tap - mean_taps)) / energy)
            },
        );
        (energy > 0.0 && energy.is_finite()).then(|| Self {
            energy,
            mean_excess_delay_s: first_delay_s + mean_taps * step_s,
            rms_delay_spread_s: variance.max(0.0).sqrt() * step_s,
        })
    }

    /// The moments of a ray list, from its earliest ray; `None` if there is no power.
    pub fn of_rays(rays: &[Ray]) -> Option<Self> {
        let first_s = rays.iter().map(|ray| ray.delay_s).reduce(f64::min)?;
        Self::of(rays.iter().map(|ray| (ray.delay_s - first_s, ray.gain.norm_sqr())))
    }
}

/// `Σ power[tap] · weight(tap)`, in lanes.
#[inline(always)]
fn weighted_sum(power: &[f64], weight: impl Fn(f64) -> f64) -> f64 {
    const LANES: usize = 8;
    let (groups, rest) = power.as_chunks::<LANES>();
    let (mut sums, mut taps) = ([0.0; LANES], [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    for group in groups {
        for lane in 0..LANES {
            sums[lane] += group[lane] * weight(taps[lane]);
            taps[lane] += LANES as f64;
        }
    }
    sums.iter().sum::<f64>() + rest.iter().zip(taps).map(|(p, tap)| p * weight(tap)).sum::<f64>()
}

/// How many taps matter, as IEEE 802.15.3a and 802.15.4a count them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PathCounts {
    /// Taps with more than a tenth of the strongest tap's power.
    pub within_10_db: usize,
    /// Taps with more than a hundredth of it.
    pub within_20_db: usize,
    /// The fewest taps that hold 85% of the energy.
    pub for_85_percent: usize,
}

impl PathCounts {
    /// Counts in the tap powers of one response.
    pub fn of(power: &[f64]) -> Self {
        dispatch(
            #[inline(always)]
            || {
                let peak = largest_of(power, |&p| p);
                Self {
                    within_10_db: count_above(power, peak / 10.0),
                    within_20_db: count_above(power, peak / 100.0),
                    for_85_percent: fewest_for_share(power, peak, 0.85),
                }
            },
        )
    }
}

#[inline(always)]
fn count_above(power: &[f64], level: f64) -> usize {
    power.iter().fold(0, |count: usize, &p| count.wrapping_add(usize::from(p > level)))
}

/// The fewest taps that hold `share` of the energy, which is at most 0.9.
#[inline(always)]
fn fewest_for_share(power: &[f64], peak: f64, share: f64) -> usize {
    /// Halvings of the range of levels, each one quick pass, after which few taps are left to sort.
    const HALVINGS: usize = 6;
    /// Fewer taps are sorted at once.
    const MANY: usize = 128;
    let is_long = power.len() > MANY;
    let energy: f64 = if is_long { sum_of(power, |&p| p) } else { power.iter().sum() };
    // The weakest tap that is needed lies above `low`, since those under it hold a tenth at most.
    let (mut low, mut high) = (0.1 * energy / power.len() as f64, peak);
    let mut missing = share * energy;
    for _ in 0..if is_long { HALVINGS } else { 0 } {
        let level = low.sqrt() * high.sqrt();
        let lacking = share * energy - sum_of(power, |&p| if p > level { p } else { 0.0 });
        if lacking > 0.0 { (high, missing) = (level, lacking) } else { low = level }
    }
    let mut between = Vec::from_iter(power.iter().copied().filter(|&p| (p > low) & (p <= high)));
    count_above(power, high) + fewest_holding(&mut between, missing)
}

/// The fewest of these positive powers whose sum reaches `missing`, or all. Halving them about
/// their median is several times as fast as sorting.
fn fewest_holding(mut powers: &mut [f64], mut missing: f64) -> usize {
    let mut taken = 0;
    while missing > 0.0 && !powers.is_empty() {
        // Positive floats order as their bits do.
        let (weaker, median, stronger) = powers.select_nth_unstable_by_key(powers.len() / 2, |p| p.to_bits());
        let held: f64 = stronger.iter().sum();
        if held >= missing {
            powers = stronger;
        } else {
            missing -= held + *median;
            taken += stronger.len() + 1;
            powers = weaker;
        }
    }
    taken
}

/// The smallest frequency offset at which `|Σ P exp(−j2πΔfτ)| / Σ P` falls to `level`.
///
/// `power` is the profile on taps `tap_step_s` apart. `None` if the correlation stays above
/// `level` over the whole band, as it does under one dominant path, or if there is no power.
pub fn coherence_bandwidth_hz(power: &[f64], tap_step_s: f64, level: f64) -> Option<f64> {
    /// Offsets tried per independent one, so that the first dip is not stepped over.
    const OVERSAMPLING: usize = 16;
    let target = level * power.iter().sum::<f64>();
    if !(target > 0.0 && level < 1.0) {
        return None;
    }
    let length = (OVERSAMPLING * power.len()).next_power_of_two();
    let mut correlation: Vec<Complex64> = power.iter().map(Complex64::from).collect();
    correlation.resize(length, Complex64::ZERO);
    Planner::new().forward(length).process(&mut correlation);
    let crossing = correlation[..=length / 2].iter().position(|r| r.norm() <= target)?;

    let magnitude = |cycles_per_tap: f64| -> f64 {
        // Horner's rule needs one sine for all taps.
        let turn = Complex64::cis(TAU * cycles_per_tap);
        power.iter().rev().fold(Complex64::ZERO, |sum, p| sum * turn + p).norm()
    };
    let (mut low, mut high) = ((crossing as f64 - 1.0) / length as f64, crossing as f64 / length as f64);
    for _ in 0..36 {
        let middle = 0.5 * (low + high);
        if magnitude(middle) > target { low = middle } else { high = middle }
    }
    Some(0.5 * (low + high) / tap_step_s)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random::stream;

    #[test]
    fn long_profiles_have_the_moments_and_counts_of_plain_sums_and_a_sort() {
        let mut rng = stream(1, 0);
        for _ in 0..300 {
            let (taps, decay) = (rng.random_range(1..3000), 10f64.powf(rng.random_range(0.0..3.5)));
            let fade = |tap: i32| {
                -rng.random::<f64>().ln() * (-f64::from(tap) / decay).exp() * f64::from(tap % 5 != 3)
            };
            let mut power = Vec::from_iter((0..taps).map(fade));
            let plain =
                Moments::of(power.iter().zip(0..).map(|(&p, tap)| (3.0 + 0.5 * f64::from(tap), p))).unwrap();
            let (moments, counts) = (Moments::of_taps(&power, 3.0, 0.5).unwrap(), PathCounts::of(&power));
            // Sums of 3000 terms, in two orders.
            assert!((moments.mean_excess_delay_s / plain.mean_excess_delay_s - 1.0).abs() < 1e-12);
            assert!((moments.rms_delay_spread_s - plain.rms_delay_spread_s).abs() < 1e-9);

            power.sort_by(|a, b| b.total_cmp(a));
            let sums = power.iter().scan(0.0, |sum, p| Some(std::mem::replace(sum, *sum + p)));
            assert_eq!(counts.for_85_percent, sums.take_while(|&sum| sum < 0.85 * plain.energy).count());
            assert_eq!(counts.within_20_db, power.partition_point(|&p| p > power[0] / 100.0));
        }
    }
}
