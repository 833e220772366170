//! From an ensemble to the taps that are worth analysing.

mod alignment;
mod bounds;
mod clipping;
mod extent;
mod first_path;
mod frames;
mod leakage;
mod noise;
mod options;
mod origins;
mod pooling;
mod pulse;
mod spectrum;
mod statistics;
mod summary;
mod survey;
mod tail;
mod taps;
mod wrap;

use std::borrow::Cow;
use std::ops::Range;

use uwb_core::{Complex64, Ensemble, Error, ImpulseResponses, Note, Quantity, Sweeps, Window, check};

pub use clipping::Clipping;
pub use first_path::FirstPath;
pub(crate) use leakage::AHEAD;
pub(crate) use noise::{Floor, TAPS_PER_INDEPENDENT, signal_taps};
pub use options::{Alignment, Levels, Noise, Normalisation, Options};
pub(crate) use spectrum::Spectrum;
pub use statistics::DelayStatistics;
pub use summary::{ProfileSummary, Reach};
pub use uwb_core::Frame;

use crate::baseband;
use crate::fourier::Band;
use crate::numeric::{energy, is_magnitudes, mean};
use extent::Extent;
use origins::Origins;
use pulse::Pulse;
use taps::Taps;

/// A change of the delay spread by more than this share is worth a warning.
const MATERIAL_CHANGE: f64 = 0.15;

/// Impulse responses, with what is known of their noise and what was done to them.
#[derive(Clone, Debug)]
pub struct Prepared {
    taps: Taps,
    pub(crate) options: Options,
    has_phase: bool,
    /// Whether the delay axis is that of a whole transform, and so a circle.
    is_periodic: bool,
    /// Whether these are complex taps that no chip recorded and for which no window was chosen.
    pub(crate) may_be_tap_line: bool,
    pub(crate) pulse: Pulse,
    /// What the window adds to the variance of delay.
    window_variance_s2: f64,
    profile: Vec<f64>,
    floor: Option<Floor>,
    /// The taps to an independent one, in the noise.
    pub(crate) correlation_length: f64,
    is_signal: Vec<bool>,
    /// Whether the chips' own first paths lie at delay 0, as they do in raw frames that are aligned.
    first_path_reported: bool,
    /// These four are not looked for in raw data.
    pub(crate) clipping: Option<Clipping>,
    pub(crate) spectrum: Option<Spectrum>,
    extent: Option<Extent>,
    pub(crate) origins: Option<Box<Origins>>,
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
    let recorded_start_s =
        if let Ensemble::ImpulseResponses(cir) = &ensemble { cir.delay_s().start() } else { 0.0 };
    let as_chip_frames = !frames.is_empty() && !options.as_recorded;
    let (mut prepared, is_pulse) = Prepared::start(ensemble, options, as_chip_frames)?;
    if as_chip_frames {
        prepared.divide_by_accumulation(frames)?;
    }
    prepared.survey()?;
    if !options.as_recorded {
        prepared.survey_spectrum(is_pulse);
    }
    let aligns = options.alignment == Alignment::FirstPath
        || options.alignment == Alignment::ChipFrames && as_chip_frames;
    if aligns {
        prepared = prepared.aligned(frames, recorded_start_s)?;
    }
    if aligns || options.normalisation != Normalisation::None {
        prepared.normalise();
        prepared.survey()?;
    }
    prepared = prepared.bounded()?;
    if !aligns && options.alignment == Alignment::ChipFrames && prepared.extent.is_some() {
        prepared.origins = prepared.find_origins()?.map(Box::new);
    }
    prepared.record_findings();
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

    /// The same with the window.
    pub fn whole_windowed(&self) -> &ImpulseResponses {
        &self.taps.windowed
    }

    /// The mean power of the windowed taps, on the delay axis of [`Prepared::whole`].
    pub fn profile(&self) -> &[f64] {
        &self.profile
    }

