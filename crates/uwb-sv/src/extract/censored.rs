//! The procedure on lists that were cut at a threshold.
//!
//! A threshold hides weak rays, which flattens the decays and lowers the rates; and a cluster finder and a
//! finite band add errors of their own. So the parameters are moved until simulated lists, cut and labelled
//! alike, give the same sums: indirect inference (Gourieroux, Monfort and Renault, 1993).

use uwb_core::matrix::{Rows, mean};
use uwb_core::{Error, Note, Progress, check};

use super::amplitudes::nakagami_by_delay;
use super::clusters::{Cluster, Realization, Sums};
use super::gaps::Limits;
use super::likelihood::{Goal, Problem, Simulator};
use super::regression::Regression;
use super::results::Extraction;
use super::selection::Selection;
use super::space::{ParameterSpace, Scaled};
use crate::Model;

/// The taps and rays of a list of the usual cost.
const USUAL_SIZE: f64 = 700.0;
/// Ray lists resolve this share of the mean gap or of the decay time, whichever is shorter.
const RESOLVED_SHARE: f64 = 0.25;
const SHORTEST_SPAN: f64 = 16.0;
/// The search for lognormal rays starts here.
const USUAL_DEVIATION_DB: f64 = 4.5;
/// The level of a Rayleigh ray has a deviation of π/√6 in the natural logarithm.
const RAYLEIGH_DEVIATION_DB: f64 = 5.57;
/// What AIC charges for one more parameter.
const PARAMETER_PENALTY: f64 = 2.0;

struct Lists<'a> {
    selection: &'a Selection<'a>,
    /// That of the straight line through the measured rays: a fixed yardstick.
    ray_decay_s: f64,
}

/// Rayleigh rays if they match, and otherwise lognormal ones with their deviation.
pub(super) fn fit(
    all: &[Realization],
    selection: &Selection,
    seed: u64,
    progress: &dyn Progress,
) -> Result<Extraction, Error> {
    let biased = Model::new(Regression::of(all, Limits::default())?.parameters)?;
    let biased = biased.parameters();
    let unit_s = match selection.sounder {
        Some((sounder, _)) => sounder.tap_s,
        None => RESOLVED_SHARE * biased.ray_rate_per_s.recip().min(biased.ray_decay_s),
    };
    // Half of the true span may lie under the threshold.
    let space = ParameterSpace::new(unit_s, (2.0 * selection.span_s / unit_s).max(SHORTEST_SPAN));
    let lists = Lists { selection, ray_decay_s: biased.ray_decay_s };
    let measured: Rows = all.iter().map(|one| lists.statistics(one)).collect();
    let problem = Problem::new(&lists, &space, &measured, 1.0, seed, progress);

    progress.begin("simulated fit", 2 * problem.work(0, Goal::Intervals));
    let rayleigh = problem.fit(&space.point_of(biased), Goal::Intervals)?;
    let start = Scaled { deviation_db: Some(USUAL_DEVIATION_DB), ..Scaled::at(&rayleigh.point) };
    let lognormal = problem.fit(&start.point(), Goal::Intervals)?;
    let fall_of_deviance = measured.len() as f64 * (rayleigh.misfit - lognormal.misfit);
    let fit = if fall_of_deviance > PARAMETER_PENALTY { lognormal } else { rayleigh };

    let mut extraction = Extraction::new(space.model(&fit.point)?, fit.estimates(&space));
    extraction.fading_deviation_db =
        Some(Scaled::at(&fit.point).deviation_db.unwrap_or(RAYLEIGH_DEVIATION_DB));
    extraction.nakagami = nakagami_by_delay(all, biased.ray_decay_s);
    if fit.is_rejected {
        let message = "No Saleh-Valenzuela model gives these arrivals and decays together: the parameters are a compromise.";
        extraction.warnings.push(Note::new("model_form", message));
    }
    Ok(extraction)
}

impl Lists<'_> {
    /// One realisation's part in the procedure's sums, in forms with short tails.
    fn statistics(&self, one: &Realization) -> Vec<f64> {
        let spans_s = [
            one.last_start_s() - one.first_start_s(),
            mean(one.clusters.iter().map(Cluster::length_s)),
            one.clusters[0].length_s(),
        ];
        let rays = self.of_line(one.ray_sums());
        let clusters = self.of_line(one.cluster_sums(self.ray_decay_s));
        [&spans_s.map(|span_s| self.compressed(span_s))[..], &rays, &clusters].concat()
    }

    /// The number of arrivals, the spread of their delays, the fall of the line over that spread, and the
    /// deviation of their levels about the mean and about the line.
    fn of_line(&self, sums: Sums) -> [f64; 5] {
        let count = sums.freedom.max(1.0);
        let spread_s = (sums.xx / count).sqrt();
        let fall = if spread_s > 0.0 { -sums.xy / (count * spread_s) } else { 0.0 };
        let variance = sums.yy / count;
        let residual_variance = (variance - fall * fall).max(0.0);
        [sums.freedom.ln_1p(), self.compressed(spread_s), fall, variance.sqrt(), residual_variance.sqrt()]
    }

    fn compressed(&self, time_s: f64) -> f64 {
        (time_s / self.ray_decay_s).ln_1p()
    }
}

impl Simulator for Lists<'_> {
    fn simulate(&self, models: &[Model], each: usize, seed: u64, first: usize) -> Result<Vec<Rows>, Error> {
        let simulated = self.selection.simulate(models, each, seed, first)?;
        check::at_least(
            "simulated responses with a peak above the noise",
            simulated.iter().flatten().count(),
            2,
        )?;
        let run =
            |run: &[Option<Realization>]| run.iter().flatten().map(|one| self.statistics(one)).collect();
        Ok(simulated.chunks(each).map(run).collect())
    }

    fn cost(&self, parameters: Scaled) -> f64 {
        let taps = self.selection.sounder.as_ref().map_or(0, |(sounder, _)| sounder.simulated_taps);
        (taps as f64 + parameters.mean_rays()) / USUAL_SIZE
    }
}
