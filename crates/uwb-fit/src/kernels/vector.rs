//! Branch-free forms of the functions, which the compiler turns into vector instructions.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::Function;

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

#[inline(always)]
pub(super) fn map(function: Function, input: &[f64], factor: f64, offset: f64, output: &mut [f64]) {
    macro_rules! each {
        ($kernel:expr) => {
            for (y, x) in output.iter_mut().zip(input) {
                *y = $kernel(x.mul_add(factor, offset));
            }
        };
    }
    match function {
        Function::Ln => each!(ln),
        Function::Exp => each!(exp),
        Function::BesselComplement => each!(bessel_complement),
        Function::LnScaledI0 => {
            // Two short loops overlap their iterations better than one long one.
            each!(inverse_square_of_scaled_i0);
            for y in output {
                *y = -0.5 * ln(*y);
            }
        }
    }
}

/// Horner's rule on the even and the odd powers side by side, which halves the chain of waits.
#[inline(always)]
fn polynomial<const N: usize>(highest_first: &[f64; N], x: f64) -> f64 {
    let square = x * x;
    let mut chains = [highest_first[0], highest_first[1]];
    for index in 2..N {
        chains[index % 2] = chains[index % 2].mul_add(square, highest_first[index]);
    }
    chains[N % 2].mul_add(x, chains[(N + 1) % 2])
}

#[inline(always)]
fn ln(x: f64) -> f64 {
    // x = 2ᵉ · m, with m from √½ to √2.
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = f64::from_bits(ROUNDER.to_bits() | (shifted >> 52)) - (ROUNDER + 1023.0);
    let mantissa = f64::from_bits((shifted & ((1 << 52) - 1)).wrapping_add(FRAC_1_SQRT_2.to_bits()));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    exponent.mul_add(LN_2, s * polynomial(&ARTANH_SERIES, s * s))
}

#[inline(always)]
fn exp(x: f64) -> f64 {
    let x = if x < -708.0 { -708.0 } else { x };
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let doublings = rounded - ROUNDER;
    let rest = doublings.mul_add(-LN_2_REST, doublings.mul_add(-LN_2, x));
    polynomial(&EXP_SERIES, rest) * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

#[inline(always)]
fn bessel_complement(z: f64) -> f64 {
    polynomial(&COMPLEMENT_NUMERATOR, z) / polynomial(&COMPLEMENT_DENOMINATOR, z)
}

#[inline(always)]
fn inverse_square_of_scaled_i0(z: f64) -> f64 {
    polynomial(&INVERSE_SQUARE_NUMERATOR, z) / polynomial(&INVERSE_SQUARE_DENOMINATOR, z)
}
