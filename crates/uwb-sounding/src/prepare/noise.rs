//! The noise floor of a power delay profile, and the taps that stand above it.

use std::ops::Range;

use uwb_core::Responses;

use crate::numeric::{from_db, mean, peak, spread_out, variance};

/// With or without a floor, taps this far under the peak count as empty.
pub(super) const DYNAMIC_RANGE_DB: f64 = 60.0;
/// Independent taps either side of one that its local mean takes in.
const NEIGHBOURS: f64 = 4.0;
/// A window, or sampling at twice the bandwidth, leaves about every other tap independent.
pub(crate) const TAPS_PER_INDEPENDENT: f64 = 2.0;
/// A floor falls or rises by at most this share of the profile's whole range, were it extended
/// over the whole window. A decay that has not ended has a share of 1.
const FLATNESS: f64 = 0.15;
const SHORTEST_STRETCH: usize = 16;

/// The level of the noise, and how steady it is from tap to tap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Floor {
    pub(crate) power: f64,
    /// The shape of the gamma law that the noise taps follow: the responses averaged, in effect.
    pub(super) looks: f64,
    /// The taps to an independent one; at least [`TAPS_PER_INDEPENDENT`].
    pub(super) stride: f64,
}

impl Floor {
    /// The quietest flat stretch; `None` if the profile is still falling there, or has no peak.
    pub(crate) fn of(profile: &[f64], stride: f64) -> Option<Self> {
        // Padding and gating leave exact zeros, which say nothing of the noise.
        let live: Vec<f64> = profile.iter().copied().filter(|&power| power > 0.0).collect();
        let (highest, taps) = (peak(&live).1, live.len());
        let floor = [4, 8].into_iter().filter(|_| taps >= 2 * SHORTEST_STRETCH).find_map(|parts| {
            let width = (taps / parts).max(SHORTEST_STRETCH);
            let stretch = Vec::from_iter(quietest(&live, width).map(|tap| live[tap]));
            let floor = Self::of_stretch(&stretch, stride);
            let (early, late) = stretch.split_at(stretch.len() / 2);
            let unbroken_decay = (highest / floor.power).ln() * early.len() as f64 / taps as f64;
            let chance = 2.5 * 2f64.sqrt() * floor.relative_error(early.len());
            let fall = (mean(early) / mean(late)).ln();
            // Where chance could hide a decay, the fall has at least to be nearer to none than to that.
            let is_flat = fall.abs() <= FLATNESS * unbroken_decay + chance && fall <= 0.5 * unbroken_decay;
            is_flat.then(|| floor.refined(&live, stretch.len()))
        })?;
        (highest > floor.power * reach(floor.looks).max(4.0)).then_some(floor)
    }

    fn of_stretch(stretch: &[f64], stride: f64) -> Self {
        let power = mean(stretch);
        // Differences over two strides are blind to a trend, and skip what a window has correlated.
        let lag = ((2.0 * stride).round() as usize).min(stretch.len() / 2);
        let jumps: Vec<f64> =
            stretch.windows(lag + 1).map(|run| 0.5 * ((run[lag] - run[0]) / power).powi(2)).collect();
        Self { power, looks: mean(&jumps).recip().clamp(0.5, 1e9), stride }
    }

    /// The quietest stretch reads low, for being picked as such: take in all that agree with it.
    fn refined(self, profile: &[f64], width: usize) -> Self {
        let most = self.power * (1.0 + 4.0 * self.relative_error(width));
        let is_noise =
            |block: &&[f64]| mean(block) <= most && peak(block).1 < self.power * reach(self.looks).max(2.0);
        let levels: Vec<f64> = profile.chunks_exact(width).filter(is_noise).map(mean).collect();
        Self { power: if levels.len() > 1 { mean(&levels) } else { self.power }, ..self }
    }

    /// The standard error of a mean over this many taps of noise, as a share of it.
    pub(super) fn relative_error(self, taps: usize) -> f64 {
        (self.stride / (self.looks * taps as f64)).sqrt()
    }

