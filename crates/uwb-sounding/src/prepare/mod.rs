//! From an ensemble to the taps that are worth analysing.

mod first_path;
mod noise;
mod options;
mod statistics;
mod taps;
mod wrap;

use std::borrow::Cow;
use std::ops::Range;

use uwb_core::{Complex64, Ensemble, Error, ImpulseResponses, Note, Quantity, Window, check, quantile};

pub use first_path::FirstPath;
pub use options::{Alignment, Frame, Noise, Normalisation, Options};
pub use statistics::DelayStatistics;

use crate::baseband;
use crate::numeric::{db, energy, mean, peak, sorted};
use noise::{DYNAMIC_RANGE_DB, Floor};
use taps::Taps;

/// Impulse responses, with what is known of their noise and what was done to them.
#[derive(Clone, Debug)]
pub struct Prepared {
    taps: Taps,
    options: Options,
    profile: Vec<f64>,
    floor: Option<Floor>,
    is_signal: Vec<bool>,
    /// Whether chips have told where the first path is: then it lies at delay 0.
    first_path_reported: bool,
    steps: Vec<Note>,
    warnings: Vec<Note>,
}

/// Turns an ensemble into impulse responses, ready for statistics.
///
/// `frames` is empty, or has what a chip reported for each response.
///
/// # Errors
/// Fails for sweeps without phase or on an uneven grid, data that are all zero, a gate that holds
/// no tap, or frames that do not match the responses.
pub fn prepare(ensemble: Ensemble, frames: &[Frame], options: &Options) -> Result<Prepared, Error> {
    if !frames.is_empty() {
        check::length("chip frames", frames.len(), ensemble.responses().count())?;
    }
    options.threshold_db.map(|threshold_db| check::positive("threshold_db", threshold_db)).transpose()?;
    let periodic = matches!(ensemble, Ensemble::Sweeps(_)) && options.gate_s.is_none();
    let recorded_start_s =
        if let Ensemble::ImpulseResponses(cir) = &ensemble { cir.delay_s().start() } else { 0.0 };
    let mut prepared = Prepared::start(ensemble, options)?;
    let as_chip_frames = !frames.is_empty() && !options.as_recorded;
    if as_chip_frames {
        prepared.divide_by_accumulation(frames)?;
    }
    if options.alignment == Alignment::FirstPath
        || options.alignment == Alignment::ChipFrames && as_chip_frames
    {
        prepared = prepared.aligned(frames, recorded_start_s, periodic)?;
        if as_chip_frames {
            prepared.taps.remove_common_phase();
            prepared.step("common_phase", "Turned each frame by one phase to agree with the others.");
        }
    }
    prepared.normalise();
    prepared.survey()?;
    if options.noise == Noise::Remove {
        prepared = prepared.unwrapped(periodic)?;
    }
    prepared.record_noise();
    Ok(prepared)
}

