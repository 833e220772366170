//! The default fit: the classic model through the measurement's own band, window and noise.

use rayon::prelude::*;
use uwb_core::matrix::Rows;
use uwb_core::{Error, Note, Progress, check};

use super::likelihood::{Goal, Problem, Simulator};
use super::mean_profile::MeanProfile;
use super::results::Extraction;
use super::sounder::Sounder;
use super::space::{ParameterSpace, Scaled};
use super::summary::Bins;
use super::tap_receiver::TapReceiver;
use crate::Model;

/// The taps and rays of a response of the usual cost.
const USUAL_SIZE: f64 = 1000.0;

struct Responses<'a> {
    receiver: TapReceiver<'a>,
    bins: Bins,
}

impl Simulator for Responses<'_> {
    fn simulate(&self, models: &[Model], each: usize, seed: u64, first: usize) -> Result<Vec<Rows>, Error> {
        let statistics =
            self.receiver.profiles(models, each, seed, first, |profile| self.bins.statistics(profile));
        let mut rows = statistics.into_iter();
        Ok(models.iter().map(|_| rows.by_ref().take(each).collect()).collect())
    }

    fn cost(&self, parameters: Scaled) -> f64 {
        (self.receiver.taps as f64 + parameters.mean_rays()) / USUAL_SIZE
    }
}

impl Sounder {
    /// Fits the classic model: Rayleigh rays, and a first cluster at the first path.
    ///
    /// `independent_share` is the share of the responses that count as independent, which widens the
    /// intervals. The search starts from the closed-form mean profile, or from `start` if that is nearer.
    ///
    /// # Errors
    /// Fails for a share outside 0 to 1, or responses without multipath, and when cancelled.
    pub fn fit(
        &self,
        independent_share: f64,
        start: Option<&Model>,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Extraction, Error> {
        self.fit_for(Goal::Intervals, independent_share, start, seed, progress)
    }

    /// The model of [`Sounder::fit`] alone, in half the time.
    ///
    /// # Errors
    /// As that.
    pub fn fit_model(
        &self,
        independent_share: f64,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Model, Error> {
        Ok(self.fit_for(Goal::Estimate, independent_share, None, seed, progress)?.model)
    }

    fn fit_for(
        &self,
        goal: Goal,
        independent_share: f64,
        start: Option<&Model>,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Extraction, Error> {
        check::fraction("independent_share", independent_share)?;
        let space = ParameterSpace::new(self.tap_s, self.span as f64);
        let simulator = Responses { receiver: self.tap_receiver()?, bins: Bins::over(self.span) };
        let measured: Rows = self.measured.par_iter().map(|one| simulator.bins.statistics(one)).collect();
        let problem = Problem::new(&simulator, &space, &measured, independent_share, seed, progress);

        let mut starts = MeanProfile::of(&self.measured, &simulator.bins).starts(&space);
        starts.extend(start.map(|model| space.point_of(model.parameters())));
        progress.begin("simulated fit", problem.work(starts.len(), goal));
        let fit = problem.fit(&problem.likeliest(starts)?, goal)?;

        let mut estimates = fit.estimates(&space);
        let doubt = beyond_the_method(Scaled::at(&fit.point));
        if doubt.is_some() {
            estimates = estimates.undetermined();
        }
        let mut extraction = Extraction::new(space.model(&fit.point)?, estimates);
        extraction.warnings.extend(doubt);
        let message = format!(
            "Matched {} statistics of each response (entropies, and the level and fullness of the profile in bins) with those of the model, \
             simulated through the same band, spectrum and noise under a Hann window.",
            measured[0].len()
        );
        extraction.steps.push(Note::new("simulated_fit", message));
        if fit.is_rejected {
            let message = "No Saleh-Valenzuela model with Rayleigh rays matches the statistics of these responses. The parameters are \
                those of the nearest; they describe no real clusters, and their intervals leave out that error.";
            extraction.warnings.push(Note::new("model_form", message));
        }
        Ok(extraction)
    }
}

/// What planted channels show to come back wrong, however narrow its interval. Times are in taps.
fn beyond_the_method(parameters: Scaled) -> Option<Note> {
    let (code, message) = if parameters.cluster_rate * parameters.ray_decay > 1.0 {
        ("clusters_overlap", "Clusters arrive faster than they decay, so sweeps cannot tell them from rays.")
    } else if parameters.ray_decay < 1.0 {
        ("rays_unresolved", "A cluster decays within one tap, so this bandwidth cannot tell its rays apart.")
    } else {
        return None;
    };
    Some(Note::new(code, message))
}
