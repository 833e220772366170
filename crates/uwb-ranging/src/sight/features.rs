//! The figures of a response that tell a line of sight from a blocked one.

use serde::{Deserialize, Serialize};
use uwb_core::delay::Moments;

use crate::arrival::{Peak, Trace};
use crate::numeric::db;

/// Features are taken over this long from the first path, so that they do not depend on the record's length.
const SPAN_S: f64 = 150e-9;
/// Taps count if they are 6 dB over the noise.
const OVER_NOISE: f64 = 4.0;
/// The response has risen once it reaches this share of its highest amplitude.
const RISEN: f64 = 0.9;
/// Decawave's rule: a first path more than this far under the total level is a blocked one.
const RULE_DB: f64 = 6.0;

/// One figure of a response. Those of the taps are taken behind the receiver's filter, over 150 ns
/// from the first path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Feature {
    /// The mean delay after the first path, over taps 6 dB above the noise and net of it.
    MeanExcessDelayS,
    /// The rms delay spread of the same taps.
    RmsDelaySpreadS,
    /// The kurtosis of the amplitudes.
    Kurtosis,
    /// From the first path until the amplitude reaches 90% of its highest.
    RiseTimeS,
    /// The first path's energy over that of all taps.
    FirstPathShareDb,
    /// The first path's power over the strongest's.
    FirstPathToPeakDb,
    /// The strongest path's power over the noise.
    PeakToNoiseDb,
    /// The total level that the chip reports.
    LevelDbm,
    /// The first path's level that the chip reports.
    FirstPathLevelDbm,
    /// The first of those less the second.
    LevelDifferenceDb,
}

impl Feature {
    /// Every feature.
    pub const ALL: &[Self] = &[
        Self::MeanExcessDelayS,
        Self::RmsDelaySpreadS,
        Self::Kurtosis,
        Self::RiseTimeS,
        Self::FirstPathShareDb,
        Self::FirstPathToPeakDb,
        Self::PeakToNoiseDb,
        Self::LevelDbm,
        Self::FirstPathLevelDbm,
        Self::LevelDifferenceDb,
    ];

    /// Its key in results and files.
    pub fn name(self) -> &'static str {
        match self {
            Self::MeanExcessDelayS => "mean_excess_delay_s",
            Self::RmsDelaySpreadS => "rms_delay_spread_s",
            Self::Kurtosis => "kurtosis",
            Self::RiseTimeS => "rise_time_s",
            Self::FirstPathShareDb => "first_path_share_db",
            Self::FirstPathToPeakDb => "first_path_to_peak_db",
            Self::PeakToNoiseDb => "peak_to_noise_db",
            Self::LevelDbm => "level_dbm",
            Self::FirstPathLevelDbm => "first_path_level_dbm",
            Self::LevelDifferenceDb => "level_difference_db",
        }
    }
}

/// The features of one response; any may be missing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Features([Option<f64>; Feature::ALL.len()]);

impl Features {
    /// The value of one.
    pub fn get(&self, feature: Feature) -> Option<f64> {
        self.0[feature as usize]
    }

    /// The same with one set; a value that is not finite counts as missing.
    #[must_use]
    pub fn with(mut self, feature: Feature, value: f64) -> Self {
        self.0[feature as usize] = value.is_finite().then_some(value);
        self
    }

    /// The same with the levels that a chip reported.
    #[must_use]
    pub fn with_levels(self, level_dbm: Option<f64>, first_path_level_dbm: Option<f64>) -> Self {
        let (total, first) = (level_dbm.unwrap_or(f64::NAN), first_path_level_dbm.unwrap_or(f64::NAN));
        self.with(Feature::LevelDbm, total)
            .with(Feature::FirstPathLevelDbm, first)
            .with(Feature::LevelDifferenceDb, total - first)
    }

    /// The chip makers' rule: whether the first path is over 6 dB under the total. It takes the chip's
    /// levels, or without them the first path's share of the taps.
    pub fn is_nlos_by_rule(&self) -> Option<bool> {
        let from_taps = self.get(Feature::FirstPathShareDb).map(|share_db| -share_db);
        self.get(Feature::LevelDifferenceDb).or(from_taps).map(|difference_db| difference_db > RULE_DB)
    }

    pub(crate) fn of(trace: &Trace<'_>, first: Peak, strongest: Peak, step_s: f64) -> Self {
        let main_lobe = 2.0 * trace.cell();
        let taps = trace.between(first.time - main_lobe, first.time + (SPAN_S / step_s).max(main_lobe));
        let excess_s = |tap: usize| (tap as f64 - first.time) * step_s;
        let signal = taps.clone().filter(|&tap| trace.power[tap] > OVER_NOISE * trace.noise_power);
        let moments = Moments::of(signal.map(|tap| (excess_s(tap), trace.power[tap] - trace.noise_power)));
        let Some(moments) = moments else { return Self::default() };

        let amplitudes: Vec<f64> =
            trace.power[taps.clone()].iter().map(|power| power.sqrt() / strongest.height).collect();
        let highest = amplitudes.iter().copied().fold(0.0, f64::max);
        let risen = amplitudes.iter().position(|&amplitude| amplitude >= RISEN * highest).unwrap_or(0);
        let share = first.height.powi(2) * trace.detector.path_energy / moments.energy;
        Self::default()
            .with(Feature::MeanExcessDelayS, moments.mean_excess_delay_s)
            .with(Feature::RmsDelaySpreadS, moments.rms_delay_spread_s)
            .with(Feature::Kurtosis, kurtosis(&amplitudes))
            .with(Feature::RiseTimeS, excess_s(taps.start + risen).max(0.0))
            .with(Feature::FirstPathShareDb, db(share.min(1.0)))
            .with(Feature::FirstPathToPeakDb, 2.0 * db(first.height / strongest.height))
            .with(Feature::PeakToNoiseDb, db(strongest.height.powi(2) / trace.noise_power))
    }
}

fn kurtosis(values: &[f64]) -> f64 {
    let centre = crate::numeric::mean(values);
    let squares = values.iter().map(|value| (value - centre).powi(2));
    let (second, fourth) =
        squares.fold((0.0, 0.0), |(second, fourth), square| (second + square, fourth + square * square));
    values.len() as f64 * fourth / (second * second)
}
