//! `extract sv`.

use std::path::Path;

use serde::Serialize;
use uwb_core::render::Band;
use uwb_core::{Error, Note, Progress, Ray};
use uwb_io::Table;
use uwb_sv::extract::{
    Estimates, Extraction, NakagamiAtDelay, Procedure, Sounder, from_rays, label_clusters,
};

use super::comparison::{Level, MODEL_DRAWS, nearest_presets};
use super::{Comparison, Place, RoomOptions, as_sweeps, room};
use crate::model::Model;
use crate::{Measurement, RESULTS_FORMAT_VERSION};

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
    /// The label of each response's link, as in [`RoomOptions::link`].
    pub link: Option<String>,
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
    let place = Place::of(measurement, &options.preparation, options.link.as_deref())?;
    let (all, seed) = (Sounder::new(&place.whole, place.prepared.kept())?, options.procedure.seed);
    let (half, fit) = if options.method == Method::Procedure || options.procedure.cluster_starts_s.is_some() {
        let whole = all.follow_procedure(&options.procedure, progress)?;
        (place.sounder.follow_procedure(&on_half(&options.procedure, &place), progress)?.model, whole)
    } else {
        let share = place.independent_share();
        let half = place.sounder.fit_model(share, seed, progress)?;
        (half, all.fit(share, Some(&half), seed.wrapping_add(1 << 32), progress)?)
    };
    let mut comparison = judge(&place, &half, seed, progress)?;
    comparison.point_to("room", || {
        let options = RoomOptions {
            link: options.link.clone(),
            distance: None,
            preparation: options.preparation,
            seed,
        };
        room::verdict(measurement, &options, progress)
    });
    let whole = &place.whole;
    let (tones, tap_s) = (whole.responses().points() as f64, whole.delay_s().step());
    let step_hz = (tones * tap_s).recip();
    // With no carrier known, the band only has to be as wide as the measured one.
    let low_hz = whole.centre_hz().map_or(3.1e9, |centre_hz| centre_hz - (0.5 * tones).floor() * step_hz);
    let band = Band::new(low_hz.round(), (low_hz + (tones - 1.0) * step_hz).round())?;
    Ok(finish(place, fit, comparison, band, marked(all.peaks(), &options.procedure)))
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
        None,
    )?;
    place.warnings.clear();
    let whole = from_rays(lists, procedure, progress)?;
    let fitted = Vec::from_iter(place.split.halves[0].iter().map(|&index| lists[index].clone()));
    let half = from_rays(&fitted, &on_half(procedure, &place), progress)?;
    let comparison = judge(&place, &half.model, procedure.seed, progress)?;
    Ok(finish(place, whole, comparison, band, marked(lists.iter().take(100).cloned().collect(), procedure)))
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

/// `half` is the model of the first half.
fn judge(
    place: &Place,
    half: &uwb_sv::Model,
    seed: u64,
    progress: &dyn Progress,
) -> Result<Comparison, Error> {
    let fresh = seed.wrapping_add(1 << 33);
    let simulated =
        place.sounder.record(MODEL_DRAWS, |index| half.realization(fresh, index as u64), fresh)?;
    let mut comparison =
        Comparison::of(&as_sweeps(&place.whole)?, &place.split, &simulated.into(), Level::Arbitrary)?;
    comparison.presets = nearest_presets(&place.sounder, &comparison.held_out, fresh, progress);
    Ok(comparison)
}

fn on_half(procedure: &Procedure, place: &Place) -> Procedure {
    let mut half = procedure.clone();
    let chosen = |starts_s: &Vec<Vec<f64>>| {
        place.split.halves[0].iter().map(|&index| starts_s[index].clone()).collect()
    };
    half.cluster_starts_s = procedure.cluster_starts_s.as_ref().map(chosen);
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
    whole: Extraction,
    comparison: Comparison,
    band: Band,
    example: Vec<Ray>,
) -> Clustered {
    Clustered {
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
    }
}
