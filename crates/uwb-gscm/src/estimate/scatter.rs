//! How a cluster's scatterers lie about its centre, eq. (3): maximum likelihood for κ, and Akaike weights for
//! the shape.

use std::f64::consts::{PI, TAU};

use spec_math::cephes64::{k0e, k1e};
use uwb_core::matrix::mean;

use super::search::{Unknown, minimize};
use crate::parameters::Scatter;

/// Fewer scatterers than this say nothing of a cluster's shape.
const MIN_OFFSETS: usize = 5;
/// Positions are known to a centimetre at best, and Laplace's density is infinite at the centre.
const LEAST_OFFSET_M: f64 = 0.01;
/// The greatest κ that a model takes.
const MAX_KAPPA_M2: f64 = 1e6;

/// The members of one cluster.
pub(super) struct Offsets<'a> {
    /// Their distances from its centre.
    pub(super) lengths_m: Vec<f64>,
    /// The edge, in evenly spread directions, of a zone about the centre whose members are left out; or empty.
    pub(super) blind_radii_m: &'a [f64],
}

/// A shape with its κ.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub(super) scatter: Scatter,
    pub(super) kappa_m2: f64,
}

impl Spread {
    /// Of the density per square metre.
    fn ln_density(self, offset_m: f64) -> f64 {
        let Self { scatter, kappa_m2 } = self;
        let x = offset_m.max(LEAST_OFFSET_M) * (2.0 / kappa_m2).sqrt();
        match scatter {
            Scatter::Gaussian => -0.25 * x * x - (TAU * kappa_m2).ln(),
            Scatter::Laplace => (k0e(x) / (PI * kappa_m2)).ln() - x,
        }
    }

    /// The chance that a member lies outside a zone with these radii.
    pub(super) fn share_outside(self, radii_m: &[f64]) -> f64 {
        let beyond = |radius_m: &f64| {
            let x = radius_m * (2.0 / self.kappa_m2).sqrt();
            match self.scatter {
                Scatter::Gaussian => (-0.25 * x * x).exp(),
                Scatter::Laplace => x * k1e(x) * (-x).exp(),
            }
        };
        if radii_m.is_empty() { 1.0 } else { mean(radii_m.iter().map(beyond)) }
    }

    /// The fit to clusters of one kind, with its log-likelihood; `None` for too few members.
    pub(super) fn fit(scatter: Scatter, clusters: &[Offsets]) -> Option<(Self, f64)> {
        let all_m = || clusters.iter().flat_map(|cluster| &cluster.lengths_m);
        all_m().nth(MIN_OFFSETS - 1)?;
        let trial = |[ln_kappa]: [f64; 1]| Self { scatter, kappa_m2: ln_kappa.exp() };
        let negative_log_likelihood = |unknowns| {
            let trial = trial(unknowns);
            let of_cluster = |cluster: &Offsets| {
                let ln_share = trial.share_outside(cluster.blind_radii_m).max(f64::MIN_POSITIVE).ln();
                cluster.lengths_m.iter().map(|&offset_m| ln_share - trial.ln_density(offset_m)).sum::<f64>()
            };
            clusters.iter().map(of_cluster).sum()
        };
        // The mean squared offset is 2κ.
        let start = (0.5 * mean(all_m().map(|offset_m| offset_m * offset_m))).ln();
        let bounds = 2.0 * LEAST_OFFSET_M.ln()..=MAX_KAPPA_M2.ln();
        let (best, lowest) = minimize([Unknown { start, step: 0.3, bounds }], negative_log_likelihood);
        Some((trial(best), -lowest))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::{Exp1, StandardNormal};
    use uwb_core::random::stream;

    use super::*;

    #[test]
    fn shape_kappa_and_count_come_back_from_outside_a_blind_zone() {
        const DRAWN: usize = 8000;
        // One radius to the right of the centre, and another to the left.
        let radii_m = [0.3, 1.5];
        for (truth, other) in [(Scatter::Laplace, Scatter::Gaussian), (Scatter::Gaussian, Scatter::Laplace)] {
            let rng = &mut stream(24, 0);
            let draw = |_| {
                let variance_m2 = 2.0 * if truth == Scatter::Laplace { rng.sample(Exp1) } else { 1.0f64 };
                let [x, y] = [(); 2].map(|()| variance_m2.sqrt() * rng.sample::<f64, _>(StandardNormal));
                Some(x.hypot(y)).filter(|&offset_m| offset_m > radii_m[usize::from(x < 0.0)])
            };
            let seen =
                [Offsets { lengths_m: (0..DRAWN).filter_map(draw).collect(), blind_radii_m: &radii_m }];
            let (fit, log_likelihood) = Spread::fit(truth, &seen).unwrap();
            assert!(log_likelihood > Spread::fit(other, &seen).unwrap().1);
            // Three standard errors. With no allowance for the zone, κ would be 20% to 45% too large.
            assert!((fit.kappa_m2 / 2.0 - 1.0).abs() < 0.07, "{}", fit.kappa_m2);
            let count = seen[0].lengths_m.len() as f64 / fit.share_outside(&radii_m);
            assert!((count / DRAWN as f64 - 1.0).abs() < 0.04, "{count}");
        }
    }
}
