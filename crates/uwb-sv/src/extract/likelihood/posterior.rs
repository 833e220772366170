//! The likelihood over one region, and the posterior that it gives.

use uwb_core::matrix::{Cholesky, Rows, column_means, covariance, difference, dot};
use uwb_core::random::Stream;

use super::region::Region;
use super::sampler::sample;
use super::surface::{QuadraticForm, Run, Surface};
use crate::extract::results::{Estimates, Interval};
use crate::extract::space::ParameterSpace;

/// This share of each variance is added to it, so that nearly equal statistics are not played off.
const RIDGE: f64 = 0.01;
/// Keeps a statistic that never changes from being divided by.
pub(super) const LEAST_VARIANCE: f64 = 1e-12;
/// The covariance comes from the likeliest quarter of the runs, but from at least so many.
const FEWEST_FOR_COVARIANCE: usize = 200;
/// The model's form is wrong if χ² is this many deviations over its mean, and if the misfit is also more
/// than [`NOTABLE_MISFIT`]: half of one response's own deviation.
const REJECTING_DEVIATIONS: f64 = 5.0;
const NOTABLE_MISFIT: f64 = 0.25;
/// An estimate this near a bound, in the logarithm, may be held by it.
const NEAR_BOUND: f64 = 0.15;

/// The statistics of the measured responses.
pub(super) struct Measured {
    pub(super) means: Vec<f64>,
    pub(super) variances: Vec<f64>,
    /// The independent responses that they are worth.
    pub(super) independent: f64,
}

pub(in crate::extract) struct Fit {
    /// The estimate.
    pub(in crate::extract) point: Vec<f64>,
    /// The squared Mahalanobis distance of the measured from the simulated means, under one response's covariance.
    pub(in crate::extract) misfit: f64,
    /// Whether the model's form is wrong.
    pub(in crate::extract) is_rejected: bool,
    /// Points drawn from the posterior.
    pub(super) posterior: Rows,
}

struct Likelihood<'a> {
    region: &'a Region,
    surface: &'a Surface,
    /// The squared Mahalanobis distance, in the surface's monomials.
    distance: QuadraticForm,
    statistics: f64,
    /// Of the measured less the simulated means, in units of one response's.
    variance: f64,
}

impl<'a> Likelihood<'a> {
    /// With the covariance of the statistics as `runs` show it.
    fn new(region: &'a Region, surface: &'a Surface, measured: &Measured, runs: &[&Run]) -> Option<Self> {
        Some(Self {
            region,
            surface,
            distance: surface.distance_from(&measured.means, &covariance_within(runs, measured)?),
            statistics: measured.means.len() as f64,
            variance: measured.independent.recip() + surface.mean_leverage,
        })
    }

    /// The distance, less what the surface's own noise adds to it here; `None` outside the region.
    fn misfit(&self, point: &[f64]) -> Option<f64> {
        let monomials = self.surface.monomials(&self.region.to_unit_ball(point)?);
        let excess_noise =
            self.surface.leverage.at(&monomials).min(self.variance) - self.surface.mean_leverage;
        Some(self.distance.at(&monomials) - self.statistics * excess_noise)
    }

    /// The runs by their misfit, with the least of it.
    fn ranked<'r>(&self, runs: &[&'r Run]) -> (Vec<&'r Run>, f64) {
        let score = |run: &&'r Run| (self.misfit(&run.point).unwrap_or(f64::INFINITY), *run);
        let mut scored = Vec::from_iter(runs.iter().map(score));
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        let least = scored.first().map_or(f64::INFINITY, |(misfit, _)| *misfit);
        (scored.into_iter().map(|(_, run)| run).collect(), least)
    }

    /// The largest misfit that chance gives a true model.
    fn chance_misfit(&self) -> f64 {
        (self.statistics + REJECTING_DEVIATIONS * (2.0 * self.statistics).sqrt()) * self.variance
    }
}

