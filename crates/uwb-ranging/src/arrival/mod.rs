//! The time of arrival of one response. Times are in taps from the first, and levels are amplitudes.

mod cancellation;
mod lead;
mod search;
mod timing;

use serde::Serialize;
use uwb_core::{Complex64, Grid};

use crate::filter::Filter;
use crate::noise::{Blocks, Colour};
use crate::numeric::{Curve, db, index_of_largest, taps_within};
use crate::survey::FilteredNoise;
use crate::{Features, Options};
pub(crate) use timing::fit_magnitudes;

/// A way to find the first path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Estimator {
    /// The highest peak.
    Strongest,
    /// The first path over the threshold, from the start of the response.
    LeadingEdge,
    /// From the strongest path back to ever earlier ones, while one lies within a window.
    SearchBack,
    /// The paths about that one are fitted and subtracted in turn, and the earliest of them counts.
    Cancellation,
}

impl Estimator {
    /// Every estimator.
    pub const ALL: &[Self] = &[Self::Strongest, Self::LeadingEdge, Self::SearchBack, Self::Cancellation];
    /// The one to use unless there is reason for another.
    pub const DEFAULT: Self = Self::SearchBack;

    /// Its key in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Strongest => "strongest",
            Self::LeadingEdge => "leading_edge",
            Self::SearchBack => "search_back",
            Self::Cancellation => "cancellation",
        }
    }
}

/// What was found in one response.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Arrivals {
    delays_s: [Option<f64>; Estimator::ALL.len()],
    /// The delay of the highest peak, though it may be noise.
    pub peak_delay_s: f64,
    /// E/N₀ of the first path that search-back finds; `None` without a path, or without noise.
    pub first_path_snr_db: Option<f64>,
    /// How far under the strongest path the threshold lies: weaker first paths go unseen. `None` without a path.
    pub depth_db: Option<f64>,
    /// What tells a line of sight from a blocked one; empty without a path.
    pub features: Features,
}

impl Arrivals {
    /// The delay of the first path's peak; `None` if nothing passes the threshold, or the estimator did not run.
    pub fn delay_s(&self, estimator: Estimator) -> Option<f64> {
        self.delays_s[estimator as usize]
    }
}

/// Sidelobes are allowed for at this multiple of their height, for the error in the pulse's shape.
const SIDELOBE_MARGIN: f64 = 1.1;
/// No real pulse is its model: within this many cells of a path, ripple of this height (−23 dB) is
/// expected. A spectrum that tilts by 20 dB lifts the filter's sidelobes nearly that far.
const MISMATCH: &[(f64, f64)] = &[(4.0, 0.07)];
/// Magnitudes tell little of the pulse's roll-off, so the first two sidelobes of a steep one are allowed for.
const MAGNITUDE_MISMATCH: &[(f64, f64)] = &[(2.0, 0.23), (3.0, 0.1), (4.0, 0.07)];

/// Up to this many cells ahead of delay 0 are only a lead for the rise of a path at 0. In a transformed
/// sweep they are the end of the period, and hold the channel's tail.
const LEAD_CELLS: f64 = 20.0;

/// A floor 120 dB under the first path is rounding, and not noise.
const NOISELESS: f64 = 1e12;

/// What is the same for every response.
#[derive(Clone, Debug)]
pub(crate) struct Detector {
    pub(crate) filter: Filter,
    /// What a path of height 1 may put this far ahead of itself.
    sidelobes: Curve,
    rise: timing::Rise,
    has_long_tails: bool,
    /// The filtered energy of a path of height 1.
    pub(crate) path_energy: f64,
    /// E/N₀ of a path whose peak is as high as the filtered noise.
    snr_per_peak: f64,
    /// By the number of quiet blocks: the thresholds of power over the floor, for the whole response and
    /// for the search-back window.
    thresholds: Vec<(f64, f64)>,
    colour: Colour,
    false_alarm: f64,
    window: f64,
    /// Where search-back stops.
    earliest: f64,
    /// The weakest path, relative to the strongest.
    weakest: f64,
}

