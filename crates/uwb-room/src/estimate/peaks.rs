//! The direct path and the fixed echoes: peaks that nearly every response has at the same delay.

use uwb_core::matrix::mean;

use super::groups::{Groups, median, variance};
use super::origin::{Aligned, mean_shares, vertex};
use super::view::Pulse;

/// With four numbers each, these keep a model file under 200.
const MOST_ECHOES: usize = 24;
/// An echo stands at least this far over the profile on both of its sides.
const CONTRAST: f64 = 2.0;
/// The length of a side, in pulse widths.
const SIDE: f64 = 8.0;
/// A weaker share of the energy changes no use of the model.
const FAINTEST: f64 = 2e-4;

/// Delays are in taps from the origin.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    pub(super) delay: f64,
    pub(super) deviation: f64,
    /// Its mean share of a response's energy.
    pub(super) share: f64,
    /// The delays over which it is measured.
    pub(super) window: [f64; 2],
    /// Those over which it hides the multipath.
    pub(super) shadow: [f64; 2],
}

pub(super) struct Peaks {
    pub(super) direct: Peak,
    /// In order of delay.
    pub(super) echoes: Vec<Peak>,
    /// The mean profile less these and the noise.
    pub(super) remainder: Vec<f64>,
    /// The place of the origin in it.
    pub(super) origin: f64,
}

struct Search<'a> {
    aligned: &'a [Aligned],
    pulse: &'a Pulse,
    origin: f64,
    /// The variance that rounding the origins to whole taps adds to a delay.
    rounding: f64,
    profile: Vec<f64>,
    remainder: Vec<f64>,
}

impl Peaks {
    /// By CLEAN on the mean profile. BIC decides which peaks are more than chance.
    pub(super) fn of(aligned: &[Aligned], pulse: &Pulse, groups: &Groups) -> Self {
        let profile = mean_shares(aligned, |share| share);
        let noise = mean(aligned.iter().map(|one| one.noise));
        // One response's strong ray moves the mean, but hardly the geometric mean.
        let typical =
            Vec::from_iter(mean_shares(aligned, |s| (s + 0.1 * noise).ln()).into_iter().map(f64::exp));
        let origins = || aligned.iter().map(|one| one.origin);
        let origin = mean(origins());
        let remainder = profile.clone();
        let mut search = Search { aligned, pulse, origin, rounding: variance(origins()), profile, remainder };
        let first = (origin + 1.3 * pulse.width).ceil() as usize;
        let side = (SIDE * pulse.width) as usize;
        let sides = |values: &[f64], tap: usize| {
            let later = median(values.iter().copied().skip(tap + 1).take(side));
            let earlier = &values[tap.saturating_sub(side).max(first).min(tap)..tap];
            // With no earlier side, a steep decay would pass for an echo.
            if earlier.len() < side / 4 {
                CONTRAST * later
            } else {
                later.max(median(earlier.iter().copied()))
            }
        };
        let direct_tap = origin.round() as usize;
        let background = 0.5 * median(search.profile.iter().copied().skip(first).take(side / 2));
        let direct = search.take(direct_tap, 0.0, 0.0, background);

        // Three parameters, and a delay that was picked among all taps.
        let penalty = 3.0 * groups.penalty() + 2.0 * (typical.len() as f64).ln();
        let is_significant = |tap: usize, contrast: f64| {
            let own = |one: &Aligned| {
                let about = median(one.shares.iter().copied().skip(tap.saturating_sub(side)).take(2 * side));
                ((one.shares[tap] + 0.1 * noise) / (about + 0.1 * noise)).ln()
            };
            let (_, variance) = groups.mean_and_variance(aligned.iter().map(own));
            contrast.ln().powi(2) > penalty * variance
        };
        let mut candidates = Vec::from_iter((first..typical.len() - 2).filter(|&tap| {
            let contrast = typical[tap] / sides(&typical, tap);
            contrast > CONTRAST && is_significant(tap, contrast)
        }));
        let mut echoes: Vec<Peak> = Vec::new();
        while echoes.len() < MOST_ECHOES {
            candidates.sort_by(|&a, &b| search.remainder[a].total_cmp(&search.remainder[b]));
            let Some(tap) = candidates.pop() else { break };
            let background = sides(&search.profile, tap).min(0.7 * search.profile[tap]);
            let excess = search.remainder[tap] - background;
            let is_flank = search.remainder[tap] < 0.5 * search.profile[tap];
            let is_near = |echo: &Peak| (echo.delay + origin - tap as f64).abs() < 0.8 * pulse.width;
            if !is_flank && excess * pulse.width > FAINTEST && !echoes.iter().any(is_near) {
                let (delay, deviation) = search.delay_of(tap);
                echoes.push(search.take(tap, delay, deviation, background));
            }
        }
        echoes.sort_by(|a, b| a.delay.total_cmp(&b.delay));
        let remainder = search.remainder.iter().map(|share| share - noise).collect();
        let mut peaks = Self { direct, echoes, remainder, origin };
        peaks.part_windows();
        peaks
    }

