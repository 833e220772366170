//! The power delay profile and the delay statistics.

use serde::Serialize;
use uwb_core::delay::{Moments, coherence_bandwidth_hz};
use uwb_core::{Error, Note, Quantity, check, quantile};
use uwb_sounding::{DelayStatistics, Prepared};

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
/// for one with nothing above its noise.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Delay {
    /// The delay of every tap, kept or not.
    pub delay_s: Vec<f64>,
    /// The mean of `|h|²` on each.
    pub mean_power: Vec<f64>,
    /// The noise power of a tap, if the profile shows a floor.
    pub noise_power: Option<f64>,
    /// The delays of the first and the last kept tap.
    pub kept_s: (f64, f64),
    /// The rms delay spread of the mean profile.
    pub profile_rms_delay_spread_s: Option<f64>,
    /// Where the frequency correlation of the mean profile falls to 0.5, if it does.
    pub coherence_bandwidth_50_hz: Option<f64>,
    /// Where it falls to 0.9.
    pub coherence_bandwidth_90_hz: Option<f64>,
    /// From the first path; from the first tap if noise is kept.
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
    pub(super) fn of(prepared: &Prepared, warnings: &mut Vec<Note>) -> Result<Self, Error> {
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
        let net = prepared.net_profile();
        let delay = Self {
            delay_s: delay_s.to_vec(),
            mean_power: prepared.profile().to_vec(),
            noise_power: prepared.noise_power(),
            kept_s: (delay_s.at(kept.start), delay_s.at(kept.end - 1)),
            profile_rms_delay_spread_s: Moments::of(delay_s.iter().zip(net.iter().copied()))
                .map(|m| m.rms_delay_spread_s),
            coherence_bandwidth_50_hz: coherence_bandwidth_hz(&net, delay_s.step(), 0.5),
            coherence_bandwidth_90_hz: coherence_bandwidth_hz(&net, delay_s.step(), 0.9),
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
        warnings.extend(
            delay
                .resolution_warning(delay_s.step())
                .into_iter()
                .chain(delay.alignment_warning(delay_s.step())),
        );
        Ok(delay)
    }

    fn resolution_warning(&self, step_s: f64) -> Option<Note> {
        let message = format!(
            "The delay spread is hardly more than a tap ({}), so it shows the bandwidth and the window more than the channel.",
            Quantity(step_s, "s")
        );
        (Spread::of(&self.rms_delay_spread_s)?.median < 1.5 * step_s)
            .then(|| Note::new("unresolved_spread", message))
    }

    fn alignment_warning(&self, step_s: f64) -> Option<Note> {
        let (first, spread) = (Spread::of(&self.first_path_s)?, Spread::of(&self.rms_delay_spread_s)?);
        let message = format!(
            "The first paths arrive from {} to {}, so the mean profile and each tap mix different excess delays. --align moves them together.",
            Quantity(first.q10, "s"),
            Quantity(first.q90, "s")
        );
        (first.q90 - first.q10 > (4.0 * step_s).max(0.25 * spread.median))
            .then(|| Note::new("first_paths_differ", message))
    }
}
