//! Goodman and Weare's affine-invariant ensemble sampler (2010), which needs no tuning to a density's shape.

use rand::RngExt;
use uwb_core::matrix::Rows;
use uwb_core::random::Stream;

const WALKERS: usize = 32;
const BURN_IN: usize = 100;
/// Each walker moves once in an iteration.
const ITERATIONS: usize = 400;
const THINNING: usize = 4;

struct Walker {
    point: Vec<f64>,
    log_density: f64,
}

/// Draws from a density, with walkers from the first of `starts`.
pub(super) fn sample(
    starts: impl Iterator<Item = Vec<f64>>,
    log_density: impl Fn(&[f64]) -> f64,
    rng: &mut Stream,
) -> Rows {
    let walker = |point: Vec<f64>| Walker { log_density: log_density(&point), point };
    let mut walkers = Vec::from_iter(starts.take(WALKERS).map(walker));
    let mut samples = Rows::new();
    for iteration in 0..BURN_IN + ITERATIONS {
        for index in 0..walkers.len() {
            let own = &walkers[index];
            let pivot = &walkers[rng.random_range(0..walkers.len())].point;
            // The stretch move, by a factor z from ½ to 2 whose density goes as 1/√z.
            let stretch = 0.5 * (1.0 + rng.random::<f64>()).powi(2);
            let stretched = pivot.iter().zip(&own.point).map(|(pivot, own)| pivot + stretch * (own - pivot));
            let proposal = walker(stretched.collect());
            let log_ratio = (pivot.len() - 1) as f64 * stretch.ln() + proposal.log_density - own.log_density;
            if rng.random::<f64>().ln() < log_ratio {
                walkers[index] = proposal;
            }
        }
        if iteration >= BURN_IN && iteration.is_multiple_of(THINNING) {
            samples.extend(walkers.iter().map(|walker| walker.point.clone()));
        }
    }
    samples
}

#[cfg(test)]
mod tests {
    use uwb_core::matrix::covariance;
    use uwb_core::random::stream;

    use super::*;

    #[test]
    fn a_narrow_tilted_normal_density_is_sampled_with_its_covariance() {
        // x is standard normal, and y is 10 x but for a deviation of 0.1.
        let log_density = |p: &[f64]| -0.5 * (p[0].powi(2) + ((p[1] - 10.0 * p[0]) / 0.1).powi(2));
        let starts = (0..).map(|k| vec![0.01 * f64::from(k), 0.01 * f64::from(k % 5)]);
        let samples = sample(starts, log_density, &mut stream(1, 0));
        let residuals: Rows = samples.iter().map(|p| vec![p[0], (p[1] - 10.0 * p[0]) / 0.1]).collect();
        let spread = covariance([&residuals[..]]);
        // The samples are worth about 400 independent ones, so this is four standard errors.
        assert!(
            (spread[0][0] - 1.0).abs() < 0.3 && (spread[1][1] - 1.0).abs() < 0.3 && spread[0][1].abs() < 0.2
        );
    }
}
