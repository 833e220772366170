//! What does not fade: a whole link, or single paths.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::Responses;
use uwb_core::vector::dispatch;

use super::dependence::some_pairs;
use crate::independence::STATIC_SIMILARITY;
use crate::numeric::{energy, inner, mean, median, shares_of, spread_out, variance};
use crate::prepare::Prepared;

/// A strong direct path makes responses alike too, so on a static link even the weak taps have to
/// be steady: with under half of Rayleigh's amount of fading, a K-factor of 4 dB.
const STATIC_FADING: f64 = 0.5;
/// Without phase, or with one path, likeness says nothing, and it takes a K-factor of 11 dB.
const STATIC_FADING_ALONE: f64 = 0.15;
/// People who move about a static link leave the responses only this alike, but each still
/// repeats the one before. Independent draws of Ricean taps do not.
const DISTURBED_SIMILARITY: f64 = 0.7;
const SUCCESSIVE_SIMILARITY: f64 = 0.95;
const PAIRS: usize = 400;
/// A fixed path's strongest tap has a K-factor of over 5 dB, and its flanks of over 0 dB.
const FIXED_FADING: f64 = 0.4;
const FLANK_FADING: f64 = 0.75;
/// Standard errors by which it has to fade less than Rayleigh: many peaks are tried.
const SIGNIFICANT: f64 = 4.0;
/// It has this many times the power of the cells either side of it.
const PROMINENCE: f64 = 3.0;
const SURROUNDING_CELLS: f64 = 16.0;

/// A path that stands out of the profile and keeps its strength, whatever its phase does.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FixedPath {
    /// The delay of its strongest tap.
    pub delay_s: f64,
    /// Its share of the channel's power. For a direct path, `K = share / (1 − share)`.
    pub power_share: f64,
    /// Whether it is the first path.
    pub is_first: bool,
    #[serde(skip)]
    pub(super) taps: Range<usize>,
}

/// The variance of the power over its squared mean, net of noise: 1 for Rayleigh, 0 for no fading.
pub(super) fn amount_of_fading(powers: &[f64], noise_power: f64) -> f64 {
    amount_from(mean(powers), variance(powers), powers.len(), noise_power)
}

fn amount_from(mean: f64, variance: f64, count: usize, noise_power: f64) -> f64 {
    let signal = mean - noise_power;
    let spread = variance * count as f64 / (count as f64 - 1.0);
    (spread - noise_power * (2.0 * signal + noise_power)) / (signal * signal)
}

/// The same for each of these ascending taps, once each response's power is divided by its gain.
pub(super) fn amounts_of_fading(
    responses: &Responses,
    taps: &[usize],
    gains: &[f64],
    noise_power: f64,
) -> Vec<f64> {
    let (Some(&first), Some(&last)) = (taps.first(), taps.last()) else { return Vec::new() };
    // Sums about the first response's powers keep their digits on a static link.
    let origins =
        Vec::from_iter(responses.row(0)[first..=last].iter().map(|h| h.norm_sqr() * gains[0].recip()));
    let sums_of = |indices: Range<usize>| {
        let (mut sums, mut squares) = (vec![0.0; origins.len()], vec![0.0; origins.len()]);
        for index in indices {
            let (row, scale) = (&responses.row(index)[first..], gains[index].recip());
            dispatch(
                #[inline(always)]
                || {
                    for ((sum, square), (h, origin)) in
                        sums.iter_mut().zip(&mut squares).zip(row.iter().zip(&origins))
                    {
                        let excess = h.norm_sqr() * scale - origin;
                        *sum += excess;
                        *square += excess * excess;
                    }
                },
            );
        }
        [sums, squares]
    };
    let count = responses.count();
    let shares: Vec<_> = shares_of(count).into_par_iter().map(sums_of).collect();
    let amount = |tap: &usize| {
        let [excess, square] = [0, 1]
            .map(|kind| shares.iter().map(|share| share[kind][tap - first]).sum::<f64>() / count as f64);
        amount_from(origins[tap - first] + excess, square - excess * excess, count, noise_power)
    };
    taps.iter().map(amount).collect()
}

