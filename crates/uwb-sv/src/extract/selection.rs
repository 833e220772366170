//! Which rays the procedure takes, and where their clusters come from: alike for measured and simulated lists.

use rayon::prelude::*;
use uwb_core::{Error, Ray, check, quantile};

use super::clusters::{Realization, level};
use super::finder::{Finder, longest_s};
use super::receiver::{Channels, Receiver};
use super::sounder::Sounder;
use crate::Model;
use crate::vector::PER_DB;

/// The procedure's cut.
const USUAL_THRESHOLD_DB: f64 = 20.0;
/// Lists have been cut already if half of at least so many reach this near the widest range of levels.
const FEWEST_TO_SHOW_A_CUT: usize = 8;
const PILE_UP_DB: f64 = 2.0;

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

impl Procedure {
    /// Sets [`Procedure::threshold_db`].
    #[must_use]
    pub fn with_threshold_db(self, threshold_db: f64) -> Self {
        Self { threshold_db: Some(threshold_db), ..self }
    }

    /// Sets [`Procedure::cluster_starts_s`].
    #[must_use]
    pub fn with_cluster_starts_s(self, cluster_starts_s: Vec<Vec<f64>>) -> Self {
        Self { cluster_starts_s: Some(cluster_starts_s), ..self }
    }

    /// Sets [`Procedure::seed`].
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

/// Where the clusters of a list come from.
#[derive(Clone, Copy)]
pub(super) enum Labels {
    Kept,
    FromStarts(Finder),
    Found(Finder),
}

/// The way from a channel's true rays to a list that was cut.
pub(super) struct Selection<'a> {
    /// If the rays are the peaks of responses.
    pub(super) sounder: Option<(&'a Sounder, Receiver<'a>)>,
    pub(super) threshold_db: f64,
    pub(super) labels: Labels,
    /// The length of the longest measured list.
    pub(super) span_s: f64,
}

/// The measured rays that the procedure takes.
pub(super) struct Selected<'a> {
    pub(super) realizations: Vec<Realization>,
    /// `None` for lists that are complete and labelled.
    pub(super) selection: Option<Selection<'a>>,
}

impl<'a> Selected<'a> {
    pub(super) fn of_rays(lists: &[Vec<Ray>], procedure: &Procedure) -> Result<Self, Error> {
        Self::new(lists.to_vec(), None, procedure)
    }

    pub(super) fn of_peaks(sounder: &'a Sounder, procedure: &Procedure) -> Result<Self, Error> {
        Self::new(sounder.peaks(), Some((sounder, sounder.receiver()?)), procedure)
    }

    fn new(
        mut lists: Vec<Vec<Ray>>,
        sounder: Option<(&'a Sounder, Receiver<'a>)>,
        procedure: &Procedure,
    ) -> Result<Self, Error> {
        let starts_s = procedure.cluster_starts_s.as_deref();
        if let Some(starts_s) = starts_s {
            check::length("responses with cluster starts", starts_s.len(), lists.len())?;
        }
        if let Some(threshold_db) = procedure.threshold_db {
            check::positive("threshold_db", threshold_db)?;
        }
        for rays in &mut lists {
            rays.retain(|ray| ray.gain.norm_sqr() > 0.0);
            rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
        }
        let has_labels = |rays: &Vec<Ray>| rays.iter().any(|ray| ray.cluster != rays[0].cluster);
        let is_labelled = starts_s.is_none() && lists.iter().any(has_labels);
        let asked_db = procedure.threshold_db.or((!is_labelled).then_some(USUAL_THRESHOLD_DB));
        let threshold_db = asked_db.into_iter().chain(earlier_threshold_db(&lists)).reduce(f64::min);

        let selection = threshold_db.map(|threshold_db| {
            lists.iter_mut().for_each(|rays| cut(rays, threshold_db));
            let labels = match starts_s {
                _ if is_labelled => Labels::Kept,
                Some(_) => Labels::FromStarts(Finder::trained(&lists)),
                None => Labels::Found(Finder::trained(&lists)),
            };
            let selection = Selection { sounder, threshold_db, labels, span_s: longest_s(&lists) };
            for (index, rays) in lists.iter_mut().enumerate() {
                selection.label(rays, starts_s.map_or(&[], |starts_s| &starts_s[index]));
            }
            selection
        });
        Ok(Self {
            realizations: lists.into_iter().filter_map(|rays| Realization::of(&rays)).collect(),
            selection,
        })
    }
}

