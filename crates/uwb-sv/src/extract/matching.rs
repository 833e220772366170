//! The simulated method of moments: Gauss-Newton steps on the logarithms of the parameters, until
//! the mean statistics of simulated responses are those of the measured ones.

use rand::RngExt;
use uwb_core::random::side_stream;
use uwb_core::{Error, Progress};

use super::{Interval, RESAMPLES, mean};
use uwb_core::matrix::{Cholesky, Rows, column_means, covariance, difference, dot, gram};

/// Slopes are taken over this much either side, in the logarithm: wide enough to stand out of the
/// simulation's own noise, and narrow enough for an error of about 1%.
const PROBE: f64 = 0.3;
const LONGEST_STEP: f64 = 0.7;
/// With no word from the data, a parameter stays within about this of where it is.
const PRIOR_DEVIATION: f64 = 2.0;
/// Responses at each probe, at the usual cost: while searching, and for the last steps.
const SEARCH_BATCH: f64 = 150.0;
const FINAL_BATCH: f64 = 1200.0;
const SEARCH_STEPS: u64 = 8;
const FINAL_STEPS: u64 = 2;
const FEWEST_IN_BATCH: f64 = 40.0;
/// Straight slopes understate the scatter: without this, 95% intervals cover planted values 92% of the time.
const CALIBRATION: f64 = 1.1;

/// A family of models, as seen through some statistics of each response.
pub(super) trait Family: Sync {
    /// A row of statistics for each of `count` responses.
    fn simulate(&self, log_parameters: &[f64], count: usize, seed: u64) -> Result<Rows, Error>;
    /// The nearest parameters within what the data can show.
    fn confine(&self, log_parameters: &mut [f64]);
    /// The work of one response, with 1 for a usual one.
    fn cost(&self, log_parameters: &[f64]) -> f64;
}

pub(super) struct Matching<'a> {
    pub(super) family: &'a dyn Family,
    pub(super) measured: &'a [Vec<f64>],
    /// The independent responses that the measured ones are worth.
    pub(super) effective: f64,
    /// If not empty, these first statistics are to be met within their tolerances, and the others
    /// only loosely. Otherwise all are weighted by their covariance, which is best if the model is true.
    pub(super) tolerances: &'a [f64],
    pub(super) seed: u64,
    pub(super) progress: &'a dyn Progress,
}

pub(super) struct Match {
    pub(super) log_parameters: Vec<f64>,
    /// Measured less simulated statistics.
    pub(super) residual: Vec<f64>,
    /// Its squared length, in units of one response's scatter.
    pub(super) misfit: f64,
    /// Whether that is more than chance, and more than half of one response's own scatter.
    pub(super) is_rejected: bool,
    /// How much each measured, and each simulated, response would move the parameters.
    influences: [Rows; 2],
    step_length: f64,
    at_edge: Vec<bool>,
}

