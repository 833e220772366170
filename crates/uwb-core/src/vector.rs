//! Sums over long runs of values, in an order that is the same on every processor and that lets
//! the compiler use the vector instructions that are chosen at run time.
//!
//! They are shared by the crates of this workspace, and are no part of their public interface.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use crate::Complex64;

/// Sums that are taken side by side, so that no addition waits for the one before.
const LANES: usize = 8;

/// Runs `job`, if it is inlined, with the widest vector instructions that the processor has.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
pub fn dispatch<T, F: FnOnce() -> T>(job: F) -> T {
    job()
}

/// What the processor has.
#[derive(Clone, Copy)]
pub struct Features {
    /// A fused multiply-add, which changes the last bit.
    pub is_fused: bool,
    /// Registers of 64 bytes.
    pub is_wide: bool,
}

impl Features {
    /// `a · b + sum`.
    #[inline(always)]
    pub fn multiply_add(self, a: f32, b: f32, sum: f32) -> f32 {
        if self.is_fused { a.mul_add(b, sum) } else { a * b + sum }
    }
}

/// As [`dispatch`], for a job whose last bits may depend on the processor.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw+fma", "x86_64+avx2+fma"))]
pub fn dispatch_fused<T, F: FnOnce(Features) -> T>(job: F) -> T {
    job(Features {
        is_fused: target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64")),
        is_wide: target_cfg_f!(target_feature = "avx512f"),
    })
}

/// Zeros that are left to the system, so that their pages are first touched by the threads that fill them.
pub fn zeros(count: usize) -> Vec<Complex64> {
    bytemuck::zeroed_vec(count)
}

/// `Σ |value|²`.
pub fn energy(values: &[Complex64]) -> f64 {
    dispatch(
        #[inline(always)]
        || {
            let (groups, rest) = bytemuck::cast_slice::<_, f64>(values).as_chunks::<{ 2 * LANES }>();
            let mut sums = [0.0; 2 * LANES];
            for group in groups {
                sums.iter_mut().zip(group).for_each(|(sum, part)| *sum += part * part);
            }
            std::hint::black_box(sums).iter().sum::<f64>() + rest.iter().map(|part| part * part).sum::<f64>()
        },
    )
}

/// Replaces `powers` with `|value|²` of each.
pub fn powers_into(values: &[Complex64], powers: &mut Vec<f64>) {
    powers.resize(values.len(), 0.0);
    dispatch(
        #[inline(always)]
        || powers.iter_mut().zip(values).for_each(|(power, value)| *power = value.norm_sqr()),
    );
}

/// `Σ term(value)`.
#[inline(always)]
pub fn sum_of<T>(values: &[T], term: impl Fn(&T) -> f64) -> f64 {
    let (groups, rest) = values.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for group in groups {
        for lane in 0..LANES {
            sums[lane] += term(&group[lane]);
        }
    }
    sums.iter().sum::<f64>() + rest.iter().map(term).sum::<f64>()
}

/// The largest `term(value)`; 0 if none is above that.
#[inline(always)]
pub fn largest_of<T>(values: &[T], term: impl Fn(&T) -> f64) -> f64 {
    let larger = |a: f64, b: f64| if b > a { b } else { a };
    let (groups, rest) = values.as_chunks::<LANES>();
    let mut largest = [0.0; LANES];
    for group in groups {
        for lane in 0..LANES {
            largest[lane] = larger(largest[lane], term(&group[lane]));
        }
    }
    rest.iter().map(term).chain(largest).fold(0.0, larger)
}

/// `Σ a b*` over two slices of one length.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx2", "x86_64+avx2"))]
pub fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    // The products of like parts, and of unlike ones.
    let mut like = [[0.0; 2]; LANES];
    let mut unlike = [[0.0; 2]; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            like[lane][0] += a[lane].re * b[lane].re;
            like[lane][1] += a[lane].im * b[lane].im;
            unlike[lane][0] += a[lane].re * b[lane].im;
            unlike[lane][1] += a[lane].im * b[lane].re;
        }
    }
    let total = |mut sums: [[f64; 2]; LANES]| {
        for half in [4, 2, 1] {
            for lane in 0..half {
                sums[lane] = [sums[lane][0] + sums[lane + half][0], sums[lane][1] + sums[lane + half][1]];
            }
        }
        sums[0]
    };
    // Unless the sums are stored whole, the compiler takes its vectors' width from the last pair.
    let [like, unlike] = std::hint::black_box([like, unlike]).map(total);
    let rest: Complex64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b.conj()).sum();
    Complex64::new(like[0] + like[1], unlike[1] - unlike[0]) + rest
}

/// `sums += factor · values`.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx2", "x86_64+avx2"))]
pub fn add_multiple(sums: &mut [Complex64], factor: Complex64, values: &[Complex64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value * factor;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{complex_normal, stream};

    #[test]
    fn sums_in_lanes_are_the_direct_sums() {
        let mut rng = stream(1, 0);
        for length in [0, 3, 8, 101] {
            let [a, b] = [(); 2].map(|()| Vec::from_iter((0..length).map(|_| complex_normal(&mut rng))));
            let direct: Complex64 = a.iter().zip(&b).map(|(a, b)| a * b.conj()).sum();
            // A hundred terms of order 1, each with its rounding.
            assert!((inner(&a, &b) - direct).norm() < 1e-13);
            assert!((energy(&a) - a.iter().map(Complex64::norm_sqr).sum::<f64>()).abs() < 1e-12);
            assert!((sum_of(&a, |h| h.re) - a.iter().map(|h| h.re).sum::<f64>()).abs() < 1e-13);
        }
    }
}
