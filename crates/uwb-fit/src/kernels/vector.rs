//! Branch-free forms of the functions, which the compiler turns into vector instructions.
//!
//! `uwb-sv` has a logarithm and an exponential of its own, without fused multiply-add: its seeded
//! channels have to be the same on every processor.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::LANES;

// From scripts/bessel_rationals.py: 1 − I₁/I₀, and (I₀(z) e⁻ᶻ)⁻².
// Relative error under 6e-14.
const COMPLEMENT_NUMERATOR: [f64; 15] = [
    3.462358051224173e-12,
    1.4743908188238705e-12,
    5.593885032763027e-10,
    3.859770878826591e-09,
    5.512076229255675e-08,
    4.948429675534305e-07,
    4.2822410321878906e-06,
    3.183615934591634e-05,
    0.00020868025476807484,
    0.0011529980955338897,
    0.00599578815935844,
    0.018301072885919565,
    0.11314610975405615,
    -0.01935500900470161,
    1.0,
];
const COMPLEMENT_DENOMINATOR: [f64; 16] = [
    6.924716102447962e-12,
    1.2176026141050504e-12,
    1.1167414250303832e-09,
    7.437347679368312e-09,
    1.0809678211621355e-07,
    9.60363687735335e-07,
    8.292573253089969e-06,
    6.135425155775738e-05,
    0.0003978663260495541,
    0.0022266366660887928,
    0.010589473556942836,
    0.04222315947103167,
    0.13253537633199428,
    0.3534686051766638,
    0.4806449909976908,
    1.0,
];
// Relative error under 2e-14.
const INVERSE_SQUARE_NUMERATOR: [f64; 17] = [
    1.364608377967023e-09,
    -7.958009243029013e-09,
    1.8346953792893804e-07,
    9.911985579186051e-08,
    8.67701106948845e-06,
    4.5493151851917494e-05,
    0.0003539280344258038,
    0.002068589385345697,
    0.01057843754976463,
    0.045923596685387744,
    0.166758362677241,
    0.49567377400593543,
    1.1759132632524159,
    2.1460218834929954,
    2.8349878839583047,
    2.417072294473532,
    1.0,
];
const INVERSE_SQUARE_DENOMINATOR: [f64; 16] = [
    2.171841687380607e-10,
    -1.2122604659960028e-09,
    2.8917379754650192e-08,
    2.29131718024129e-08,
    1.3893410420218954e-06,
    7.592798894733533e-06,
    5.836238945159317e-05,
    0.00034477274855652506,
    0.0017739636864238996,
    0.00783604567420399,
    0.028151461883360505,
    0.09192048855773396,
    0.1853935210462704,
    0.5008432948954046,
    0.41707229447534855,
    1.0,
];

/// What `LN_2` lacks of ln 2.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
/// Adding this rounds to a whole number, which the low bits of the sum then hold.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// 1/n! for n from 13 down to 0.
const EXP_SERIES: [f64; 14] = {
    let (mut terms, mut n) = ([1.0; 14], 1);
    while n < 14 {
        terms[13 - n] = terms[14 - n] / n as f64;
        n += 1;
    }
    terms
};

/// 2/(2n + 1) for n from 9 down to 0: the series of 2 artanh(s)/s in s².
const ARTANH_SERIES: [f64; 10] = {
    let (mut terms, mut n) = ([0.0; 10], 0);
    while n < 10 {
        terms[9 - n] = 2.0 / (2 * n + 1) as f64;
        n += 1;
    }
    terms
};

type Block = [f64; LANES];

/// The block of an expression in `index`.
macro_rules! block {
    ($index:ident => $value:expr) => {{
        let mut block = [0.0; LANES];
        for ($index, slot) in block.iter_mut().enumerate() {
            *slot = $value;
        }
        block
    }};
}

#[inline(always)]
pub(super) fn bessel_complement(z: Block) -> Block {
    rational(&COMPLEMENT_NUMERATOR, &COMPLEMENT_DENOMINATOR, z)
}

#[inline(always)]
pub(super) fn ln_scaled_i0(z: Block) -> Block {
    let logs = ln(rational(&INVERSE_SQUARE_NUMERATOR, &INVERSE_SQUARE_DENOMINATOR, z));
    block!(i => -0.5 * logs[i])
}

/// Horner's rule on the even and the odd powers side by side.
#[inline(always)]
fn polynomial<const N: usize>(highest_first: &[f64; N], x: Block) -> Block {
    const { assert!(N.is_multiple_of(2)) };
    let square = block!(i => x[i] * x[i]);
    let (mut odd, mut even) = ([highest_first[0]; LANES], [highest_first[1]; LANES]);
    for pair in &highest_first.as_chunks::<2>().0[1..] {
        odd = block!(i => odd[i].mul_add(square[i], pair[0]));
        even = block!(i => even[i].mul_add(square[i], pair[1]));
    }
    block!(i => odd[i].mul_add(x[i], even[i]))
}

#[inline(always)]
fn rational(numerator: &[f64], denominator: &[f64], x: Block) -> Block {
    let (mut top, mut bottom): (Block, Block) = ([0.0; LANES], [0.0; LANES]);
    let steps = numerator.len().max(denominator.len());
    for step in (0..steps).rev() {
        let term = |highest_first: &[f64]| {
            highest_first.len().checked_sub(step + 1).map_or(0.0, |index| highest_first[index])
        };
        let (above, below) = (term(numerator), term(denominator));
        top = block!(i => top[i].mul_add(x[i], above));
        bottom = block!(i => bottom[i].mul_add(x[i], below));
    }
    block!(i => top[i] / bottom[i])
}

#[inline(always)]
pub(super) fn ln(x: Block) -> Block {
    // x = 2ᵉ · m, with m from √½ to √2.
    let shifted = |i: usize| x[i].to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let mantissa =
        block!(i => f64::from_bits((shifted(i) & ((1 << 52) - 1)).wrapping_add(FRAC_1_SQRT_2.to_bits())));
    let s = block!(i => (mantissa[i] - 1.0) / (mantissa[i] + 1.0));
    let series = polynomial(&ARTANH_SERIES, block!(i => s[i] * s[i]));
    let exponent = block!(i => f64::from_bits(ROUNDER.to_bits() | (shifted(i) >> 52)) - (ROUNDER + 1023.0));
    block!(i => exponent[i].mul_add(LN_2, s[i] * series[i]))
}

#[inline(always)]
pub(super) fn exp(x: Block) -> Block {
    let x = block!(i => if x[i] < -708.0 { -708.0 } else { x[i] });
    let rounded = block!(i => x[i].mul_add(LOG2_E, ROUNDER));
    let doublings = block!(i => rounded[i] - ROUNDER);
    let series = polynomial(
        &EXP_SERIES,
        block!(i => doublings[i].mul_add(-LN_2_REST, doublings[i].mul_add(-LN_2, x[i]))),
    );
    block!(i => series[i] * f64::from_bits(rounded[i].to_bits().wrapping_add(1023) << 52))
}
