//! The power delay profile and the delay statistics.

use serde::Serialize;
use uwb_core::{Error, Note, Quantity, check, quantile};
use uwb_sounding::{DelayStatistics, ProfileSummary};

use super::channel::Channel;

/// Under this many resolution cells, the pulse is a large part of a delay spread.
const BARELY_RESOLVED_CELLS: f64 = 1.5;

/// A statistic over the responses.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// Its mean.
    pub mean: f64,
    /// Its 10% quantile.
    pub q10: f64,
    /// Its median.
    pub median: f64,
    /// Its 90% quantile.
    pub q90: f64,
}

impl Spread {
    /// Of the values that are finite; `None` if none is.
    pub fn of(values: &[f64]) -> Option<Self> {
        let mut sorted: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
        sorted.sort_by(f64::total_cmp);
        let [q10, median, q90] = [0.1, 0.5, 0.9].map(|probability| quantile(&sorted, probability));
        (!sorted.is_empty()).then(|| Self {
            mean: sorted.iter().sum::<f64>() / sorted.len() as f64,
            q10,
            median,
            q90,
        })
    }
}

/// From `mean_excess_delay_s` on, each list has a value for each response: NaN (in JSON, null)
/// for one with nothing above its noise. All delay spreads are NaN, or `None`, if the channel is no
/// wider than a single path.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Delay {
    /// The delay of every tap, kept or not.
    pub delay_s: Vec<f64>,
    /// The mean of `|h|²` on each.
    pub mean_power: Vec<f64>,
    /// The same as fading and correlation see it, where the responses were moved to one time origin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aligned_mean_power: Option<Vec<f64>>,
    /// The noise power of a tap, if the profile shows a floor.
    pub noise_power: Option<f64>,
    /// The delays of the first and the last kept tap.
    pub kept_s: (f64, f64),
    /// From the peak of the mean profile down to the weakest power that the delay statistics
    /// count; `None` if noise is kept or a threshold is set.
    pub dynamic_range_db: Option<f64>,
    /// The delay of the last tap that they count.
    pub counted_until_s: Option<f64>,
    /// A 95% interval for the mean of `rms_delay_spread_s`, which takes in what the noise may hide.
    pub rms_delay_spread_interval_s: Option<(f64, f64)>,
    /// The rms delay spread of the mean profile.
    pub profile_rms_delay_spread_s: Option<f64>,
    /// Where the frequency correlation of the mean profile falls to 0.5, if it does.
    pub coherence_bandwidth_50_hz: Option<f64>,
    /// Where it falls to 0.9.
    pub coherence_bandwidth_90_hz: Option<f64>,
    /// The widest frequency offset at which the correlation can be told from the window's and the pulse's.
    pub widest_offset_hz: Option<f64>,
    /// From the first path's peak; from the first tap if noise is kept.
    pub mean_excess_delay_s: Vec<f64>,
    /// The rms delay spread.
    pub rms_delay_spread_s: Vec<f64>,
    /// Taps within 10 dB of the strongest.
    pub paths_within_10_db: Vec<Option<usize>>,
    /// Taps within 20 dB of it.
    pub paths_within_20_db: Vec<Option<usize>>,
    /// The fewest taps that hold 85% of the energy.
    pub paths_for_85_percent: Vec<Option<usize>>,
    /// The delay of the first path.
    pub first_path_s: Vec<f64>,
    /// Its power over the total.
    pub first_path_ratio_db: Vec<f64>,
    /// From 10% to 90% of the strongest amplitude.
    pub rise_time_s: Vec<f64>,
    /// The kurtosis of the tap amplitudes.
    pub kurtosis: Vec<f64>,
}