impl Detector {
    pub(crate) fn new(
        filter: Filter,
        noise: FilteredNoise,
        block: usize,
        delay_s: Grid,
        options: &Options,
    ) -> Self {
        let taps = delay_s.points() as f64;
        let window = (options.search_back_s / delay_s.step()).min(taps);
        let thresholds = (0..=delay_s.points() / block).map(|blocks| {
            let threshold = |span: f64| noise.colour.threshold(options.false_alarm, span, blocks * block);
            (threshold(taps), threshold(window))
        });
        let origin = -delay_s.start() / delay_s.step();
        let own = filter.filtered.sidelobes();
        // The height of a path is read on a tap, which may lie half a tap from its peak.
        let margin = SIDELOBE_MARGIN / filter.filtered.at(0.5);
        let ripple = if filter.is_coherent() { MISMATCH } else { MAGNITUDE_MISMATCH };
        let mismatch = |time: f64| {
            ripple.iter().find(|(cells, _)| time < cells * filter.cell).map_or(0.0, |step| step.1)
        };
        Self {
            rise: timing::Rise::of(&filter.filtered, own.at(0.0)),
            has_long_tails: timing::has_long_tails(&filter.pulse, filter.cell),
            sidelobes: own.map(|time, height| (margin * height).max(mismatch(time))),
            path_energy: filter.filtered.energy(),
            snr_per_peak: filter.pulse.energy() * noise.gain,
            thresholds: thresholds.collect(),
            colour: noise.colour,
            false_alarm: options.false_alarm,
            window,
            earliest: if origin <= LEAD_CELLS * filter.cell { origin - 0.5 * filter.cell } else { f64::MIN },
            weakest: 10f64.powf(-options.dynamic_range_db / 20.0),
            filter,
        }
    }
}

/// A maximum of the filtered response.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Peak {
    pub(crate) time: f64,
    pub(crate) height: f64,
}

/// One response, filtered, with its noise.
pub(crate) struct Trace<'a> {
    pub(crate) detector: &'a Detector,
    taps: &'a [Complex64],
    /// Of the filtered taps.
    pub(crate) power: &'a [f64],
    pub(crate) noise_power: f64,
    strongest_tap: usize,
    /// The levels that noise passes at the stated rate: in the whole response, and in the window.
    noise_levels: (f64, f64),
}

impl<'a> Trace<'a> {
    pub(crate) fn new(
        detector: &'a Detector,
        taps: &'a [Complex64],
        power: &'a [f64],
        blocks: &mut Blocks,
    ) -> Self {
        let strongest_tap = index_of_largest(power);
        let (middle, reach) = (strongest_tap as f64, detector.filter.cell);
        let floor = blocks.floor(power, taps_within(middle - reach, middle + reach, power.len()));
        let (whole, window) = detector.thresholds[floor.blocks];
        let noise_levels = ((whole * floor.power).sqrt(), (window * floor.power).sqrt());
        Self { detector, taps, power, noise_power: floor.power, strongest_tap, noise_levels }
            .with_noise_of_lead(floor.blocks * blocks.length)
    }

    pub(crate) fn cell(&self) -> f64 {
        self.detector.filter.cell
    }

    /// The filtered response at any time.
    fn value(&self, time: f64) -> Complex64 {
        self.detector.filter.output(self.taps, time)
    }

    pub(crate) fn height(&self, time: f64) -> f64 {
        self.value(time).norm_sqr().sqrt()
    }

    pub(crate) fn between(&self, first: f64, last: f64) -> std::ops::Range<usize> {
        taps_within(first, last, self.taps.len())
    }

    pub(crate) fn arrivals(&self, estimators: &[Estimator], delay_s: Grid) -> Arrivals {
        let in_seconds = |time: f64| delay_s.start() + time * delay_s.step();
        let strongest = self.strongest();
        let mut arrivals = Arrivals { peak_delay_s: in_seconds(strongest.time), ..Arrivals::default() };
        if !(strongest.height > self.noise_levels.0 && strongest.height.is_finite()) {
            return arrivals;
        }
        let threshold =
            |noise: f64| search::Threshold { noise, least: self.detector.weakest * strongest.height };
        let (whole, window) = (threshold(self.noise_levels.0), threshold(self.noise_levels.1));
        let first = self.search_back(strongest, window);
        let first_time = self.time_of_first(first, window);
        for &estimator in estimators {
            let time = match estimator {
                Estimator::Strongest => self.time_of_peak(strongest, window),
                Estimator::LeadingEdge => match self.leading_edge(first, strongest, whole) {
                    edge if edge == first => first_time,
                    edge => self.time_of_first(edge, whole),
                },
                Estimator::SearchBack => first_time,
                Estimator::Cancellation => self.cancel(first, first_time, window).unwrap_or(first_time),
            };
            arrivals.delays_s[estimator as usize] = Some(in_seconds(time));
        }
        arrivals.depth_db = Some(2.0 * db(strongest.height / window.over(0.0)));
        let snr = self.detector.snr_per_peak * first.height.powi(2) / self.noise_power;
        arrivals.first_path_snr_db = (snr < NOISELESS).then(|| db(snr));
        let at_arrival = Peak { time: first_time, height: self.height(first_time).min(first.height) };
        arrivals.features = Features::of(self, at_arrival, strongest, delay_s.step());
        arrivals
    }
}
