//! Draws in single precision, for simulations of which only mean statistics are kept.
//!
//! Their errors, of 1e-5 at most, are a hundredth of the floor under which those statistics are blind.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use rand::Rng;
use uwb_core::random::WideStream;

/// Values are drawn this many at a time: one word of the stream each.
pub(super) const BATCH: usize = 256;

/// Adding this rounds to a whole number, which the low bits of the sum then hold.
const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
/// Of a word, the bits that give a Gaussian value's power; the other twelve give its phase.
const POWER_BITS: u32 = 20;

#[inline(always)]
fn words(rng: &mut WideStream) -> [[u8; 4]; BATCH] {
    let mut words = [[0; 4]; BATCH];
    rng.fill_bytes(words.as_flattened_mut());
    words
}

/// An exponential value of mean 1 from the highest `bits` of a word.
#[inline(always)]
fn exponential(word: u32, bits: u32) -> f32 {
    -ln(((word >> (32 - bits)) as i32 as f32 + 0.5) / (1 << bits) as f32)
}

/// Fills `values` with exponential draws of mean 1.
#[inline(always)]
pub(super) fn exponentials(rng: &mut WideStream, values: &mut [f32; BATCH]) {
    for (value, word) in values.iter_mut().zip(&words(rng)) {
        *value = exponential(u32::from_le_bytes(*word), f32::MANTISSA_DIGITS - 1);
    }
}

/// Fills `values` with complex Gaussian draws of mean power 1.
#[inline(always)]
pub(super) fn gaussians(rng: &mut WideStream, values: &mut [[f32; 2]; BATCH]) {
    /// Phases in a half turn.
    const PHASES: u32 = 1 << (31 - POWER_BITS);
    for (value, word) in values.iter_mut().zip(&words(rng)) {
        let word = u32::from_le_bytes(*word);
        let amplitude = exponential(word, POWER_BITS).sqrt();
        let angle = (((word >> 1) % PHASES) as i32 as f32 + 0.5) * (PI / PHASES as f32) - 0.5 * PI;
        let x = angle * angle;
        let cosine = 1.0 - x * (1.0 / 2.0 - x * (1.0 / 24.0 - x * (1.0 / 720.0 - x * (1.0 / 41_400.0))));
        let sine =
            angle * (1.0 - x * (1.0 / 6.0 - x * (1.0 / 120.0 - x * (1.0 / 5040.0 - x * (1.0 / 370_000.0)))));
        // The lowest bit picks the half turn.
        *value = [f32::from_bits((amplitude * cosine).to_bits() ^ (word << 31)), amplitude * sine];
    }
}

/// Of a positive, normal number: `e ln 2 + 2 artanh s`, with `|s| < 0.172`.
#[inline(always)]
fn ln(x: f32) -> f32 {
    let doublings = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((doublings << 23) as u32));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    doublings as f32 * LN_2 + s * (2.0 + s * s * (2.0 / 3.0 + s * s * (2.0 / 5.0)))
}

/// Of a number from −80 to 80.
#[inline(always)]
pub(super) fn exp(x: f32) -> f32 {
    let rounded = x * LOG2_E + ROUNDER;
    let r = x - (rounded - ROUNDER) * LN_2;
    let series = 1.0 + r * (1.0 + r * (1.0 / 2.0 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0)))));
    series * f32::from_bits(rounded.to_bits().wrapping_add(127) << 23)
}

#[cfg(test)]
mod tests {
    use uwb_core::random::stream;

    use super::*;

    #[test]
    fn the_functions_match_the_standard_library() {
        for x in (-2000..2000).map(|k| k as f32 * 0.009_991) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-5, "exp {x}");
            assert!((ln(x.exp()) - x).abs() < 1e-5, "ln at {x}");
        }
    }

    #[test]
    fn a_gaussian_value_is_box_and_mullers_of_its_word() {
        let [mut rng, mut twin] = [(); 2].map(|()| WideStream::following(&stream(1, 0)));
        let mut values = [[0.0; 2]; BATCH];
        for _ in 0..100 {
            gaussians(&mut rng, &mut values);
            for [re, im] in values {
                let word = twin.next_u32();
                let amplitude = (-((f64::from(word >> 12) + 0.5) / 2f64.powi(20)).ln()).sqrt();
                let angle = std::f64::consts::PI * ((f64::from(word >> 1 & 2047) + 0.5) / 2048.0 - 0.5);
                let expected = [angle.cos() * if word % 2 == 0 { 1.0 } else { -1.0 }, angle.sin()];
                let errors =
                    [re, im].into_iter().zip(expected).map(|(got, part)| f64::from(got) - amplitude * part);
                assert!(errors.map(f64::abs).all(|error| error < 1e-5 * amplitude.max(1.0)), "{word}");
            }
        }
    }
}
