//! Synthetic likelihood (Wood, Nature 466, 2010): the mean statistics of the measured responses are taken
//! as normal about those of the model, which are known only by simulation.
//!
//! Responses are simulated all over a region of the log parameters, and a polynomial is fitted to their
//! statistics. That gives the likelihood anywhere in the region, whatever the shape of its valley. The
//! region then moves to where the likelihood is. Intervals are those of the last posterior, under a prior
//! that is flat in the logarithms.

use rand::RngExt;
use uwb_core::matrix::{Cholesky, Rows, column_means, covariance, difference, dot};
use uwb_core::random::{Stream, side_stream};
use uwb_core::{Error, Progress};

use super::Interval;
use super::surface::{Region, Run, Surface};

/// Of the first region: a factor of 2.7 either way.
const FIRST_RADIUS: f64 = 1.0;
/// Responses that rank a start, at the usual cost.
const RANKING_BATCH: f64 = 150.0;
/// Rounds with a quadratic surface, and the responses of each.
const SEARCH_ROUNDS: u64 = 5;
const SEARCH_BATCH: f64 = 1500.0;
/// The last round, with a cubic, simulates this many responses for each measured one, within the bounds.
/// The surface's 35 terms are then known about as well as the measured means.
const FINAL_RATIO: f64 = 50.0;
const FINAL_BATCH: [f64; 2] = [6000.0, 50_000.0];
const FEWEST_IN_ROUND: f64 = 400.0;
const RESPONSES_IN_RUN: usize = 4;
/// This share of each variance is added to it, so that nearly equal statistics are not played off.
const RIDGE: f64 = 0.01;
/// The model's form is wrong if χ² is this many deviations over its mean, and if the misfit is also more
/// than [`NOTABLE_MISFIT`]: half of one response's own deviation.
const REJECTING_DEVIATIONS: f64 = 5.0;
const NOTABLE_MISFIT: f64 = 0.25;

/// A family of models, as seen through some statistics of each response.
pub(super) trait Family: Sync {
    /// For each point of log parameters, a row of statistics for each of up to `count` responses.
    fn simulate(&self, points: &[Vec<f64>], count: usize, seed: u64) -> Result<Vec<Rows>, Error>;
    /// The nearest parameters within what the data can show.
    fn confine(&self, log_parameters: &mut [f64]);
    /// The work of one response, with 1 for a usual one.
    fn cost(&self, log_parameters: &[f64]) -> f64;
}

/// Whether a fit ends with the rounds that its intervals need.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Estimate,
    Intervals,
}

pub(super) struct Matching<'a> {
    pub(super) family: &'a dyn Family,
    pub(super) measured: &'a [Vec<f64>],
    /// The independent responses that the measured ones are worth.
    pub(super) effective: f64,
    pub(super) seed: u64,
    pub(super) progress: &'a dyn Progress,
}

pub(super) struct Match {
    pub(super) log_parameters: Vec<f64>,
    /// The squared distance of the measured from the simulated statistics, in units of one response's.
    pub(super) misfit: f64,
    /// Whether the model's form is wrong.
    pub(super) is_rejected: bool,
    posterior: Rows,
}

/// The synthetic likelihood over one region.
struct Likelihood<'a> {
    region: &'a Region,
    surface: Surface,
    target: Vec<f64>,
    /// Of one response's covariance.
    factor: Cholesky,
    /// Of the measured less the simulated means, in units of that.
    variance: f64,
}

impl Likelihood<'_> {
    /// The misfit, less what the surface's own noise adds to it; `None` outside the region.
    fn misfit(&self, point: &[f64]) -> Option<f64> {
        let (means, variance) = self.surface.at(&self.region.place(point)?);
        let residual = self.factor.whiten(&difference(&self.target, &means));
        let noise = variance.min(self.variance) - self.surface.usual_variance;
        Some(dot(&residual, &residual) - residual.len() as f64 * noise)
    }
}

