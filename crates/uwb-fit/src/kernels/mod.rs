//! The functions that loops over a sample need. Vector instructions are chosen at run time;
//! without them each function falls back on its scalar twin.

mod block;
mod vector;

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use spec_math::cephes64::{i0e, i1e};

pub(crate) use block::{Block, LANES};

/// How functions are evaluated.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Math {
    /// By polynomials with fused multiply-add.
    Vector,
    Scalar,
}

/// Runs `job`, which has to be inlined, with the widest instructions at hand.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx2+fma", "x86_64+avx2+fma"))]
pub(crate) fn dispatch<T, F: FnOnce(Math) -> T>(job: F) -> T {
    let is_fused = target_cfg_f!(target_feature = "fma") || cfg!(target_arch = "aarch64");
    job(if is_fused { Math::Vector } else { Math::Scalar })
}

impl Math {
    /// Of positive, normal numbers.
    #[inline(always)]
    pub(crate) fn ln(self, x: Block) -> Block {
        Block(match self {
            Self::Vector => vector::ln(x.0),
            Self::Scalar => x.0.map(f64::ln),
        })
    }

    /// Of numbers up to 700.
    #[inline(always)]
    pub(crate) fn exp(self, x: Block) -> Block {
        Block(match self {
            Self::Vector => vector::exp(x.0),
            Self::Scalar => x.0.map(f64::exp),
        })
    }

    /// `1 − I₁(z)/I₀(z)`, for z from 0 to 1e15.
    #[inline(always)]
    pub(crate) fn bessel_complement(self, z: Block) -> Block {
        // The difference from 1 would lose as many digits as z has.
        let scalar = |z: f64| match z > 2000.0 {
            true => (0.5 + (0.125 + (0.125 + 25.0 / 128.0 / z) / z) / z) / z,
            false => 1.0 - i1e(z) / i0e(z),
        };
        Block(match self {
            Self::Vector => vector::bessel_complement(z.0),
            Self::Scalar => z.0.map(scalar),
        })
    }

    /// `ln I₀(z) − z`, for z from 0 to 1e16.
    #[inline(always)]
    pub(crate) fn ln_scaled_i0(self, z: Block) -> Block {
        Block(match self {
            Self::Vector => vector::ln_scaled_i0(z.0),
            Self::Scalar => z.0.map(|z| i0e(z).ln()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_kernels_match_their_scalar_twins() {
        let decades = |low: i32, high: i32| -> Vec<f64> {
            (1000 * low..1000 * high).map(|k| 10f64.powf(f64::from(k) / 1e3)).collect()
        };
        let signed: Vec<f64> = decades(-9, 2).iter().flat_map(|x| [7.0 * x, -7.0 * x]).collect();
        type Function = fn(Math, Block) -> Block;
        // Logarithm and exponential are good to a few roundings. The scalar Bessel complement
        // cancels three digits near its switch, and the logarithm of I₀ has an absolute bound.
        let cases: [(&str, Function, _, _, _); 4] = [
            ("ln", Math::ln, decades(-150, 9), 1e-15, 0.0),
            ("exp", Math::exp, signed, 1e-15, 0.0),
            ("complement", Math::bessel_complement, decades(-9, 15), 5e-12, 0.0),
            ("ln I₀", Math::ln_scaled_i0, decades(-9, 16), 0.0, 1e-13),
        ];
        for (name, function, input, relative, absolute) in cases {
            let mut blocks = Vec::new();
            Block::fill(&mut blocks, &input, 1.0);
            for x in blocks {
                let pairs = function(Math::Vector, x).0.into_iter().zip(function(Math::Scalar, x).0);
                for (x, (got, expected)) in x.0.into_iter().zip(pairs) {
                    let is_near = (got - expected).abs() <= absolute + relative * expected.abs();
                    assert!(is_near, "{name}({x}) = {got}, not {expected}");
                }
            }
        }
    }
}
