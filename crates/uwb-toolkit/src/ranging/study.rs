//! A receiver tried on a model, at several signal-to-noise ratios.

use std::collections::BTreeMap;

use serde::Serialize;
use uwb_core::render::{self, Band};
use uwb_core::{Complex64, Error, Note, Progress, SPEED_OF_LIGHT_M_PER_S, Silent, Stage, check};

use super::trials::{Batch, Trials};
use super::{Errors, Estimator, Pulse, ReceiverOptions, Shape, with_default_estimator};
use crate::model::{self, Axis, Domain, Model, Realization, Simulation};

/// Responses that are drawn unless a count is given. They fix a share to 2 points.
const USUAL_RESPONSES: u64 = 500;
/// However many responses a realisation has, no fewer realisations are drawn unasked.
const FEWEST_REALIZATIONS: u64 = 8;
/// The most ranges that are held, over all ratios.
const MOST_RANGES: usize = 1 << 25;
/// Taps that are ranged at once.
const BATCH_TAPS: usize = 1 << 19;
/// The time recorded ahead of delay 0, in units of one over the bandwidth: noise for the threshold to be set on.
const LEAD: f64 = 64.0;

/// What to try.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StudyOptions {
    /// How paths are sought. Its shape is also the pulse that is sent, by default the ideal one; the
    /// bandwidth is the band's.
    pub receiver: ReceiverOptions,
    /// E/N₀: the energy `Σ |h|²` of each response over the noise power of a tap; 0 to 40 dB unless changed.
    pub snr_db: Vec<f64>,
    /// By default the model's own.
    pub band: Option<Band>,
    /// By default the longest that the pulse allows.
    pub sample_period_s: Option<f64>,
    /// The true range, which adds the time of flight. The path gain is left out, since E/N₀ is given.
    pub distance_m: Option<f64>,
    /// By default enough for 500 responses.
    pub realizations: Option<u64>,
    /// Decides the channels, as in a simulation, and the noise.
    pub seed: u64,
}

impl Default for StudyOptions {
    fn default() -> Self {
        Self {
            receiver: ReceiverOptions::default(),
            snr_db: (0..=40).step_by(5).map(f64::from).collect(),
            band: None,
            sample_period_s: None,
            distance_m: None,
            realizations: None,
            seed: 0,
        }
    }
}

/// What errors are counted from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reference {
    /// The time of flight over the distance.
    TimeOfFlight,
    /// The first ray of each realisation, where no distance is given.
    FirstRay,
    /// The first path that the default estimator finds without noise, for a model that knows no time of flight.
    NoiselessFirstPath,
}

/// One estimator at one ratio. Where nothing passes the threshold, the highest peak stands in for the
/// first path, so that every response has an error.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// E/N₀.
    pub snr_db: f64,
    /// The errors.
    #[serde(flatten)]
    pub errors: Errors,
    /// The share of responses in which nothing was found, or a path over 1/B after the first.
    pub missed_share: f64,
    /// The part of that in which nothing was found.
    pub undetected_share: f64,
    /// The share in which something was found over 1/B ahead of the first path.
    pub early_share: f64,
}

/// The results of [`study`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Study {
    format_version: u32,
    /// The model's name.
    pub model: String,
    /// The seed.
    pub seed: u64,
    /// The responses at each ratio.
    pub responses: usize,
    /// Their taps, in words.
    pub axis: String,
    /// The pulse.
    pub pulse: Pulse,
    /// The distance, if one was simulated.
    pub distance_m: Option<f64>,
    /// What errors are counted from.
    pub reference: Reference,
    /// The estimator to quote.
    pub default_estimator: Estimator,
    /// The ratios, E/N₀.
    pub snr_db: Vec<f64>,
    /// At each, the Cramér-Rao bound for one path that holds all the energy.
    pub bound_m: Vec<f64>,
    /// For each estimator, its outcome at each.
    pub estimators: BTreeMap<Estimator, Vec<Outcome>>,
    /// What was done.
    pub steps: Vec<Note>,
    /// What may make the results mislead.
    pub warnings: Vec<Note>,
}

