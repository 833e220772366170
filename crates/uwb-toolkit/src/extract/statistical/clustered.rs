//! `extract sv`.

use std::path::Path;

use serde::Serialize;
use uwb_core::render::Band;
use uwb_core::{Error, ImpulseResponses, Note, Progress, Ray, Sweeps};
use uwb_io::Table;
use uwb_sv::extract::{
    Estimates, Extraction, NakagamiAtDelay, Procedure, Sounder, from_rays, label_clusters,
};

use super::comparison::MODEL_DRAWS;
use super::{Comparison, Place, Statistics};
use crate::model::Model;
use crate::{Measurement, RESULTS_FORMAT_VERSION};

/// How far the simulated mean delay spread may be from the measured one.
const TOLERANCE: f64 = 0.15;
/// The example's clusters are marked among the peaks within this of its strongest.
const EXAMPLE_RANGE: f64 = 1e-3;

/// How responses are fitted. Ray lists always go by the procedure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Through the same band, window and noise.
    #[default]
    Simulation,
    /// From picked peaks and their clusters.
    Procedure,
}

/// The settings of [`saleh_valenzuela`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SvOptions {
    /// The method.
    pub method: Method,
    /// The procedure's threshold and cluster starts, and the seed of either method.
    pub procedure: Procedure,
    /// Gate, alignment and noise.
    pub preparation: uwb_sounding::Options,
}

/// A Saleh-Valenzuela model of a measurement.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Clustered {
    format_version: u32,
    /// What the data do not determine, and where the model fails.
    pub warnings: Vec<Note>,
    /// What was done.
    pub steps: Vec<Note>,
    /// The model, fitted to all responses. It is not serialised.
    #[serde(skip)]
    pub model: Model,
    /// Its parameters, under the keys of a model file.
    pub parameters: uwb_sv::Parameters,
    /// Λ, λ, Γ and γ with their 95% intervals.
    pub intervals: Estimates,
    /// By the procedure: σ of the ray levels.
    pub fading_deviation_db: Option<f64>,
    /// By the procedure: m against delay.
    pub nakagami: Vec<NakagamiAtDelay>,
    /// The same fit on half of the responses, against the other half.
    pub comparison: Comparison,
    /// The first response's rays or peaks, with their clusters. They are not serialised.
    #[serde(skip)]
    pub example: Vec<Ray>,
}

/// Fits sweeps or impulse responses.
///
/// # Errors
/// Fails for under eight responses or 32 points, sweeps without phase, or no multipath.
pub fn saleh_valenzuela(
    measurement: &Measurement,
    options: &SvOptions,
    progress: &dyn Progress,
) -> Result<Clustered, Error> {
    let place = Place::of(measurement, &options.preparation)?;
    let (all, seed) = (Sounder::new(place.prepared.whole(), place.prepared.kept())?, options.procedure.seed);
    let fits = if options.method == Method::Procedure || options.procedure.cluster_starts_s.is_some() {
        let whole = all.follow_procedure(&options.procedure, progress)?;
        [place.sounder.follow_procedure(&on_half(&options.procedure), progress)?, whole]
    } else {
        let (share, later_seed) = (place.independent_share(), seed.wrapping_add(1 << 32));
        let mut half = place.sounder.fit((2.0 * share).min(1.0), None, seed, progress)?;
        let mut whole = all.fit(share, Some(&half.model), later_seed, progress)?;
        meet_delay_spread(&mut half, &place.sounder, &place.halves[0], &place, seed)?;
        meet_delay_spread(&mut whole, &all, place.prepared.whole(), &place, later_seed)?;
        [half, whole]
    };
    let whole = place.prepared.whole();
    let (tones, tap_s) = (whole.responses().points() as f64, whole.delay_s().step());
    let step_hz = (tones * tap_s).recip();
    // With no carrier known, the band only has to be as wide as the measured one.
    let low_hz = whole.centre_hz().map_or(3.1e9, |centre_hz| centre_hz - (0.5 * tones).floor() * step_hz);
    let band = Band::new(low_hz.round(), (low_hz + (tones - 1.0) * step_hz).round())?;
    finish(place, fits, band, marked(all.peaks(), &options.procedure), seed, progress)
}

/// Fits ray lists. They are compared with the model as sweeps over `band`, by default 3.1 to 10.6 GHz.
///
/// # Errors
/// Fails for under eight lists, or too few rays.
pub fn saleh_valenzuela_of_rays(
    lists: &[Vec<Ray>],
    band: Option<Band>,
    procedure: &Procedure,
    progress: &dyn Progress,
) -> Result<Clustered, Error> {
    let band = band.map_or_else(|| Band::new(3.1e9, 10.6e9), Ok)?;
    // The comparison gains nothing from more, and sweeps take far more room than rays.
    let mut place = Place::of(
        &Measurement::of_rays(&lists[..lists.len().min(2 * MODEL_DRAWS)], Some(band))?,
        &Default::default(),
    )?;
    place.warnings.clear();
    let whole = from_rays(lists, procedure, progress)?;
    let half = from_rays(&Vec::from_iter(lists.iter().step_by(2).cloned()), &on_half(procedure), progress)?;
    finish(
        place,
        [half, whole],
        band,
        marked(lists.iter().take(100).cloned().collect(), procedure),
        procedure.seed,
        progress,
    )
}

