//! When a path arrived, once its peak has been found.
//!
//! A path that stands alone is fitted by least squares, which is its maximum-likelihood estimate and
//! meets the Cramér-Rao bound. Beside others the filtered peak is safer. Where later paths have merged
//! with the first and pulled its peak back, the rising edge gives them away, and is timed instead.

use std::ops::Range;

use uwb_core::Complex64;

use super::search::{POINTS_PER_CELL, Threshold};
use super::{Peak, Trace};
use crate::numeric::{Curve, summit, taps_within};

/// In cells to either side: the taps of a fit. They hold 95% of what an ideal pulse tells of its delay.
const FIT_CELLS: f64 = 12.0;
/// The same for magnitudes, whose main lobe alone stands clear of the noise.
const MAGNITUDE_FIT_CELLS: f64 = 0.85;
/// Never fewer than four taps, since a fit of time and height to three leaves little to judge it by.
const MAGNITUDE_FIT_TAPS: f64 = 2.0;
/// In cells: the filtered main lobe ends here.
const MAIN_LOBE_CELLS: f64 = 2.0;
/// An edge is timed between these shares of the peak's height, as low as the threshold allows.
const EDGE_LEVELS: (f64, f64) = (0.2, 0.6);
/// An edge counts as early by more than this many of its standard deviations, and this share of a
/// cell for the error in the pulse's width.
const EDGE_TOLERANCE: (f64, f64) = (4.5, 0.1);

/// Whether the pulse is still over −50 dB at the end of a fit, so that paths far away would pull on it.
pub(super) fn has_long_tails(pulse: &Curve, cell: f64) -> bool {
    const NEGLIGIBLE: f64 = 0.003;
    pulse.sidelobes().at(FIT_CELLS * cell) > NEGLIGIBLE
}

/// The rising edge of a lone path.
#[derive(Clone, Debug)]
pub(super) struct Rise {
    lowest_level: f64,
    /// How long before its peak it passes each hundredth of its height.
    times: Vec<f64>,
}

impl Rise {
    const LEVELS: usize = 100;

    pub(super) fn of(pulse: &Curve, highest_sidelobe: f64) -> Self {
        let times =
            (0..=Self::LEVELS).map(|level| pulse.falls_to(level as f64 / Self::LEVELS as f64)).collect();
        Self { lowest_level: EDGE_LEVELS.0.max(2.0 * highest_sidelobe), times }
    }
}