impl Matching<'_> {
    /// The starts by the likelihood of the measured statistics, taken as independent and normal: best first.
    pub(super) fn ranked(&self, starts: Rows) -> Result<Rows, Error> {
        let (target, scatter) = (column_means(self.measured), covariance([self.measured]));
        let scored = starts.into_iter().map(|start| {
            let rows = self.family.simulate(&start, self.batch(SEARCH_BATCH, &start), self.seed)?;
            let (residual, own) = (difference(&target, &column_means(&rows)), covariance([&rows[..]]));
            let term = |i: usize| {
                let variance = own[i][i] + 0.05 * scatter[i][i] + 1e-12;
                (residual[i].powi(2) + scatter[i][i]) / variance + variance.ln()
            };
            Ok(((0..residual.len()).map(term).sum::<f64>(), start))
        });
        let mut scored = scored.collect::<Result<Vec<_>, Error>>()?;
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(scored.into_iter().map(|(_, start)| start).collect())
    }

    /// Cheap steps, until they are no longer than their noise.
    pub(super) fn search(&self, start: &[f64]) -> Result<Match, Error> {
        self.iterate(start, SEARCH_BATCH, 0..SEARCH_STEPS, 0.2)
    }

    pub(super) fn polish(&self, start: &[f64]) -> Result<Match, Error> {
        // More than a few simulated responses for each measured one add nothing.
        let batch = (1.2 * self.measured.len() as f64).clamp(0.4 * FINAL_BATCH, FINAL_BATCH);
        self.iterate(start, batch, SEARCH_STEPS..SEARCH_STEPS + FINAL_STEPS, 0.15)
    }

    /// Resamples the responses, and carries their mean statistics through the last step's slopes.
    pub(super) fn intervals(&self, found: &Match) -> Vec<Interval> {
        let [measured, simulated] = &found.influences;
        let count = measured.len();
        let interval = |index: usize| {
            let variance = |rows: &Rows| mean(rows.iter().map(|row| row[index].powi(2)));
            // A few responses understate their own scatter, so the model's counts too.
            let total = variance(measured).max(variance(simulated)) / self.effective
                + variance(simulated) / simulated.len() as f64;
            let source = if count < 30 { simulated } else { measured };
            let (draws, mut rng) = (count.min(2000), side_stream(self.seed, index as u64, 1));
            // About Student's factor: the scatter is itself taken at estimated parameters.
            let widening = CALIBRATION + 1.4 / self.effective;
            let scale = widening * (total * draws as f64 / variance(source)).sqrt();
            let resample =
                |_| scale * mean((0..draws).map(|_| source[rng.random_range(0..source.len())][index]));
            Interval::about(
                found.log_parameters[index].exp(),
                (0..RESAMPLES).map(resample).collect(),
                found.at_edge[index],
            )
        };
        (0..found.log_parameters.len()).map(interval).collect()
    }

    fn batch(&self, usual: f64, log_parameters: &[f64]) -> usize {
        (usual / self.family.cost(log_parameters).max(1.0)).max(FEWEST_IN_BATCH) as usize
    }

    fn iterate(
        &self,
        start: &[f64],
        batch: f64,
        rounds: std::ops::Range<u64>,
        short_step: f64,
    ) -> Result<Match, Error> {
        self.progress.begin("simulated fit", rounds.end - rounds.start);
        let mut found = self.step(start, batch, rounds.start)?;
        for round in rounds.skip(1) {
            if found.step_length < short_step {
                break;
            }
            found = self.step(&found.log_parameters, batch, round)?;
        }
        Ok(found)
    }

    fn step(&self, at: &[f64], usual_batch: f64, round: u64) -> Result<Match, Error> {
        let batch = self.batch(usual_batch, at);
        let seed = |probe: usize| self.seed.wrapping_add(1 + 64 * round + probe as u64);
        let probe = |probe: usize| {
            let mut moved = at.to_vec();
            moved[probe / 2] += if probe.is_multiple_of(2) { PROBE } else { -PROBE };
            self.family.simulate(&moved, batch, seed(probe))
        };
        let probes = (0..2 * at.len()).map(probe).collect::<Result<Vec<Rows>, Error>>()?;
        let centre = self.family.simulate(at, 4 * batch, seed(probes.len()))?;
        self.progress.advance(1);

        let scatter = covariance(probes.iter().chain([&centre]).map(Vec::as_slice));
        let (by_covariance, weights) =
            (self.weights(&scatter, &[])?, self.weights(&scatter, self.tolerances)?);
        let slope = |pair: &[Rows]| {
            Vec::from_iter(
                difference(&column_means(&pair[0]), &column_means(&pair[1]))
                    .iter()
                    .map(|rise| rise / (2.0 * PROBE)),
            )
        };
        let slopes: Rows = probes.chunks(2).map(slope).collect();
        let whitened: Rows = slopes.iter().map(|slope| weights.whiten(slope)).collect();

        // Noise in the slopes passes for information, by a known amount, which is taken off.
        let spread: f64 = (0..scatter.len()).map(|index| weights.solve(&scatter[index])[index]).sum();
        let noise = 2.0 * spread / (batch as f64 * (2.0 * PROBE).powi(2));
        let prior = (self.effective * PRIOR_DEVIATION.powi(2)).recip();
        let is_informative = Cholesky::of(&gram(&whitened, -2.0 * noise)).is_some();
        let normal = Cholesky::of(&gram(&whitened, if is_informative { prior - noise } else { prior }))
            .ok_or_else(degenerate)?;
        let pull = |change: &[f64]| {
            let change = weights.whiten(change);
            normal.solve(&Vec::from_iter(whitened.iter().map(|slope| dot(slope, &change))))
        };
        let influences = |rows: &[Vec<f64>]| -> Rows {
            let means = column_means(rows);
            rows.iter().map(|row| pull(&difference(row, &means))).collect()
        };

        let mut residual = difference(&column_means(self.measured), &column_means(&centre));
        let wanted = pull(&residual);
        let shrink =
            (LONGEST_STEP / wanted.iter().fold(0.0, |longest, step| step.abs().max(longest))).min(1.0);
        let free: Vec<f64> = at.iter().zip(&wanted).map(|(at, step)| at + shrink * step).collect();
        let mut next = free.clone();
        self.family.confine(&mut next);
        let taken = difference(&next, at);
        slopes.iter().zip(&taken).for_each(|(slope, step)| {
            residual.iter_mut().zip(slope).for_each(|(left, slope)| *left -= slope * step)
        });

        let misfit = dot(&residual, &by_covariance.solve(&residual));
        let chance = residual.len() as f64 * (self.effective.recip() + (centre.len() as f64).recip());
        // A parameter that no statistic answers to has only its noise to show for a slope.
        let is_flat = |index: usize| {
            let unit = Vec::from_iter((0..at.len()).map(|other| f64::from(other == index)));
            !is_informative && normal.solve(&unit)[index].recip() < prior + 1.5 * noise
        };
        Ok(Match {
            at_edge: (0..at.len()).map(|index| next[index] != free[index] || is_flat(index)).collect(),
            step_length: taken.iter().fold(0.0, |longest, step| step.abs().max(longest)),
            is_rejected: misfit > 0.25 + 3.0 * chance,
            misfit,
            influences: [influences(self.measured), influences(&centre)],
            log_parameters: next,
            residual,
        })
    }

    fn weights(&self, scatter: &Rows, tolerances: &[f64]) -> Result<Cholesky, Error> {
        let measured = covariance([self.measured]);
        let entry = |i: usize, j: usize| {
            let both = scatter[i][i] + measured[i][i] + 1e-12;
            match (tolerances.is_empty(), i == j) {
                // The small ridge keeps nearly equal statistics from being played off against each other.
                (true, _) => scatter[i][j] + if i == j { 0.01 * both } else { 0.0 },
                (false, true) => tolerances.get(i).map_or(both, |tolerance| tolerance * tolerance),
                (false, false) => 0.0,
            }
        };
        Cholesky::of(&Vec::from_iter(
            (0..scatter.len()).map(|i| (0..scatter.len()).map(|j| entry(i, j)).collect()),
        ))
        .ok_or_else(degenerate)
    }
}

fn degenerate() -> Error {
    Error::Unsuitable(
        "the statistics of the responses are degenerate: check that they hold multipath above their noise"
            .to_owned(),
    )
}