impl Prepared {
    /// The windowed taps that were kept: for delay statistics and fading.
    pub fn taps(&self) -> Cow<'_, ImpulseResponses> {
        self.kept_of(&self.taps.windowed)
    }

    /// The same taps without the window, which would colour the noise: for covariances.
    pub fn unwindowed_taps(&self) -> Cow<'_, ImpulseResponses> {
        self.kept_of(self.taps.unwindowed())
    }

    /// The unwindowed responses before they were cut to the taps above the noise.
    pub fn whole(&self) -> &ImpulseResponses {
        self.taps.unwindowed()
    }

    /// The mean power of the windowed taps, on the delay axis of [`Prepared::whole`].
    pub fn profile(&self) -> &[f64] {
        &self.profile
    }

    /// Which of those taps were kept.
    pub fn kept(&self) -> Range<usize> {
        match (self.is_signal.iter().position(|&is| is), self.is_signal.iter().rposition(|&is| is)) {
            (Some(first), Some(last)) if self.options.noise == Noise::Remove => first..last + 1,
            _ => 0..self.profile.len(),
        }
    }

    /// For each kept tap, whether it holds more than noise.
    pub fn is_signal(&self) -> &[bool] {
        &self.is_signal[self.kept()]
    }

    /// The noise power of a windowed tap, if the profile shows a floor.
    pub fn noise_power(&self) -> Option<f64> {
        self.floor.map(|floor| floor.power)
    }

    /// The window that was applied.
    pub fn window(&self) -> Window {
        self.options.window.unwrap_or(Window::Rectangular)
    }

    /// What was done, in order.
    pub fn steps(&self) -> &[Note] {
        &self.steps
    }

    /// What may make the figures mislead.
    pub fn warnings(&self) -> &[Note] {
        &self.warnings
    }

    fn kept_of<'a>(&self, cir: &'a ImpulseResponses) -> Cow<'a, ImpulseResponses> {
        if self.kept().len() == self.profile.len() {
            return Cow::Borrowed(cir);
        }
        Cow::Owned(cir.taps(self.kept()).expect("the kept taps are some of the taps"))
    }

    fn step(&mut self, code: &str, message: impl Into<String>) {
        self.steps.push(Note::new(code, message));
    }

    fn start(mut ensemble: Ensemble, options: &Options) -> Result<Self, Error> {
        let mut steps = Vec::new();
        if let Ensemble::ImpulseResponses(cir) = &ensemble
            && !options.as_recorded
            && baseband::is_passband(cir)
        {
            let (converted, step) = baseband::to_baseband(cir)?;
            ensemble = converted;
            steps.push(step);
        }
        let is_sweeps = matches!(ensemble, Ensemble::Sweeps(_));
        let window = options.window.unwrap_or(if is_sweeps { Window::Hann } else { Window::Rectangular });
        if is_sweeps || window != Window::Rectangular {
            steps.push(Note::new("window", format!("Transformed to delay with the window \"{window}\".")));
        }
        let mut taps = Taps::of(ensemble, window)?;
        if let Some((from_s, to_s)) = options.gate_s {
            let delay_s = taps.windowed.delay_s();
            let before = |edge_s: f64| delay_s.iter().take_while(|&tap_s| tap_s < edge_s).count();
            let gate = before(from_s - 1e-6 * delay_s.step())..before(to_s + 1e-6 * delay_s.step());
            check::at_least("taps within the gate", gate.len(), 1)?;
            taps = taps.cut(gate)?;
            steps.push(Note::new(
                "gate",
                format!("Gated to {} to {}.", Quantity(from_s, "s"), Quantity(to_s, "s")),
            ));
        }
        let (profile, is_signal, warnings) = Default::default();
        Ok(Self {
            taps,
            options: Options { window: Some(window), ..*options },
            profile,
            floor: None,
            is_signal,
            first_path_reported: false,
            steps,
            warnings,
        })
    }

    /// Takes the profile, its floor and the taps above it afresh.
    fn survey(&mut self) -> Result<(), Error> {
        self.profile = self.taps.windowed.responses().mean_power();
        if !(1e-200..1e200).contains(&peak(&self.profile).1) {
            let cause = "the responses are all zero, or beyond 1e±100: check that the right array or S-parameter was read";
            return Err(Error::Unsuitable(cause.to_owned()));
        }
        self.floor = Floor::of(&self.profile);
        self.is_signal = noise::signal_taps(&self.profile, self.floor);
        Ok(())
    }

    fn divide_by_accumulation(&mut self, frames: &[Frame]) -> Result<(), Error> {
        let Some(counts) = frames.iter().map(|frame| frame.accumulation_count).collect::<Option<Vec<u32>>>()
        else {
            return Ok(());
        };
        let factors = counts
            .iter()
            .map(|&count| Ok(check::positive("an accumulation count", count.into())?.recip().into()));
        self.taps.scale(&factors.collect::<Result<Vec<Complex64>, Error>>()?);
        self.step("accumulation_count", "Divided each frame by its accumulation count.");
        Ok(())
    }

    fn aligned(mut self, frames: &[Frame], recorded_start_s: f64, periodic: bool) -> Result<Self, Error> {
        let delay_s = self.taps.windowed.delay_s();
        let gated_taps = (delay_s.start() - recorded_start_s) / delay_s.step();
        let reported = frames.iter().map(|frame| frame.first_path_index.filter(|index| index.is_finite()));
        let reported = reported
            .map(|index| Some(index? - gated_taps))
            .collect::<Option<Vec<_>>>()
            .filter(|all| !all.is_empty());
        self.first_path_reported = reported.is_some();
        let positions: Vec<Option<f64>> = match reported {
            Some(positions) => positions.into_iter().map(Some).collect(),
            None => {
                self.survey()?;
                self = self.unwrapped(periodic)?;
                self.arrival_positions()
            }
        };
        let found = sorted(positions.iter().flatten().copied());
        check::at_least("responses with a first path above the noise", found.len(), 1)?;
        let common = quantile(&found, 0.5).round();
        self.taps
            .delay(&positions.iter().map(|position| common - position.unwrap_or(common)).collect::<Vec<_>>());
        self.taps = self.taps.starting_at(-common * delay_s.step())?;

        let source = if self.first_path_reported { "as the chip reported it" } else { "as detected" };
        let range = Quantity((found[found.len() - 1] - found[0]) * delay_s.step(), "s");
        self.step(
            "alignment",
            format!(
                "Moved each first path, {source}, to delay 0, by fractions of a tap; they lay within {range}."
            ),
        );
        Ok(self)
    }

    fn normalise(&mut self) {
        let energies = || -> Vec<f64> { self.taps.unwindowed().responses().rows().map(energy).collect() };
        let (divisors, message) = match self.options.normalisation {
            Normalisation::None => return,
            Normalisation::Response => (energies(), "Scaled each response to unit energy."),
            Normalisation::Ensemble => {
                let energies = energies();
                (vec![mean(&energies); energies.len()], "Scaled the ensemble to unit mean energy.")
            }
        };
        let factor = |&energy: &f64| Complex64::from(if energy > 0.0 { energy.sqrt().recip() } else { 1.0 });
        self.taps.scale(&divisors.iter().map(factor).collect::<Vec<_>>());
        self.step("normalisation", message);
    }

    fn unwrapped(mut self, periodic: bool) -> Result<Self, Error> {
        let moved = wrap::taps_to_move(&self.profile, &self.is_signal, periodic);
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

    fn record_noise(&mut self) {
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
            self.step("noise_removal", "Delay statistics count only where a response stands above its noise, and subtract the noise power.");
            if floor_db < 25.0 {
                let message = format!(
                    "The peak is only {floor_db:.0} dB above the noise, which hides weak echoes: the delay spread reads low."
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