    /// Which of those taps were kept.
    pub fn kept(&self) -> Range<usize> {
        match (self.is_signal.iter().position(|&is| is), self.is_signal.iter().rposition(|&is| is)) {
            (Some(first), Some(last)) if self.options.noise == Noise::Remove => match &self.origins {
                Some(origins) => first.min(origins.first_paths.start)..origins.first_paths.end.max(last + 1),
                None => first..last + 1,
            },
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
        self.pulse.window
    }

    /// Whether the taps are more than magnitudes.
    pub fn has_phase(&self) -> bool {
        self.has_phase
    }

    /// One over the occupied bandwidth: how far apart two paths have to be to be told apart.
    pub fn resolution_s(&self) -> f64 {
        self.pulse.resolution() * self.whole().delay_s().step()
    }

    /// Whether the signal fills only part of the band that was sampled.
    pub fn is_band_partly_empty(&self) -> bool {
        self.pulse.occupied.count < self.pulse.occupied.period
    }

    /// The unwindowed responses, with every tap, as sweeps over the band that the signal occupies.
    ///
    /// # Errors
    /// Fails for magnitudes, and as [`ImpulseResponses::to_sweeps`].
    pub fn occupied_sweeps(&self) -> Result<Sweeps, Error> {
        self.ensure_phase()?;
        self.pulse.occupied.sweeps_of(self.whole())
    }

    /// What was done, in order.
    pub fn steps(&self) -> &[Note] {
        &self.steps
    }

    /// What may make the figures mislead.
    pub fn warnings(&self) -> &[Note] {
        &self.warnings
    }

    pub(crate) fn ensure_phase(&self) -> Result<(), Error> {
        let cause =
            "the taps hold magnitudes only, and without phase there is no transfer function or covariance";
        if self.has_phase { Ok(()) } else { Err(Error::Unsuitable(cause.to_owned())) }
    }

    /// The windowed taps before they were cut.
    pub(crate) fn windowed(&self) -> &ImpulseResponses {
        &self.taps.windowed
    }

    /// Passes if there is memory for a copy of the kept taps, where [`Prepared::taps`] makes one.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`] otherwise.
    pub fn ensure_room_for_taps(&self) -> Result<(), Error> {
        let copied = Some(self.kept().len()).filter(|&kept| kept < self.profile.len()).unwrap_or(0);
        uwb_core::memory::ensure_values("cutting to the kept taps", copied * self.whole().responses().count())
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

    /// Windows and gates. Also tells whether the data are captures of a pulse.
    fn start(mut ensemble: Ensemble, options: &Options, as_chip_frames: bool) -> Result<(Self, bool), Error> {
        let mut steps = Vec::new();
        let (mut clipping, mut has_phase, mut is_pulse) = (None, true, false);
        let mut sampled = Band::whole(ensemble.responses().points());
        if let Ensemble::ImpulseResponses(cir) = &ensemble
            && !options.as_recorded
        {
            clipping = Clipping::of(cir.responses());
            has_phase = !is_magnitudes(cir.responses());
            is_pulse = baseband::is_passband(cir);
            if is_pulse {
                let (converted, step) = baseband::to_baseband(cir)?;
                ensemble = converted;
                sampled = Band::whole(ensemble.responses().points());
                steps.push(step);
            }
        }
        let is_sweeps = matches!(ensemble, Ensemble::Sweeps(_));
        let mut leaks = false;
        let may_leak =
            !is_sweeps && has_phase && !as_chip_frames && !options.as_recorded && options.window.is_none();
        if may_leak {
            (sampled, leaks) = leakage::sampled_band(ensemble.responses());
        }
        let window =
            options.window.unwrap_or(if is_sweeps || leaks { Window::Hann } else { Window::Rectangular });
        let mut taps = match ensemble {
            Ensemble::ImpulseResponses(cir) if leaks => {
                let message = "Paths between taps have the long tails of a transform with no window, so a Hann window \
                    was applied, as it is to sweeps.";
                steps.push(Note::new("window", message));
                Taps::weighted(cir, &leakage::hann_over(sampled))?
            }
            _ => {
                if is_sweeps || window != Window::Rectangular {
                    steps.push(Note::new(
                        "window",
                        format!("Transformed to delay with the window \"{window}\"."),
                    ));
                }
                Taps::of(ensemble, window)?
            }
        };
        if let Some((from_s, to_s)) = options.gate_s {
            let delay_s = taps.windowed.delay_s();
            let before = |edge_s: f64| delay_s.iter().take_while(|&tap_s| tap_s < edge_s).count();
            let gate = before(from_s - 1e-6 * delay_s.step())..before(to_s + 1e-6 * delay_s.step());
            sampled = sampled.resized(check::at_least("taps within the gate", gate.len(), 1)?);
            taps = taps.cut(gate)?;
            steps.push(Note::new(
                "gate",
                format!("Gated to {} to {}.", Quantity(from_s, "s"), Quantity(to_s, "s")),
            ));
        }
        let pulse = Pulse::new(window, sampled);
        let prepared = Self {
            window_variance_s2: pulse.window_variance() * taps.windowed.delay_s().step().powi(2),
            taps,
            options: *options,
            has_phase,
            is_periodic: is_sweeps && options.gate_s.is_none(),
            may_be_tap_line: may_leak && !is_pulse,
            pulse,
            profile: Vec::new(),
            floor: None,
            correlation_length: 1.0,
            is_signal: Vec::new(),
            first_path_reported: false,
            clipping,
            spectrum: None,
            extent: None,
            origins: None,
            steps,
            warnings: Vec::new(),
        };
        Ok((prepared, is_pulse))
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
}
