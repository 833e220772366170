//! The main job: from a measurement to the statistics of its channel.

mod angles;
mod aside;
mod channel;
mod delay;
mod density;
mod eigen;
mod fading;
mod fit_tests;
mod maximum_entropy;
mod options;
mod positions;
mod response_map;
mod sections;

use serde::Serialize;
use uwb_core::{Ensemble, Error, Note, Progress, check};
use uwb_eigen::capacity::Capacity;
use uwb_eigen::freedom::Study;
use uwb_io::Labels;
use uwb_sounding::time_variation::Scattering;
use uwb_sounding::{Conditions, Independence};

pub use angles::{Angles, Arrival, DelayAngle};
pub use delay::{Delay, Spread};
pub use density::{Density, PhaseTests};
pub use fading::{Example, Fading, FadingSummary, Tap, Tone, Tones};
pub use fit_tests::{FamilyTests, FitTests, PassRates, TestedPoint};
pub use maximum_entropy::{AtOrder, MaximumEntropy};
pub use options::{Options, Section};
pub use positions::Positions;
pub use response_map::{MapAxis, ResponseMap};

use crate::{Measurement, RESULTS_FORMAT_VERSION};
use channel::{Channel, Recorded};
use sections::{Failures, Shares};

/// The level of every test that is counted as passed or failed.
pub const SIGNIFICANCE: f64 = 0.05;

/// What was analysed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Input {
    /// The number of responses.
    pub responses: usize,
    /// The tones or taps of each.
    pub points: usize,
    /// The axis in words.
    pub axis: String,
    /// The files.
    pub sources: Vec<String>,
    /// What the files say of each response.
    #[serde(skip_serializing_if = "Labels::is_empty")]
    pub labels: Labels,
    /// How alike the responses are; `None` for a single one, or without impulse responses.
    pub independence: Option<Independence>,
}

/// The results. A section that was not asked for, or could not run, is `None`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    format_version: u32,
    /// What may make the figures mislead, and why a section is missing.
    pub warnings: Vec<Note>,
    /// What was done to the data, in order.
    pub steps: Vec<Note>,
    /// What was analysed.
    pub input: Input,
    /// The power of every response, for drawing. It is not serialised.
    #[serde(skip)]
    pub response_map: Option<ResponseMap>,
    /// What the measurement adds to the channel; `None` for raw data, or without impulse responses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<Conditions>,
    /// [`Section::Delay`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delay: Option<Delay>,
    /// [`Section::Fading`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fading: Option<Fading>,
    /// [`Section::Eigen`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub eigen: Option<Study>,
    /// [`Section::Capacity`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub capacity: Option<Capacity>,
    /// [`Section::Tests`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tests: Option<FitTests>,
    /// [`Section::Tones`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tones: Option<Tones>,
    /// [`Section::Density`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub density: Option<Density>,
    /// [`Section::MaximumEntropy`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub maxent: Option<MaximumEntropy>,
    /// [`Section::Doppler`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub doppler: Option<Scattering>,
    /// [`Section::Angles`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angles: Option<Angles>,
}