impl Selection<'_> {
    /// `each` realisations of every model, from the index `first` on; `None` for one with no peak above the noise.
    pub(super) fn simulate(
        &self,
        models: &[Model],
        each: usize,
        seed: u64,
        first: usize,
    ) -> Result<Vec<Option<Realization>>, Error> {
        let true_rays = |number: usize| models[number / each].realization(seed, (first + number) as u64);
        let lists = match &self.sounder {
            Some((sounder, receiver)) => receiver
                .profiles(&Channels::of_models(models, each, seed, first), |profile| {
                    profile.peaks(sounder.span, sounder.tap_s)
                })?,
            None => (0..models.len() * each).into_par_iter().map(true_rays).collect(),
        };
        let select = |(number, mut rays): (usize, Vec<Ray>)| {
            let starts_s = match self.labels {
                Labels::FromStarts(_) => self.visible_starts_s(true_rays(number)),
                _ => Vec::new(),
            };
            cut(&mut rays, self.threshold_db);
            self.label(&mut rays, &starts_s);
            Realization::of(&rays)
        };
        Ok(lists.into_par_iter().enumerate().map(select).collect())
    }

    /// The start times that a person would mark: those of the clusters that show above the threshold.
    fn visible_starts_s(&self, mut rays: Vec<Ray>) -> Vec<f64> {
        let mut firsts: Vec<Ray> = Vec::new();
        for ray in &rays {
            firsts.extend((ray.cluster as usize == firsts.len()).then_some(ray));
        }
        cut(&mut rays, self.threshold_db);
        firsts.retain(|first| rays.iter().any(|ray| ray.cluster == first.cluster));
        firsts.iter().map(|first| first.delay_s).collect()
    }

    fn label(&self, rays: &mut [Ray], starts_s: &[f64]) {
        let slack_s = self.sounder.as_ref().map_or(0.0, |(sounder, _)| sounder.tap_s);
        match self.labels {
            Labels::Kept => {}
            Labels::FromStarts(finder) => finder.label_from_starts(rays, starts_s, slack_s),
            Labels::Found(finder) => finder.label(rays),
        }
    }
}

/// The threshold that the lists have been through already, if their weakest rays pile up against one.
fn earlier_threshold_db(lists: &[Vec<Ray>]) -> Option<f64> {
    let range_db = |rays: &Vec<Ray>| {
        let weaker = |a: &&Ray, b: &&Ray| a.gain.norm_sqr().total_cmp(&b.gain.norm_sqr());
        Some((level(rays.iter().max_by(weaker)?) - level(rays.iter().min_by(weaker)?)) / PER_DB)
    };
    let mut ranges_db = Vec::from_iter(lists.iter().filter(|rays| rays.len() > 1).filter_map(range_db));
    ranges_db.sort_by(f64::total_cmp);
    let widest_db = *ranges_db.last()?;
    let piles_up = widest_db - quantile(&ranges_db, 0.5) < PILE_UP_DB;
    (ranges_db.len() >= FEWEST_TO_SHOW_A_CUT && piles_up).then_some(widest_db)
}

fn cut(rays: &mut Vec<Ray>, threshold_db: f64) {
    /// A ray on the threshold itself stays.
    const ROUNDING_DB: f64 = 1e-11;
    let strongest = rays.iter().map(|ray| ray.gain.norm_sqr()).fold(0.0, f64::max);
    let least = strongest * (-PER_DB * (threshold_db + ROUNDING_DB)).exp();
    rays.retain(|ray| ray.gain.norm_sqr() >= least);
}