/// The cluster starts of `responses` responses, from a table with the number of the response (from 0)
/// and a start time, whose header gives its unit. A table of times alone holds for every response.
///
/// # Errors
/// Names the line of a response that does not exist or a time that is missing.
pub fn cluster_starts_s(path: &Path, table: &Table, responses: usize) -> Result<Vec<Vec<f64>>, crate::Error> {
    let refuse = |line: Option<usize>, cause: &str| {
        let remedy = "give the columns \"response\" (from 0) and \"start (ns)\", a row for each cluster";
        uwb_io::Error::malformed(path, line.map(uwb_io::Place::Line), cause, remedy)
    };
    let columns = table.numeric_columns();
    let (times, unit_s) = columns
        .last()
        .and_then(|&last| Some((last, table.seconds_in_unit(last)?)))
        .ok_or_else(|| refuse(None, "its last column has no unit of time"))?;
    let owners = (columns.len() > 1).then(|| table.numbers(columns[0])).transpose()?;
    let mut starts_s = vec![Vec::new(); responses];
    for (row, (time, &line)) in table.numbers(times)?.into_iter().zip(table.lines()).enumerate() {
        let chosen = match owners.as_ref().map(|owners| owners[row]) {
            _ if !time.is_finite() => return Err(refuse(Some(line), "the time is missing").into()),
            None => 0..responses,
            Some(owner) if owner.fract() == 0.0 && (0.0..responses as f64).contains(&owner) => {
                owner as usize..owner as usize + 1
            }
            Some(owner) => {
                return Err(
                    refuse(Some(line), &format!("there is no response {owner} among {responses}")).into()
                );
            }
        };
        starts_s[chosen].iter_mut().for_each(|starts_s| starts_s.push(time * unit_s));
    }
    Ok(starts_s)
}

/// A model of the wrong form can meet the fit's delay spread, which counts only taps well above the
/// noise, and miss the one that `analyze` reports. Its times are then stretched to meet that one on
/// the responses that it was fitted to.
fn meet_delay_spread(
    fit: &mut Extraction,
    sounder: &Sounder,
    fitted_to: &ImpulseResponses,
    place: &Place,
    seed: u64,
) -> Result<(), Error> {
    if fit.warnings.iter().all(|warning| warning.code != "model_form") {
        return Ok(());
    }
    let (measured_s, mut total) = (Statistics::of_taps(fitted_to, place)?.mean_rms_delay_spread_s, 1.0);
    // The pulse does not stretch, so one step falls short.
    for _ in 0..2 {
        let simulated_s = Statistics::of(recorded(fit, sounder, seed)?, place)?.mean_rms_delay_spread_s;
        let factor = (measured_s / simulated_s).clamp(0.8, 1.25);
        fit.stretch(factor)?;
        total *= factor;
    }
    let message =
        format!("Multiplied the model's times by {total:.3}, to meet the mean delay spread net of noise.");
    fit.steps.push(Note::new("stretched", message));
    Ok(())
}

fn recorded(fit: &Extraction, sounder: &Sounder, seed: u64) -> Result<Sweeps, Error> {
    sounder.record(MODEL_DRAWS, |index| fit.model.realization(seed, index as u64), seed)
}

fn on_half(procedure: &Procedure) -> Procedure {
    let mut half = procedure.clone();
    half.cluster_starts_s =
        procedure.cluster_starts_s.as_ref().map(|starts_s| starts_s.iter().step_by(2).cloned().collect());
    half
}

/// The first list's strong rays, with clusters found over all the lists unless it has its own.
fn marked(mut lists: Vec<Vec<Ray>>, procedure: &Procedure) -> Vec<Ray> {
    let is_labelled = lists.iter().flatten().any(|ray| ray.cluster > 0);
    for rays in &mut lists {
        let least = EXAMPLE_RANGE * rays.iter().map(|ray| ray.gain.norm_sqr()).fold(0.0, f64::max);
        rays.retain(|ray| ray.gain.norm_sqr() > least);
    }
    if !is_labelled || procedure.cluster_starts_s.is_some() {
        label_clusters(&mut lists, procedure.cluster_starts_s.as_deref());
    }
    lists.into_iter().next().unwrap_or_default()
}

fn finish(
    place: Place,
    [half, whole]: [Extraction; 2],
    band: Band,
    example: Vec<Ray>,
    seed: u64,
    progress: &dyn Progress,
) -> Result<Clustered, Error> {
    let fresh = seed.wrapping_add(1 << 33);
    let comparison =
        Comparison::of(&place, recorded(&half, &place.sounder, fresh)?, TOLERANCE, fresh, progress)?;
    Ok(Clustered {
        format_version: RESULTS_FORMAT_VERSION,
        warnings: [place.warnings, whole.warnings, Vec::from_iter(comparison.warning())].concat(),
        steps: [place.steps, whole.steps].concat(),
        model: Model::saleh_valenzuela(whole.model, band)
            .named("extracted", "Saleh-Valenzuela model fitted to a measurement, without its level"),
        parameters: *whole.model.parameters(),
        intervals: whole.estimates,
        fading_deviation_db: whole.fading_deviation_db,
        nakagami: whole.nakagami,
        comparison,
        example,
    })
}
