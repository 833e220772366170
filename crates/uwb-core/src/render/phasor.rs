//! Sine and cosine without branches.

use std::f64::consts::TAU;

use crate::Complex64;

/// Adding this rounds to a whole number, which the low bits of the sum then hold.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// `±1/n!`: the even entries are the series of the cosine, and the odd ones that of the sine.
const SERIES: [f64; 16] = {
    let (mut terms, mut n) = ([1.0; 16], 2);
    while n < 16 {
        terms[n] = -terms[n - 2] / (n * (n - 1)) as f64;
        n += 1;
    }
    terms
};

/// `exp(j2π · turns)` to 2e-15, for up to 1e14 turns. A loop over it compiles to vector instructions.
#[inline(always)]
pub fn phasor(turns: f64) -> Complex64 {
    fused_phasor::<false>(turns)
}

/// The same, with fused multiply-adds if asked for. They are quicker, but change the last bit.
#[inline(always)]
pub(super) fn fused_phasor<const FUSED: bool>(turns: f64) -> Complex64 {
    let rounded = multiply_add::<FUSED>(4.0, turns, ROUNDER);
    let angle = TAU * multiply_add::<FUSED>(-0.25, rounded - ROUNDER, turns);
    let square = angle * angle;
    let (cosine, sine) = (series::<FUSED>(0, square), angle * series::<FUSED>(1, square));
    let quarters = rounded.to_bits();
    let (re, im) = if quarters & 1 == 0 { (cosine, sine) } else { (-sine, cosine) };
    let half_turn = (quarters & 2) << 62;
    Complex64::new(f64::from_bits(re.to_bits() ^ half_turn), f64::from_bits(im.to_bits() ^ half_turn))
}

/// Every other term from `first`, summed as a tree, which has a shorter chain of waits than Horner's rule.
#[inline(always)]
fn series<const FUSED: bool>(first: usize, x: f64) -> f64 {
    let (x2, c) = (x * x, &SERIES[first..]);
    let pair = |index: usize| multiply_add::<FUSED>(c[index + 2], x, c[index]);
    let low = multiply_add::<FUSED>(x2, pair(4), pair(0));
    let high = multiply_add::<FUSED>(x2, pair(12), pair(8));
    multiply_add::<FUSED>(x2 * x2, high, low)
}

#[inline(always)]
pub(super) fn multiply_add<const FUSED: bool>(a: f64, b: f64, sum: f64) -> f64 {
    if FUSED { a.mul_add(b, sum) } else { a * b + sum }
}
