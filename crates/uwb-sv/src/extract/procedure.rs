//! The measurement procedure's own method, on ray lists or on the peaks of responses.
//!
//! A threshold hides weak rays, which flattens the decays and lowers the rates; and a cluster
//! finder and a finite band add errors of their own. So unless the lists are complete, the
//! parameters are moved until simulated lists, cut and labelled alike, give the same sums.

use rayon::prelude::*;
use uwb_core::{Error, Note, Progress, Ray, check, quantile};

use super::clusters::{Finder, ln_power};
use super::features::peaks;
use super::matching::{Family, Goal, Matching};
use super::regression::{Clusters, regress};
use super::simulated::{Scales, draw_alike};
use super::{Extraction, Sounder, mean};
use crate::{Fading, Model};
use uwb_core::matrix::Rows;

/// The procedure's cut.
const USUAL_THRESHOLD_DB: f64 = 20.0;

/// The choices of the procedure's method.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Procedure {
    /// Rays this far under a realisation's strongest are left out. By default none are from labelled
    /// lists, and otherwise those under 20 dB.
    pub threshold_db: Option<f64>,
    /// The start times of each response's clusters. By default they come from the rays' labels, or
    /// if all labels are alike they are found.
    pub cluster_starts_s: Option<Vec<Vec<f64>>>,
    /// The seed of the bootstrap and of the simulations.
    pub seed: u64,
}

/// Rays, and the start times that a person would mark among them.
type Marked = (Vec<Ray>, Vec<f64>);

/// Where the clusters of a list come from.
#[derive(Clone, Copy)]
enum Labels {
    Kept,
    FromStarts(Finder),
    Found(Finder),
}

/// The way from true rays to the lists that are regressed.
struct Censoring<'a> {
    sounder: Option<&'a Sounder>,
    threshold_db: f64,
    labels: Labels,
    scales: Scales,
    ray_decay_s: f64,
}

/// Estimates the model from ray lists, one for each realisation.
///
/// # Errors
/// Fails for too few rays, a threshold that is not positive, or start times for another number of lists.
pub fn from_rays(
    lists: &[Vec<Ray>],
    procedure: &Procedure,
    progress: &dyn Progress,
) -> Result<Extraction, Error> {
    follow(lists.to_vec(), None, procedure, progress)
}

impl Sounder {
    /// The local maxima of each response above its noise, as unlabelled rays with real gains.
    pub fn peaks(&self) -> Vec<Vec<Ray>> {
        self.measured.iter().map(|seen| peaks(seen, self.span, self.tap_s)).collect()
    }

    /// Estimates the model from those peaks.
    ///
    /// # Errors
    /// As [`from_rays`].
    pub fn follow_procedure(
        &self,
        procedure: &Procedure,
        progress: &dyn Progress,
    ) -> Result<Extraction, Error> {
        follow(self.peaks(), Some(self), procedure, progress)
    }
}

