//! How many independent responses an ensemble holds, and which they are.
//!
//! Two things tie responses together: neighbours in the order of recording correlate, and repeats
//! may lie anywhere. Taps are first brought to one weight, so that a direct path, which all
//! responses share, counts as one tap among many.

mod features;
mod serial;

use rayon::prelude::*;
use uwb_core::{Error, Progress, memory, quantile};

use crate::numeric::{sorted, spread_out};
use crate::prepare::Prepared;
use features::Features;
pub(crate) use features::some_pairs;
use serial::Lag;

/// Fewer responses have too few pairs to show what chance does.
const FEWEST_ROWS: usize = 4;
/// The strongest taps are compared: with this many, chance leaves 2% in common.
const MOST_TAPS: usize = 96;
/// Responses that correlate by over 0.5, the usual bound of a coherence distance, are tied.
const TIED: f64 = 0.25;
/// How often a pair, or a lag, may be tied by chance, for each response.
const FALSE_ALARMS: f64 = 0.01;
/// The quantiles that are taken of the pairs' coherence: the first is of unrelated pairs unless nearly all are
/// repeats, and the second shows a heavy tail unless it is of repeats itself.
const UNRELATED_PAIRS: [f64; 2] = [0.25, 0.85];
/// Responses that look for a partner, and the share that has to find one: a channel with
/// correlated taps has a few alike responses too.
const PROBES: usize = 128;
const REPEATED_SHARE: f64 = 0.1;
/// Short of that share, only near copies are tied, and only in an ensemble small enough to search.
const COPY: f64 = 0.9;
const MOST_SEARCHED: usize = 1024;
/// Unrelated responses with this much in common share a fixed part, which hides their repeats.
const FIXED_PART: f64 = 0.05;

pub(super) struct Dependence {
    /// Responses of which no two are tied, ascending.
    pub(super) separate: Vec<usize>,
    /// What they are worth: `N² / Σ |ρ|²` over all their pairs.
    pub(super) effective: f64,
}

impl Dependence {
    pub(super) fn none(count: usize) -> Self {
        Self { separate: (0..count).collect(), effective: count as f64 }
    }

    pub(super) fn of(
        prepared: &Prepared,
        own: &[usize],
        noise: &[f64],
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        /// Sets of features that are held at once.
        const COPIES: usize = 4;
        let count = noise.len();
        if count < FEWEST_ROWS || own.is_empty() {
            return Ok(Self::none(count));
        }
        let mut taps = own.to_vec();
        taps.sort_by(|&a, &b| prepared.profile()[b].total_cmp(&prepared.profile()[a]));
        // Of oversampled taps, one to a cell says as much as all.
        let cell = prepared.pulse.resolution() as usize;
        taps.retain(|tap| own.len() < MOST_TAPS || tap % cell == 0);
        taps.truncate(MOST_TAPS);
        memory::ensure_values("comparing the responses", COPIES * count * taps.len())?;
        let linear = Features::linear(prepared, &taps);
        let all_lags = serial::lags(&linear, &Vec::from_iter(0..count));
        let mut separate = untied(count, &all_lags);
        let phases = prepared.has_phase().then(|| Features::phases(prepared, &taps, noise));
        let pairwise = phases.as_ref().unwrap_or(&linear);
        let mut features = pairwise.select(&separate);
        for is_centred in [false, true] {
            let coherences = sorted(features.sampled_coherences());
            let usual = quantile(&coherences, UNRELATED_PAIRS[0]);
            let distinct = features.distinct(&coherences, progress)?;
            separate = distinct.iter().map(|&place| separate[place]).collect();
            if is_centred || usual < FIXED_PART || separate.len() < 2 * super::FEWEST_INDEPENDENT {
                break;
            }
            features = features.select(&distinct).centred();
        }

        let kept = separate.len() as f64;
        let lags = if separate.len() < count {
            serial::lags(&linear.select(&separate), &separate)
        } else {
            all_lags
        };
        let shared: f64 = lags.iter().map(|lag| 2.0 * lag.coherence * lag.pairs).sum();
        Ok(Self { effective: kept * kept / (kept + shared), separate })
    }
}

/// The responses that lie at no tied lag behind an earlier one of them.
fn untied(count: usize, lags: &[Lag]) -> Vec<usize> {
    let tied = Vec::from_iter(lags.iter().filter(|lag| lag.coherence > TIED).map(|lag| lag.lag));
    let mut is_free = vec![true; count];
    let mut kept = Vec::new();
    for index in 0..count {
        if is_free[index] {
            kept.push(index);
            tied.iter().for_each(|lag| is_free.get_mut(index + lag).into_iter().for_each(|is| *is = false));
        }
    }
    kept
}

impl Features {
    /// The rows that repeat no earlier one. `coherences` are those of some pairs, ascending.
    fn distinct(&self, coherences: &[f64], progress: &dyn Progress) -> Result<Vec<usize>, Error> {
        /// Unrelated pairs are hardly ever this alike, if there are dimensions enough to tell.
        const REPEAT: f64 = 0.8;
        let count = self.0.len();
        // Between unrelated vectors of D dimensions, the coherence passes x with chance (1 − x)^(D − 1).
        let levels = UNRELATED_PAIRS.map(|share| (share, quantile(coherences, share)));
        let shown = levels
            .iter()
            .filter(|(_, level)| *level < REPEAT)
            .map(|(share, level)| (-share).ln_1p() / (-level).ln_1p());
        let dimensions = shown.reduce(f64::min).unwrap_or(0.0).min(self.0[0].len() as f64 - 1.0);
        let mut least = (1.0 - (FALSE_ALARMS / count as f64).powf(dimensions.recip())).max(TIED);
        // With so few dimensions that only exact copies pass, rounding would decide.
        if !(dimensions >= 2.0 && least < 1.0) {
            return Ok((0..count).collect());
        }
        let probes = Vec::from_iter(spread_out(count, PROBES));
        let partnered = self.partnered(&probes, &Vec::from_iter(0..count), least);
        if (partnered.iter().filter(|&&is| is).count() as f64) < REPEATED_SHARE * probes.len() as f64 {
            if count > MOST_SEARCHED {
                return Ok((0..count).collect());
            }
            least = least.max(COPY);
        }
        let mut kept: Vec<usize> = Vec::new();
        for first in (0..count).step_by(PROBES) {
            progress.check()?;
            let rows = Vec::from_iter(first..count.min(first + PROBES));
            let earlier = kept.len();
            for (&row, is_repeat) in rows.iter().zip(self.partnered(&rows, &kept, least)) {
                if !is_repeat
                    && !kept[earlier..].iter().rev().any(|&other| self.coherence(row, other) > least)
                {
                    kept.push(row);
                }
            }
        }
        Ok(kept)
    }

    /// Whether each of `rows` has a coherence over `least` with one of `others` that is not itself.
    fn partnered(&self, rows: &[usize], others: &[usize], least: f64) -> Vec<bool> {
        let of_group = |group: &[usize]| {
            let (probes, mut is_partnered) = (self.probes(group), vec![false; group.len()]);
            for &other in others.iter().rev() {
                let coherences = probes.coherences(&self.0[other]);
                if coherences.iter().fold(false, |is, &coherence| is | (coherence > least)) {
                    for ((is, &row), coherence) in is_partnered.iter_mut().zip(group).zip(coherences) {
                        *is |= row != other && coherence > least;
                    }
                    if !is_partnered.contains(&false) {
                        break;
                    }
                }
            }
            is_partnered
        };
        rows.par_chunks(features::PROBED).flat_map_iter(of_group).collect()
    }
}
