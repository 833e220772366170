//! Random draws and elementary functions in forms that the compiler turns into vector instructions.
//!
//! Nothing here fuses a multiplication with an addition, so the bits are the same on any processor.
//! That is why `uwb-fit`, which does fuse them, has functions of its own.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, TAU};

use rand::Rng;
pub(crate) use uwb_core::vector::dispatch as simd_dispatch;

/// Rays are drawn this many at a time.
pub(crate) const BATCH: usize = 64;

/// The values in the widest vector.
pub(crate) const LANES: usize = 8;

pub(crate) type Batch = [f64; BATCH];

/// Nepers of power in a decibel.
pub(crate) const PER_DB: f64 = std::f64::consts::LN_10 / 10.0;

/// The bits of 2⁵², whose last place is worth 1.
const WHOLE: u64 = 0x4330_0000_0000_0000;

/// Fills `output` with the logarithms of [`uniforms`].
#[inline(always)]
pub(crate) fn ln_uniforms(rng: &mut impl Rng, output: &mut [f64]) {
    uniforms(rng, output);
    ln_each(output);
}

/// Fills `output` with uniform draws of 32 bits, strictly between 0 and 1.
#[inline(always)]
pub(crate) fn uniforms(rng: &mut impl Rng, output: &mut [f64]) {
    const STEP: f64 = 1.0 / (1u64 << 32) as f64;
    let bits = &mut [[0; 4]; BATCH][..output.len()];
    rng.fill_bytes(bits.as_flattened_mut());
    for (value, bits) in output.iter_mut().zip(bits) {
        *value = f64::from(i32::from_le_bytes(*bits)) * STEP + (0.5 + 0.5 * STEP);
    }
}

/// The logarithm of a positive, normal number, to 1e-13.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    let (whole, rest) = split_ln(x);
    whole + twice_artanh(rest)
}

/// [`ln`] of each value. Two short loops overlap their iterations better than one long one.
#[inline(always)]
pub(crate) fn ln_each(values: &mut [f64]) {
    let mut rests = [0.0; BATCH];
    for (value, rest) in values.iter_mut().zip(&mut rests) {
        (*value, *rest) = split_ln(*value);
    }
    for (value, rest) in values.iter_mut().zip(&rests) {
        *value += twice_artanh(*rest);
    }
}

/// The a and s of `ln x = a + 2 artanh s`, with `|s| < 0.172`.
#[inline(always)]
fn split_ln(x: f64) -> (f64, f64) {
    let exponent = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let mantissa = f64::from_bits(x.to_bits().wrapping_sub(exponent.wrapping_sub(1023) << 52));
    let doublings = f64::from_bits(WHOLE | exponent) - (f64::from_bits(WHOLE) + 1023.0);
    (doublings * LN_2, (mantissa - 1.0) / (mantissa + 1.0))
}

#[inline(always)]
fn twice_artanh(s: f64) -> f64 {
    let (s2, s4) = (s * s, (s * s) * (s * s));
    let low = (2.0 + 2.0 / 3.0 * s2) + s4 * (2.0 / 5.0 + 2.0 / 7.0 * s2);
    let high = (2.0 / 9.0 + 2.0 / 11.0 * s2) + s4 * (2.0 / 13.0 + 2.0 / 15.0 * s2);
    s * (low + s4 * s4 * high)
}

/// The exponential of a number up to 700, to a relative 1e-13; that of −700 for any below.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let offset = f64::from_bits(WHOLE) + 1023.0;
    let x = if x < -700.0 { -700.0 } else { x };
    let biased = x * LOG2_E + offset;
    let r = x - (biased - offset) * LN_2;
    let (r2, r4) = (r * r, (r * r) * (r * r));
    let low = (1.0 + r) + r2 * (1.0 / 2.0 + r * (1.0 / 6.0));
    let middle = (1.0 / 24.0 + r * (1.0 / 120.0)) + r2 * (1.0 / 720.0 + r * (1.0 / 5040.0));
    let high = (1.0 / 40320.0 + r * (1.0 / 362_880.0)) + r2 * (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0));
    (low + r4 * (middle + r4 * high)) * f64::from_bits(biased.to_bits() << 52)
}

/// `ln Γ(x)` for positive x up to 1e30, to about 1e-11: Stirling's series at `x + 8`, less the factors between.
#[inline(always)]
pub(crate) fn ln_gamma(x: f64) -> f64 {
    let factors = (1..8).fold(x, |product, step| product * (x + f64::from(step)));
    let shifted = x + 8.0;
    let r = 1.0 / (shifted * shifted);
    let series = 1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r * (1.0 / 1680.0 - r / 1188.0)));
    (shifted - 0.5) * ln(shifted) - shifted + 0.5 * ln(TAU) + series / shifted - ln(factors)
}

/// `Σ term(value)`, lane by lane, in an order that is the same on any processor.
#[inline(always)]
pub(crate) fn sum_of(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let mut sums = [0.0; LANES];
    let mut terms = [0.0; BATCH];
    for batch in values.chunks(BATCH) {
        terms.iter_mut().zip(batch).for_each(|(result, &value)| *result = term(value));
        let filled = batch.len().next_multiple_of(LANES);
        terms[batch.len()..filled].fill(0.0);
        for vector in terms[..filled].as_chunks::<LANES>().0 {
            sums.iter_mut().zip(vector).for_each(|(sum, term)| *sum += term);
        }
    }
    sums.iter().sum()
}

/// Of values that are not negative, whose bits are in the same order.
#[inline(always)]
pub(crate) fn largest(values: &[f64]) -> f64 {
    f64::from_bits(values.iter().fold(0, |most, value| value.to_bits().max(most)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_match_the_standard_library() {
        for x in (-7000..7000).map(|k| f64::from(k) * 0.099_991) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 2e-13, "exp {x}");
            assert!((ln(x.exp()) - x).abs() < 2e-13, "ln at {x}");
        }
    }

    #[test]
    fn the_gamma_function_matches_statrs() {
        for x in (-70..140).map(|k| (0.1 * f64::from(k)).exp()) {
            let expected = statrs::function::gamma::ln_gamma(x);
            assert!((ln_gamma(x) - expected).abs() < 1e-11 * expected.abs().max(1.0), "at {x}");
        }
    }
}