fn follow(
    mut lists: Vec<Vec<Ray>>,
    sounder: Option<&Sounder>,
    procedure: &Procedure,
    progress: &dyn Progress,
) -> Result<Extraction, Error> {
    let starts_s = procedure.cluster_starts_s.as_deref();
    starts_s
        .map(|starts_s| check::length("responses with cluster starts", starts_s.len(), lists.len()))
        .transpose()?;
    for rays in &mut lists {
        rays.retain(|ray| ray.gain.norm_sqr() > 0.0);
        rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
    }
    let is_labelled =
        starts_s.is_none() && lists.iter().any(|rays| rays.iter().any(|ray| ray.cluster != rays[0].cluster));
    let asked_db = procedure
        .threshold_db
        .map(|threshold_db| check::positive("threshold_db", threshold_db))
        .transpose()?;
    let threshold_db = [asked_db.or((!is_labelled).then_some(USUAL_THRESHOLD_DB)), earlier_cut_db(&lists)]
        .into_iter()
        .flatten()
        .reduce(f64::min);
    let clusters_of = |lists: &[Vec<Ray>]| {
        Vec::from_iter(lists.iter().filter(|rays| !rays.is_empty()).map(|rays| Clusters::of(rays)))
    };
    let Some(threshold_db) = threshold_db else {
        let mut extraction = regress(&clusters_of(&lists), true, procedure.seed)?;
        extraction.steps.push(Note::new("procedure", "Took rates from the gaps and decays from the levels of the labelled rays, which show no threshold."));
        return Ok(extraction);
    };

    lists.iter_mut().for_each(|rays| cut(rays, threshold_db));
    let (labels, source) = match (is_labelled, starts_s) {
        (true, _) => (Labels::Kept, "as labelled"),
        (_, Some(_)) => (Labels::FromStarts(Finder::trained(&lists)), "from the given start times"),
        (_, None) => (Labels::Found(Finder::trained(&lists)), "found as lifts of the decaying level"),
    };
    let slack_s = sounder.map_or(0.0, |sounder| sounder.tap_s);
    lists
        .iter_mut()
        .enumerate()
        .for_each(|(index, rays)| labels.apply(rays, starts_s.map_or(&[], |all| &all[index]), slack_s));
    let clusters = clusters_of(&lists);
    let plain = regress(&clusters, false, procedure.seed)?;

    let span_s = lists
        .iter()
        .filter_map(|rays| Some(rays.last()?.delay_s - rays.first()?.delay_s))
        .fold(0.0, f64::max);
    let (ray_decay_s, ray_gap_s) =
        (plain.model.parameters().ray_decay_s, plain.model.parameters().ray_rate_per_s.recip());
    let unit_s = sounder.map_or(0.25 * ray_gap_s.min(ray_decay_s), |sounder| sounder.tap_s);
    let censoring = Censoring {
        sounder,
        threshold_db,
        labels,
        scales: Scales { unit_s, span: (2.0 * span_s / unit_s).max(16.0) },
        ray_decay_s,
    };
    let mut extraction = censoring.correct(&clusters, plain, procedure.seed, progress)?;
    let message = format!(
        "Took the rays within {threshold_db:.1} dB of each response's strongest, with clusters {source}; then moved the parameters until \
         simulated channels, cut and labelled alike, gave the same arrivals and decays."
    );
    extraction.steps.push(Note::new("procedure", message));
    Ok(extraction)
}

/// The threshold that the lists have been through already, if their weakest rays pile up against one.
fn earlier_cut_db(lists: &[Vec<Ray>]) -> Option<f64> {
    let range_db = |rays: &Vec<Ray>| {
        let (low, high) = rays
            .iter()
            .map(ln_power)
            .fold((f64::MAX, f64::MIN), |(low, high), level| (low.min(level), high.max(level)));
        10.0 * (high - low) / std::f64::consts::LN_10
    };
    let mut ranges_db: Vec<f64> = lists.iter().filter(|rays| rays.len() > 1).map(range_db).collect();
    ranges_db.sort_by(f64::total_cmp);
    let widest_db = *ranges_db.last()?;
    (ranges_db.len() >= 8 && widest_db - quantile(&ranges_db, 0.5) < 2.0).then_some(widest_db)
}

fn cut(rays: &mut Vec<Ray>, threshold_db: f64) {
    let least = rays.iter().map(|ray| ray.gain.norm_sqr()).fold(0.0, f64::max)
        * 10f64.powf(-0.1 * threshold_db - 1e-12);
    rays.retain(|ray| ray.gain.norm_sqr() >= least);
}

impl Labels {
    fn apply(self, rays: &mut [Ray], starts_s: &[f64], slack_s: f64) {
        match self {
            Self::Kept => {}
            Self::FromStarts(finder) => finder.label(rays, Some(starts_s), slack_s),
            Self::Found(finder) => finder.label(rays, None, slack_s),
        }
    }
}

