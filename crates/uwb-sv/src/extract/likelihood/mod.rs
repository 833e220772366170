//! Synthetic likelihood (Wood, Nature 466, 2010): the mean statistics of the measured responses are taken
//! as normal about those of the model, which are known only by simulation.
//!
//! Responses are simulated all over a trust region of the log parameters, and a polynomial response surface
//! is fitted to their statistics. That gives the likelihood anywhere in the region, whatever the shape of its
//! valley. The region then moves to where the posterior is, under a prior that is flat in the logarithms.

mod posterior;
mod region;
mod sampler;
mod surface;

use uwb_core::matrix::{Rows, column_means, mean};
use uwb_core::random::{Stream, side_stream};
use uwb_core::{Error, Progress};

pub(super) use posterior::Fit;
use posterior::Measured;
use region::Region;
use surface::Run;

use super::purpose;
use super::space::{ParameterSpace, Scaled};
use crate::Model;

/// Of the first region: a factor of 2.7 either way.
const FIRST_RADIUS: f64 = 1.0;
/// The responses that rank a start. These and the next are at the usual cost; dearer ones are fewer.
const RANKING_RESPONSES: usize = 150;
const FEWEST_RANKING: usize = 40;
/// Rounds that find the peak, and the responses of each.
const SEARCH_ROUNDS: usize = 5;
const SEARCH_RESPONSES: usize = 1500;
/// The last round simulates this many responses for each measured one, within the bounds. The 35 terms of its
/// cubic are then known about as well as the measured means.
const FINAL_RATIO: f64 = 50.0;
const FINAL_RESPONSES: [f64; 2] = [6000.0, 50_000.0];
/// The round before it has this share of them.
const SETTLING_SHARE: f64 = 0.35;
/// Rounds that a fit may repeat, in all.
const MOST_REPEATS: usize = 6;
const FEWEST_IN_ROUND: usize = 400;
/// Responses at one point. Their differences give the covariance of the statistics.
const RESPONSES_IN_RUN: usize = 4;
/// Runs that are simulated together, at the usual cost and at least. They bound the memory.
const RUNS_IN_BLOCK: usize = 128;
const FEWEST_IN_BLOCK: usize = 16;

/// A source of simulated summary statistics.
pub(super) trait Simulator: Sync {
    /// For each model, a row of statistics for each of up to `each` responses. They are the realisations of
    /// `seed` from the index `first` on.
    fn simulate(&self, models: &[Model], each: usize, seed: u64, first: usize) -> Result<Vec<Rows>, Error>;
    /// The work of one response, with 1 for a usual one.
    fn cost(&self, parameters: Scaled) -> f64;
}

/// Whether a fit ends with the round that its intervals need.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Estimate,
    Intervals,
}

#[derive(Clone, Copy)]
struct Round {
    /// Of its response surface.
    degree: usize,
    responses: usize,
    /// Whether it is repeated while the region holds the posterior back.
    has_to_settle: bool,
    /// The units of progress that it reports.
    work: usize,
}

pub(super) struct Problem<'a> {
    simulator: &'a dyn Simulator,
    space: &'a ParameterSpace,
    measured: Measured,
    seed: u64,
    progress: &'a dyn Progress,
}

impl<'a> Problem<'a> {
    /// `statistics` has a row for each measured response.
    pub(super) fn new(
        simulator: &'a dyn Simulator,
        space: &'a ParameterSpace,
        statistics: &[Vec<f64>],
        independent_share: f64,
        seed: u64,
        progress: &'a dyn Progress,
    ) -> Self {
        let measured = Measured {
            means: column_means(statistics),
            variances: variances(statistics),
            independent: (statistics.len() as f64 * independent_share).max(1.0),
        };
        Self { simulator, space, measured, seed, progress }
    }

    /// The units of progress that ranking `starts` points and one fit report.
    pub(super) fn work(&self, starts: usize, goal: Goal) -> u64 {
        let fitting: usize = self.rounds(goal).iter().map(|round| round.work).sum();
        (starts * RANKING_RESPONSES + fitting) as u64
    }

