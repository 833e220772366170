//! `extract room`: the model of a site.

use std::borrow::Cow;

use serde::Serialize;
use uwb_core::{Ensemble, Error, Note, Progress, Stage};
use uwb_io::Reported;
use uwb_room::Recorder;
use uwb_room::estimate::{self, Effort, Estimate, Intervals, estimate};
use uwb_sounding::path_loss::LogDistance;
use uwb_sounding::{Alignment, Normalisation};

use super::comparison::{Level, draws};
use super::distance::Distances;
use super::{Comparison, Split, TapOptions, independence, is_magnitudes, taps};
use crate::model::Model;
use crate::{Measurement, RESULTS_FORMAT_VERSION};

/// Beyond these, more responses add little to a fit but its time.
const MOST_RESPONSES: usize = 5000;
const MOST_VALUES: usize = 1 << 24;
/// Of the responses, at the peak: 4.2 were measured on 3000 sweeps.
const WORKING_COPIES: f64 = 5.0;
/// How far the extraction has come when each fit ends.
const HALF_FIT_PERCENT: u64 = 35;
const WHOLE_FIT_PERCENT: u64 = 90;

/// The settings of [`room`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RoomOptions {
    /// The label of each response's link. By default `link`, or the file of a chip's frames; without either,
    /// repeats are found in the responses themselves.
    pub link: Option<String>,
    /// The label of each response's distance. By default `distance` or `true_range`, if there is one.
    pub distance: Option<String>,
    /// A gate, alignment or normalisation that is asked for. Otherwise responses stay as they were recorded.
    pub preparation: uwb_sounding::Options,
    /// The seed of the simulations.
    pub seed: u64,
}

/// The model of a measured site.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Site {
    format_version: u32,
    /// What the figures cannot be trusted for, and where the model fails.
    pub warnings: Vec<Note>,
    /// What was done.
    pub steps: Vec<Note>,
    /// The model, fitted to all responses. It is not serialised.
    #[serde(skip)]
    pub model: Model,
    /// Its parameters, under the keys of a model file.
    pub parameters: uwb_room::Parameters,
    /// Its main figures, with their 95% intervals.
    pub intervals: Intervals,
    /// With distances: the law of the measured levels, as a loss.
    pub path_loss: Option<LogDistance>,
    /// With distances: each response's, in metres, and its level in dB. They are not serialised.
    #[serde(skip)]
    pub levels_by_distance: Vec<(f64, f64)>,
    /// The same fit on half of the responses, against the other half.
    pub comparison: Comparison,
}

/// Fits the model of a site to sweeps, impulse responses or chip frames, with or without phase.
///
/// # Errors
/// Fails for under eight responses or links, under 32 points, uneven tones, no path above the noise, or a
/// label that was asked for and does not serve.
pub fn room(
    measurement: &Measurement,
    options: &RoomOptions,
    progress: &dyn Progress,
) -> Result<Site, Error> {
    let measurement = &*ready(measurement, &options.preparation)?;
    super::ensure_memory(measurement, WORKING_COPIES)?;
    let split = Split::of(measurement, options.link.as_deref())?;
    let distances = Distances::of(&measurement.labels, options.distance.as_deref())?;
    let stage = Stage::begin(progress, "extracting");
    let mut comparison = judge(measurement, &split, options.seed, stage.until(HALF_FIT_PERCENT))?;
    comparison.point_to("taps", || {
        let options = TapOptions { link: options.link.clone(), seed: options.seed, ..TapOptions::default() };
        taps::judge(measurement, &options)
    });
    let whole = fit(
        measurement,
        &split.groups,
        Effort::Intervals,
        options.seed.wrapping_add(1 << 32),
        stage.until(WHOLE_FIT_PERCENT),
    )?;

    let mut steps = [&measurement.steps[..], &whole.steps].concat();
    let mut warnings = [&measurement.warnings[..], &whole.warnings].concat();
    let mut parameters = whole.model.parameters().clone();
    let mut intervals = whole.intervals;
    let path_loss = distances
        .as_ref()
        .map(|known| known.fit(&whole, &split.groups, &mut parameters, &mut steps))
        .transpose()?;
    if let Some(interval) = &mut intervals.time_of_flight_s {
        let moved_s = parameters.large_scale.time_of_flight_s - interval.value;
        [&mut interval.value, &mut interval.low, &mut interval.high]
            .into_iter()
            .for_each(|end_s| *end_s += moved_s);
    }
    steps.extend(level_step(measurement));
    steps.push(split.step.clone());
    warnings.extend(distances.iter().flat_map(|known| known.warnings.clone()));
    warnings.extend(level_warning(measurement));
    // Chip frames have to be aligned to show that they repeat.
    let prepared =
        measurement.prepare(&Default::default()).ok().filter(|_| !is_magnitudes(&measurement.ensemble));
    warnings.extend(split.warnings(prepared.and_then(|prepared| independence(&prepared.taps()))));
    warnings.extend(comparison.warning());
    stage.finish();
    Ok(Site {
        format_version: RESULTS_FORMAT_VERSION,
        warnings,
        steps,
        model: Model::from(uwb_room::Model::new(parameters.clone())?)
            .named("extracted", "A site fitted to a measurement"),
        levels_by_distance: distances.map_or_else(Vec::new, |known| known.beside(&whole.levels_db)),
        parameters,
        intervals,
        path_loss,
        comparison,
    })
}

