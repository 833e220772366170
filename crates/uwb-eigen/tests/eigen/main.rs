//! Tests of the public interface.

mod autoregression;
mod covariance;
mod verdicts;

use uwb_core::random::{complex_normal, stream};
use uwb_eigen::{Complex64, Responses};

/// Independent Gaussian taps of the given powers.
fn gaussian(count: usize, power: &[f64], seed: u64) -> Responses {
    let mut rng = stream(seed, 0);
    let values: Vec<Complex64> =
        (0..count).flat_map(|_| power).map(|p| complex_normal(&mut rng) * p.sqrt()).collect();
    Responses::new(values, power.len()).unwrap()
}
