//! A chip's own ranges, and their correction by our first path.
//!
//! The chip measured the flight up to its own first path, so `range = chip's + c · (our delay − chip's)`.
//! A chip marks a path's leading edge and we its peak, and its antenna delay is calibrated to its own
//! mark. The usual gap between the two, on the responses where both found the same path, is taken out.

use uwb_core::{Error, Grid, Note, SPEED_OF_LIGHT_M_PER_S};
use uwb_io::{Labels, Reported};
use uwb_sounding::Frame;

use super::{Options, Pulse, Truth, median, present};

/// Our peak belongs to the chip's path if it lies this far from the chip's mark, in units of one over
/// the bandwidth: a pulse rises for about one such unit.
const SAME_PATH: std::ops::RangeInclusive<f64> = -0.5..=1.5;

pub(super) struct Chip {
    pub(super) range_m: Vec<Option<f64>>,
    /// The delay of its first path, on the axis of the taps; empty if it gives none.
    first_path_s: Vec<Option<f64>>,
    resolution_s: f64,
}

/// What the chip's reports are set against.
pub(super) struct Context<'a> {
    pub(super) labels: &'a Labels,
    pub(super) frames: &'a [Frame],
    pub(super) delay_s: Grid,
    pub(super) pulse: Pulse,
    /// By the default estimator.
    pub(super) our_delay_s: &'a [Option<f64>],
}

impl Chip {
    /// `None` if the files give no range of their own.
    pub(super) fn of(
        context: &Context<'_>,
        options: &Options,
        warnings: &mut Vec<Note>,
    ) -> Result<Option<Self>, Error> {
        let labels = context.labels;
        let is_truth = |name: &&str| matches!(&options.truth, Some(Truth::Label(truth)) if truth.eq_ignore_ascii_case(name));
        let index = match options.chip_first_path.as_deref().or(labels.reported(Reported::FirstPathIndex)) {
            Some(name) => present(labels.numbers(name)?),
            None => context.frames.iter().map(|frame| frame.first_path_index).collect(),
        };
        let name =
            options.chip_range.as_deref().or(labels.reported(Reported::Range).filter(|name| !is_truth(name)));
        let (range_m, guess) = name.map(|name| labels.lengths_m(name)).transpose()?.unwrap_or_default();
        let range_m = present(&range_m);
        if range_m.iter().all(Option::is_none) {
            if options.chip_offset_s.is_some() || options.chip_first_path.is_some() {
                return Err(Error::Unsuitable("a chip's offset or first path is given, but the files hold no range of a chip to correct".to_owned()));
            }
            if !index.is_empty() {
                let message = "These frames come without the chip's ranges, and a chip starts its taps where it likes: \
                               the ranges count from the first tap, and are no distances.";
                warnings.push(Note::new("no_time_origin", message));
            }
            return Ok(None);
        }
        warnings.extend(guess);
        let chip = Self {
            range_m,
            first_path_s: first_paths_s(&index, context, warnings),
            resolution_s: 1.0 / context.pulse.bandwidth_hz(),
        };
        if !chip.has_first_paths() && options.chip_offset_s.is_some() {
            return Err(Error::Unsuitable(
                "a chip's offset is given, but the files hold no first-path index".to_owned(),
            ));
        }
        warnings.extend(chip.gaps());
        Ok(Some(chip))
    }

    fn gaps(&self) -> Option<Note> {
        if !self.has_first_paths() {
            let message = "The files give ranges but no first-path index, so those cannot be corrected: ours take \
                           delay 0 for the moment of sending.";
            return Some(Note::new("no_first_path_index", message));
        }
        let lacking = self
            .range_m
            .iter()
            .zip(&self.first_path_s)
            .filter(|(range, path)| range.is_none() || path.is_none())
            .count();
        let message = format!(
            "{lacking} of {} responses come without a range or a first path of the chip's, and have a delay but no range.",
            self.range_m.len()
        );
        (lacking > 0).then(|| Note::new("no_chip_range", message))
    }

    pub(super) fn has_first_paths(&self) -> bool {
        !self.first_path_s.is_empty()
    }

    pub(super) fn first_path_s(&self) -> &[Option<f64>] {
        &self.first_path_s
    }

    fn gaps_s<'a>(&'a self, delay_s: &'a [Option<f64>]) -> impl Iterator<Item = Option<f64>> + 'a {
        delay_s.iter().zip(&self.first_path_s).map(|(ours, chips)| Some((*ours)? - (*chips)?))
    }

    /// How long after the chip's mark these delays usually lie; `None` if they are never of the same path.
    pub(super) fn offset_s(&self, delay_s: &[Option<f64>]) -> Option<f64> {
        let same =
            self.gaps_s(delay_s).flatten().filter(|gap_s| SAME_PATH.contains(&(gap_s / self.resolution_s)));
        // No mark lies behind the peak, so a negative gap is the chip's error.
        median(same).map(|offset_s| offset_s.max(0.0))
    }

    pub(super) fn corrected_m(&self, delay_s: &[Option<f64>], offset_s: f64) -> Vec<Option<f64>> {
        let pairs = self.range_m.iter().zip(self.gaps_s(delay_s));
        pairs
            .map(|(range_m, gap_s)| Some((*range_m)? + SPEED_OF_LIGHT_M_PER_S * (gap_s? - offset_s)))
            .collect()
    }
}

fn first_paths_s(index: &[Option<f64>], context: &Context<'_>, warnings: &mut Vec<Note>) -> Vec<Option<f64>> {
    let delay_s = context.delay_s;
    let in_seconds = |tap: f64| delay_s.start() + tap * delay_s.step();
    let Some(usual) = median(index.iter().flatten().copied()) else { return Vec::new() };
    if usual < delay_s.points() as f64 {
        return index.iter().map(|index| index.map(in_seconds)).collect();
    }
    let within_tap_s = |index: &Option<f64>| index.map(|index| in_seconds(index.fract()));
    let leads_s = index
        .iter()
        .zip(context.our_delay_s)
        .filter_map(|(index, ours)| Some((*ours)? - within_tap_s(index)?));
    let lead_s = median(leads_s).unwrap_or(0.0);
    let message = format!(
        "The chip's first path, near tap {usual:.0}, lies beyond the {} taps of a response. Each response was taken to \
         be cut out a fixed number of whole taps ahead of it.",
        delay_s.points()
    );
    warnings.push(Note::new("cut_frames", message));
    index.iter().map(|index| Some(within_tap_s(index)? + lead_s)).collect()
}
