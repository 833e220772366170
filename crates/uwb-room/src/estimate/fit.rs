//! The simulated method of moments (McFadden, Econometrica 57(5), 1989): the unknowns move until the mean
//! statistics of simulated responses are those of the measured ones.

use uwb_core::matrix::{Rows, column_means, covariance, difference};
use uwb_core::{Error, Progress};

use super::bench::{Batch, Bench};
use super::features::{FIRST_PATH, Observation};
use super::groups::{Groups, median};
use super::intervals::error_covariance;
use super::linear::Linear;
use super::unknowns::{ARRIVAL, TERMS, Unknown, Unknowns, WithoutDirect};
use super::{Effort, refine};
use crate::{Model, Parameters};

/// The rounds by which the search ends, the trial without a direct path, the further search, and those on
/// large batches.
const ROUNDS: [u64; 4] = [6, 9, 13, 15];
/// In the first rounds the model moves too far for an earlier Jacobian to be of use.
const LONG_STEPS: u64 = 3;
/// The taps simulated for one derivative while searching, which bounds the time on long responses.
const TAPS_IN_PROBE: f64 = 56_000.0;
const RESPONSES_IN_PROBE: [usize; 2] = [4, 64];
const FEWEST_IN_BATCH: usize = 24;
const PROBES_IN_LAST_BATCH: usize = 40;
/// This share of each variance is added to it, so that nearly equal statistics are not played off.
const RIDGE: f64 = 0.2;
/// A detail weighs half at this many standard errors.
const CAUCHY_SCALE: f64 = 1.5;
const DAMPINGS: [f64; 3] = [0.001, 0.012, 0.1];

pub(super) struct Fit<'a> {
    pub(super) bench: &'a Bench,
    pub(super) unknowns: &'a Unknowns,
    pub(super) groups: &'a Groups,
    pub(super) measured: &'a Sample,
    /// The independent responses that the measured ones are worth.
    pub(super) effective: f64,
    pub(super) seed: u64,
}

struct Rounds<'a> {
    numbers: std::ops::Range<u64>,
    /// The responses for a derivative, in units of the usual number.
    probes: usize,
    /// Those for the statistics themselves, in units of that.
    batches: usize,
    progress: &'a dyn Progress,
}

/// Where some rounds have ended.
pub(super) struct Converged<'a> {
    pub(super) trial: Trial,
    pub(super) linear: Linear<'a>,
    batch: Batch,
    pub(super) is_held: Vec<bool>,
    /// If there is no direct path, the share of the power up to which the multipath would hide one.
    pub(super) hidden_share: Option<f64>,
}

/// The statistics of some responses.
pub(super) struct Sample {
    pub(super) rows: Rows,
    pub(super) means: Vec<f64>,
    /// For each response, those of each fixed echo.
    pub(super) echoes: Vec<Vec<[f64; 2]>>,
}

/// A trial model, with its simulated responses.
pub(super) struct Trial {
    pub(super) values: Vec<f64>,
    /// What the values do not set.
    pub(super) base: Parameters,
    pub(super) sample: Sample,
}

impl Sample {
    pub(super) fn new(observations: Vec<Observation>) -> Self {
        let (rows, echoes): (Rows, _) =
            observations.into_iter().map(|one| (one.features, one.echoes)).unzip();
        Self { means: column_means(&rows), rows, echoes }
    }

    pub(super) fn column(&self, index: usize) -> impl Iterator<Item = f64> + Clone {
        self.rows.iter().map(move |row| row[index])
    }

    /// The median over the statistics of their variance over that of their mean.
    pub(super) fn effective(&self, groups: &Groups) -> f64 {
        let (each, of_mean) = (covariance([&self.rows[..]]), groups.covariance_of_mean(&self.rows));
        let count = self.rows.len() as f64;
        let ratios = (0..each.len()).map(|i| each[i][i] / of_mean[i][i] * count / (count - 1.0));
        median(ratios.filter(|ratio| ratio.is_finite())).max(groups.count() as f64).min(count)
    }
}