impl Fit {
    /// From those of `runs` that lie in `region`. `None` if their statistics are degenerate.
    pub(super) fn within(
        region: &Region,
        runs: &[Run],
        degree: usize,
        measured: &Measured,
        space: &ParameterSpace,
        rng: &mut Stream,
    ) -> Option<Self> {
        let placed =
            Vec::from_iter(runs.iter().filter_map(|run| Some((region.to_unit_ball(&run.point)?, run))));
        let surface = Surface::fit(&placed, degree)?;
        let inside = Vec::from_iter(placed.iter().map(|(_, run)| *run));
        // The covariance changes with the parameters, so it is taken again where the likelihood is high.
        let (ranked, _) = Likelihood::new(region, &surface, measured, &inside)?.ranked(&inside);
        let likeliest = &ranked[..(ranked.len() / 4).max(FEWEST_FOR_COVARIANCE).min(ranked.len())];
        let likelihood = Likelihood::new(region, &surface, measured, likeliest)?;

        // A model of the wrong form is no surer of its parameters for fitting badly.
        let (_, least_misfit) = likelihood.ranked(&inside);
        let variance = likelihood.variance * (least_misfit / likelihood.chance_misfit()).max(1.0);
        let log_density = |point: &[f64]| {
            let misfit = space.allows(point).then(|| likelihood.misfit(point)).flatten();
            misfit.map_or(f64::NEG_INFINITY, |misfit| -0.5 * misfit / variance)
        };
        let posterior = sample(ranked.iter().map(|run| run.point.clone()), log_density, rng);
        let point = likely_near_mean(&posterior, log_density)?;
        let misfit = likelihood.misfit(&point)?;
        Some(Self {
            point,
            misfit,
            is_rejected: misfit > likelihood.chance_misfit() + NOTABLE_MISFIT,
            posterior,
        })
    }

    /// The central 95% of the posterior, widened if need be to hold the estimate.
    pub(in crate::extract) fn estimates(&self, space: &ParameterSpace) -> Estimates {
        let interval = |coordinate: usize| {
            let is_near_bound = [-NEAR_BOUND, NEAR_BOUND].iter().any(|step| {
                let mut moved = self.point.clone();
                moved[coordinate] += step;
                !space.allows(&moved)
            });
            let centre = self.point[coordinate];
            let log_ratios = self.posterior.iter().map(|point| point[coordinate] - centre).collect();
            let interval = Interval::about(centre.exp(), log_ratios, is_near_bound);
            Interval {
                low: interval.low.min(interval.value),
                high: interval.high.max(interval.value),
                ..interval
            }
        };
        space.estimates(&Vec::from_iter((0..self.point.len()).map(interval)))
    }
}

/// The mean of a curved valley may lie beside it, so the estimate is a likely point near the mean.
///
/// Any of the likelier half will do: the very likeliest can be a false peak of the surface, at the region's edge.
fn likely_near_mean(posterior: &Rows, log_density: impl Fn(&[f64]) -> f64) -> Option<Vec<f64>> {
    let mean = column_means(posterior);
    let spread = Cholesky::of(&covariance([&posterior[..]]))?;
    let mut densities = Vec::from_iter(posterior.iter().map(|point| log_density(point)));
    densities.sort_by(f64::total_cmp);
    let enough = uwb_core::quantile(&densities, 0.5);
    let distance = |point: &Vec<f64>| {
        let offset = spread.whiten(&difference(point, &mean));
        dot(&offset, &offset)
    };
    let likely = posterior.iter().chain([&mean]).filter(|point| log_density(point) >= enough);
    likely.min_by(|a, b| distance(a).total_cmp(&distance(b))).cloned()
}

/// The factor of one response's covariance, pooled within runs.
fn covariance_within(runs: &[&Run], measured: &Measured) -> Option<Cholesky> {
    let rows: usize = runs.iter().map(|run| run.rows.len()).sum();
    let bessel_correction = rows as f64 / (rows - runs.len()) as f64;
    let mut pooled = covariance(runs.iter().map(|run| &run.rows[..]));
    for (index, row) in pooled.iter_mut().enumerate() {
        row.iter_mut().for_each(|entry| *entry *= bessel_correction);
        row[index] += RIDGE * (row[index] + measured.variances[index]) + LEAST_VARIANCE;
    }
    Cholesky::of(&pooled)
}