impl Matching<'_> {
    /// The starts by the likelihood of the measured statistics, taken as independent and normal: best first.
    pub(super) fn ranked(&self, starts: Rows) -> Result<Rows, Error> {
        let (target, measured) = (column_means(self.measured), covariance([self.measured]));
        let scored = starts.into_iter().map(|start| {
            let count = (RANKING_BATCH / self.family.cost(&start).max(1.0)).max(40.0) as usize;
            let rows = self.family.simulate(std::slice::from_ref(&start), count, self.seed)?.concat();
            let (residual, own) = (difference(&target, &column_means(&rows)), covariance([&rows[..]]));
            let term = |i: usize| {
                let variance = own[i][i] + 0.05 * measured[i][i] + 1e-12;
                (residual[i].powi(2) + measured[i][i]) / variance + variance.ln()
            };
            Ok(((0..residual.len()).map(term).sum::<f64>(), start))
        });
        let mut scored = scored.collect::<Result<Vec<_>, Error>>()?;
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(scored.into_iter().map(|(_, start)| start).collect())
    }

    pub(super) fn fit(&self, start: &[f64], goal: Goal) -> Result<Match, Error> {
        let last = (FINAL_RATIO * self.effective).clamp(FINAL_BATCH[0], FINAL_BATCH[1]);
        let mut rounds = vec![(2, SEARCH_BATCH); SEARCH_ROUNDS as usize];
        rounds.push((2, 0.35 * last));
        rounds.extend((goal == Goal::Intervals).then_some((3, last)));
        self.progress.begin("simulated fit", rounds.len() as u64);

        let mut region = Region::ball(start, FIRST_RADIUS).ok_or_else(degenerate)?;
        let mut runs = Vec::new();
        let mut found = None;
        for (round, (degree, batch)) in (1..).zip(rounds) {
            let seed = self.seed.wrapping_add(round);
            let mut rng = side_stream(seed, 0, 1);
            runs.extend(self.runs(&region, batch, seed, &mut rng)?);
            let step = self.posterior(&region, &runs, degree, &mut rng).ok_or_else(degenerate)?;
            region = region.about(&step.posterior).ok_or_else(degenerate)?;
            self.progress.advance(1);
            found = Some(step);
        }
        found.ok_or_else(degenerate)
    }

    pub(super) fn intervals(&self, found: &Match) -> Vec<Interval> {
        /// An estimate this near a bound, in the logarithm, may be held by it.
        const MARGIN: f64 = 0.15;
        let at = &found.log_parameters;
        let interval = |index: usize| {
            let is_at_edge = [-MARGIN, MARGIN].iter().any(|step| {
                let mut moved = at.clone();
                moved[index] += step;
                !self.is_allowed(&moved)
            });
            let log_ratios = found.posterior.iter().map(|point| point[index] - at[index]).collect();
            let interval = Interval::about(at[index].exp(), log_ratios, is_at_edge);
            Interval {
                low: interval.low.min(interval.value),
                high: interval.high.max(interval.value),
                ..interval
            }
        };
        (0..at.len()).map(interval).collect()
    }

    fn is_allowed(&self, point: &[f64]) -> bool {
        let mut confined = point.to_vec();
        self.family.confine(&mut confined);
        difference(&confined, point).iter().all(|moved| moved.abs() < 1e-9)
    }

    /// Simulations that are spread over what is allowed of the region.
    fn runs(
        &self,
        region: &Region,
        usual_batch: f64,
        seed: u64,
        rng: &mut Stream,
    ) -> Result<Vec<Run>, Error> {
        const TRIES: usize = 20;
        let batch = (usual_batch / self.family.cost(&region.centre).max(1.0)).max(FEWEST_IN_ROUND) as usize;
        let point = |_| {
            let allowed = (0..TRIES).map(|_| region.draw(rng)).find(|point| self.is_allowed(point));
            let mut point = allowed.unwrap_or_else(|| region.draw(rng));
            self.family.confine(&mut point);
            point
        };
        let points: Rows = (0..batch / RESPONSES_IN_RUN).map(point).collect();
        let rows = self.family.simulate(&points, RESPONSES_IN_RUN, seed)?;
        Ok(points
            .into_iter()
            .zip(rows)
            .filter(|(_, rows)| rows.len() > 1)
            .map(|(point, rows)| Run { point, rows })
            .collect())
    }

    fn posterior(&self, region: &Region, runs: &[Run], degree: usize, rng: &mut Stream) -> Option<Match> {
        let placed = Vec::from_iter(runs.iter().filter_map(|run| Some((region.place(&run.point)?, run))));
        let surface = Surface::fit(&placed, degree)?;
        let mut inside = Vec::from_iter(placed.iter().map(|(_, run)| *run));
        let mut likelihood = Likelihood {
            region,
            target: column_means(self.measured),
            factor: self.covariance_of(&inside)?,
            variance: self.effective.recip() + surface.usual_variance,
            surface,
        };
        // The covariance is taken again where the likelihood is high, since it changes with the parameters.
        let misfit = |run: &&Run| likelihood.misfit(&run.point).unwrap_or(f64::INFINITY);
        let mut scored = Vec::from_iter(inside.iter().map(|run| (misfit(run), *run)));
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        inside = scored.into_iter().map(|(_, run)| run).collect();
        likelihood.factor = self.covariance_of(&inside[..inside.len().min((inside.len() / 4).max(200))])?;

        let statistics = likelihood.target.len() as f64;
        let least =
            inside.iter().filter_map(|run| likelihood.misfit(&run.point)).fold(f64::INFINITY, f64::min);
        let chance = (statistics + REJECTING_DEVIATIONS * (2.0 * statistics).sqrt()) * likelihood.variance;
        // A model of the wrong form is no surer of its parameters for fitting badly.
        let variance = likelihood.variance * (least / chance).max(1.0);
        let log_density = |point: &[f64]| {
            let misfit = likelihood.misfit(point).filter(|_| self.is_allowed(point));
            misfit.map_or(f64::NEG_INFINITY, |misfit| -0.5 * misfit / variance)
        };
        let posterior = sample(inside.iter().map(|run| run.point.clone()), log_density, rng);

        // The mean of a curved valley may lie beside it, so the estimate is a likely point near the mean.
        let (mean, spread) = (column_means(&posterior), Cholesky::of(&covariance([&posterior[..]]))?);
        let merit = |point: &Vec<f64>| {
            let offset = spread.whiten(&difference(point, &mean));
            log_density(point) - 0.5 * dot(&offset, &offset)
        };
        let (_, estimate) = posterior
            .iter()
            .chain([&mean])
            .map(|point| (merit(point), point))
            .max_by(|a, b| a.0.total_cmp(&b.0))?;
        let misfit = likelihood.misfit(estimate)?;
        Some(Match {
            log_parameters: estimate.clone(),
            misfit,
            is_rejected: misfit > chance + NOTABLE_MISFIT,
            posterior,
        })
    }

    /// The factor of one response's covariance, from the differences within runs.
    fn covariance_of(&self, runs: &[&Run]) -> Option<Cholesky> {
        let rows: usize = runs.iter().map(|run| run.rows.len()).sum();
        let unbiasing = rows as f64 / (rows - runs.len()) as f64;
        let (mut within, measured) =
            (covariance(runs.iter().map(|run| &run.rows[..])), covariance([self.measured]));
        for (i, row) in within.iter_mut().enumerate() {
            row.iter_mut().for_each(|entry| *entry *= unbiasing);
            row[i] += RIDGE * (row[i] + measured[i][i]) + 1e-12;
        }
        Cholesky::of(&within)
    }
}