    /// The power that a mean over this many taps has to pass.
    pub(super) fn threshold(self, taps: usize) -> f64 {
        self.power * reach(self.looks * (taps as f64 / self.stride).max(1.0))
    }

    /// Whether each tap's neighbourhood holds more than noise.
    pub(super) fn busy_neighbourhoods(self, power: &[f64]) -> impl Iterator<Item = bool> {
        let level = self.threshold(2 * neighbours(self.stride) + 1);
        (0..power.len()).map(move |tap| mean(&power[neighbourhood(tap, power.len(), self.stride)]) > level)
    }
}

/// The taps to an independent one where the profile is quietest: the sum over all lags of the
/// correlation of their powers. It is 1 for white noise, and 1.94 behind a Hann window.
pub(super) fn correlation_length(taps: &Responses, profile: &[f64]) -> f64 {
    const SAMPLE: usize = 32;
    /// The sum ends where the correlation has fallen to this.
    const NEGLIGIBLE: f64 = 0.1;
    if profile.len() < 2 * SHORTEST_STRETCH {
        return 1.0;
    }
    let quiet = quietest(profile, (profile.len() / 8).max(SHORTEST_STRETCH));
    let standardised = |index: usize| {
        let power = Vec::from_iter(quiet.clone().map(|tap| taps.row(index)[tap].norm_sqr()));
        let (centre, deviation) = (mean(&power), variance(&power).sqrt());
        // Without noise what is left is smooth, or nothing: it does not fade as noise does.
        (deviation > 0.5 * centre).then(|| Vec::from_iter(power.iter().map(|p| (p - centre) / deviation)))
    };
    let rows = Vec::from_iter(spread_out(taps.count(), SAMPLE).filter_map(standardised));
    let at_lag = |lag: usize| {
        let of_row =
            |row: &Vec<f64>| row[lag..].iter().zip(row).map(|(a, b)| a * b).sum::<f64>() / row.len() as f64;
        mean(&Vec::from_iter(rows.iter().map(of_row)))
    };
    let lags = (1..(quiet.count() / 8).min(MOST_LAGS)).map(at_lag);
    1.0 + 2.0 * lags.take_while(|&correlation| correlation > NEGLIGIBLE).sum::<f64>()
}

/// Nobody oversamples further than this.
const MOST_LAGS: usize = 64;

/// Whether each tap holds signal: at least as much of it as noise, and more than chance explains.
pub(crate) fn signal_taps(profile: &[f64], floor: Option<Floor>) -> Vec<bool> {
    let least = peak(profile).1 * from_db(-DYNAMIC_RANGE_DB);
    let Some(floor) = floor else {
        return profile.iter().map(|&power| power > least).collect();
    };
    let taps = profile.iter().zip(floor.busy_neighbourhoods(profile));
    taps.map(|(&power, busy)| power > least.max(2.0 * floor.power) && (busy || power > floor.threshold(1)))
        .collect()
}

pub(super) fn neighbours(stride: f64) -> usize {
    (NEIGHBOURS * stride).round() as usize
}

pub(super) fn neighbourhood(tap: usize, taps: usize, stride: f64) -> Range<usize> {
    tap.saturating_sub(neighbours(stride))..taps.min(tap + neighbours(stride) + 1)
}

/// The multiple of its mean that an average of `looks` noise powers passes about once in a
/// million (Wilson and Hilferty's cube-root approximation).
fn reach(looks: f64) -> f64 {
    (1.0 - 1.0 / (9.0 * looks) + 4.6 / (3.0 * looks.sqrt())).powi(3)
}

/// The run of `width` taps with the least power; it may wrap round the end.
fn quietest(profile: &[f64], width: usize) -> impl Iterator<Item = usize> + Clone + use<> {
    let taps = profile.len();
    let run = move |first: usize| (first..taps).chain(0..taps).take(width);
    let starts = (0..taps).step_by(width / 8).chain([taps - width]);
    let sums = starts.map(|first| (first, run(first).map(|tap| profile[tap]).sum::<f64>()));
    run(sums.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(first, _)| first))
}
