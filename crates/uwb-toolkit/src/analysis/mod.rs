//! The main job: from a measurement to the statistics of its channel.

mod channel;
mod delay;
mod density;
mod fading;
mod fit_tests;
mod maximum_entropy;
mod options;

use serde::Serialize;
use uwb_core::{Ensemble, Error, Note, Progress, Quantity};
use uwb_eigen::capacity::Capacity;
use uwb_eigen::freedom::{self, Study};
use uwb_io::Labels;
use uwb_sounding::Independence;
use uwb_sounding::time_variation::{Scattering, Snapshots};

pub use delay::{Delay, Spread};
pub use density::{Density, PhaseTests};
pub use fading::{Example, Fading, FadingSummary, Tap, Tone, Tones};
pub use fit_tests::{FamilyTests, FitTests, PassRates, TestedPoint};
pub use maximum_entropy::{AtOrder, MaximumEntropy};
pub use options::{Options, Section};

use crate::{Measurement, RESULTS_FORMAT_VERSION};
use channel::Channel;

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
    let (delay, fading, eigen, capacity, tests, tones, density, maxent, doppler) = Default::default();
    let format_version = RESULTS_FORMAT_VERSION;
    let mut analysis = Analysis {
        format_version,
        warnings,
        steps,
        input,
        delay,
        fading,
        eigen,
        capacity,
        tests,
        tones,
        density,
        maxent,
        doppler,
    };

    let channel = Channel::of(ensemble, &frames, &options.preparation, &sections)?;
    if let Ok(prepared) = channel.prepared() {
        analysis.steps.extend_from_slice(prepared.steps());
        analysis.warnings.extend_from_slice(prepared.warnings());
        analysis.input.independence = Independence::of(prepared.taps().responses());
        analysis.warnings.extend(analysis.input.independence.iter().flat_map(Independence::warnings));
        if sections.contains(&Section::Eigen) || sections.contains(&Section::Capacity) {
            analysis.warnings.extend(channel::empty_band_warning(prepared));
        }
    }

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
    fn run(
        &mut self,
        section: Section,
        channel: &Channel,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<(), Error> {
        match section {
            Section::Delay => self.delay = Some(Delay::of(channel.prepared()?, &mut self.warnings)?),
            Section::Fading => {
                let fading = Fading::of(channel.prepared()?, &options.candidates, progress)?;
                self.warnings.extend(fading.summary.warnings("taps"));
                self.fading = Some(fading);
            }
            Section::Eigen => {
                let study =
                    freedom::study(&channel.prepared()?.unwindowed_taps(), &options.freedom, progress)?;
                self.warnings.extend(limit_warning(&study, self.input.responses));
                self.eigen = Some(study);
            }
            Section::Capacity => {
                self.capacity = Some(Capacity::of(&*channel.sweeps()?, options.snr_db, options.seed)?)
            }
            Section::Tests => self.tests = Some(FitTests::of(channel, options, progress)?),
            Section::Tones => {
                let tones = Tones::of(&*channel.sweeps()?, &options.candidates, progress)?;
                self.warnings.extend(tones.summary.iter().flat_map(|summary| summary.warnings("tones")));
                self.tones = Some(tones);
            }
            Section::Density => self.density = Some(Density::of(channel)?),
            Section::MaximumEntropy => self.maxent = Some(MaximumEntropy::of(channel, options.order)?),
            Section::Doppler => {
                let unknown = || {
                    Error::Unsuitable(
                        "the time between responses is not known: give it with --interval".to_owned(),
                    )
                };
                let taps = channel.prepared()?.taps();
                self.doppler =
                    Some(Snapshots::new(&taps, options.interval_s.ok_or_else(unknown)?)?.scattering()?);
            }
        }
        Ok(())
    }
}

fn limit_warning(study: &Study, responses: usize) -> Option<Note> {
    let first = study.by_bandwidth.iter().find(|at| at.limited_by_responses)?;
    let message = format!(
        "From {} on, the number of responses ({responses}), not the channel, limits the eigenvalue counts and the entropy: they \
         are lower bounds. It takes six or more responses for each degree of freedom.",
        Quantity(first.bandwidth_hz, "Hz")
    );
    Some(Note::new("limited_by_responses", message))
}

/// Up to `most` of the items, evenly spread.
fn spread_out<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = most.min(items.len());
    (0..count).map(|index| items[index * items.len() / count]).collect()
}