    /// The start under which the measured statistics are likeliest, taken as independent and normal.
    pub(super) fn likeliest(&self, starts: Rows) -> Result<Vec<f64>, Error> {
        /// This share of the measured variance keeps a statistic that a model holds still from deciding alone.
        const RIDGE: f64 = 0.05;
        let mut scored = Vec::new();
        for start in starts {
            self.progress.check()?;
            let count = self.affordable(RANKING_RESPONSES, &start).max(FEWEST_RANKING);
            let rows = self.simulator.simulate(&[self.space.model(&start)?], count, self.seed, 0)?.concat();
            let means = column_means(&rows);
            let mut deviance = 0.0;
            for (index, variance) in variances(&rows).into_iter().enumerate() {
                let measured_variance = self.measured.variances[index];
                let variance = variance + RIDGE * measured_variance + posterior::LEAST_VARIANCE;
                let mean_square = (self.measured.means[index] - means[index]).powi(2) + measured_variance;
                deviance += mean_square / variance + variance.ln();
            }
            scored.push((deviance, start));
            self.progress.advance(RANKING_RESPONSES as u64);
        }
        let best = scored.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, start)| start).ok_or_else(degenerate)
    }

    pub(super) fn fit(&self, start: &[f64], goal: Goal) -> Result<Fit, Error> {
        let mut region = Region::ball(start, FIRST_RADIUS).ok_or_else(degenerate)?;
        let mut runs = Vec::new();
        let mut last = None;
        let mut seed = self.seed;
        let mut repeats_left = MOST_REPEATS;
        for mut round in self.rounds(goal) {
            loop {
                seed = seed.wrapping_add(1);
                let mut rng = side_stream(seed, 0, purpose::INFERENCE);
                runs.extend(self.runs(&region, round, seed, &mut rng)?);
                let fit = Fit::within(&region, &runs, round.degree, &self.measured, self.space, &mut rng);
                let fit = fit.ok_or_else(degenerate)?;
                let is_held_back = region.holds_back(&fit.posterior);
                region = region.moved_to(&fit.posterior).ok_or_else(degenerate)?;
                last = Some(fit);
                if !(is_held_back && round.has_to_settle && repeats_left > 0) {
                    break;
                }
                repeats_left -= 1;
                round.work = 0;
            }
        }
        last.ok_or_else(degenerate)
    }

    fn rounds(&self, goal: Goal) -> Vec<Round> {
        let last = (FINAL_RATIO * self.measured.independent).clamp(FINAL_RESPONSES[0], FINAL_RESPONSES[1]);
        let round =
            |degree, responses, has_to_settle| Round { degree, responses, has_to_settle, work: responses };
        let mut rounds = vec![round(2, SEARCH_RESPONSES, false); SEARCH_ROUNDS - 1];
        rounds.push(round(2, SEARCH_RESPONSES, true));
        rounds.push(round(2, (SETTLING_SHARE * last) as usize, goal == Goal::Intervals));
        if goal == Goal::Intervals {
            rounds.push(round(3, last as usize, true));
        }
        rounds
    }

    /// How many at `point` take as long as `usual` of the usual cost, and no more than those.
    fn affordable(&self, usual: usize, point: &[f64]) -> usize {
        (usual as f64 / self.simulator.cost(Scaled::at(point)).max(1.0)) as usize
    }

    /// Simulations that are spread over what is allowed of the region.
    fn runs(&self, region: &Region, round: Round, seed: u64, rng: &mut Stream) -> Result<Vec<Run>, Error> {
        const TRIES: usize = 20;
        let count = self.affordable(round.responses, &region.centre).max(FEWEST_IN_ROUND) / RESPONSES_IN_RUN;
        let point = |_| {
            let allowed = (0..TRIES).map(|_| region.draw(rng)).find(|point| self.space.allows(point));
            allowed.unwrap_or_else(|| self.space.confine(&region.draw(rng)))
        };
        let points: Rows = (0..count).map(point).collect();
        let blocks = (count / self.affordable(RUNS_IN_BLOCK, &region.centre).max(FEWEST_IN_BLOCK)).max(1);
        let mut runs = Vec::with_capacity(count);
        for block in 0..blocks {
            self.progress.check()?;
            let part_of = |total: usize| block * total / blocks..(block + 1) * total / blocks;
            let points = &points[part_of(count)];
            let models = points.iter().map(|point| self.space.model(point)).collect::<Result<Vec<_>, _>>()?;
            let first = part_of(count).start * RESPONSES_IN_RUN;
            let rows = self.simulator.simulate(&models, RESPONSES_IN_RUN, seed, first)?;
            let simulated = points.iter().zip(rows).filter(|(_, rows)| rows.len() > 1);
            runs.extend(simulated.map(|(point, rows)| Run { point: point.clone(), rows }));
            self.progress.advance(part_of(round.work).len() as u64);
        }
        Ok(runs)
    }
}

