//! Sums of products, in an order that is the same on every processor.

use super::lanes::dispatch;

/// Sums that are taken side by side, so that no addition waits for the one before.
const LANES: usize = 16;

/// The scalar product of two slices of one length.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let sums = dispatch(
        #[inline(always)]
        |_| {
            let mut sums = [0.0; LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            sums
        },
    );
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