/// Ranges a model's channels in white noise. Every ratio sees the same channels and the same noise,
/// scaled, and the receiver estimates the noise from each response as it would from a measurement.
///
/// # Errors
/// Fails for an option that is out of range or does not suit the model.
pub fn study(model: &Model, options: &StudyOptions, progress: &dyn Progress) -> Result<Study, Error> {
    check::at_least("signal-to-noise ratios", options.snr_db.len(), 1)?;
    for &snr_db in &options.snr_db {
        check::that("the SNR", snr_db, snr_db.abs() <= 200.0, "from -200 to 200 dB")?;
    }
    let (simulation, reference) = simulation(model, options)?;
    let Axis::Taps { delay_s, .. } = simulation.axis() else {
        return Err(Error::Unsuitable("this model gives no impulse responses".to_owned()));
    };
    let each = simulation.responses_per_realization();
    let count =
        options.realizations.unwrap_or(USUAL_RESPONSES.div_ceil(each as u64).max(FEWEST_REALIZATIONS));
    check::at_most("ranges", count as f64 * each as f64 * options.snr_db.len() as f64, MOST_RANGES)?;

    let distance_m = options.distance_m.filter(|_| reference == Reference::TimeOfFlight);
    let has_rays = reference != Reference::NoiselessFirstPath;
    let first_rays_s = if has_rays { first_rays_s(model, options, count)? } else { Vec::new() };
    let mut seeking = with_default_estimator(&options.receiver);
    seeking.is_centred = true;
    // The paths of other models bring the spectrum of their measurement, so their pulse is estimated.
    seeking.shape = has_rays.then(|| seeking.shape.unwrap_or(Shape::Ideal));
    seeking.bandwidth_hz = has_rays.then(|| bandwidth_hz(model, options)).transpose()?;
    let flight_s = distance_m.map(|distance_m| distance_m / SPEED_OF_LIGHT_M_PER_S);
    let mut trials = Trials::new(seeking, &options.snr_db, delay_s, flight_s);
    let mut batch = Batch::default();
    let summary = simulation.run(0..count, progress, |index, realization| {
        if let Realization::Responses(rows) = realization {
            batch.add(rows, delay_s.points(), first_rays_s.get(index as usize).copied(), options.seed, index);
        }
        if batch.taps() >= BATCH_TAPS || index + 1 == count {
            trials.run(&std::mem::take(&mut batch))?;
        }
        Ok::<(), Error>(())
    })?;

    let (Some(receiver), responses @ 1..) = (trials.receiver(), trials.responses()) else {
        return Err(Error::Unsuitable("no response of this model holds a path".to_owned()));
    };
    let pulse = receiver.pulse();
    let mut steps = summary.steps;
    // The noise follows each response's own energy, so its level says nothing.
    steps.retain(|step| !["path_gain", "normalization"].contains(&step.code.as_str()));
    steps.push(Note::new(
        "noise",
        "Added white noise to each response, at the stated ratios of its own energy to the noise of a tap.",
    ));
    steps.extend(receiver.steps().iter().filter(|step| step.code != "pulse").cloned());
    let mut warnings = summary.warnings;
    warnings.retain(|warning| warning.code != "no_path_gain");
    warnings.extend(reference_warning(model, options, reference));
    let left_out = summary.responses as usize - responses;
    if left_out > 0 {
        warnings.push(Note::new(
            "no_path",
            format!("Left out {left_out} responses that hold no path even without noise."),
        ));
    }
    Ok(Study {
        format_version: crate::RESULTS_FORMAT_VERSION,
        model: summary.model,
        seed: options.seed,
        responses,
        axis: simulation.axis().to_string(),
        pulse,
        distance_m,
        reference,
        default_estimator: Estimator::DEFAULT,
        snr_db: options.snr_db.clone(),
        bound_m: options.snr_db.iter().map(|&snr_db| pulse.bound_m(snr_db)).collect(),
        estimators: trials.outcomes(),
        steps,
        warnings,
    })
}

/// The results of [`studies`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Studies {
    format_version: u32,
    /// One for each model, in order.
    pub studies: Vec<Study>,
    /// Those of each study, with its model's name.
    pub warnings: Vec<Note>,
}

