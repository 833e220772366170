//! The closed-form mean profile, fitted for the starting points of a search. Times are in taps.
//!
//! With the first ray of power 1 at delay 0, the mean power arriving per unit of delay is
//! `λ e^(−t/γ) + Λ e^(−t/Γ) + Λλ · γΓ/(Γ − γ) · (e^(−t/Γ) − e^(−t/γ))`.

use uwb_core::matrix::{Cholesky, Rows, difference, dot, gram, mean};

use super::profile::Profile;
use super::space::{ParameterSpace, Scaled};
use super::summary::Bins;

/// The first path peaks this long after its rising edge begins.
const PEAK_TAPS: f64 = 3.5;
/// The first guesses: a span of so many cluster decays, these ratios Γ/γ, and these pairs of ΛΓ and λγ.
const DECAYS_IN_SPAN: f64 = 12.0;
const DECAY_RATIOS: [f64; 3] = [2.0, 6.0, 20.0];
const ARRIVALS_IN_DECAY: [(f64, f64); 3] = [(0.3, 2.0), (0.3, 20.0), (3.0, 5.0)];
/// The best so many fits are kept, of those that differ by this much in some logarithm.
const KEPT_FITS: usize = 4;
const DISTINCT: f64 = 0.3;
/// Levenberg's method: its steps, its damping, the longest step and the difference of its Jacobian.
const STEPS: usize = 40;
const DAMPING: f64 = 0.1;
const LONGEST_STEP: f64 = 0.5;
const DIFFERENCE: f64 = 1e-3;
/// Shares of the energy under this count as nothing.
const LEAST_SHARE: f64 = 1e-7;

/// The mean energy that arrives after `delay`.
fn energy_after(parameters: Scaled, delay: f64) -> f64 {
    /// The formula has a limit where the two decays are equal, so they are kept this far apart.
    const APART: f64 = 1e-4;
    let Scaled { cluster_rate, ray_rate, mut cluster_decay, ray_decay, .. } = parameters;
    if (cluster_decay / ray_decay - 1.0).abs() < APART {
        cluster_decay = (1.0 + 2.0 * APART) * ray_decay;
    }
    let clusters = cluster_decay * (-delay / cluster_decay).exp();
    let rays = ray_decay * (-delay / ray_decay).exp();
    let both = cluster_rate * ray_rate * ray_decay * cluster_decay / (cluster_decay - ray_decay);
    ray_rate * rays + cluster_rate * clusters + both * (clusters - rays)
}

struct Bin {
    /// The excess delay at which it ends.
    end: f64,
    /// Of the energy, noise included.
    share: f64,
    noise_share: f64,
}

/// The mean of measured profiles, each at unit energy.
pub(super) struct MeanProfile(Vec<Bin>);

impl MeanProfile {
    pub(super) fn of(profiles: &[Profile], bins: &Bins) -> Self {
        let aligned = Vec::from_iter(profiles.iter().map(|profile| bins.align(profile)));
        let noise_power = mean(aligned.iter().map(|one| one.noise_power));
        let bin = |&[start, end]: &[usize; 2]| Bin {
            end: end as f64 - PEAK_TAPS,
            share: mean(aligned.iter().map(|one| one.power[start..end].iter().sum())),
            noise_share: noise_power * (end - start) as f64,
        };
        Self(bins.edges.array_windows().map(bin).collect())
    }

    /// The best few fits, and then the guesses that they started from.
    pub(super) fn starts(&self, space: &ParameterSpace) -> Rows {
        let cluster_decay = self.0[self.0.len() - 1].end / DECAYS_IN_SPAN;
        let mut guesses = Rows::new();
        for ray_decay in DECAY_RATIOS.map(|ratio| cluster_decay / ratio) {
            for (clusters, rays) in ARRIVALS_IN_DECAY {
                let cluster_rate = clusters / cluster_decay;
                let ray_rate = rays / ray_decay;
                let guess = Scaled { cluster_rate, ray_rate, cluster_decay, ray_decay, deviation_db: None };
                guesses.push(space.confine(&guess.point()));
            }
        }
        let mut fits = Rows::new();
        for fit in guesses.iter().map(|guess| self.fit(guess, space)) {
            if fits.iter().all(|known| difference(known, &fit).iter().any(|gap| gap.abs() > DISTINCT)) {
                fits.push(fit);
            }
        }
        let misfit =
            |fit: &[f64]| self.residuals(fit).iter().map(|residual| residual * residual).sum::<f64>();
        fits.sort_by(|a, b| misfit(a).total_cmp(&misfit(b)));
        fits.truncate(KEPT_FITS);
        [fits, guesses].concat()
    }

    /// The profile cannot tell clusters from rays, so the clusters are taken to decay more slowly.
    fn fit(&self, guess: &[f64], space: &ParameterSpace) -> Vec<f64> {
        (0..STEPS).fold(guess.to_vec(), |point, _| {
            let mut next = Scaled::at(&self.step(point));
            if next.ray_decay > next.cluster_decay {
                std::mem::swap(&mut next.ray_decay, &mut next.cluster_decay);
                std::mem::swap(&mut next.ray_rate, &mut next.cluster_rate);
            }
            space.confine(&next.point())
        })
    }

    /// The log ratio of the measured to the modelled share in each bin.
    fn residuals(&self, point: &[f64]) -> Vec<f64> {
        let parameters = Scaled::at(point);
        let total = 1.0 + energy_after(parameters, 0.0);
        let mut remaining = total;
        let residual = |bin: &Bin| {
            let before = std::mem::replace(&mut remaining, energy_after(parameters, bin.end));
            let modelled = (before - remaining) / total + bin.noise_share;
            ((bin.share + LEAST_SHARE) / (modelled + LEAST_SHARE)).ln()
        };
        self.0.iter().map(residual).collect()
    }

    fn step(&self, mut point: Vec<f64>) -> Vec<f64> {
        let residuals = self.residuals(&point);
        let derivative = |coordinate: usize| {
            let mut moved = point.clone();
            moved[coordinate] += DIFFERENCE;
            difference(&residuals, &self.residuals(&moved)).iter().map(|fall| fall / DIFFERENCE).collect()
        };
        let jacobian: Rows = (0..point.len()).map(derivative).collect();
        let gradient = Vec::from_iter(jacobian.iter().map(|column| dot(column, &residuals)));
        if let Some(normal) = Cholesky::of(&gram(&jacobian, DAMPING)) {
            for (value, step) in point.iter_mut().zip(normal.solve(&gradient)) {
                *value += step.clamp(-LONGEST_STEP, LONGEST_STEP);
            }
        }
        point
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closed_form_is_the_mean_energy_of_drawn_rays() {
        let point = [0.05f64, 0.8, 12.0, 3.0].map(f64::ln);
        let model = ParameterSpace::new(1e-9, 500.0).model(&point).unwrap();
        for delay in [0.0, 4.0, 20.0] {
            let energy = |index| {
                let rays = model.realization(1, index).into_iter().filter(|ray| ray.delay_s > delay * 1e-9);
                rays.map(|ray| ray.gain.norm_sqr()).sum::<f64>() - energy_after(Scaled::at(&point), delay)
            };
            let excess = Vec::from_iter((0..4000).map(energy));
            let standard_errors = excess.iter().sum::<f64>() / dot(&excess, &excess).sqrt();
            assert!(standard_errors.abs() < 4.0, "{standard_errors} after {delay}");
        }
    }
}