impl Delay {
    pub(super) fn of(channel: &Channel, warnings: &mut Vec<Note>) -> Result<Self, Error> {
        let (prepared, view) = (channel.prepared()?, channel.small_scale()?);
        let (delay_s, kept, statistics) =
            (prepared.whole().delay_s(), prepared.kept(), prepared.delay_statistics());
        let found =
            check::at_least("responses with a path above the noise", statistics.iter().flatten().count(), 1)?;
        let each = |value: fn(&DelayStatistics) -> f64| {
            statistics.iter().map(|one| one.as_ref().map_or(f64::NAN, value)).collect()
        };
        let count = |value: fn(&DelayStatistics) -> usize| {
            statistics.iter().map(|one| one.as_ref().map(value)).collect()
        };
        let summary = prepared.profile_summary();
        let reach = summary.and_then(|summary| summary.reach);
        let is_moved = view.conditions().is_some_and(|conditions| conditions.time_origins.is_some());
        let aligned =
            Some(view.prepared()).filter(|aligned| is_moved && aligned.whole().delay_s() == delay_s);
        let mut delay = Self {
            delay_s: delay_s.to_vec(),
            mean_power: prepared.profile().to_vec(),
            aligned_mean_power: aligned.map(|aligned| aligned.profile().to_vec()),
            noise_power: prepared.noise_power(),
            kept_s: (delay_s.at(kept.start), delay_s.at(kept.end - 1)),
            dynamic_range_db: reach.map(|reach| reach.dynamic_range_db),
            counted_until_s: reach.map(|reach| reach.last_delay_s),
            rms_delay_spread_interval_s: None,
            profile_rms_delay_spread_s: summary.map(|summary| summary.rms_delay_spread_s),
            coherence_bandwidth_50_hz: summary.and_then(|summary| summary.coherence_bandwidth_50_hz),
            coherence_bandwidth_90_hz: summary.and_then(|summary| summary.coherence_bandwidth_90_hz),
            widest_offset_hz: summary.map(|summary| summary.widest_offset_hz),
            mean_excess_delay_s: each(|one| one.moments.mean_excess_delay_s),
            rms_delay_spread_s: each(|one| one.moments.rms_delay_spread_s),
            paths_within_10_db: count(|one| one.paths.within_10_db),
            paths_within_20_db: count(|one| one.paths.within_20_db),
            paths_for_85_percent: count(|one| one.paths.for_85_percent),
            first_path_s: each(|one| one.first_path.delay_s),
            first_path_ratio_db: each(|one| one.first_path.power_ratio_db),
            rise_time_s: each(|one| one.first_path.rise_time_s),
            kurtosis: each(|one| one.first_path.kurtosis),
        };
        if found < statistics.len() {
            let message = format!(
                "{} responses have nothing above their noise, and no delay statistics.",
                statistics.len() - found
            );
            warnings.push(Note::new("empty_responses", message));
        }
        if summary.is_some_and(|summary| !summary.is_resolved) {
            delay.rms_delay_spread_s.fill(f64::NAN);
            delay.profile_rms_delay_spread_s = None;
        }
        let effective = view
            .independence()
            .filter(|all| !all.is_static)
            .map_or(found as f64, |all| all.effective_responses);
        delay.rms_delay_spread_interval_s = summary.and_then(|summary| delay.interval_s(summary, effective));
        warnings.extend(summary.and_then(noise_warning));
        warnings.extend(delay.resolution_warning(prepared.resolution_s()));
        if prepared.steps().iter().all(|step| step.code != "alignment") {
            warnings.extend(delay.alignment_warning(delay_s.step(), is_moved));
        }
        Ok(delay)
    }

    /// The scatter of the responses and the doubt about the noise, added in squares.
    fn interval_s(&self, summary: ProfileSummary, effective_responses: f64) -> Option<(f64, f64)> {
        let (reach, mean_s) = (summary.reach?, Spread::of(&self.rms_delay_spread_s)?.mean);
        let squares = Vec::from_iter(
            self.rms_delay_spread_s.iter().map(|one| (one - mean_s).powi(2)).filter(|one| one.is_finite()),
        );
        let freedom = (effective_responses.min(squares.len() as f64) - 1.0).max(1.0);
        let by_responses =
            student_95(freedom) * (squares.iter().sum::<f64>() / squares.len() as f64 / freedom).sqrt();
        let by_noise = |bound_s: f64| mean_s * (bound_s / summary.rms_delay_spread_s - 1.0);
        Some((
            (mean_s - by_responses.hypot(by_noise(reach.least_spread_s))).max(0.0),
            mean_s + by_responses.hypot(by_noise(reach.greatest_spread_s)),
        ))
    }

    fn resolution_warning(&self, resolution_s: f64) -> Option<Note> {
        let resolution = Quantity(resolution_s, "s");
        let message = match Spread::of(&self.rms_delay_spread_s) {
            None => format!(
                "No delay spread can be given: what stands above the noise is no wider than a single path at this \
                 resolution ({resolution})."
            ),
            Some(spread) if spread.median < BARELY_RESOLVED_CELLS * resolution_s => format!(
                "The delay spread is hardly more than the resolution ({resolution}), so it shows the bandwidth and the \
                 pulse as much as the channel."
            ),
            Some(_) => return None,
        };
        Some(Note::new("unresolved_spread", message))
    }

    /// `is_moved` tells whether the statistics have allowed for the time origins.
    fn alignment_warning(&self, step_s: f64, is_moved: bool) -> Option<Note> {
        /// First paths differ by a few taps through fading alone.
        const TAPS: f64 = 4.0;
        let (first, spread) = (Spread::of(&self.first_path_s)?, Spread::of(&self.rms_delay_spread_s)?);
        // The share of the delay spread by which they may differ; more where only the profile suffers.
        let (share, mixed) = if is_moved {
            (0.5, "the mean profile mixes")
        } else {
            (0.25, "the mean profile and each tap mix")
        };
        let message = format!(
            "The first paths arrive from {} to {}, so {mixed} different excess delays. --align moves them together.",
            Quantity(first.q10, "s"),
            Quantity(first.q90, "s")
        );
        (first.q90 - first.q10 > (TAPS * step_s).max(share * spread.median))
            .then(|| Note::new("first_paths_differ", message))
    }
}

fn noise_warning(summary: ProfileSummary) -> Option<Note> {
    let reach = summary.reach.filter(|reach| reach.is_noise_limited)?;
    let message = format!(
        "With what the noise may hide or add, the rms delay spread of the mean profile could be anything \
         from {:.3} to {:.3}. Average more responses, or lower the noise.",
        Quantity(reach.least_spread_s, "s"),
        Quantity(reach.greatest_spread_s, "s")
    );
    Some(Note::new("noise_limited", message))
}

/// The 97.5% quantile of Student's law, by Fisher's series: within 2% from two degrees of freedom on.
fn student_95(freedom: f64) -> f64 {
    [1.95996, 2.37227, 2.82250, 2.55585, 1.58953].iter().rev().fold(0.0, |sum, term| sum / freedom + term)
}
