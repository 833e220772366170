//! Where each response begins, and how long the channel lasts.

use uwb_core::first_path::SHARE_OF_PEAK;
use uwb_core::matrix::mean;

use super::groups::median;
use super::record::{Record, cyclic};
use crate::Domain;

/// Averaging lets the mean profile show a weaker one, but a window's sidelobes are not far under this.
const COMMON_RANGE: f64 = 0.003;
/// Noise is taken for a first path in one response of e to this power.
const FALSE_ALARM: f64 = 6.0;

/// The first paths of the measured responses, in taps. They may lie past either end of the record.
pub(super) struct Origins {
    pub(super) first_paths: Vec<f64>,
    /// The origin that all responses share, if they agree better so than each from its own first path.
    pub(super) common: Option<f64>,
    /// How far under the strongest path a first one was looked for.
    pub(super) range: f64,
}

/// The first peak from tap `from` on that is within `range` of the strongest and above `least`.
pub(super) fn first_path(power: &[f64], from: usize, range: f64, least: f64) -> f64 {
    let strongest = power.iter().copied().fold(0.0, f64::max);
    let level = (range * strongest).max(least).min(strongest);
    let at = |tap: usize| power[tap % power.len()];
    let mut tap = from + cyclic(power, from).take(power.len()).position(|power| power >= level).unwrap_or(0);
    while at(tap + 1) > at(tap) {
        tap += 1;
    }
    tap as f64 + vertex([at(tap + power.len() - 1), at(tap), at(tap + 1)])
}

/// The offset of the parabola through three amplitudes, given as powers.
pub(super) fn vertex(powers: [f64; 3]) -> f64 {
    let [before, at, after] = powers.map(f64::sqrt);
    let curvature = 2.0 * at - before - after;
    if curvature > 0.0 { (0.5 * (after - before) / curvature).clamp(-0.5, 0.5) } else { 0.0 }
}

/// The power that noise is unlikely to reach on any of `taps` taps.
pub(super) fn above_noise(noise: f64, taps: usize) -> f64 {
    noise * ((taps as f64).ln() + FALSE_ALARM)
}

impl Origins {
    pub(super) fn of(record: &Record) -> Self {
        if record.domain == Domain::SweepMagnitudes {
            return Self { first_paths: vec![0.0; record.powers.len()], common: Some(0.0), range: 1.0 };
        }
        let (points, from) = (record.points(), search_start(record));
        let first_paths = |range: f64| -> Vec<f64> {
            let pairs = record.powers.iter().zip(&record.noise);
            pairs.map(|(power, &noise)| first_path(power, from, range, above_noise(noise, points))).collect()
        };
        let own = first_paths(SHARE_OF_PEAK);
        let profile =
            Vec::from_iter(record.mean_profile(f64::sqrt).iter().map(|amplitude| amplitude.powi(2)));
        let floor = mean(cyclic(&profile, record.quiet).take(record.quiet_taps()));
        let least = floor * (2.0 + FALSE_ALARM / (own.len() as f64).sqrt());
        let common = first_path(&profile, from, COMMON_RANGE, least);
        let mut origins = if affinity(record, &own) > affinity(record, &vec![common; own.len()]) {
            Self { first_paths: own, common: None, range: SHARE_OF_PEAK }
        } else {
            let peak = profile.iter().copied().fold(0.0, f64::max);
            let range = (0.1 * profile[common.round() as usize % points] / peak).clamp(1e-3, SHARE_OF_PEAK);
            Self { first_paths: first_paths(range), common: Some(common), range }
        };
        // A first path in the last eighth of a periodic axis is a little early, and not very late.
        let periods = ((origins.centre() + record.quiet_taps() as f64) / points as f64).floor();
        let unwrap = |tap: &mut f64| *tap -= periods * points as f64;
        origins.first_paths.iter_mut().chain(&mut origins.common).for_each(unwrap);
        origins
    }

    pub(super) fn centre(&self) -> f64 {
        self.common.unwrap_or_else(|| median(self.first_paths.iter().copied()))
    }

    pub(super) fn at(&self, response: usize) -> f64 {
        self.common.unwrap_or(self.first_paths[response])
    }
}

/// Somewhat before the earliest of the strongest taps, which follows the widest gap between them.
fn search_start(record: &Record) -> usize {
    let points = record.points();
    let strongest =
        |power: &Vec<f64>| (0..points).max_by(|&a, &b| power[a].total_cmp(&power[b])).unwrap_or(0);
    let mut peaks = Vec::from_iter(record.powers.iter().map(strongest));
    peaks.sort_unstable();
    peaks.push(peaks[0] + points);
    let (gap, earliest) = peaks.windows(2).map(|pair| (pair[1] - pair[0], pair[1])).max().unwrap_or((0, 0));
    (earliest - (gap / 2).min(points / 4)) % points
}

