//! The checked model and its generator.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use uwb_core::random::{Stream, WideStream, stream};
use uwb_core::{Error, Ray};

use crate::vector::{PER_DB, exp, simd_dispatch};
use crate::{Arrivals, ClusterEnd, FirstCluster, Parameters, arrivals, fading};

/// A Saleh-Valenzuela model whose [`Parameters`] are known to be valid. Building one costs next to
/// nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Model {
    pub(crate) parameters: Parameters,
}

impl Model {
    /// Checks the parameters.
    ///
    /// # Errors
    /// [`Error::Parameter`] names a field that is out of range, or a rate that could give a
    /// realisation over ten million rays.
    pub fn new(parameters: Parameters) -> Result<Self, Error> {
        parameters.validate()?;
        Ok(Self { parameters })
    }

    /// What it was built from.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The rays of realisation `index` under `seed`, in order of delay.
    pub fn realization(&self, seed: u64, index: u64) -> Vec<Ray> {
        let mut rays = Vec::new();
        self.draw(&mut stream(seed, index), &mut rays);
        rays
    }

    /// [`Model::generate`] for a [`stream`]: the same rays, in less time.
    pub fn draw(&self, stream: &mut Stream, rays: &mut Vec<Ray>) {
        let mut wide = WideStream::following(stream);
        self.generate(&mut wide, rays);
        stream.set_word_pos(wide.position());
    }

    /// Replaces `rays` with a realisation, in order of delay; there is at least one.
    pub fn generate(&self, rng: &mut impl Rng, rays: &mut Vec<Ray>) {
        let p = &self.parameters;
        simd_dispatch(
            #[inline(always)]
            || arrivals::draw(p, rng, rays),
        );
        simd_dispatch(
            #[inline(always)]
            || fading::apply(p, rng, rays),
        );
        if let Some(deviation_db) = p.energy_deviation_db {
            let energy = exp(PER_DB * deviation_db * rng.sample::<f64, _>(StandardNormal));
            let drawn: f64 = rays.iter().map(|ray| ray.gain.norm_sqr()).sum();
            let scale = if drawn > 0.0 { energy.sqrt() / drawn.sqrt() } else { 0.0 };
            rays.iter_mut().for_each(|ray| ray.gain *= scale);
        }
    }

    /// The expected `Σ |gain|²`, to 0.01%, where it has a closed form: not with a decay that grows
    /// with delay, clusters that end at the next, or a cutoff under ten decay times.
    pub fn mean_energy(&self) -> Option<f64> {
        let p = &self.parameters;
        let lognormal_mean = |deviation_db: f64| (0.5 * (PER_DB * deviation_db).powi(2)).exp();
        if let Some(deviation_db) = p.energy_deviation_db {
            return Some(lognormal_mean(deviation_db));
        }
        let is_redrawn = p.first_cluster == FirstCluster::Random && p.mean_clusters.is_none();
        if p.ray_decay_slope != 0.0 || p.cluster_end != ClusterEnd::Cutoff || p.cutoff_decays < 10.0 {
            return None;
        }
        let share = |area_s: f64| p.ray_width_s.map_or(1.0, |width_s| width_s / area_s);
        let ordinary = share(p.ray_decay_s) * self.sum_over_rays(p.ray_decay_s);
        let first = p.soft_onset.map_or(ordinary, |onset| {
            let taken = onset.depth * self.sum_over_rays(onset.fast_decay_s());
            share(onset.area_s()) * (self.sum_over_rays(onset.decay_s) - taken)
        });
        // Each gap between clusters multiplies the mean of exp(−T/Γ) by this.
        let ratio = 1.0 / (1.0 + 1.0 / (p.cluster_rate_per_s * p.cluster_decay_s));
        let later = match p.mean_clusters {
            _ if p.cluster_rate_per_s == 0.0 => 0.0,
            None => p.cluster_rate_per_s * p.cluster_decay_s,
            Some(mean) if ratio == 1.0 => mean + (-mean).exp_m1(),
            Some(mean) => -(-mean * (1.0 - ratio)).exp_m1() / (1.0 - ratio) + (-mean).exp_m1(),
        };
        let start = match p.first_cluster {
            FirstCluster::AtZero => 1.0,
            _ if is_redrawn => ratio / -(-p.cutoff_decays * later).exp_m1(),
            FirstCluster::Random => ratio,
        };
        Some(lognormal_mean(p.cluster_shadowing_db) * start * (first + later * ordinary))
    }

    /// The expected `Σ exp(−τ/decay_s)` over the rays of a cluster: a geometric series.
    fn sum_over_rays(&self, decay_s: f64) -> f64 {
        let p = &self.parameters;
        let loss = |rate_per_s: f64| 1.0 / (1.0 + rate_per_s * decay_s);
        1.0 / match p.arrivals {
            Arrivals::Poisson => loss(p.ray_rate_per_s),
            Arrivals::Mixed { probability, second_rate_per_s } => {
                probability * loss(p.ray_rate_per_s) + (1.0 - probability) * loss(second_rate_per_s)
            }
            Arrivals::Tapped => -(-1.0 / (p.ray_rate_per_s * decay_s)).exp_m1(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Fading, Preset};

    #[test]
    fn vector_instructions_change_no_bit() {
        let lognormal = Fading::Lognormal { deviation_db: 3.0 };
        for fading in [Fading::Rayleigh, lognormal, Fading::nakagami(0.3, 1.0), Fading::weibull(1.5, 0.3)] {
            let model = Model::new(Parameters { fading, ..Preset::Classic.model().parameters }).unwrap();
            let mut scalar = Vec::new();
            let mut rng = stream(1, 2);
            arrivals::draw(&model.parameters, &mut rng, &mut scalar);
            fading::apply(&model.parameters, &mut rng, &mut scalar);
            assert_eq!(model.realization(1, 2), scalar);
        }
    }
}