/// Runs the sections of `options`. One that the data do not allow is left out, with a warning.
///
/// # Errors
/// Fails if an option is out of range, if the data cannot be turned into impulse responses for a
/// reason other than missing phase, if no section can run, or if `progress` cancels.
pub fn analyze(
    measurement: impl Into<Measurement>,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Analysis, Error> {
    let measurement = measurement.into();
    let mut sections = sections_for(&measurement, options);
    let asked = check::at_least("sections", sections.len(), 1)?;
    let mut failures = Failures::default();
    let shares = Shares::of(progress, &sections);
    let mut angles = None;
    if sections.pop_if(|last| *last == Section::Angles).is_some() {
        angles =
            failures.tolerate(Section::Angles, angles::analyze(&measurement, options, shares.next(1)))?;
    }

    let Measurement { ensemble, frames, labels, sources, steps, warnings, .. } = measurement;
    let (responses, points) = (ensemble.responses().count(), ensemble.responses().points());
    let input =
        Input { responses, points, axis: ensemble.describe_axis(), sources, labels, independence: None };
    let mut analysis = Analysis::of(input, steps, warnings);
    progress.check()?;
    if sections.is_empty() && options.response_map {
        // Angles alone need the channel for its picture only.
        let recorded = Recorded::of(ensemble, &frames, &options.preparation, &sections);
        let channel = recorded.iter().find_map(|both| Channel::of(both, &options.preparation, progress).ok());
        analysis.response_map = channel.as_ref().and_then(ResponseMap::of);
    } else if !sections.is_empty() {
        let progress = shares.next(1);
        let recorded = Recorded::of(ensemble, &frames, &options.preparation, &sections)?;
        progress.check()?;
        let channel = Channel::of(&recorded, &options.preparation, progress)?;
        analysis.response_map = options.response_map.then(|| ResponseMap::of(&channel)).flatten();
        analysis.describe(&channel, &sections);
        analysis.run_all(sections, &channel, options, &mut failures, &shares)?;
    }
    // A section that was cut short may have returned what it had.
    progress.check()?;
    shares.finish();
    angles.into_iter().for_each(|outcome| analysis.add_angles(outcome));
    analysis.warnings.extend(failures.into_warnings(asked)?);
    Ok(analysis)
}

/// In their order, in which [`Section::Angles`] is last.
fn sections_for(measurement: &Measurement, options: &Options) -> Vec<Section> {
    let mut sections = options.sections.clone();
    if matches!(&measurement.ensemble, Ensemble::Sweeps(sweeps) if !sweeps.has_phase())
        && sections.contains(&Section::Fading)
    {
        sections.push(Section::Tones);
    }
    sections.sort();
    sections.dedup();
    if sections == Section::ALL && !options.positions.are_given(&measurement.labels) {
        sections.retain(|&section| section != Section::Angles);
    }
    sections
}

impl Analysis {
    /// The name and the text of each model file that the results give: `autoregression.toml`, of
    /// [`Section::MaximumEntropy`].
    ///
    /// # Errors
    /// As [`MaximumEntropy::model`].
    pub fn model_files(&self) -> Result<Vec<(String, String)>, Error> {
        let file =
            |section: &MaximumEntropy| Ok(("autoregression.toml".to_owned(), section.model()?.to_toml()));
        self.maxent.iter().map(file).collect()
    }

    /// With no section yet.
    fn of(input: Input, steps: Vec<Note>, warnings: Vec<Note>) -> Self {
        Self {
            format_version: RESULTS_FORMAT_VERSION,
            warnings,
            steps,
            input,
            response_map: None,
            conditions: None,
            delay: None,
            fading: None,
            eigen: None,
            capacity: None,
            tests: None,
            tones: None,
            density: None,
            maxent: None,
            doppler: None,
            angles: None,
        }
    }

    /// Records what was learnt of the measurement, and what was done about it.
    fn describe(&mut self, channel: &Channel, sections: &[Section]) {
        if let Some((levels, _)) = &channel.magnitudes {
            self.steps.extend(levels.step());
            self.warnings.extend(levels.warning());
        }
        let (Ok(prepared), Ok(view)) = (channel.prepared(), channel.small_scale()) else { return };
        self.steps.extend(prepared.steps().iter().chain(view.steps()).cloned());
        self.warnings.extend(prepared.warnings().iter().chain(view.warnings()).cloned());
        self.input.independence = view.independence();
        self.conditions = view.conditions().cloned();
        if sections.contains(&Section::Eigen) || sections.contains(&Section::Capacity) {
            self.warnings.extend(channel::empty_band_warning(prepared));
        }
    }

    fn add_angles(&mut self, outcome: angles::Outcome) {
        self.angles = Some(outcome.angles);
        self.steps.push(outcome.step);
        self.warnings.extend(outcome.warnings);
    }
}

/// Up to `most` of the items, evenly spread.
fn spread_out<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = most.min(items.len());
    (0..count).map(|index| items[index * items.len() / count]).collect()
}
