//! The default fit: the classic model through the measurement's own band, window and noise.

use rayon::prelude::*;
use uwb_core::random::stream;
use uwb_core::{Error, Note, Progress, Ray, check};

use super::features::Features;
use super::matching::{Family, Goal, Matching};
use super::profile::Profile;
use super::{Estimates, Extraction, Interval, Sounder, mean};
use crate::{Fading, Model, Parameters};
use uwb_core::matrix::Rows;

/// A model past this many rays a response is Gaussian on every tap, and more change nothing.
const MOST_RAYS: f64 = 20_000.0;

/// What a record can show of Λ, λ, Γ and γ, and of a lognormal deviation if there is a fifth.
/// Parameters are logarithms, in units of the shortest time that is resolved.
pub(super) struct Scales {
    pub(super) unit_s: f64,
    /// The longest excess delay, in units.
    pub(super) span: f64,
}

impl Scales {
    pub(super) fn model(&self, log_parameters: &[f64]) -> Result<Model, Error> {
        let value = |index: usize| log_parameters[index].exp();
        let mut parameters = Parameters::classic(
            value(0) / self.unit_s,
            value(1) / self.unit_s,
            value(2) * self.unit_s,
            value(3) * self.unit_s,
        );
        if log_parameters.len() > 4 {
            parameters.fading = Fading::Lognormal { deviation_db: value(4) };
        }
        Model::new(parameters)
    }

    pub(super) fn models(&self, points: &[Vec<f64>]) -> Result<Vec<Model>, Error> {
        points.iter().map(|point| self.model(point)).collect()
    }

    pub(super) fn confine(&self, log_parameters: &mut [f64]) {
        let (rarest, longest) = ((0.02 / self.span).ln(), (self.span / 4.0).ln());
        let bounds =
            [(rarest, 0.0), (rarest, 8f64.ln()), (0.0, longest), (0.25f64.ln(), longest), (0.0, 15f64.ln())];
        log_parameters
            .iter_mut()
            .zip(bounds)
            .for_each(|(value, (low, high))| *value = value.clamp(low, high));
        let excess = (Self::rays(log_parameters) / MOST_RAYS).ln();
        if excess > 0.0 {
            let denser =
                usize::from(log_parameters[1] + log_parameters[3] > log_parameters[0] + log_parameters[2]);
            log_parameters[denser] -= excess;
        }
    }

    /// The mean number in a realisation, over ten decay times of each kind.
    pub(super) fn rays(log_parameters: &[f64]) -> f64 {
        [0, 1]
            .iter()
            .map(|kind| 1.0 + 10.0 * (log_parameters[*kind] + log_parameters[kind + 2]).exp())
            .product()
    }

    pub(super) fn estimates(&self, mut intervals: Vec<Interval>) -> Estimates {
        for (interval, unit) in
            intervals.iter_mut().zip([self.unit_s.recip(), self.unit_s.recip(), self.unit_s, self.unit_s])
        {
            *interval = interval.times(unit);
        }
        Estimates::of(&intervals)
    }

    pub(super) fn log_parameters(&self, p: &Parameters) -> Vec<f64> {
        let values = [
            p.cluster_rate_per_s * self.unit_s,
            p.ray_rate_per_s * self.unit_s,
            p.cluster_decay_s / self.unit_s,
            p.ray_decay_s / self.unit_s,
        ];
        let mut logs = values.map(f64::ln).to_vec();
        self.confine(&mut logs);
        logs
    }
}

/// A realisation over its model's expected energy, so that those of different models get their noise alike.
pub(super) fn draw_alike(model: &Model, seed: u64, index: usize, rays: &mut Vec<Ray>) {
    model.generate(&mut stream(seed, index as u64), rays);
    let scale = model.mean_energy().map_or(1.0, |energy| energy.sqrt().recip());
    rays.iter_mut().for_each(|ray| ray.gain *= scale);
}

struct Sounded<'a> {
    sounder: &'a Sounder,
    features: Features,
    scales: Scales,
}

