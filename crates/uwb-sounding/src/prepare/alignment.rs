//! Moving every first path to delay 0.

use uwb_core::{Error, Quantity, check, quantile};

use super::{Frame, Prepared};
use crate::numeric::sorted;

impl Prepared {
    /// `recorded_start_s` is the delay of the tap from which the chips count.
    pub(super) fn aligned(mut self, frames: &[Frame], recorded_start_s: f64) -> Result<Self, Error> {
        let delay_s = self.whole().delay_s();
        let gated_taps = (delay_s.start() - recorded_start_s) / delay_s.step();
        let reported = frames.iter().map(|frame| frame.first_path_index.filter(|index| index.is_finite()));
        let reported = reported
            .map(|index| Some(index? - gated_taps))
            .collect::<Option<Vec<_>>>()
            .filter(|all| !all.is_empty());
        if reported.is_none() {
            self = self.unwrapped()?;
        }
        let is_raw = self.options.as_recorded;
        if !is_raw {
            // A stray spike must not pass for the first path.
            self.find_extent();
        }
        let as_chip_frames = !frames.is_empty() && !is_raw;
        self.first_path_reported = reported.is_some() && is_raw;
        let mut positions = match &reported {
            _ if as_chip_frames => self.frame_positions(reported.as_deref()),
            Some(positions) => positions.iter().copied().map(Some).collect(),
            None => self.arrival_positions(&Vec::from_iter(0..self.whole().responses().count())),
        };
        if !self.has_phase {
            // Magnitudes are not band-limited, and cannot be interpolated.
            positions.iter_mut().flatten().for_each(|position| *position = position.round());
        }
        let found = sorted(positions.iter().flatten().copied());
        check::at_least("responses with a first path above the noise", found.len(), 1)?;
        let common = quantile(&found, 0.5).round();
        let shifts = Vec::from_iter(positions.iter().map(|position| common - position.unwrap_or(common)));
        self.taps.delay(&shifts, self.pulse.sampled);
        self.taps = self.taps.starting_at(-common * delay_s.step())?;

        let source = match reported {
            Some(_) if is_raw => "as the chip reported it",
            Some(_) => "at its peak behind the leading edge that the chip reported",
            None => "as detected",
        };
        let steps = if self.has_phase { "fractions of a tap" } else { "whole taps" };
        let range = Quantity((found[found.len() - 1] - found[0]) * delay_s.step(), "s");
        self.step(
            "alignment",
            format!("Moved each first path, {source}, to delay 0, by {steps}; they lay within {range}."),
        );
        if as_chip_frames && self.has_phase {
            self.taps.remove_common_phase();
            self.step("common_phase", "Turned each frame by one phase to agree with the others.");
        }
        Ok(self)
    }
}