/// The mean Bhattacharyya coefficient of two responses' profiles, each from its origin.
fn affinity(record: &Record, origins: &[f64]) -> f64 {
    let mut sums = vec![0.0; record.points()];
    for (power, origin) in record.powers.iter().zip(origins) {
        let energy: f64 = power.iter().sum();
        let first = (origin.round() as usize + power.len() - record.quiet_taps()) % power.len();
        sums.iter_mut().zip(cyclic(power, first)).for_each(|(sum, tap)| *sum += (tap / energy).sqrt());
    }
    sums.iter().map(|sum| (sum / origins.len() as f64).powi(2)).sum()
}

/// The taps of one response about its origin, as shares of their sum.
pub(super) struct Aligned {
    pub(super) shares: Vec<f64>,
    /// The place of the origin among them.
    pub(super) origin: f64,
    /// On a tap, in the same scale.
    pub(super) noise: f64,
    /// The sum.
    pub(super) energy: f64,
}

/// The taps before and after the origin that are looked at.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) lead: usize,
    pub(super) length: usize,
}

impl Span {
    /// As far as the mean profile stands above the noise.
    pub(super) fn of(record: &Record, origins: &Origins, width: f64, is_chip: bool) -> Self {
        /// A weaker tail cannot be told from an error of the floor.
        const FAINTEST: f64 = 0.1;
        /// A chip's correlation sidelobes keep its profile up to about this multiple of its noise.
        const SIDELOBES: f64 = 3.0;
        let points = record.points();
        let lead = ((3.0 * width).ceil() as usize + 1).min(points / 4);
        // Taps end with their record, where the axis of sweeps comes round again.
        let left =
            if record.domain.is_sweeps() { points } else { (points as f64 - origins.centre()) as usize };
        let whole = Self { lead, length: left.min(points - lead) };
        let aligned = whole.all(record, origins);
        let profile = mean_shares(&aligned, |share| share);
        let noise = mean(aligned.iter().map(|one| one.noise));

        // What follows the quietest stretch is the skirt of the first paths, come round again.
        let quiet = (record.quiet as f64 - origins.centre()).rem_euclid(points as f64) as usize;
        let peak = (0..profile.len()).max_by(|&a, &b| profile[a].total_cmp(&profile[b])).unwrap_or(0);
        let is_behind = quiet + lead > peak;
        let limit = if is_behind { whole.length.min(quiet + record.quiet_taps() / 2) } else { whole.length };
        let shortest = ((12.0 * width) as usize).min(whole.length);
        let (mut first, mut length) = (0, 0);
        while first < limit {
            let end = (first + (first / 8).max(4)).min(limit);
            let error = (width / ((end - first) * aligned.len()) as f64).sqrt();
            let level = mean(profile[lead + first..lead + end].iter().copied());
            if is_chip && lead + first > peak && level < SIDELOBES * noise {
                break;
            }
            if level > noise * (1.0 + FAINTEST + 5.0 * error) {
                length = end;
            }
            first = end;
        }
        Self { lead, length: length.max(shortest) }
    }

    pub(super) fn align(self, power: &[f64], origin: f64, noise: f64) -> Aligned {
        let first = (origin.round() - self.lead as f64).rem_euclid(power.len() as f64) as usize;
        let mut shares = Vec::from_iter(cyclic(power, first).take(self.lead + self.length));
        let energy = shares.iter().sum::<f64>().max(noise);
        shares.iter_mut().for_each(|tap| *tap /= energy);
        Aligned { shares, origin: self.lead as f64 + origin - origin.round(), noise: noise / energy, energy }
    }

    pub(super) fn all(self, record: &Record, origins: &Origins) -> Vec<Aligned> {
        let responses = record.powers.iter().zip(&record.noise).enumerate();
        responses.map(|(index, (power, &noise))| self.align(power, origins.at(index), noise)).collect()
    }
}

pub(super) fn mean_shares(aligned: &[Aligned], of_share: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut profile = vec![0.0; aligned[0].shares.len()];
    for one in aligned {
        for (sum, &share) in profile.iter_mut().zip(&one.shares) {
            *sum += of_share(share) / aligned.len() as f64;
        }
    }
    profile
}

/// The energy of a response between any two delays, with each tap's spread evenly over it.
pub(super) struct Cumulative<'a> {
    aligned: &'a Aligned,
    sums: Vec<f64>,
}

impl<'a> Cumulative<'a> {
    pub(super) fn new(aligned: &'a Aligned) -> Self {
        let before = |sum: &mut f64, share: &f64| Some(std::mem::replace(sum, *sum + share));
        Self { aligned, sums: aligned.shares.iter().scan(0.0, before).collect() }
    }

    /// Delays are in taps from the origin.
    pub(super) fn between(&self, [from, to]: [f64; 2]) -> f64 {
        let up_to = |delay: f64| {
            let place = (delay + self.aligned.origin + 0.5).clamp(0.0, self.sums.len() as f64 - 1e-9);
            self.sums[place as usize] + place.fract() * self.aligned.shares[place as usize]
        };
        (up_to(to) - up_to(from)).max(0.0)
    }
}
