//! `extract sv`.

mod options;
mod starts;
#[cfg(test)]
mod tests;

use serde::Serialize;
use uwb_core::render::Band;
use uwb_core::{Error, ImpulseResponses, Note, Progress, Ray, Stage};
use uwb_sv::extract::{
    ArrivalStatistics, Estimates, Extraction, NakagamiAtDelay, Procedure, Sounder, from_rays, label_clusters,
};

pub use options::{Method, SvOptions};
pub use starts::cluster_starts_s;

use super::comparison::{Level, MODEL_DRAWS, draws, nearest_presets};
use super::{Comparison, Place, RoomOptions, as_sweeps, room};
use crate::model::Model;
use crate::{Measurement, RESULTS_FORMAT_VERSION};

/// The example's clusters are marked among the peaks within this of its strongest, and found over so many lists.
const EXAMPLE_RANGE: f64 = 1e-3;
const EXAMPLE_LISTS: usize = 100;
/// At its peak the extraction holds about so many copies of the responses.
const WORKING_COPIES: f64 = 8.0;

/// What is added to the seed for each use, so that none shares channels with another.
mod seed {
    pub(super) const WHOLE_FIT: u64 = 1 << 32;
    pub(super) const VERDICT: u64 = 1 << 33;
}

/// How far the extraction has come when each of its jobs ends.
mod percent {
    pub(super) const HALF_FIT: u64 = 30;
    pub(super) const WHOLE_FIT: u64 = 78;
    pub(super) const ARRIVALS: u64 = 81;
    pub(super) const VERDICT: u64 = 92;
    pub(super) const OTHER_KIND: u64 = 100;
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
    /// The gaps between arrivals and the powers of clusters, beside the model's.
    pub arrivals: ArrivalStatistics,
    /// The same fit on half of the responses, against the other half.
    pub comparison: Comparison,
    /// The first response's rays or peaks, with their clusters. They are not serialised.
    #[serde(skip)]
    pub example: Vec<Ray>,
}

/// Fits the Saleh-Valenzuela model to sweeps or impulse responses.
///
/// # Errors
/// Fails for under eight responses or 32 points, sweeps without phase, no multipath, a faulty table of
/// clusters, a threshold without the procedure, or too little memory; and when cancelled.
pub fn sv(
    measurement: &Measurement,
    options: &SvOptions,
    progress: &dyn Progress,
) -> Result<Clustered, crate::Error> {
    let options = options.resolved(measurement.ensemble.responses().count())?;
    if options.procedure.threshold_db.is_some() && !options.follows_procedure() {
        return Err(crate::Error::usage("`threshold_db` is for `method` procedure"));
    }
    Ok(saleh_valenzuela(measurement, &options, progress)?)
}

/// Fits the Saleh-Valenzuela model to ray lists, one for each realisation.
///
/// # Errors
/// Fails for under eight lists, too few rays or a faulty table of clusters, and when cancelled.
pub fn sv_of_rays(
    lists: &[Vec<Ray>],
    options: &SvOptions,
    progress: &dyn Progress,
) -> Result<Clustered, crate::Error> {
    let options = options.resolved(lists.len())?;
    Ok(saleh_valenzuela_of_rays(lists, options.band, &options.procedure, progress)?)
}

/// [`sv`], but it reads no file, and leaves the threshold of [`SvOptions::preparation`] where it is.
///
/// # Errors
/// As that, and for any table of clusters.
pub fn saleh_valenzuela(
    measurement: &Measurement,
    options: &SvOptions,
    progress: &dyn Progress,
) -> Result<Clustered, Error> {
    if options.cluster_table.is_some() {
        return Err(Error::Unsuitable("`cluster_table` is read only by the function `sv`".to_owned()));
    }
    super::ensure_memory(measurement, WORKING_COPIES)?;
    let stage = Stage::begin(progress, "extracting");
    let procedure = &options.procedure;
    let place = Place::of(measurement, &options.preparation, options.link.as_deref())?;
    progress.check()?;
    let all = Sounder::new(&place.whole, place.prepared.kept())?;
    let (half, whole) = if options.follows_procedure() {
        let on_half = on_half(procedure, &place, place.whole.responses().count())?;
        let half = place.sounder.follow_procedure(&on_half, stage.until(percent::HALF_FIT))?.model;
        (half, all.follow_procedure(procedure, stage.until(percent::WHOLE_FIT))?)
    } else {
        let share = place.independent_share();
        let half = place.sounder.fit_model(share, procedure.seed, stage.until(percent::HALF_FIT))?;
        let seed = procedure.seed.wrapping_add(seed::WHOLE_FIT);
        (half, all.fit(share, Some(&half), seed, stage.until(percent::WHOLE_FIT))?)
    };
    let arrivals =
        ArrivalStatistics::of_peaks(&all, &whole.model, procedure, stage.until(percent::ARRIVALS))?;
    let example = example(all.peaks(), procedure);
    drop(all);

    let mut comparison = judge(&place, &half, procedure.seed, stage.until(percent::VERDICT))?;
    comparison.point_to("room", || {
        let link = options.link.clone();
        let options = RoomOptions {
            link,
            preparation: options.preparation,
            seed: procedure.seed,
            ..RoomOptions::default()
        };
        room::verdict(measurement, &options, stage.towards(percent::OTHER_KIND))
    });
    progress.check()?;
    stage.finish();
    let band = band_of(&place.whole)?;
    Ok(Clustered::new(place, whole, arrivals, comparison, band, example))
}