/// Goodman and Weare's ensemble sampler (2010), which needs no tuning to the shape of the density.
fn sample(
    starts: impl Iterator<Item = Vec<f64>>,
    log_density: impl Fn(&[f64]) -> f64,
    rng: &mut Stream,
) -> Rows {
    const WALKERS: usize = 32;
    const BURN_IN: usize = 100;
    const SWEEPS: usize = 400;
    const THINNING: usize = 4;
    let mut walkers = Vec::from_iter(starts.take(WALKERS).map(|point| (log_density(&point), point)));
    let mut samples = Rows::new();
    for sweep in 0..BURN_IN + SWEEPS {
        for index in 0..walkers.len() {
            let (other, own) = (&walkers[rng.random_range(0..walkers.len())].1, &walkers[index]);
            let stretch = 0.5 * (1.0 + rng.random::<f64>()).powi(2);
            let point =
                Vec::from_iter(other.iter().zip(&own.1).map(|(other, own)| other + stretch * (own - other)));
            let density = log_density(&point);
            if rng.random::<f64>().ln() < (point.len() - 1) as f64 * stretch.ln() + density - own.0 {
                walkers[index] = (density, point);
            }
        }
        if sweep >= BURN_IN && sweep.is_multiple_of(THINNING) {
            samples.extend(walkers.iter().map(|(_, point)| point.clone()));
        }
    }
    samples
}

fn degenerate() -> Error {
    Error::Unsuitable(
        "the statistics of the responses are degenerate: check that they hold multipath above their noise"
            .to_owned(),
    )
}
