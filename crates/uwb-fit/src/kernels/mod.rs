//! The loops over a sample. Vector instructions are chosen at run time; without them each
//! function falls back on its scalar twin.

mod vector;

use pulp::Arch;
use spec_math::cephes64::{i0e, i1e};

/// Independent partial sums: enough to fill the vector units, and the same on every processor.
const LANES: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Function {
    /// Of a positive, normal number.
    Ln,
    /// Of a number up to 700.
    Exp,
    /// `1 − I₁(z)/I₀(z)`, for z from 0 to 1e15.
    BesselComplement,
    /// `ln I₀(z) − z`, for z from 0 to 1e15.
    LnScaledI0,
}

impl Function {
    fn scalar(self, x: f64) -> f64 {
        match self {
            Self::Ln => x.ln(),
            Self::Exp => x.exp(),
            // The difference from 1 would lose as many digits as z has.
            Self::BesselComplement if x > 2000.0 => (0.5 + (0.125 + (0.125 + 25.0 / 128.0 / x) / x) / x) / x,
            Self::BesselComplement => 1.0 - i1e(x) / i0e(x),
            Self::LnScaledI0 => i0e(x).ln(),
        }
    }

    /// Fills `output` with this function of `factor · x + offset` for each x of `input`.
    pub(crate) fn map(self, input: &[f64], factor: f64, offset: f64, output: &mut Vec<f64>) {
        output.resize(input.len(), 0.0);
        let output = output.as_mut_slice();
        match Arch::new() {
            Arch::Scalar => {
                output.iter_mut().zip(input).for_each(|(y, x)| *y = self.scalar(x * factor + offset))
            }
            arch => arch.dispatch(
                #[inline(always)]
                || vector::map(self, input, factor, offset, output),
            ),
        }
    }
}

/// Runs a simple loop with the widest instructions at hand; the result is the same without them.
#[inline(always)]
pub(crate) fn widened<T>(job: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(job)
}

/// The sums of `terms` over three slices of one length, in an order that is always the same.
#[inline(always)]
pub(crate) fn sums<const N: usize>(
    columns: [&[f64]; 3],
    terms: impl Fn(f64, f64, f64) -> [f64; N],
) -> [f64; N] {
    let [(a, a_rest), (b, b_rest), (c, c_rest)] = columns.map(<[f64]>::as_chunks::<LANES>);
    let partial = widened(
        #[inline(always)]
        || {
            let mut partial = [[0.0; LANES]; N];
            for ((a, b), c) in a.iter().zip(b).zip(c) {
                for lane in 0..LANES {
                    let terms = terms(a[lane], b[lane], c[lane]);
                    for sum in 0..N {
                        partial[sum][lane] += terms[sum];
                    }
                }
            }
            partial
        },
    );
    let mut totals = partial.map(|lanes| lanes.iter().sum::<f64>());
    for ((&a, &b), &c) in a_rest.iter().zip(b_rest).zip(c_rest) {
        totals.iter_mut().zip(terms(a, b, c)).for_each(|(total, term)| *total += term);
    }
    totals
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
        // Logarithm and exponential are good to a few roundings. The scalar Bessel complement
        // cancels three digits near its switch, and the logarithm of I₀ has an absolute bound.
        for (function, input, relative, absolute) in [
            (Function::Ln, decades(-150, 9), 1e-15, 0.0),
            (Function::Exp, signed, 1e-15, 0.0),
            (Function::BesselComplement, decades(-9, 15), 5e-12, 0.0),
            (Function::LnScaledI0, decades(-9, 15), 0.0, 1e-13),
        ] {
            let mut output = vec![0.0; input.len()];
            widened(|| vector::map(function, &input, 1.0, 0.0, &mut output));
            for (x, got) in input.iter().zip(output) {
                let expected = function.scalar(*x);
                assert!(
                    (got - expected).abs() <= absolute + relative * expected.abs(),
                    "{function:?}({x}) = {got}, not {expected}"
                );
            }
        }
    }
}
