//! Which peaks are paths.

use super::{Peak, Trace};
use crate::numeric::{index_of_largest, largest, summit, vertex};

/// The taps beside a peak have at least this share of its power, though the peak lies between them.
const SCALLOP: f64 = 0.55;
/// Points in a cell at which the response is looked at between the taps.
pub(super) const POINTS_PER_CELL: f64 = 4.0;

/// What a path has to pass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Threshold {
    /// What noise reaches at the stated rate. It adds to the sidelobes.
    pub(super) noise: f64,
    /// The end of the dynamic range.
    pub(super) least: f64,
}

impl Threshold {
    /// The level beside sidelobes of this height.
    pub(super) fn over(self, sidelobes: f64) -> f64 {
        (self.noise + sidelobes).max(self.least)
    }
}

impl Trace<'_> {
    pub(super) fn strongest(&self) -> Peak {
        let top = self.power[self.strongest_tap];
        let mut best = self.peak_near(self.strongest_tap as f64);
        let mut from = 0;
        while let Some(tap) = self.next_over(from..self.power.len(), SCALLOP * top) {
            from = tap + 1;
            if tap != self.strongest_tap && self.detector.filter.is_coherent() && self.is_summit(tap) {
                let peak = self.peak_near(tap as f64);
                best = if peak.height > best.height { peak } else { best };
            }
        }
        best
    }

    /// The earliest path that a chain of windows reaches from `strongest`.
    pub(super) fn search_back(&self, strongest: Peak, threshold: Threshold) -> Peak {
        let mut first = strongest;
        let start = |first: Peak| (first.time - self.detector.window).max(self.detector.earliest);
        while let Some(earlier) = self.first_path(start(first), first, threshold) {
            first = earlier;
        }
        first
    }

    /// The first path of all. `first` is that of search-back, whose threshold is lower.
    pub(super) fn leading_edge(&self, first: Peak, strongest: Peak, threshold: Threshold) -> Peak {
        let passes = first == strongest || first.height > threshold.over(self.sidelobes_at(first.time));
        let known = if passes { first } else { strongest };
        self.first_path(f64::MIN, known, threshold).unwrap_or(known)
    }

    /// The first path from `start` on that lies ahead of `known`.
    fn first_path(&self, start: f64, known: Peak, threshold: Threshold) -> Option<Peak> {
        let end = known.time - 0.5 * self.cell();
        let mut taps = self.between(start - 1.0, end + 1.0);
        let least_power = SCALLOP * threshold.over(0.0).powi(2);
        let is_path = |peak: &Peak| {
            (start..end).contains(&peak.time) && peak.height > threshold.over(self.sidelobes_at(peak.time))
        };
        while let Some(first) = self.next_over(taps.clone(), least_power) {
            let run = self.power[first..taps.end].iter().take_while(|&&power| power > least_power).count();
            taps.start = first + run;
            let path = if self.detector.filter.is_coherent() {
                self.peaks_between(first as f64 - 1.0, (taps.start as f64).min(end)).find(is_path)
            } else {
                (first..taps.start)
                    .filter(|&tap| self.is_summit(tap))
                    .map(|tap| self.peak_near(tap as f64))
                    .find(is_path)
            };
            if path.is_some() {
                return path;
            }
        }
        None
    }

    /// The first of `taps` with more than this power.
    pub(super) fn next_over(&self, taps: std::ops::Range<usize>, level: f64) -> Option<usize> {
        /// Taps that are passed over at once.
        const STRIDE: usize = 32;
        let passed =
            self.power[taps.clone()].chunks(STRIDE).take_while(|chunk| largest(chunk) <= level).count();
        (taps.start + passed * STRIDE..taps.end).find(|&tap| self.power[tap] > level)
    }

    /// Whether no tap within half a cell, or next to it, is higher.
    fn is_summit(&self, tap: usize) -> bool {
        let reach = (0.5 * self.cell()).max(1.0);
        self.power[self.between(tap as f64 - reach, tap as f64 + reach)]
            .iter()
            .all(|&power| power <= self.power[tap])
    }

    /// The maxima between two times, in order. A weak one may not show on the taps themselves.
    fn peaks_between(&self, first: f64, last: f64) -> impl Iterator<Item = Peak> {
        let step = self.cell() / POINTS_PER_CELL;
        let points = ((last - first) / step).ceil() as usize;
        let mut heights = [0.0, self.height(first - step), self.height(first)];
        (0..=points).filter_map(move |point| {
            let time = first + point as f64 * step;
            heights = [heights[1], heights[2], self.height(time + step)];
            let [before, at, after] = heights;
            (at > before && at >= after).then(|| {
                let start = time + step * vertex(before, at, after).0;
                let (time, height) = summit(|time| self.height(time), start, &[0.5 * step]);
                Peak { time, height }
            })
        })
    }

    /// The maximum beside a tap. Magnitudes are tested as they were sampled.
    fn peak_near(&self, tap: f64) -> Peak {
        if !self.detector.filter.is_coherent() {
            return Peak { time: tap, height: self.height(tap) };
        }
        let (time, height) = summit(|time| self.height(time), tap, &[0.5 * self.cell(), 0.125 * self.cell()]);
        Peak { time, height }
    }

    /// The most that the sidelobes of later paths add up to at this time.
    fn sidelobes_at(&self, time: f64) -> f64 {
        let sidelobes = &self.detector.sidelobes;
        let later = self.between(time + 0.5 * self.cell(), time + sidelobes.reach());
        let from = |tap: usize, time: f64| {
            self.power[tap].sqrt() * sidelobes.at(((tap as f64 - time).abs() - 0.5).max(0.0))
        };
        let highest = later.start + index_of_largest(&self.power[later.clone()]);
        // Noise and sidelobes have no sidelobes of their own to allow for.
        let is_path = |&tap: &usize| {
            self.power[tap] > SCALLOP * self.noise_levels.1.powi(2)
                && self.is_summit(tap)
                && self.power[tap].sqrt() > from(highest, tap as f64)
        };
        later.filter(is_path).map(|tap| from(tap, time)).sum()
    }
}