impl Censoring<'_> {
    /// Rayleigh rays if they match, and otherwise lognormal ones with their deviation.
    fn correct(
        &self,
        clusters: &[Clusters],
        plain: Extraction,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Extraction, Error> {
        let measured: Rows = clusters.iter().map(|one| self.statistics(one)).collect();
        let matching =
            Matching { family: self, measured: &measured, effective: measured.len() as f64, seed, progress };
        let settle = |start: &[f64]| matching.fit(start, Goal::Intervals);
        let rayleigh = settle(&self.scales.log_parameters(plain.model.parameters()))?;
        let lognormal = settle(&[&rayleigh.log_parameters[..], &[4.5f64.ln()]].concat())?;
        // AIC: the deviation is one more parameter.
        let found = if matching.effective * (rayleigh.misfit - lognormal.misfit) > 2.0 {
            lognormal
        } else {
            rayleigh
        };

        let model = self.scales.model(&found.log_parameters)?;
        let mut extraction = Extraction::new(model, self.scales.estimates(matching.intervals(&found)));
        // The level of a Rayleigh ray has a deviation of π/√6 in the logarithm.
        extraction.fading_deviation_db =
            Some(if let Fading::Lognormal { deviation_db } = model.parameters().fading {
                deviation_db
            } else {
                5.57
            });
        extraction.nakagami = plain.nakagami;
        if found.is_rejected {
            let message = "No Saleh-Valenzuela model gives these arrivals and decays together: the parameters are a compromise.";
            extraction.warnings.push(Note::new("model_form", message));
        }
        Ok(extraction)
    }

    /// One realisation's part in the procedure's sums, in forms with short tails.
    fn statistics(&self, clusters: &Clusters) -> Vec<f64> {
        let (within, between, (first_s, last_s)) =
            (clusters.within(), clusters.between(self.ray_decay_s), clusters.starts_s());
        let time = |time_s: f64| (time_s / self.ray_decay_s).ln_1p();
        let mut row = vec![
            time(last_s - first_s),
            time(mean(clusters.lengths_s())),
            time(clusters.lengths_s().next().unwrap_or(0.0)),
        ];
        for sums in [within, between] {
            let (count, spread_s) = (sums.freedom.max(1.0), (sums.xx / sums.freedom.max(1.0)).sqrt());
            let fall = if spread_s > 0.0 { -sums.xy / (count * spread_s) } else { 0.0 };
            row.extend([
                sums.freedom.ln_1p(),
                time(spread_s),
                fall,
                (sums.yy / count).sqrt(),
                (sums.yy / count - fall * fall).max(0.0).sqrt(),
            ]);
        }
        row
    }

    fn observed(&self, models: &[Model], each: usize, seed: u64) -> Result<Vec<Marked>, Error> {
        let count = models.len() * each;
        let draw = |index: usize| {
            let mut rays = models[index / each].realization(seed, index as u64);
            let mut starts_s = Vec::new();
            rays.iter().for_each(|ray| {
                starts_s.extend((ray.cluster as usize == starts_s.len()).then_some(ray.delay_s))
            });
            cut(&mut rays, self.threshold_db);
            // Nobody marks a cluster that does not show.
            let shown = starts_s
                .into_iter()
                .zip(0..)
                .filter(|(_, cluster)| rays.iter().any(|ray| ray.cluster == *cluster));
            let starts_s = if matches!(self.labels, Labels::FromStarts(_)) {
                shown.map(|(start_s, _)| start_s).collect()
            } else {
                Vec::new()
            };
            (rays, starts_s)
        };
        let mut lists: Vec<Marked> = (0..count).into_par_iter().map(draw).collect();
        if let Some(sounder) = self.sounder {
            let seen = sounder.observe(
                count,
                |index, rays| draw_alike(&models[index / each], seed, index, rays),
                seed,
            )?;
            for ((rays, _), seen) in lists.iter_mut().zip(&seen) {
                *rays = peaks(seen, sounder.span, sounder.tap_s);
                cut(rays, self.threshold_db);
            }
        }
        Ok(lists)
    }
}

impl Family for Censoring<'_> {
    fn simulate(&self, points: &[Vec<f64>], count: usize, seed: u64) -> Result<Vec<Rows>, Error> {
        let lists = self.observed(&self.scales.models(points)?, count, seed)?;
        let row = |(mut rays, starts_s): Marked| {
            self.labels.apply(&mut rays, &starts_s, self.sounder.map_or(0.0, |sounder| sounder.tap_s));
            self.statistics(&Clusters::of(&rays))
        };
        let run =
            |lists: Vec<Marked>| lists.into_iter().filter(|(rays, _)| !rays.is_empty()).map(row).collect();
        let runs: Vec<Rows> = lists.into_par_iter().chunks(count).map(run).collect();
        check::at_least(
            "simulated responses with a peak above the noise",
            runs.iter().map(Vec::len).sum(),
            2,
        )?;
        Ok(runs)
    }

    fn confine(&self, log_parameters: &mut [f64]) {
        self.scales.confine(log_parameters);
    }

    fn cost(&self, log_parameters: &[f64]) -> f64 {
        (self.sounder.map_or(0, |sounder| sounder.window) as f64 + Scales::rays(log_parameters)) / 700.0
    }
}