    /// Where two windows overlap, each keeps its own side.
    fn part_windows(&mut self) {
        let mut earlier = &mut self.direct;
        for echo in &mut self.echoes {
            let middle = 0.5 * (earlier.delay + echo.delay);
            earlier.window[1] = earlier.window[1].min(middle);
            echo.window[0] = echo.window[0].max(middle);
            earlier = echo;
        }
    }

    /// The stretches of `range` that no peak overshadows.
    pub(super) fn clear(&self, range: [f64; 2]) -> Vec<[f64; 2]> {
        let mut shadows = Vec::from_iter(self.echoes.iter().chain([&self.direct]).map(|peak| peak.shadow));
        shadows.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut from = range[0];
        let mut stretches = Vec::new();
        for [start, end] in shadows.into_iter().chain([[range[1]; 2]]) {
            if start.min(range[1]) > from {
                stretches.push([from, start.min(range[1])]);
            }
            from = from.max(end);
        }
        stretches
    }
}

impl Search<'_> {
    /// The delay of the peak at a tap of the remainder, and its deviation over the responses.
    fn delay_of(&self, tap: usize) -> (f64, f64) {
        let about = |values: &[f64], tap: usize| [tap - 1, tap, tap + 1].map(|tap| values[tap].max(0.0));
        let reach = (0.7 * self.pulse.width).round().max(1.0) as usize;
        let near = tap.saturating_sub(reach).max(1)..(tap + reach + 1).min(self.profile.len() - 1);
        let own = |one: &Aligned| {
            let peak = near.clone().max_by(|&a, &b| one.shares[a].total_cmp(&one.shares[b])).unwrap_or(tap);
            peak as f64 + vertex(about(&one.shares, peak)) - one.origin
        };
        let delays = Vec::from_iter(self.aligned.iter().map(own));
        let centre = median(delays.iter().copied());
        let deviation = median(delays.iter().map(|delay| (delay - centre).abs()));
        (tap as f64 + vertex(about(&self.remainder, tap)) - self.origin, deviation)
    }

    /// Takes the pulse that accounts for a tap out of the remainder.
    fn take(&mut self, tap: usize, delay: f64, deviation: f64, background: f64) -> Peak {
        let (pulse, place) = (self.pulse, delay + self.origin);
        let blur = (deviation * deviation + self.rounding).sqrt();
        let share = (self.remainder[tap] - background).max(0.0) / pulse.power(tap as f64 - place, blur);
        for (tap, left) in self.remainder.iter_mut().enumerate() {
            if (tap as f64 - place).abs() < pulse.reach() {
                *left -= share * pulse.power(tap as f64 - place, blur);
            }
        }
        let half = 0.8 * pulse.width.max(1.25) + deviation;
        let hides = |reach: &f64| share * pulse.power(*reach, blur) > background;
        let shadow = (1..8).map(|step| half + 0.25 * f64::from(step) * pulse.width).take_while(hides).last();
        let shadow = shadow.map_or(half, |reach| reach + 0.25 * pulse.width);
        Peak {
            delay,
            deviation,
            share,
            window: [delay - half, delay + half],
            shadow: [delay - shadow, delay + shadow],
        }
    }
}