/// The same [`study`] of several models.
///
/// # Errors
/// As [`study`].
pub fn studies(models: &[Model], options: &StudyOptions, progress: &dyn Progress) -> Result<Studies, Error> {
    let stage = Stage::begin(progress, "simulating");
    let of_model = |(index, model)| study(model, options, stage.part(index, models.len()));
    let studies = models.iter().enumerate().map(of_model).collect::<Result<Vec<_>, _>>()?;
    stage.finish();
    let named = |study: &Study, warning: &Note| {
        Note::new(&warning.code, format!("{}: {}", study.model, warning.message))
    };
    let warnings = studies
        .iter()
        .flat_map(|study| study.warnings.iter().map(move |warning| named(study, warning)))
        .collect();
    Ok(Studies { format_version: crate::RESULTS_FORMAT_VERSION, studies, warnings })
}

fn sent_pulse(shape: Option<Shape>) -> Result<render::Pulse, Error> {
    match shape.unwrap_or(Shape::Ideal) {
        Shape::Ideal => Ok(render::Pulse::Ideal),
        Shape::RootRaisedCosine { roll_off } => Ok(render::Pulse::RootRaisedCosine { roll_off }),
        Shape::Gaussian => Ok(render::Pulse::Gaussian),
        other => Err(Error::Unsuitable(format!(
            "a simulation cannot send the pulse {other}: use ideal, rrc or gaussian"
        ))),
    }
}

/// The band's width, narrowed as a simulation narrows the model's own to suit a sample period.
fn bandwidth_hz(model: &Model, options: &StudyOptions) -> Result<f64, Error> {
    let oversampling = sent_pulse(options.receiver.shape)?.oversampling();
    let most_hz = options.sample_period_s.map_or(f64::INFINITY, |period_s| 1.0 / (period_s * oversampling));
    Ok(options.band.map_or(model.band().width_hz().min(most_hz), Band::width_hz))
}

fn simulation(model: &Model, options: &StudyOptions) -> Result<(Simulation, Reference), Error> {
    if options.receiver.bandwidth_hz.is_some() {
        return Err(Error::Unsuitable("a simulated pulse takes its bandwidth from the band".to_owned()));
    }
    options.distance_m.map(|distance_m| check::positive("the distance", distance_m)).transpose()?;
    let mut settings = model::Options {
        seed: options.seed,
        domain: Some(Domain::Taps),
        band: options.band,
        sample_period_s: options.sample_period_s,
        pulse: sent_pulse(options.receiver.shape)?,
        ..Default::default()
    };
    if model.ray_lists(options.seed).is_none() {
        // A model of sweeps fills its period and wraps round. Most can give a longer one, with room for noise.
        let usual = Simulation::new(model, &settings)?;
        settings.points = Some(2 * usual.axis().points());
        return Ok((Simulation::new(model, &settings).unwrap_or(usual), Reference::NoiselessFirstPath));
    }
    settings.distance_m = options.distance_m;
    settings.lead_s = Some(LEAD / bandwidth_hz(model, options)?);
    let reference = if options.distance_m.is_some() { Reference::TimeOfFlight } else { Reference::FirstRay };
    Ok((Simulation::new(model, &settings)?, reference))
}

/// The delay of the first ray with any power, in each realisation.
fn first_rays_s(model: &Model, options: &StudyOptions, count: u64) -> Result<Vec<f64>, Error> {
    let settings = model::Options {
        seed: options.seed,
        domain: Some(Domain::Rays),
        distance_m: options.distance_m,
        ..Default::default()
    };
    let mut delays_s = Vec::new();
    Simulation::new(model, &settings)?.run(0..count, &Silent, |_, realization| {
        if let Realization::Rays(rays) = realization {
            delays_s.push(rays.iter().find(|ray| ray.gain != Complex64::ZERO).map_or(0.0, |ray| ray.delay_s));
        }
        Ok::<(), Error>(())
    })?;
    Ok(delays_s)
}

fn reference_warning(model: &Model, options: &StudyOptions, reference: Reference) -> Option<Note> {
    let unused = if options.distance_m.is_some() { " The distance has no effect." } else { "" };
    let message = format!(
        "A model of kind {} knows no time of flight, so errors count from the first path that is found without \
         noise. They leave out what multipath alone does to a range.{unused}",
        model.kind()
    );
    (reference == Reference::NoiselessFirstPath).then(|| Note::new("no_time_of_flight", message))
}
