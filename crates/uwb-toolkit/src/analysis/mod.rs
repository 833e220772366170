//! The main job: from a measurement to the statistics of its channel.

mod channel;
mod delay;
mod density;
mod eigen;
mod fading;
mod fit_tests;
mod maximum_entropy;
mod options;

use serde::Serialize;
use uwb_core::{Ensemble, Error, Note, Progress};
use uwb_eigen::capacity::Capacity;
use uwb_eigen::freedom::Study;
use uwb_io::Labels;
use uwb_sounding::time_variation::{Scattering, Snapshots};
use uwb_sounding::{Conditions, Independence, Noise, Prepared};

pub use delay::{Delay, Spread};
pub use density::{Density, PhaseTests};
pub use fading::{Example, Fading, FadingSummary, Tap, Tone, Tones};
pub use fit_tests::{FamilyTests, FitTests, PassRates, TestedPoint};
pub use maximum_entropy::{AtOrder, MaximumEntropy};
pub use options::{Options, Section};

use crate::{Measurement, RESULTS_FORMAT_VERSION};
use channel::{Channel, Recorded};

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
}

/// Runs the sections of `options`. One that the data do not allow is left out, with a warning.
///
/// # Errors
/// Fails if an option is out of range, if the data cannot be turned into impulse responses for a
/// reason other than missing phase, or if no section can run.
pub fn analyze(
    measurement: impl Into<Measurement>,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Analysis, Error> {
    let Measurement { ensemble, frames, labels, sources, steps, warnings } = measurement.into();
    let sections = sections_for(&ensemble, options);
    let (responses, points) = (ensemble.responses().count(), ensemble.responses().points());
    let input =
        Input { responses, points, axis: ensemble.describe_axis(), sources, labels, independence: None };
    let mut analysis = Analysis::of(input, steps, warnings);
    let recorded = Recorded::of(ensemble, &frames, &options.preparation, &sections)?;
    let channel = Channel::of(&recorded, &options.preparation)?;
    analysis.describe(&channel, &sections);

    let mut failures = Vec::new();
    for &section in &sections {
        match analysis.run(section, &channel, options, progress) {
            Ok(()) => {}
            Err(cause @ Error::Parameter { .. }) => return Err(cause),
            Err(cause) => failures.push((section, cause)),
        }
    }
    if failures.len() == sections.len() {
        return Err(failures
            .pop()
            .map_or(Error::TooFew { what: "sections", needed: 1, found: 0 }, |(_, cause)| cause));
    }
    analysis.warnings.extend(failures.iter().map(|(section, cause)| skipped(*section, cause)));
    Ok(analysis)
}

fn sections_for(ensemble: &Ensemble, options: &Options) -> Vec<Section> {
    let mut sections = options.sections.clone();
    if matches!(ensemble, Ensemble::Sweeps(sweeps) if !sweeps.has_phase())
        && sections.contains(&Section::Fading)
    {
        sections.push(Section::Tones);
    }
    sections.sort();
    sections.dedup();
    sections
}

fn skipped(section: Section, cause: &Error) -> Note {
    let remedy = match cause {
        Error::TooFew { what: "responses", .. } => " Give more files, or pick other sections with --only.",
        Error::TooMany { .. } => " Narrow the delays with --gate, or the band with --band.",
        _ => "",
    };
    Note::new("section_skipped", format!("The section \"{section}\" was left out: {cause}.{remedy}"))
}

impl Analysis {
    /// With no section yet.
    fn of(input: Input, steps: Vec<Note>, warnings: Vec<Note>) -> Self {
        Self {
            format_version: RESULTS_FORMAT_VERSION,
            warnings,
            steps,
            input,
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

    fn run(
        &mut self,
        section: Section,
        channel: &Channel,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<(), Error> {
        let is_raw = options.preparation.is_raw();
        match section {
            Section::Delay => self.delay = Some(Delay::of(channel, &mut self.warnings)?),
            Section::Fading => {
                let fading = Fading::of(channel.small_scale()?, &options.candidates, progress)?;
                self.warnings.extend(fading.summary.warnings("taps"));
                self.fading = Some(fading);
            }
            Section::Eigen => {
                let view = channel.small_scale()?;
                let study = eigen::study(view, &options.freedom, progress)?;
                // That a static link has no degrees of freedom to count has been said.
                if is_raw || !view.independence().is_some_and(|all| all.is_static) {
                    self.warnings.extend(eigen::warnings(&study, view.responses().len()));
                }
                self.eigen = Some(study);
            }
            Section::Capacity => {
                self.capacity = Some(Capacity::of(&*channel.sweeps()?, options.snr_db, options.seed)?)
            }
            Section::Tests => self.tests = Some(FitTests::of(channel, options, progress)?),
            Section::Tones => {
                let tones = Tones::of(&*channel.small_scale_sweeps()?, &options.candidates, progress)?;
                self.warnings.extend(tones.summary.iter().flat_map(|summary| summary.warnings("tones")));
                self.tones = Some(tones);
            }
            Section::Density => self.density = Some(Density::of(channel)?),
            Section::MaximumEntropy => {
                self.maxent = Some(MaximumEntropy::of(channel, options.order, is_raw)?)
            }
            Section::Doppler => self.doppler = Some(doppler(channel.prepared()?, options)?),
        }
        Ok(())
    }
}

fn doppler(prepared: &Prepared, options: &Options) -> Result<Scattering, Error> {
    let unknown =
        || Error::Unsuitable("the time between responses is not known: give it with --interval".to_owned());
    let interval_s = options.interval_s.ok_or_else(unknown)?;
    if !prepared.has_phase() {
        return Err(Error::Unsuitable(
            "the taps hold magnitudes only, and a Doppler shift is a change of phase".to_owned(),
        ));
    }
    let taps = prepared.taps();
    let snapshots = Snapshots::new(&taps, interval_s)?;
    match options.preparation.noise {
        Noise::Remove => snapshots.scattering_net_of_noise(prepared.noise_power()),
        _ => snapshots.scattering(),
    }
}

/// Up to `most` of the items, evenly spread.
fn spread_out<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = most.min(items.len());
    (0..count).map(|index| items[index * items.len() / count]).collect()
}