fn variances(rows: &[Vec<f64>]) -> Vec<f64> {
    let variance = |(index, centre): (usize, f64)| mean(rows.iter().map(|row| (row[index] - centre).powi(2)));
    column_means(rows).into_iter().enumerate().map(variance).collect()
}

fn degenerate() -> Error {
    Error::Unsuitable(
        "the statistics of the responses are degenerate: check that they hold multipath above their noise"
            .to_owned(),
    )
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;
    use uwb_core::Silent;
    use uwb_core::random::stream;

    use super::*;

    const TRUTH: [f64; 4] = [-3.0, -1.0, 3.0, 1.5];
    const MEASURED: usize = 100;

    /// Each log parameter, and a fifth statistic that none moves, in normal noise of deviation 1.
    struct Direct<'a>(&'a ParameterSpace);

    fn noisy(means: &[f64], seed: u64, index: usize) -> Vec<f64> {
        let mut rng = stream(seed, index as u64);
        means.iter().map(|mean| mean + rng.sample::<f64, _>(StandardNormal)).collect()
    }

    impl Simulator for Direct<'_> {
        fn simulate(
            &self,
            models: &[Model],
            each: usize,
            seed: u64,
            first: usize,
        ) -> Result<Vec<Rows>, Error> {
            let run = |(number, model): (usize, &Model)| {
                let means = [self.0.point_of(model.parameters()), vec![0.0]].concat();
                (0..each).map(|index| noisy(&means, seed, first + number * each + index)).collect()
            };
            Ok(models.iter().enumerate().map(run).collect())
        }

        fn cost(&self, _: Scaled) -> f64 {
            1.0
        }
    }

    fn fitted(fifth: f64) -> (Fit, Vec<f64>) {
        let space = ParameterSpace::new(1.0e-9, 1000.0);
        let means = [&TRUTH[..], &[fifth]].concat();
        let measured: Rows = (0..MEASURED).map(|index| noisy(&means, 99, index)).collect();
        let simulator = Direct(&space);
        let problem = Problem::new(&simulator, &space, &measured, 1.0, 0, &Silent);
        let start = problem.likeliest(vec![vec![-6.0, -4.0, 1.0, 4.0], vec![-4.0, -1.5, 3.5, 0.5]]).unwrap();
        assert_eq!(start[0], -4.0);
        (problem.fit(&start, Goal::Intervals).unwrap(), column_means(&measured))
    }

    #[test]
    fn the_posterior_of_normal_means_is_the_textbook_one() {
        let (fit, sample_means) = fitted(0.0);
        assert!(!fit.is_rejected);
        for (coordinate, variance) in variances(&fit.posterior).into_iter().enumerate() {
            // The standard error is 0.1. The surface and the sampler add about a third of that, in quadrature.
            assert!((fit.point[coordinate] - sample_means[coordinate]).abs() < 0.1);
            assert!((0.08..0.15).contains(&variance.sqrt()), "{}", variance.sqrt());
        }
    }

    #[test]
    fn a_statistic_that_no_parameters_give_rejects_the_model() {
        assert!(fitted(1.5).0.is_rejected);
    }
}