/// The share of their energy that two responses have in common, net of noise, and whether the
/// link is static. `gains` are the responses' levels.
pub(super) fn of_link(prepared: &Prepared, own: &[usize], noise: &[f64], gains: &[f64]) -> (f64, bool) {
    /// Taps that are asked.
    const MOST_TAPS: usize = 256;
    let (responses, kept) = (prepared.windowed().responses(), prepared.kept());
    if responses.count() < 2 {
        return (1.0, false);
    }
    let taps = |index: usize| &responses.row(index)[kept.clone()];
    let net = |index: usize| {
        (energy(taps(index)) - noise[index] * kept.len() as f64).max(0.5 * energy(taps(index)))
    };
    let share = |(a, b): (usize, usize)| inner(taps(a), taps(b)).norm_sqr() / net(a) / net(b);
    let successive = median(spread_out(responses.count() - 1, PAIRS).map(|index| share((index, index + 1))));
    let shares = some_pairs(responses.count(), PAIRS).map(share);
    let similarity = mean(&Vec::from_iter(shares.filter(|share| share.is_finite()))).min(1.0);

    let noise_power = mean(&Vec::from_iter(noise.iter().zip(gains).map(|(noise, gain)| noise / gain)));
    let asked = Vec::from_iter(own.iter().copied().step_by(own.len().div_ceil(MOST_TAPS).max(1)));
    let fading = median(amounts_of_fading(responses, &asked, gains, noise_power));
    let is_static = if prepared.has_phase() {
        let is_disturbed = similarity > DISTURBED_SIMILARITY && successive > SUCCESSIVE_SIMILARITY;
        (similarity > STATIC_SIMILARITY || is_disturbed) && fading < STATIC_FADING
    } else {
        fading < STATIC_FADING_ALONE
    };
    (similarity, is_static)
}

/// Strongest first. The steady power of a Ricean tap is `√(2 E[p]² − E[p²])`, whatever the phase.
pub(super) fn fixed_paths(prepared: &Prepared) -> Vec<FixedPath> {
    let (responses, profile) = (prepared.windowed().responses(), prepared.profile());
    let fading =
        |tap: usize| amount_of_fading(&Vec::from_iter(responses.column(tap).map(|h| h.norm_sqr())), 0.0);
    // The logarithm of a Rayleigh tap's amount of fading has a standard error of 2/√N.
    let most = FIXED_FADING.min((-SIGNIFICANT * 2.0 / (responses.count() as f64).sqrt()).exp());
    let flank = (2.0 * prepared.pulse.resolution()).round() as usize;
    let surrounding = (SURROUNDING_CELLS * prepared.pulse.resolution()) as usize;
    let around = |tap: usize, reach: usize| tap.saturating_sub(reach)..profile.len().min(tap + reach + 1);
    let stands_out = |&tap: &usize| {
        let near = around(tap, surrounding);
        let sides = [near.start..tap, tap + 1..near.end].map(|side| median(profile[side].iter().copied()));
        prepared.signal_mask()[tap]
            && tap >= prepared.first_path_tap()
            && around(tap, flank / 2).all(|other| profile[other] <= profile[tap])
            && profile[tap] > PROMINENCE * sides[0].max(sides[1])
    };
    let mut peaks = Vec::from_iter(prepared.kept().filter(stands_out).filter(|&tap| fading(tap) < most));
    peaks.sort_by(|&a, &b| profile[b].total_cmp(&profile[a]));

    let total = prepared.net_energy();
    let mut is_taken = vec![false; profile.len()];
    peaks.iter().for_each(|&tap| is_taken[tap] = true);
    let mut path_at = |peak: usize| {
        let taps = around(peak, flank);
        let own = taps.clone().filter(|&tap| tap == peak || !std::mem::replace(&mut is_taken[tap], true));
        let steady = own.map(|tap| (tap, fading(tap))).filter(|(_, fading)| *fading < FLANK_FADING);
        let power: f64 = steady.map(|(tap, fading)| profile[tap] * (1.0 - fading).sqrt()).sum();
        FixedPath {
            delay_s: prepared.whole().delay_s().at(peak),
            power_share: (power / total).min(1.0),
            is_first: peak <= prepared.first_path_tap() + flank,
            taps,
        }
    };
    let mut paths = Vec::from_iter(peaks.iter().map(|&peak| path_at(peak)));
    paths.sort_by(|a, b| b.power_share.total_cmp(&a.power_share));
    paths
}
