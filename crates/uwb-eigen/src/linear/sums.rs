//! Sums of products, in an order that is the same on every processor.

use std::ops::Range;

use uwb_core::Complex64;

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

/// Responses as their real and their imaginary parts, with zeros after each.
pub(crate) struct Lagged {
    rows: Vec<[Vec<f64>; 2]>,
    taps: usize,
}

impl Lagged {
    /// For lags up to `most_lags`.
    pub(crate) fn of<'a>(rows: impl Iterator<Item = &'a [Complex64]>, most_lags: usize) -> Self {
        let mut lagged = Self { rows: Vec::new(), taps: 0 };
        for row in rows {
            let mut parts = [(); 2].map(|()| vec![0.0; row.len().next_multiple_of(LANES) + most_lags]);
            let [re, im] = &mut parts;
            re.iter_mut().zip(im).zip(row).for_each(|((re, im), h)| (*re, *im) = (h.re, h.im));
            lagged.rows.push(parts);
            lagged.taps = row.len();
        }
        lagged
    }

    /// For each lag and each tap l, `Σ Im h(l) h*(l + lag)` over the responses.
    pub(crate) fn imaginary_sums(&self, lags: Range<usize>) -> Vec<Vec<f64>> {
        let mut all = vec![vec![0.0; self.taps.next_multiple_of(LANES)]; lags.len()];
        dispatch(
            #[inline(always)]
            |_| {
                for first in (0..self.taps).step_by(LANES) {
                    for (lag, all) in lags.clone().zip(&mut all) {
                        let mut sums = [0.0; LANES];
                        for [re, im] in &self.rows {
                            let (early_re, early_im) = (&re[first..][..LANES], &im[first..][..LANES]);
                            let (late_re, late_im) =
                                (&re[first + lag..][..LANES], &im[first + lag..][..LANES]);
                            for lane in 0..LANES {
                                sums[lane] += early_im[lane] * late_re[lane] - early_re[lane] * late_im[lane];
                            }
                        }
                        all[first..][..LANES].copy_from_slice(&sums);
                    }
                }
            },
        );
        all
    }
}
