//! The statistics that judge a model. No fit uses any of them.

use std::f64::consts::LN_2;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::delay::{Moments, PathCounts};
use uwb_core::fft::Planner;
use uwb_core::first_path::SHARE_OF_PEAK;
use uwb_core::matrix::{Rows, mean};
use uwb_core::vector::{dispatch, largest_of, powers_into};
use uwb_core::{Complex64, Ensemble, Error, Window, check};

/// The delay spread takes the taps within 25 dB of the strongest.
const RANGE: f64 = 3.16e-3;
/// Noise passes the threshold somewhere in one response of e to this power.
const FALSE_ALARM: f64 = 5.0;
/// The taps of the mean profile that are shown before the first path.
const LEAD: usize = 8;
/// The mean profile is summed in this many shares, on any number of threads.
const SHARES: usize = 16;

/// A statistic of one response, and how its differences are measured.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) meaning: &'static str,
    pub(super) scale: Scale,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Seconds,
    Count,
    Decibels,
}

/// The last is for models that have a level.
pub(super) const KINDS: [Kind; 7] = [
    Kind { name: "rms_delay_spread_s", meaning: "rms delay spread", scale: Scale::Seconds },
    Kind { name: "paths_within_10_db", meaning: "taps within 10 dB", scale: Scale::Count },
    Kind { name: "mean_excess_delay_s", meaning: "mean excess delay", scale: Scale::Seconds },
    Kind { name: "paths_within_20_db", meaning: "taps within 20 dB", scale: Scale::Count },
    Kind { name: "paths_for_85_percent", meaning: "taps for 85% of the energy", scale: Scale::Count },
    Kind { name: "peak_share_db", meaning: "share of the strongest tap", scale: Scale::Decibels },
    Kind { name: "peak_power_db", meaning: "power of the strongest tap", scale: Scale::Decibels },
];

/// What one set of channels looks like, each seen from its first path and above its noise.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The mean of the rms delay spreads.
    pub mean_rms_delay_spread_s: f64,
    /// The mean of the mean excess delays.
    pub mean_excess_delay_s: f64,
    /// The mean number of taps within 10 dB of the strongest.
    pub mean_paths_within_10_db: f64,
    /// Each response's rms delay spread, over the taps within 25 dB of its strongest.
    pub rms_delay_spread_s: Vec<f64>,
    /// Each response's number of taps within 10 dB.
    pub paths_within_10_db: Vec<f64>,
    /// Pairs of excess delay and mean share of a response's energy. They are not serialised.
    #[serde(skip)]
    pub profile: Vec<(f64, f64)>,
    /// For each response, a value of each of [`KINDS`].
    #[serde(skip)]
    pub(super) rows: Rows,
    #[serde(skip)]
    pub(super) tap_s: f64,
}

