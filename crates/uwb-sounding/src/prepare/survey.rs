//! Learning the noise, the band and the extent of the channel from the taps.

use uwb_core::{Error, Note, Quantity};

use super::noise::{self, DYNAMIC_RANGE_DB, Floor, TAPS_PER_INDEPENDENT};
use super::taps::Taps;
use super::{Clipping, Noise, Prepared, Spectrum, wrap};
use crate::numeric::{db, peak};

/// Under this, the 20 dB within which paths are counted reach into the noise.
const LOW_DYNAMIC_RANGE_DB: f64 = 25.0;

impl Prepared {
    /// Takes the profile, its floor and the taps above it afresh.
    pub(super) fn survey(&mut self) -> Result<(), Error> {
        self.profile = self.taps.windowed.responses().mean_power();
        if !(1e-200..1e200).contains(&peak(&self.profile).1) {
            let cause = "the responses are all zero, or beyond 1e±100: check that the right array or S-parameter was read";
            return Err(Error::Unsuitable(cause.to_owned()));
        }
        if !self.options.as_recorded {
            self.correlation_length =
                noise::correlation_length(self.taps.windowed.responses(), &self.profile);
        }
        self.floor = Floor::of(&self.profile, self.stride());
        self.is_signal = noise::signal_taps(&self.profile, self.floor);
        self.extent = None;
        Ok(())
    }

    pub(super) fn survey_spectrum(&mut self, is_pulse: bool) {
        if !self.has_phase {
            return;
        }
        self.spectrum = Spectrum::of(self.whole().responses(), &self.is_signal, self.pulse.sampled);
        if let Some(spectrum) = &self.spectrum {
            (self.pulse.occupied, self.pulse.is_filtered) = spectrum.occupied(is_pulse);
        }
    }

    /// With the channel in one piece on the axis and its extent known, if noise is to be removed.
    pub(super) fn bounded(mut self) -> Result<Self, Error> {
        if self.options.noise == Noise::Remove {
            self = self.unwrapped()?;
            if !self.options.as_recorded {
                self.find_extent();
            }
        }
        Ok(self)
    }

    /// Other taps from the same sounder, surveyed afresh.
    pub(super) fn with_taps(&self, taps: Taps) -> Result<Self, Error> {
        let mut prepared = Self {
            taps,
            profile: Vec::new(),
            is_signal: Vec::new(),
            spectrum: self.spectrum.clone(),
            extent: None,
            origins: None,
            steps: Vec::new(),
            warnings: Vec::new(),
            ..*self
        };
        prepared.survey()?;
        prepared.bounded()
    }

    /// These responses, each times its factor.
    pub(crate) fn select(&self, responses: &[usize], factors: &[f64]) -> Result<Self, Error> {
        self.with_taps(self.taps.select(responses, factors)?)
    }

    /// The taps to an independent one, on the safe side.
    pub(crate) fn stride(&self) -> f64 {
        self.correlation_length.max(TAPS_PER_INDEPENDENT)
    }

    /// For each tap of the whole axis, whether it holds more than noise.
    pub(crate) fn signal_mask(&self) -> &[bool] {
        &self.is_signal
    }

    /// For each tap, whether it holds any trace of the channel or of leakage.
    pub(crate) fn busy_mask(&self) -> Vec<bool> {
        let Some(extent) = &self.extent else { return self.is_signal.clone() };
        let is_busy = |tap: usize| extent.is_counted[tap] || extent.is_doubtful[tap];
        let is_signal = noise::signal_taps(&self.profile, self.floor);
        is_signal.iter().enumerate().map(|(tap, &is_signal)| is_signal || is_busy(tap)).collect()
    }

    /// The first tap within 20 dB of the profile's peak.
    pub(crate) fn first_path_tap(&self) -> usize {
        self.extent.as_ref().map_or(0, |extent| extent.bounds.first_path)
    }

    /// The share of the energy that leaks before delay 0.
    pub(crate) fn leakage_share(&self) -> f64 {
        self.extent.as_ref().map_or(0.0, |extent| extent.bounds.leakage_share)
    }

    pub(super) fn unwrapped(mut self) -> Result<Self, Error> {
        let moved = wrap::taps_to_move(&self.profile, &self.is_signal, self.is_periodic);
        if moved == 0 {
            return Ok(self);
        }
        let delay_s = self.taps.windowed.delay_s();
        // A channel that peaks well before the end is late, and runs on past the end.
        let is_late = (delay_s.points() - moved..delay_s.points() - 4).contains(&peak(&self.profile).0);
        let start_s =
            delay_s.start() - moved as f64 * delay_s.step() + if is_late { delay_s.extent() } else { 0.0 };
        self.taps.rotate(moved);
        self.taps = self.taps.starting_at(start_s)?;
        self.profile.rotate_right(moved);
        self.is_signal.rotate_right(moved);
        let start = Quantity(start_s, "s");
        self.step(
            "unwrapped",
            format!(
                "The channel runs across the ends of the periodic delay axis, which now starts at {start}."
            ),
        );
        Ok(self)
    }

    /// Lists what the survey found, among the steps and the warnings.
    pub(super) fn record_findings(&mut self) {
        self.warnings.extend(self.clipping.as_ref().map(Clipping::warning));
        if let Some(extent) = &self.extent {
            self.steps.extend_from_slice(&extent.bounds.steps);
            self.warnings.extend_from_slice(&extent.bounds.warnings);
        }
        if let Some(threshold_db) = self.options.threshold_db {
            self.step(
                "threshold",
                format!(
                    "Delay statistics leave out taps over {threshold_db} dB under a response's strongest."
                ),
            );
        }
        if self.options.noise == Noise::Keep {
            return;
        }
        let (kept, delay_s) = (self.kept(), self.taps.windowed.delay_s());
        let floor_db = self.floor.map(|floor| db(peak(&self.profile).1 / floor.power));
        let reason = match floor_db {
            Some(floor_db) if floor_db < DYNAMIC_RANGE_DB => {
                format!("above the noise floor, {floor_db:.1} dB under the peak")
            }
            _ => format!("within {DYNAMIC_RANGE_DB} dB of the peak"),
        };
        let (from, to) = (Quantity(delay_s.at(kept.start), "s"), Quantity(delay_s.at(kept.end - 1), "s"));
        let count = kept.len();
        self.step(
            "truncation",
            format!(
                "Kept {count} of {} taps, {from} to {to}: from the first to the last one {reason}.",
                delay_s.points()
            ),
        );
        if let Some(floor_db) = floor_db {
            let counted = match self.counted_extent().map(|extent| extent.tail.is_some()) {
                Some(true) => "wherever the ensemble shows the channel, continue its decay under the noise,",
                Some(false) => "wherever the ensemble shows the channel,",
                None => "only where a response stands above its noise,",
            };
            self.step(
                "noise_removal",
                format!("Delay statistics count {counted} and subtract the noise power."),
            );
            if floor_db < LOW_DYNAMIC_RANGE_DB {
                let message = format!(
                    "The peak is only {floor_db:.0} dB above the noise, which hides weak paths in single responses: first paths and path counts are uncertain."
                );
                self.warnings.push(Note::new("low_dynamic_range", message));
            }
        } else if self.is_signal.last() == Some(&true) && self.profile.len() > 1 {
            let message = "The profile shows no noise floor, so no noise was removed. If it has not died away by the last tap, \
                the delay window is too short for the channel: measure with a finer frequency step or a longer record.";
            self.warnings.push(Note::new("no_noise_floor", message));
        }
    }
}
