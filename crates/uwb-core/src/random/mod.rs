//! Seeded random streams. Each realisation has its own, so results depend on no thread count.

mod wide;

use std::f64::consts::FRAC_1_SQRT_2;

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;

#[doc(hidden)]
pub use wide::WideStream;

use crate::Complex64;

/// The generator behind every simulated channel: ChaCha with eight rounds.
pub type Stream = rand_chacha::ChaCha8Rng;

/// The stream of realisation `index` under `seed`.
pub fn stream(seed: u64, index: u64) -> Stream {
    side_stream(seed, index, 0)
}

/// A further, independent stream of the same realisation; `purpose` 0 is [`stream`] itself.
///
/// Noise is drawn from one of these, so that adding it leaves the channel as it was.
pub fn side_stream(seed: u64, index: u64, purpose: u64) -> Stream {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&purpose.to_le_bytes());
    let mut stream = Stream::from_seed(key);
    stream.set_stream(index);
    stream
}

/// A circularly symmetric complex Gaussian value of mean power 1.
#[inline]
pub fn complex_normal(rng: &mut impl Rng) -> Complex64 {
    Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * FRAC_1_SQRT_2
}