/// [`sv_of_rays`] with its two settings. Lists are compared with the model as sweeps over `band`, by default
/// 3.1 to 10.6 GHz.
///
/// # Errors
/// Fails for under eight lists or too few rays, and when cancelled.
pub fn saleh_valenzuela_of_rays(
    lists: &[Vec<Ray>],
    band: Option<Band>,
    procedure: &Procedure,
    progress: &dyn Progress,
) -> Result<Clustered, Error> {
    let stage = Stage::begin(progress, "extracting");
    let band = band.unwrap_or(Band::FCC);
    // The comparison gains nothing from more, and sweeps take far more room than rays.
    let sweeps = Measurement::of_rays(&lists[..lists.len().min(2 * MODEL_DRAWS)], Some(band))?;
    super::ensure_memory(&sweeps, WORKING_COPIES)?;
    progress.check()?;
    let mut place = Place::of(&sweeps, &Default::default(), None)?;
    drop(sweeps);
    place.warnings.clear();

    let on_half = on_half(procedure, &place, lists.len())?;
    let first_half = Vec::from_iter(place.split.halves[0].iter().map(|&index| lists[index].clone()));
    let half = from_rays(&first_half, &on_half, stage.until(percent::HALF_FIT))?.model;
    let whole = from_rays(lists, procedure, stage.until(percent::WHOLE_FIT))?;
    let arrivals =
        ArrivalStatistics::of_rays(lists, &whole.model, procedure, stage.until(percent::ARRIVALS))?;
    let comparison = judge(&place, &half, procedure.seed, stage.until(percent::OTHER_KIND))?;
    stage.finish();
    let example = example(lists[..lists.len().min(EXAMPLE_LISTS)].to_vec(), procedure);
    Ok(Clustered::new(place, whole, arrivals, comparison, band, example))
}

impl Clustered {
    fn new(
        place: Place,
        whole: Extraction,
        arrivals: ArrivalStatistics,
        comparison: Comparison,
        band: Band,
        example: Vec<Ray>,
    ) -> Self {
        Self {
            format_version: RESULTS_FORMAT_VERSION,
            warnings: [place.warnings, whole.warnings, Vec::from_iter(comparison.warning())].concat(),
            steps: [place.steps, whole.steps].concat(),
            model: Model::saleh_valenzuela(whole.model, band)
                .named("extracted", "Saleh-Valenzuela model fitted to a measurement, without its level"),
            parameters: *whole.model.parameters(),
            intervals: whole.estimates,
            fading_deviation_db: whole.fading_deviation_db,
            nakagami: whole.nakagami,
            arrivals,
            comparison,
            example,
        }
    }
}

/// `half` is the model of the first half.
fn judge(
    place: &Place,
    half: &uwb_sv::Model,
    seed: u64,
    progress: &dyn Progress,
) -> Result<Comparison, Error> {
    let seed = seed.wrapping_add(seed::VERDICT);
    let count = draws(place.whole.responses().points());
    let simulated = place.sounder.record(count, |index| half.realization(seed, index as u64), seed)?;
    progress.check()?;
    let mut comparison =
        Comparison::of(&as_sweeps(&place.whole)?, &place.split, &simulated.into(), Level::Arbitrary)?;
    progress.check()?;
    comparison.presets = nearest_presets(&place.sounder, &comparison.held_out, seed, progress);
    progress.check()?;
    Ok(comparison)
}

/// The procedure with the cluster starts of the first half, out of those of all `responses`.
fn on_half(procedure: &Procedure, place: &Place, responses: usize) -> Result<Procedure, Error> {
    let Some(starts_s) = &procedure.cluster_starts_s else { return Ok(procedure.clone()) };
    uwb_core::check::length("responses with cluster starts", starts_s.len(), responses)?;
    let chosen = place.split.halves[0].iter().map(|&index| starts_s[index].clone());
    Ok(procedure.clone().with_cluster_starts_s(chosen.collect()))
}

/// The band of the tones that give these taps. With no carrier known, it only has to be as wide.
fn band_of(cir: &ImpulseResponses) -> Result<Band, Error> {
    let tones = cir.responses().points() as f64;
    let step_hz = (tones * cir.delay_s().step()).recip();
    let low_hz =
        cir.centre_hz().map_or(Band::FCC.low_hz(), |centre_hz| centre_hz - (0.5 * tones).floor() * step_hz);
    Band::new(low_hz.round(), (low_hz + (tones - 1.0) * step_hz).round())
}

/// The first list's strong rays, with clusters found over all the lists unless it has its own.
fn example(mut lists: Vec<Vec<Ray>>, procedure: &Procedure) -> Vec<Ray> {
    lists.truncate(EXAMPLE_LISTS);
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
