//! The closed-form mean profile, fitted for starting points. Times are in taps.
//!
//! With the first ray of power 1 at delay 0, the mean power arriving per unit of delay is
//! `λ e^(−t/γ) + Λ e^(−t/Γ) + Λλ · γΓ/(Γ − γ) · (e^(−t/Γ) − e^(−t/γ))`.

use uwb_core::matrix::{Cholesky, Rows, difference, dot, gram};

/// The mean energy that arrives after `delay`, for the logarithms of Λ, λ, Γ and γ.
fn energy_after(log_parameters: &[f64], delay: f64) -> f64 {
    let [cluster_rate, ray_rate, cluster_decay, ray_decay] =
        [0, 1, 2, 3].map(|index| log_parameters[index].exp());
    // The formula has a limit where the two decays are equal.
    let cluster_decay =
        if (cluster_decay / ray_decay - 1.0).abs() < 1e-4 { 1.0002 * ray_decay } else { cluster_decay };
    let (clusters, rays) =
        (cluster_decay * (-delay / cluster_decay).exp(), ray_decay * (-delay / ray_decay).exp());
    ray_rate * rays
        + cluster_rate * clusters
        + cluster_rate * ray_rate * ray_decay * cluster_decay / (cluster_decay - ray_decay)
            * (clusters - rays)
}

/// A measured profile: the share of the energy in each bin, noise included.
pub(super) struct Profile {
    /// The excess delay at which each bin ends.
    pub(super) ends: Vec<f64>,
    pub(super) shares: Vec<f64>,
    pub(super) noise_shares: Vec<f64>,
}

impl Profile {
    /// A grid of starts scaled to the span, and the best few fits from them. The profile cannot tell clusters from rays, so the
    /// clusters are taken to decay more slowly.
    pub(super) fn starts(&self, confine: impl Fn(&mut [f64])) -> Rows {
        const KEPT: usize = 4;
        let span = self.ends[self.ends.len() - 1];
        let (mut grid, mut fits): (Rows, Vec<(f64, Vec<f64>)>) = Default::default();
        for (ratio, clusters, rays) in [2.0, 6.0, 20.0]
            .into_iter()
            .flat_map(|ratio| [(ratio, 0.3, 2.0), (ratio, 0.3, 20.0), (ratio, 3.0, 5.0)])
        {
            let (cluster_decay, ray_decay) = (span / 12.0, span / 12.0 / ratio);
            let mut fit =
                [clusters / cluster_decay, rays / ray_decay, cluster_decay, ray_decay].map(f64::ln).to_vec();
            confine(&mut fit);
            grid.push(fit.clone());
            for _ in 0..40 {
                self.step(&mut fit);
                if fit[3] > fit[2] {
                    fit = vec![fit[1], fit[0], fit[3], fit[2]];
                }
                confine(&mut fit);
            }
            if fits.iter().all(|(_, known)| difference(known, &fit).iter().any(|gap| gap.abs() > 0.3)) {
                fits.push((dot(&self.residuals(&fit), &self.residuals(&fit)), fit));
            }
        }
        fits.sort_by(|a, b| a.0.total_cmp(&b.0));
        fits.into_iter().take(KEPT).map(|(_, fit)| fit).chain(grid).collect()
    }

    fn residuals(&self, log_parameters: &[f64]) -> Vec<f64> {
        let total = 1.0 + energy_after(log_parameters, 0.0);
        let left = Vec::from_iter(
            [total].into_iter().chain(self.ends.iter().map(|&end| energy_after(log_parameters, end))),
        );
        let bins = left.windows(2).zip(self.shares.iter().zip(&self.noise_shares));
        bins.map(|(pair, (share, noise))| {
            ((share + 1e-7) / ((pair[0] - pair[1]) / total + noise + 1e-7)).ln()
        })
        .collect()
    }

    /// One damped Gauss-Newton step.
    fn step(&self, at: &mut [f64]) {
        let residuals = self.residuals(at);
        let slope = |index: usize| {
            let mut moved = at.to_vec();
            moved[index] += 1e-3;
            difference(&residuals, &self.residuals(&moved)).iter().map(|fall| fall / 1e-3).collect()
        };
        let slopes: Rows = (0..at.len()).map(slope).collect();
        if let Some(normal) = Cholesky::of(&gram(&slopes, 0.1)) {
            let steps = normal.solve(&Vec::from_iter(slopes.iter().map(|slope| dot(slope, &residuals))));
            at.iter_mut().zip(steps).for_each(|(value, step)| *value += step.clamp(-0.5, 0.5));
        }
    }
}
