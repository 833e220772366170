//! Rates from the gaps and decays from the levels of labelled rays, taken at face value.

use rand::RngExt;
use uwb_core::matrix::mean;
use uwb_core::random::side_stream;
use uwb_core::{Error, Progress, check};

use super::amplitudes::{fading, nakagami_by_delay};
use super::clusters::{Cluster, Realization, Sums, all_clusters};
use super::gaps::Limits;
use super::purpose;
use super::results::{Estimates, Extraction, Interval};
use crate::parameters::MOST_DEVIATION_DB;
use crate::vector::PER_DB;
use crate::{Model, Parameters};

/// Of the bootstrap over realisations.
const RESAMPLES: usize = 400;
/// A bootstrap over fewer realisations tells nothing.
const FEWEST_REALIZATIONS: usize = 4;
const FEWEST_LATER_RAYS: usize = 8;

/// What the estimates need of one realisation, or of several together.
#[derive(Clone, Copy, Default)]
struct Totals {
    clusters: Sums,
    rays: Sums,
    /// The time that was spent waiting for a next cluster, and for a next ray.
    cluster_wait_s: f64,
    ray_wait_s: f64,
}

impl Totals {
    fn of(one: &Realization, ray_decay_s: f64, limits: Limits) -> Self {
        Self {
            clusters: one.cluster_sums(ray_decay_s),
            rays: one.ray_sums(),
            cluster_wait_s: limits.cluster_waits(std::slice::from_ref(one)).total_s(),
            ray_wait_s: limits.ray_waits(std::slice::from_ref(one)).total_s(),
        }
    }

    fn plus(self, other: &Self) -> Self {
        Self {
            clusters: [self.clusters, other.clusters].into_iter().sum(),
            rays: [self.rays, other.rays].into_iter().sum(),
            cluster_wait_s: self.cluster_wait_s + other.cluster_wait_s,
            ray_wait_s: self.ray_wait_s + other.ray_wait_s,
        }
    }

    /// Λ, λ, Γ and γ.
    fn estimates(self) -> [f64; 4] {
        let cluster_rate_per_s = self.clusters.freedom / self.cluster_wait_s;
        let ray_rate_per_s = self.rays.freedom / self.ray_wait_s;
        [cluster_rate_per_s, ray_rate_per_s, self.clusters.decay_s(), self.rays.decay_s()]
    }
}

/// The classic model by straight lines. Of lists that were cut it is biased, and serves as a start.
pub(super) struct Regression<'a> {
    all: &'a [Realization],
    limits: Limits,
    each: Vec<Totals>,
    total: Totals,
    pub(super) parameters: Parameters,
}

impl<'a> Regression<'a> {
    pub(super) fn of(all: &'a [Realization], limits: Limits) -> Result<Self, Error> {
        let rays: Sums = all.iter().map(Realization::ray_sums).sum();
        check::at_least("rays after the first of a cluster", rays.freedom as usize, FEWEST_LATER_RAYS)?;
        let falling =
            |sums: Sums| Some(sums.decay_s()).filter(|decay_s| *decay_s > 0.0 && decay_s.is_finite());
        let longest_s = || all_clusters(all).map(Cluster::length_s).fold(0.0, f64::max);
        let ray_decay_s = falling(rays).unwrap_or_else(longest_s);

        let each = Vec::from_iter(all.iter().map(|one| Totals::of(one, ray_decay_s, limits)));
        let total = each.iter().fold(Totals::default(), Totals::plus);
        let [cluster_rate_per_s, ray_rate_per_s, ..] = total.estimates();
        let parameters = Parameters::classic(
            if total.clusters.freedom > 0.0 { cluster_rate_per_s } else { 0.0 },
            ray_rate_per_s,
            falling(total.clusters).unwrap_or(ray_decay_s),
            ray_decay_s,
        );
        Ok(Self { all, limits, each, total, parameters })
    }

    /// The model of complete lists, with the form of its arrivals, its shadowing and its fading.
    pub(super) fn extraction(&self, seed: u64, progress: &dyn Progress) -> Result<Extraction, Error> {
        let estimates = self.bootstrap(seed, progress)?;
        let Parameters { cluster_decay_s, ray_decay_s, .. } = self.parameters;
        let ray_variance = self.total.rays.variance(ray_decay_s);
        // A cluster's level is known only as well as its rays tell it.
        let error_variance =
            mean(all_clusters(self.all).map(|cluster| ray_variance / cluster.rays.len() as f64));
        let shadowing_variance = (self.total.clusters.variance(cluster_decay_s) - error_variance).max(0.0);
        let (ray_rate_per_s, arrivals) = self.limits.ray_waits(self.all).fit_arrivals();
        progress.check()?;
        let parameters = Parameters {
            ray_rate_per_s,
            arrivals,
            mean_clusters: self.limits.mean_clusters,
            cluster_shadowing_db: (shadowing_variance.sqrt() / PER_DB).min(MOST_DEVIATION_DB),
            fading: fading(self.all, ray_decay_s),
            ..self.parameters
        };
        let mut extraction = Extraction::new(Model::new(parameters)?, estimates);
        extraction.fading_deviation_db = Some((ray_variance + shadowing_variance).sqrt() / PER_DB);
        extraction.nakagami = nakagami_by_delay(self.all, ray_decay_s);
        Ok(extraction)
    }

    /// Percentile intervals.
    fn bootstrap(&self, seed: u64, progress: &dyn Progress) -> Result<Estimates, Error> {
        let mut rng = side_stream(seed, 0, purpose::INFERENCE);
        let mut resamples = Vec::with_capacity(RESAMPLES);
        progress.begin("bootstrap", RESAMPLES as u64);
        for _ in 0..RESAMPLES {
            progress.check()?;
            let drawn = self.each.iter().map(|_| &self.each[rng.random_range(0..self.each.len())]);
            resamples.push(drawn.fold(Totals::default(), Totals::plus).estimates());
            progress.advance(1);
        }
        let p = &self.parameters;
        let values = [p.cluster_rate_per_s, p.ray_rate_per_s, p.cluster_decay_s, p.ray_decay_s];
        Ok(Estimates::of(std::array::from_fn(|index| {
            let log_ratios = resamples.iter().map(|again| (again[index] / values[index]).ln()).collect();
            Interval::about(values[index], log_ratios, self.all.len() < FEWEST_REALIZATIONS)
        })))
    }
}
