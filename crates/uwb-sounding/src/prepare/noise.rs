//! The noise floor of a power delay profile, and the taps that stand above it.

use std::ops::Range;

use crate::numeric::{from_db, mean, peak};

/// With or without a floor, taps this far under the peak count as empty.
pub(super) const DYNAMIC_RANGE_DB: f64 = 60.0;
/// Taps either side of one that its local mean takes in.
const NEIGHBOURS: usize = 8;
/// A window, or sampling at twice the bandwidth, leaves about every other tap independent.
const TAPS_PER_INDEPENDENT: f64 = 2.0;
/// A floor falls or rises by at most this share of the profile's whole range, were it extended
/// over the whole window. A decay that has not ended has a share of 1.
const FLATNESS: f64 = 0.15;
const SHORTEST_STRETCH: usize = 16;

/// The level of the noise, and how steady it is from tap to tap.
#[derive(Clone, Copy, Debug)]
pub(super) struct Floor {
    pub(super) power: f64,
    /// The shape of the gamma law that the noise taps follow: the responses averaged, in effect.
    pub(super) looks: f64,
}

impl Floor {
    /// The quietest flat stretch; `None` if the profile is still falling there, or has no peak.
    pub(super) fn of(profile: &[f64]) -> Option<Self> {
        // Padding and gating leave exact zeros, which say nothing of the noise.
        let live: Vec<f64> = profile.iter().copied().filter(|&power| power > 0.0).collect();
        let (highest, taps) = (peak(&live).1, live.len());
        let floor = [4, 8].into_iter().filter(|_| taps >= 2 * SHORTEST_STRETCH).find_map(|parts| {
            let stretch = quietest(&live, (taps / parts).max(SHORTEST_STRETCH));
            let floor = Self::of_stretch(&stretch);
            let (early, late) = stretch.split_at(stretch.len() / 2);
            let unbroken_decay = (highest / floor.power).ln() * early.len() as f64 / taps as f64;
            let chance = 2.5 * (2.0 * TAPS_PER_INDEPENDENT / (floor.looks * early.len() as f64)).sqrt();
            let fall = (mean(early) / mean(late)).ln();
            // Where chance could hide a decay, the fall has at least to be nearer to none than to that.
            let is_flat = fall.abs() <= FLATNESS * unbroken_decay + chance && fall <= 0.5 * unbroken_decay;
            is_flat.then(|| floor.refined(&live, stretch.len()))
        })?;
        (highest > floor.power * reach(floor.looks).max(4.0)).then_some(floor)
    }

    fn of_stretch(stretch: &[f64]) -> Self {
        let power = mean(stretch);
        // Differences over four taps are blind to a trend, and skip what a window has correlated.
        let jumps: Vec<f64> =
            stretch.windows(5).map(|run| 0.5 * ((run[4] - run[0]) / power).powi(2)).collect();
        Self { power, looks: mean(&jumps).recip().clamp(0.5, 1e9) }
    }

    /// The quietest stretch reads low, for being picked as such: take in all that agree with it.
    fn refined(self, profile: &[f64], width: usize) -> Self {
        let most = self.power * (1.0 + 4.0 * (TAPS_PER_INDEPENDENT / (self.looks * width as f64)).sqrt());
        let is_noise =
            |block: &&[f64]| mean(block) <= most && peak(block).1 < self.power * reach(self.looks).max(2.0);
        let levels: Vec<f64> = profile.chunks_exact(width).filter(is_noise).map(mean).collect();
        Self { power: if levels.len() > 1 { mean(&levels) } else { self.power }, ..self }
    }

    /// Whether each tap's neighbourhood holds more than noise.
    pub(super) fn busy_neighbourhoods(self, power: &[f64]) -> impl Iterator<Item = bool> {
        let level = self.power * reach(self.looks * (2 * NEIGHBOURS + 1) as f64 / TAPS_PER_INDEPENDENT);
        (0..power.len()).map(move |tap| mean(&power[neighbourhood(tap, power.len())]) > level)
    }

    /// The power that a lone tap has to pass.
    pub(super) fn tap_threshold(self) -> f64 {
        self.power * reach(self.looks)
    }
}

/// Whether each tap holds signal: at least as much of it as noise, and more than chance explains.
pub(super) fn signal_taps(profile: &[f64], floor: Option<Floor>) -> Vec<bool> {
    let least = peak(profile).1 * from_db(-DYNAMIC_RANGE_DB);
    let Some(floor) = floor else {
        return profile.iter().map(|&power| power > least).collect();
    };
    let taps = profile.iter().zip(floor.busy_neighbourhoods(profile));
    taps.map(|(&power, busy)| power > least.max(2.0 * floor.power) && (busy || power > floor.tap_threshold()))
        .collect()
}

pub(super) fn neighbourhood(tap: usize, taps: usize) -> Range<usize> {
    tap.saturating_sub(NEIGHBOURS)..taps.min(tap + NEIGHBOURS + 1)
}

/// The multiple of its mean that an average of `looks` noise powers passes about once in a
/// million (Wilson and Hilferty's cube-root approximation).
fn reach(looks: f64) -> f64 {
    (1.0 - 1.0 / (9.0 * looks) + 4.6 / (3.0 * looks.sqrt())).powi(3)
}

/// The run of `width` taps with the least power; it may wrap round the end.
fn quietest(profile: &[f64], width: usize) -> Vec<f64> {
    let run = |first: usize| profile[first..].iter().chain(profile).take(width).copied();
    let starts = (0..profile.len()).step_by(width / 8).chain([profile.len() - width]);
    let sums = starts.map(|first| (first, run(first).sum::<f64>()));
    run(sums.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(first, _)| first)).collect()
}
