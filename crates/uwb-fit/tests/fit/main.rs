//! Tests of the public interface.

mod distributions;
mod fits;

use rand::{RngExt, SeedableRng};
use uwb_fit::Distribution;

fn draws(distribution: Distribution, count: usize, seed: u64) -> Vec<f64> {
    rand_chacha::ChaCha8Rng::seed_from_u64(seed).sample_iter(distribution).take(count).collect()
}

fn one_of_each() -> [Distribution; 8] {
    let (weibull, lognormal) =
        (Distribution::weibull(2.7, 3.0).unwrap(), Distribution::lognormal(0.5, 0.4).unwrap());
    [
        Distribution::rayleigh(0.7).unwrap(),
        Distribution::rice(2.0, 0.8).unwrap(),
        Distribution::nakagami(1.7, 5.0).unwrap(),
        lognormal,
        weibull,
        Distribution::gamma(3.0, 0.2).unwrap(),
        weibull.with_location(1.0).unwrap(),
        lognormal.with_location(1.0).unwrap(),
    ]
}