impl Trace<'_> {
    /// The time of the path that makes this peak.
    pub(super) fn time_of_peak(&self, peak: Peak, threshold: Threshold) -> f64 {
        self.fitted(peak, threshold).time
    }

    /// The same for a first path, which has nothing but noise ahead of it.
    pub(super) fn time_of_first(&self, peak: Peak, threshold: Threshold) -> f64 {
        let peak = self.fitted(peak, threshold);
        self.early_edge(peak, threshold).unwrap_or(peak.time)
    }

    fn fitted(&self, peak: Peak, threshold: Threshold) -> Peak {
        let filter = &self.detector.filter;
        let pulse = |lag: f64| filter.pulse.at(lag);
        if !filter.is_coherent() {
            return fit_magnitudes(self.taps, pulse, peak.time, filter.cell).0;
        }
        let near = self.between(peak.time - FIT_CELLS * filter.cell, peak.time + FIT_CELLS * filter.cell);
        if !self.is_alone(peak, near.clone(), threshold) {
            return peak;
        }
        let explained = |time: f64| least_squares(self.taps, near.clone(), pulse, time).1;
        Peak { time: summit(explained, peak.time, &[0.2 * filter.cell, 0.03 * filter.cell]).0, ..peak }
    }

    /// Whether no other path reaches the taps `near` this peak.
    fn is_alone(&self, peak: Peak, near: Range<usize>, threshold: Threshold) -> bool {
        let is_quiet = |taps: Range<usize>| self.next_over(taps, threshold.over(0.0).powi(2)).is_none();
        let is_own = |tap: usize| {
            let lag = (tap as f64 - peak.time).abs();
            let own = peak.height * self.detector.sidelobes.at(lag);
            lag < MAIN_LOBE_CELLS * self.cell() || self.power[tap] <= threshold.over(own).powi(2)
        };
        near.clone().all(is_own)
            && (!self.detector.has_long_tails
                || is_quiet(0..near.start) && is_quiet(near.end..self.power.len()))
    }

    /// The time that the rising edge gives, if it is earlier than noise and the pulse explain.
    fn early_edge(&self, peak: Peak, threshold: Threshold) -> Option<f64> {
        let rise = &self.detector.rise;
        let hundredths = |share: f64| (share * Rise::LEVELS as f64).ceil() as usize;
        let index = hundredths(rise.lowest_level.max(threshold.over(0.0) / peak.height));
        if index > hundredths(EDGE_LEVELS.1) {
            return None;
        }
        let level = peak.height * index as f64 / Rise::LEVELS as f64;
        let time = self.crossing(peak, level)? + rise.times[index];

        // The slope over a tenth of the height; half of the noise lies along the signal.
        let slope = 0.1 * peak.height / (rise.times[index - 5] - rise.times[index + 5]);
        let deviation = (0.5 * self.noise_power).sqrt() / slope;
        // Cubics through magnitudes misplace an edge by up to half a tap, and less as the taps get closer.
        let sampling = if self.detector.filter.is_coherent() { 0.0 } else { 0.5 / self.cell() };
        let tolerance = EDGE_TOLERANCE.0 * deviation + EDGE_TOLERANCE.1 * self.cell() + sampling;
        (time < peak.time - tolerance).then_some(time)
    }

    /// When the response last rose through `level` ahead of the peak; `None` if it starts above it.
    fn crossing(&self, peak: Peak, level: f64) -> Option<f64> {
        let step = self.cell() / POINTS_PER_CELL;
        let mut later = peak;
        while later.time >= step {
            let time = later.time - step;
            let height = self.height(time);
            if height < level {
                return Some(time + step * (level - height) / (later.height - height));
            }
            later = Peak { time, height };
        }
        None
    }
}

/// The path whose magnitude, `pulse`, fits the peak at tap `start` best, and the share of the energy
/// there that it leaves.
pub(crate) fn fit_magnitudes(
    taps: &[Complex64],
    pulse: impl Fn(f64) -> f64,
    start: f64,
    cell: f64,
) -> (Peak, f64) {
    /// The misfit has a corner wherever a tap meets a zero of the pulse, so its minimum is first scanned for.
    const SCAN: [f64; 8] = [-0.44, -0.31, -0.19, -0.06, 0.06, 0.19, 0.31, 0.44];
    let about = |time: f64| {
        let reach = (MAGNITUDE_FIT_CELLS * cell).max(MAGNITUDE_FIT_TAPS);
        taps_within(time - reach, time + reach, taps.len())
    };
    let span = (0.5 * cell).max(1.0);
    let trials = SCAN
        .map(|offset| start + offset * span)
        .map(|time| (time, least_squares(taps, about(start), &pulse, time).1));
    let (rough, _) =
        trials.into_iter().fold(trials[0], |best, next| if next.1 > best.1 { next } else { best });
    let fit = |time: f64| least_squares(taps, about(rough), &pulse, time);
    let (time, _) = summit(|time| fit(time).1, rough, &[0.06 * span, 0.06 * span, 0.02 * span]);
    let (gain, explained) = fit(time);
    let energy: f64 = taps[about(rough)].iter().map(Complex64::norm_sqr).sum();
    (Peak { time, height: gain.re }, 1.0 - explained / energy)
}

/// The gain of one `pulse` at this time that fits these taps best, and the energy that it explains.
fn least_squares(
    taps: &[Complex64],
    near: Range<usize>,
    pulse: impl Fn(f64) -> f64,
    time: f64,
) -> (Complex64, f64) {
    let mut correlation = Complex64::ZERO;
    let mut energy = f64::MIN_POSITIVE;
    let mut lag = near.start as f64 - time;
    for tap in &taps[near] {
        let weight = pulse(lag);
        correlation += tap * weight;
        energy += weight * weight;
        lag += 1.0;
    }
    (correlation / energy, correlation.norm_sqr() / energy)
}
