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
    let rounded = 4.0 * turns + ROUNDER;
    let angle = TAU * (turns - 0.25 * (rounded - ROUNDER));
    let square = angle * angle;
    let (cosine, sine) = (series(0, square), angle * series(1, square));
    let quarters = rounded.to_bits();
    let (re, im) = if quarters & 1 == 0 { (cosine, sine) } else { (-sine, cosine) };
    let half_turn = (quarters & 2) << 62;
    Complex64::new(f64::from_bits(re.to_bits() ^ half_turn), f64::from_bits(im.to_bits() ^ half_turn))
}

/// Every other term from `first`, summed as a tree, which has a shorter chain of waits than Horner's rule.
#[inline(always)]
fn series(first: usize, x: f64) -> f64 {
    let (x2, c) = (x * x, &SERIES[first..]);
    let low = (c[0] + c[2] * x) + x2 * (c[4] + c[6] * x);
    let high = (c[8] + c[10] * x) + x2 * (c[12] + c[14] * x);
    low + (x2 * x2) * high
}