impl Family for Sounded<'_> {
    fn simulate(&self, points: &[Vec<f64>], count: usize, seed: u64) -> Result<Vec<Rows>, Error> {
        let models = self.scales.models(points)?;
        let draw = |index: usize, rays: &mut Vec<Ray>| draw_alike(&models[index / count], seed, index, rays);
        let seen = self.sounder.observe(points.len() * count, draw, seed)?;
        Ok(seen
            .par_chunks(count)
            .map(|run| run.iter().map(|seen| self.features.of(seen)).collect())
            .collect())
    }

    fn confine(&self, log_parameters: &mut [f64]) {
        self.scales.confine(log_parameters);
    }

    fn cost(&self, log_parameters: &[f64]) -> f64 {
        (self.sounder.window as f64 + Scales::rays(log_parameters)) / 1000.0
    }
}

/// Marks what planted channels show to come back wrong, however narrow its interval. Times are in taps.
fn beyond_the_method(intervals: &mut [Interval]) -> Option<Note> {
    let (cluster_rate, ray_decay) = (intervals[0].value, intervals[3].value);
    let (code, message) = if cluster_rate * ray_decay > 1.0 {
        ("clusters_overlap", "Clusters arrive faster than they decay, so sweeps cannot tell them from rays.")
    } else if ray_decay < 1.0 {
        ("rays_unresolved", "A cluster decays within one tap, so this bandwidth cannot tell its rays apart.")
    } else {
        return None;
    };
    intervals.iter_mut().for_each(|interval| interval.determined = false);
    Some(Note::new(code, message))
}

impl Sounder {
    /// Fits the classic model: Rayleigh rays, and a first cluster at the first path.
    ///
    /// `independent_share` is the share of the responses that count as independent, which widens the
    /// intervals. The search starts from the closed-form mean profile, or from `start` if that is nearer.
    ///
    /// # Errors
    /// Fails for a share outside 0 to 1, or responses without multipath.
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
        let scales = Scales { unit_s: self.tap_s, span: self.span as f64 };
        let family = Sounded { sounder: self, features: Features::new(self.span), scales };
        let measured: Rows = self.measured.par_iter().map(|seen| family.features.of(seen)).collect();
        let effective =
            (measured.len() as f64 * check::fraction("independent_share", independent_share)?).max(1.0);
        let matching = Matching { family: &family, measured: &measured, effective, seed, progress };

        let mut starts = self.profile(&family.features).starts(|fit| family.confine(fit));
        starts.extend(start.map(|model| family.scales.log_parameters(model.parameters())));
        let found = matching.fit(&matching.ranked(starts)?[0], goal)?;

        let mut intervals = matching.intervals(&found);
        let doubt = beyond_the_method(&mut intervals);
        let mut extraction =
            Extraction::new(family.scales.model(&found.log_parameters)?, family.scales.estimates(intervals));
        extraction.warnings.extend(doubt);
        let message = format!(
            "Matched {} statistics of each response (entropies, and the level and fullness of the profile in bins) with those of the model, \
             simulated through the same band, spectrum and noise under a Hann window.",
            measured[0].len()
        );
        extraction.steps.push(Note::new("simulated_fit", message));
        if found.is_rejected {
            let message = "No Saleh-Valenzuela model with Rayleigh rays matches the statistics of these responses. The parameters are \
                those of the nearest; they describe no real clusters, and their intervals leave out that error.";
            extraction.warnings.push(Note::new("model_form", message));
        }
        Ok(extraction)
    }

    fn profile(&self, features: &Features) -> Profile {
        let aligned: Vec<(Vec<f64>, f64)> = self.measured.iter().map(|seen| features.aligned(seen)).collect();
        let noise = mean(aligned.iter().map(|(_, noise)| *noise));
        let bins = features.edges.windows(2);
        Profile {
            // The first path peaks about three and a half taps after its flank begins.
            ends: bins.clone().map(|edges| edges[1] as f64 - 3.5).collect(),
            shares: bins
                .clone()
                .map(|edges| mean(aligned.iter().map(|(power, _)| power[edges[0]..edges[1]].iter().sum())))
                .collect(),
            noise_shares: bins.map(|edges| noise * (edges[1] - edges[0]) as f64).collect(),
        }
    }
}