impl Statistics {
    /// Sweeps are seen under a Hann window, and taps as they are.
    pub(crate) fn of(ensemble: &Ensemble) -> Result<Self, Error> {
        let responses = ensemble.responses();
        let points = responses.points();
        let (tap_s, shown, weights) = match ensemble {
            Ensemble::ImpulseResponses(cir) => (cir.delay_s().step(), points, None),
            Ensemble::Sweeps(sweeps) => (
                (points as f64 * sweeps.grid_hz()?.step()).recip(),
                // Magnitudes give a response that is symmetric about delay 0, of which one side tells all.
                if sweeps.has_phase() { points } else { points / 2 },
                Some(Vec::from_iter(
                    Window::Hann.weights(points)?.iter().map(|weight| weight / points as f64),
                )),
            ),
        };
        let transform = weights.map(|weights| (weights, Planner::new().inverse(points)));
        let share_of = |values: &[Complex64]| {
            let (mut rows, mut profile) = (Rows::new(), vec![0.0; shown - shown / 4]);
            let (mut taps, mut scratch, mut power) = (Vec::new(), Vec::new(), Vec::new());
            for mut row in values.chunks_exact(points) {
                if let Some((weights, inverse)) = &transform {
                    // Where the centre tone lies changes only the phase of the taps.
                    taps.clear();
                    taps.extend(row.iter().zip(weights).map(|(h, weight)| h * weight));
                    scratch.resize(inverse.get_inplace_scratch_len(), Complex64::ZERO);
                    inverse.process_with_scratch(&mut taps, &mut scratch);
                    row = &taps;
                }
                powers_into(&row[..shown], &mut power);
                rows.extend(of_response(&mut power, tap_s, &mut profile));
            }
            (rows, profile)
        };
        let (rows, profiles): (Vec<Rows>, Rows) = responses
            .as_slice()
            .par_chunks(responses.count().div_ceil(SHARES) * points)
            .map(share_of)
            .unzip();
        let rows = rows.concat();
        let mut profile = vec![0.0; shown - shown / 4];
        for shares in &profiles {
            profile.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share / rows.len() as f64);
        }
        Self::of_rows(rows, &profile, tap_s)
    }

    /// From what [`of_response`] gave for each response, and the mean of their profiles.
    pub(super) fn of_rows(rows: Rows, profile: &[f64], tap_s: f64) -> Result<Self, Error> {
        check::at_least("responses with a path above the noise", rows.len(), 2)?;
        let column = |index: usize| Vec::from_iter(rows.iter().map(|row| row[index]));
        Ok(Self {
            mean_rms_delay_spread_s: mean(column(0)),
            mean_paths_within_10_db: mean(column(1)),
            mean_excess_delay_s: mean(column(2)),
            rms_delay_spread_s: column(0),
            paths_within_10_db: column(1),
            profile: profile
                .iter()
                .enumerate()
                .map(|(tap, &share)| ((tap as f64 - LEAD as f64) * tap_s, share))
                .collect(),
            rows,
            tap_s,
        })
    }

    /// The variance of the delay spreads, over the square of their mean.
    pub(super) fn spread_variance(&self) -> f64 {
        let squares =
            self.rms_delay_spread_s.iter().map(|s| (s / self.mean_rms_delay_spread_s - 1.0).powi(2));
        squares.sum::<f64>() / (self.rms_delay_spread_s.len() - 1) as f64
    }

    /// A value in the unit of what a median may be off by. A tap is added to delays, and one to counts,
    /// under which their differences mean nothing.
    pub(super) fn in_tolerances(&self, value: f64, scale: Scale) -> f64 {
        match scale {
            Scale::Seconds => (value.max(0.0) / self.tap_s).ln_1p() / super::TOLERANCE.ln_1p(),
            Scale::Count => value.ln_1p() / super::TOLERANCE.ln_1p(),
            Scale::Decibels => value / super::TOLERANCE_DB,
        }
    }

    /// The rms of the log ratios of the three means.
    pub(super) fn distance(&self, other: &Self) -> f64 {
        let means = |of: &Self| {
            [
                of.mean_rms_delay_spread_s + self.tap_s,
                of.mean_excess_delay_s.max(0.0) + self.tap_s,
                of.mean_paths_within_10_db,
            ]
        };
        mean(means(self).iter().zip(means(other)).map(|(own, other)| (own / other).ln().powi(2))).sqrt()
    }
}

/// The values of [`KINDS`]. Adds the shares of the taps, from a little before the first path, to `profile`.
pub(super) fn of_response(power: &mut [f64], tap_s: f64, profile: &mut [f64]) -> Option<Vec<f64>> {
    let points = power.len();
    let peak = largest_of(power, |&tap| tap);
    let strongest = power.iter().rposition(|&tap| tap == peak)?;
    // A quarter of the axis counts as before the strongest tap.
    power.rotate_left((strongest + points - points / 4) % points);
    let noise = least_median(power, (points / 8).max(1)) / LN_2;
    let least = (noise * ((points as f64).ln() + FALSE_ALARM)).clamp(RANGE * peak, 0.25 * peak);
    let first = power.iter().position(|&tap| tap >= least.max(SHARE_OF_PEAK * peak))?;

    // What comes well before the first path is leakage, or the tail come round again.
    let above = Vec::from_iter(power.iter().copied().enumerate().filter(|&(_, tap)| tap > least));
    let kept = &above[above.partition_point(|&(tap, _)| tap + 2 < first)..];
    let moments = Moments::of(kept.iter().map(|&(tap, power)| ((tap as f64 - first as f64) * tap_s, power)))?;
    let clear = Vec::from_iter(above.iter().map(|&(_, power)| power));
    let (counts, energy) = (PathCounts::of(&clear), clear.iter().sum::<f64>());
    let row = vec![
        moments.rms_delay_spread_s,
        counts.within_10_db as f64,
        moments.mean_excess_delay_s,
        counts.within_20_db as f64,
        counts.for_85_percent as f64,
        10.0 * (peak / energy).log10(),
        10.0 * peak.log10(),
    ];
    power.rotate_left((first + points - LEAD % points) % points);
    let scale = energy.recip();
    profile.iter_mut().zip(power).for_each(|(sum, tap)| *sum += *tap * scale);
    Some(row)
}

/// The least of the medians of the parts of this length. Counting tells most of them to be higher, and is
/// far quicker than finding them.
fn least_median(power: &[f64], length: usize) -> f64 {
    power.chunks_exact(length).rfold(f64::INFINITY, |least, part| {
        let lower = dispatch(
            #[inline(always)]
            || part.iter().fold(0usize, |count, &tap| count.wrapping_add(usize::from(tap < least))),
        );
        if lower <= length / 2 {
            return least;
        }
        // Powers order as their bits do.
        *part.to_vec().select_nth_unstable_by_key(length / 2, |tap| tap.to_bits()).1
    })
}