/// The verdict that [`room`] would give.
pub(super) fn verdict(
    measurement: &Measurement,
    options: &RoomOptions,
    progress: &dyn Progress,
) -> Result<Comparison, Error> {
    let measurement = ready(measurement, &options.preparation)?;
    judge(&measurement, &Split::of(&measurement, options.link.as_deref())?, options.seed, progress)
}

fn judge(
    measurement: &Measurement,
    split: &Split,
    seed: u64,
    progress: &dyn Progress,
) -> Result<Comparison, Error> {
    let groups = Vec::from_iter(split.halves[0].iter().map(|&response| split.groups[response]));
    let half = fit(&measurement.select(&split.halves[0])?, &groups, Effort::Model, seed, progress)?;
    let draws = draws(measurement.ensemble.responses().points());
    let simulated = Recorder::new(&half.model)?.ensemble(seed.wrapping_add(1 << 33), draws)?;
    Comparison::of(&measurement.ensemble, split, &simulated, Level::Modelled)
}

fn fit(
    measurement: &Measurement,
    groups: &[usize],
    effort: Effort,
    seed: u64,
    progress: &dyn Progress,
) -> Result<Estimate, Error> {
    let mut options = estimate::Options::default();
    options.groups = groups.to_vec();
    options.is_chip = !measurement.frames.is_empty();
    options.reported_levels_db =
        reported_levels(measurement).map_or_else(Vec::new, |(_, levels_db)| levels_db.to_vec());
    options.effort = effort;
    options.seed = seed;
    estimate(&measurement.ensemble, &options, progress)
}

/// The responses as they were recorded, unless they are too many, real passband, or to be processed.
fn ready<'a>(
    measurement: &'a Measurement,
    asked: &uwb_sounding::Options,
) -> Result<Cow<'a, Measurement>, Error> {
    let mut measurement = Cow::Borrowed(measurement);
    let responses = measurement.ensemble.responses();
    let (count, most) = (responses.count(), (MOST_VALUES / responses.points()).clamp(100, MOST_RESPONSES));
    if count > most {
        let mut fewer = measurement.select(&Vec::from_iter((0..most).map(|index| index * count / most)))?;
        fewer
            .steps
            .push(Note::new("thinned", format!("Took {most} of the {count} responses, evenly spread.")));
        measurement = Cow::Owned(fewer);
    }
    let is_sweeps = matches!(measurement.ensemble, Ensemble::Sweeps(_));
    let is_passband =
        !is_sweeps && measurement.ensemble.responses().is_real() && !is_magnitudes(&measurement.ensemble);
    let is_aligned = asked.alignment == Alignment::FirstPath;
    if !(is_passband || is_aligned || asked.gate_s.is_some() || asked.normalisation != Normalisation::None) {
        return Ok(measurement);
    }
    let mut options = *asked;
    options.noise = uwb_sounding::Noise::Keep;
    options.alignment = if is_aligned { Alignment::FirstPath } else { Alignment::None };
    let prepared = measurement.prepare(&options)?;
    let mut processed = measurement.into_owned();
    let mut cir = prepared.whole().clone();
    if is_magnitudes(&processed.ensemble) {
        cir.values_mut().iter_mut().for_each(|tap| *tap = tap.norm().into());
    }
    processed.ensemble = if is_sweeps { cir.to_sweeps()?.into() } else { cir.into() };
    processed.steps.extend(prepared.steps().iter().filter(|step| step.code != "window").cloned());
    Ok(Cow::Owned(processed))
}

/// The label and the values of the level that a chip gave for every frame.
fn reported_levels(measurement: &Measurement) -> Option<(&str, &[f64])> {
    let label = measurement.labels.reported(Reported::Level).filter(|_| !measurement.frames.is_empty())?;
    let levels_db = measurement.labels.numbers(label).ok()?;
    levels_db.iter().all(|db| db.is_finite()).then_some((label, levels_db))
}

fn level_step(measurement: &Measurement) -> Option<Note> {
    let (label, _) = reported_levels(measurement)?;
    let message = format!(
        "The channel's level is the chip's \"{label}\", which includes the transmitted power. The level of the taps is \
         that of its gain control, and counts as the sounder's."
    );
    Some(Note::new("reported_level", message))
}

fn level_warning(measurement: &Measurement) -> Option<Note> {
    let message = "Not every frame comes with a received power, so the level, and any path-loss law, is that of the \
        chip's gain control and not the channel's.";
    (!measurement.frames.is_empty() && reported_levels(measurement).is_none())
        .then(|| Note::new("gain_control", message))
}