impl<'a> Fit<'a> {
    /// The fit with every term that can be told from the others.
    pub(super) fn converge(
        &self,
        base: Parameters,
        effort: Effort,
        progress: &dyn Progress,
    ) -> Result<Converged<'a>, Error> {
        progress.begin("site model", ROUNDS[3]);
        let values = self.best_start(&base, FEWEST_IN_BATCH.max(2 * self.probe(0.0)))?;
        let searching = |numbers| Rounds { numbers, probes: 1, batches: 4, progress };
        let is_held = vec![false; values.len()];
        let mut found = self.iterate(values, base, is_held, &searching(0..ROUNDS[0]))?;

        // The multipath's own first edge can pass for a weak direct path, in a valley of its own.
        let mut hidden_share = None;
        if let Some(WithoutDirect { values, base, is_held, hiding }) =
            self.unknowns.without_doubtful_direct(&found.trial.values, &found.trial.base)
        {
            let without = self.iterate(values, base, is_held, &searching(ROUNDS[0]..ROUNDS[1]))?;
            let batch = Batch::new(self.seed, 3 * found.batch.len());
            let residual = |of: &Trial| {
                Ok::<_, Error>(self.residual(&self.trial(of.values.clone(), of.base.clone(), &batch)?))
            };
            let errors = error_covariance(self, &found.trial);
            let excess = found.linear.excess(&residual(&found.trial)?, &residual(&without.trial)?, &errors);
            // It has a level, a deviation and an onset.
            if excess < 3.0 * self.groups.penalty() {
                (found, hidden_share) = (without, Some(hiding));
            }
        } else {
            progress.advance(ROUNDS[1] - ROUNDS[0]);
        }
        let found = self.iterate(
            found.trial.values,
            found.trial.base,
            found.is_held,
            &searching(ROUNDS[1]..ROUNDS[2]),
        )?;
        let probes = if effort == Effort::Intervals { 3 } else { 1 };
        let last = Rounds { numbers: ROUNDS[2]..ROUNDS[3], probes, batches: 8, progress };
        let found = self.iterate(found.trial.values, found.trial.base, found.is_held, &last)?;
        let trial = self.trial(found.trial.values, found.trial.base, &found.batch)?;
        Ok(Converged { trial, hidden_share, ..found })
    }

    /// The usual responses for a derivative. A drawn echo is about as much work as a tap.
    fn probe(&self, echoes_per_tap: f64) -> usize {
        let responses = TAPS_IN_PROBE / (self.bench.tones as f64 * (1.0 + echoes_per_tap));
        (responses as usize).clamp(RESPONSES_IN_PROBE[0], RESPONSES_IN_PROBE[1])
    }

    /// In each round: fresh random numbers, a Jacobian, a step, and the parameters that need none.
    fn iterate(
        &self,
        mut values: Vec<f64>,
        mut base: Parameters,
        is_held: Vec<bool>,
        rounds: &Rounds<'_>,
    ) -> Result<Converged<'a>, Error> {
        let mut earlier: Option<Rows> = None;
        let mut round = rounds.numbers.start;
        loop {
            rounds.progress.check()?;
            self.unknowns.reset_idle(&mut values);
            let probe = rounds.probes * self.probe(self.unknowns.echoes_per_tap(&values));
            let batch =
                Batch::new(self.seed.wrapping_add(round + 1), FEWEST_IN_BATCH.max(rounds.batches * probe));
            let trial = self.trial(values, base, &batch)?;
            // Forward and backward differences take turns, so that their mean is a central one.
            let direction = if round.is_multiple_of(2) { 1.0 } else { -1.0 };
            let fresh = self.jacobian(&trial, &is_held, &batch, probe, direction)?;
            let other = earlier.as_ref().filter(|_| round >= LONG_STEPS).unwrap_or(&fresh);
            let linear = Linear::new(&self.unknowns.all, &self.covariance(&trial), [&fresh, other])?;
            let mut trial = self.improved(trial, &linear, &batch, &is_held)?;
            refine::all(self, &mut trial, &linear);
            rounds.progress.advance(1);
            round += 1;
            if round == rounds.numbers.end {
                return Ok(Converged { trial, linear, batch, is_held, hidden_share: None });
            }
            earlier = Some(fresh);
            Trial { values, base, .. } = trial;
        }
    }

    /// Leaves out each term that does not earn its place, by the Bayesian information criterion. It costs one
    /// parameter, since a term that is in doubt leaves its others to their leeway.
    pub(super) fn select(&self, full: &Converged<'_>, effort: Effort) -> Result<Trial, Error> {
        let batch =
            &Batch::new(self.seed.wrapping_add(ROUNDS[3] + 1), FEWEST_IN_BATCH.max(full.batch.len() / 2));
        let Converged { trial: full, linear, is_held, .. } = full;
        let mut best = self.trial(full.values.clone(), full.base.clone(), batch)?;
        let mut is_held = is_held.clone();
        let errors = error_covariance(self, full);
        for term in &TERMS {
            let mut values = best.values.clone();
            values[term.switch] = self.unknowns.all[term.switch].bounds[0];
            let mut held = is_held.clone();
            term.members.iter().for_each(|&member| held[member] = true);
            if values == best.values || is_held[term.switch] {
                is_held = held;
                continue;
            }
            let kept = self.residual(&best);
            let is_spare = |residual: &[f64]| linear.excess(&kept, residual, &errors) < self.groups.penalty();
            let without = self.trial(values, best.base.clone(), batch)?;
            let residual = self.residual(&without);
            let next = linear.step(&without.values, &residual, &held, DAMPINGS[0]);
            if is_spare(&linear.moved(&residual, &without.values, &next)) {
                let without = self.improved(without, linear, batch, &held)?;
                if is_spare(&self.residual(&without)) {
                    (best, is_held) = (without, held);
                }
            }
        }
        self.polished(best, linear, &is_held, effort)
    }

    /// Last steps with the known Jacobian, on a batch so large that its own chance leaves little error.
    fn polished(
        &self,
        mut trial: Trial,
        linear: &Linear<'_>,
        is_held: &[bool],
        effort: Effort,
    ) -> Result<Trial, Error> {
        let affordable = PROBES_IN_LAST_BATCH * self.probe(self.unknowns.echoes_per_tap(&trial.values));
        let batch = Batch::new(
            self.seed.wrapping_add(ROUNDS[3] + 2),
            affordable.min(400 + 5 * self.effective as usize),
        );
        for _ in 0..if effort == Effort::Intervals { 2 } else { 1 } {
            trial = self.improved(self.trial(trial.values, trial.base, &batch)?, linear, &batch, is_held)?;
            refine::all(self, &mut trial, linear);
        }
        Ok(trial)
    }

    pub(super) fn residual(&self, trial: &Trial) -> Vec<f64> {
        difference(&self.measured.means, &trial.sample.means)
    }

    fn sample(
        &self,
        values: &[f64],
        base: &Parameters,
        batch: &Batch,
        count: usize,
    ) -> Result<Sample, Error> {
        let model = Model::new(self.unknowns.parameters(values, base))?;
        Ok(Sample::new(self.bench.simulate(&model, batch, count)?))
    }

    fn trial(&self, values: Vec<f64>, base: Parameters, batch: &Batch) -> Result<Trial, Error> {
        Ok(Trial { sample: self.sample(&values, &base, batch, batch.len())?, values, base })
    }

    /// The nearest in units of the measured deviations.
    fn best_start(&self, base: &Parameters, count: usize) -> Result<Vec<f64>, Error> {
        let (batch, own) = (Batch::new(self.seed, count), covariance([&self.measured.rows[..]]));
        let mut best = (f64::INFINITY, Vec::new());
        for values in self.unknowns.starts() {
            let residual =
                difference(&self.measured.means, &self.sample(&values, base, &batch, count)?.means);
            let terms = residual.iter().zip(&self.bench.features.tolerances).enumerate();
            let distance: f64 = terms
                .map(|(i, (gap, tolerance))| (gap * gap / (own[i][i] + tolerance.least.powi(2))).ln_1p())
                .sum();
            if best.1.is_empty() || distance < best.0 {
                best = (distance, values);
            }
        }
        Ok(best.1)
    }

    fn jacobian(
        &self,
        trial: &Trial,
        is_held: &[bool],
        batch: &Batch,
        count: usize,
        direction: f64,
    ) -> Result<Rows, Error> {
        let centre = column_means(&trial.sample.rows[..count]);
        let column = |(index, unknown): (usize, &Unknown)| {
            // Responses that are each seen from their own first path show the time of flight in nothing else.
            if index == ARRIVAL && self.bench.follows(&trial.base) {
                return Ok((0..centre.len()).map(|statistic| f64::from(statistic == FIRST_PATH)).collect());
            }
            let is_still = is_held[index] || Unknowns::is_idle(index, &trial.values);
            let steps = [direction, -direction]
                .map(|sign| unknown.confine(trial.values[index] + sign * unknown.step) - trial.values[index]);
            let Some(step) = steps.into_iter().find(|step| step.abs() > 0.45 * unknown.step && !is_still)
            else {
                return Ok(vec![0.0; centre.len()]);
            };
            let mut values = trial.values.clone();
            values[index] = unknown.confine(values[index] + step);
            let moved = self.sample(&values, &trial.base, batch, count)?;
            Ok(difference(&moved.means, &centre).iter().map(|rise| rise / step).collect())
        };
        self.unknowns.all.iter().enumerate().map(column).collect()
    }

    /// What the measured less the simulated means are weighted by.
    ///
    /// A detail that the model cannot meet is given up as under Cauchy's loss, so that it does not spoil the
    /// statistics of the whole response.
    fn covariance(&self, trial: &Trial) -> Rows {
        let [measured, simulated] =
            [self.measured, &trial.sample].map(|sample| covariance([&sample.rows[..]]));
        // The measured covariance holds still while the model moves, but a few responses give it poorly.
        let own_share = 0.5 * self.effective / (self.effective + measured.len() as f64);
        let scale = self.effective.recip() + (trial.sample.rows.len() as f64).recip();
        let (residual, tolerances) = (self.residual(trial), &self.bench.features.tolerances);
        let entry = |i: usize, j: usize| {
            let shared = scale * (own_share * measured[i][j] + (1.0 - own_share) * simulated[i][j]);
            if i != j {
                return shared;
            }
            let given_up = if tolerances[i].is_detail { (residual[i] / CAUCHY_SCALE).powi(2) } else { 0.0 };
            shared
                + scale * (RIDGE * (measured[i][i] + simulated[i][i]) + tolerances[i].least.powi(2))
                + given_up
        };
        (0..measured.len()).map(|i| (0..measured.len()).map(|j| entry(i, j)).collect()).collect()
    }

    /// The best of a few steps, if any helps.
    fn improved(
        &self,
        trial: Trial,
        linear: &Linear<'_>,
        batch: &Batch,
        is_held: &[bool],
    ) -> Result<Trial, Error> {
        let (from, residual) = (trial.values.clone(), self.residual(&trial));
        let objective = |trial: &Trial| linear.objective(&trial.values, &self.residual(trial));
        let mut best = trial;
        for damping in DAMPINGS {
            let values = linear.step(&from, &residual, is_held, damping);
            let promised = linear.objective(&values, &linear.moved(&residual, &from, &values));
            if promised > objective(&best) - 1.0 && best.values != from {
                break;
            }
            let next = self.trial(values, best.base.clone(), batch)?;
            if objective(&next) < objective(&best) {
                best = next;
            }
        }
        Ok(best)
    }
}
