//! Spreading rays on an even grid that samples their band twice over.

use std::f64::consts::PI;
use std::sync::LazyLock;

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use spec_math::cephes64::i0;

use super::phasor::{fused_phasor, multiply_add};
use crate::{Complex64, Ray};

/// The cells that one ray touches. Each buys a decimal digit.
pub(super) const WIDTH: usize = 12;
/// The cells among those that lie before the ray's own.
pub(super) const BEFORE: usize = WIDTH / 2 - 1;
/// The Kaiser-Bessel shape that ends the main lobe just short of the first alias.
const BETA: f64 = 0.745 * PI * WIDTH as f64;
const TERMS: usize = 12;
const BATCH: usize = 64;
/// The position of a ray that is not to be spread.
pub(super) const LEFT_OUT: f64 = -1.0;

/// A complex value for each cell of half of the kernel, as real and imaginary parts in turn.
type Half = [f64; WIDTH];

/// The kernel on each cell of its first half as a polynomial, lowest power first, in the ray's place within
/// its own cell from −1 to 1. The second half is the mirror image. Each coefficient stands twice.
static POLYNOMIALS: LazyLock<[Half; TERMS]> = LazyLock::new(|| {
    let mut chebyshev = [[0.0; TERMS]; TERMS];
    (chebyshev[0][0], chebyshev[1][1]) = (1.0, 1.0);
    for order in 2..TERMS {
        for power in 0..TERMS {
            let raised = if power > 0 { 2.0 * chebyshev[order - 1][power - 1] } else { 0.0 };
            chebyshev[order][power] = raised - chebyshev[order - 2][power];
        }
    }
    let angles = (0..TERMS).map(|node| PI * (node as f64 + 0.5) / TERMS as f64);
    let mut polynomials = [[0.0; WIDTH]; TERMS];
    for part in 0..WIDTH {
        let height = |angle: f64| kernel((part / 2) as f64 - BEFORE as f64 - 0.5 * (1.0 + angle.cos()));
        for (order, powers) in chebyshev.iter().enumerate() {
            let sum: f64 = angles.clone().map(|angle| height(angle) * (order as f64 * angle).cos()).sum();
            let weight = sum * if order == 0 { 1.0 } else { 2.0 } / TERMS as f64;
            polynomials.iter_mut().zip(powers).for_each(|(terms, power)| terms[part] += weight * power);
        }
    }
    polynomials
});

fn kernel(cells: f64) -> f64 {
    i0(BETA * (1.0 - (2.0 * cells / WIDTH as f64).powi(2)).sqrt()) * (-BETA).exp()
}

/// The kernel's Fourier transform, at up to a quarter of a cycle a cell.
pub(super) fn kernel_spectrum(cycles_per_cell: f64) -> f64 {
    let root = (BETA * BETA - (PI * WIDTH as f64 * cycles_per_cell).powi(2)).sqrt();
    WIDTH as f64 * root.sinh() / root * (-BETA).exp()
}

/// The least length from `needed` on whose transform is quick.
pub(super) fn smooth_length(needed: usize) -> usize {
    let doubled = |odd: usize| odd * needed.div_ceil(odd).next_power_of_two();
    [1, 3, 9, 27, 5].into_iter().map(doubled).min().unwrap_or(needed)
}

/// Adds each ray, moved to baseband from `carrier_hz`, to [`WIDTH`] of `cells`.
///
/// `position` turns a delay into cells, not negative, or into [`LEFT_OUT`]; the ray's own cell is [`BEFORE`]
/// further on.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(super) fn spread<P: Fn(f64) -> f64>(rays: &[Ray], carrier_hz: f64, position: P, cells: &mut [Complex64]) {
    if target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64")) {
        spread_inline::<true>(rays, carrier_hz, position, cells);
    } else {
        spread_inline::<false>(rays, carrier_hz, position, cells);
    }
}

/// The kernel is a polynomial in a ray's place, so neighbours that share a cell are first summed to
/// moments, and the kernel is evaluated once for all of them.
#[inline(always)]
fn spread_inline<const FUSED: bool>(
    rays: &[Ray],
    carrier_hz: f64,
    position: impl Fn(f64) -> f64,
    cells: &mut [Complex64],
) {
    let polynomials = &*POLYNOMIALS;
    let [mut gain_re, mut gain_im, mut delays_s] = [[0.0; BATCH]; 3];
    let [mut cell, mut fourth_power] = [[0.0; BATCH]; 2];
    let mut powers = [[0.0; 4]; BATCH];
    for batch in rays.chunks(BATCH) {
        for (index, ray) in batch.iter().enumerate() {
            (delays_s[index], gain_re[index], gain_im[index]) = (ray.delay_s, ray.gain.re, ray.gain.im);
        }
        // Whole vectors leave the loop no scalar remainder.
        for index in 0..batch.len().next_multiple_of(8).min(BATCH) {
            let delay_s = delays_s[index];
            let turn = fused_phasor::<FUSED>(-carrier_hz * delay_s);
            Complex64 { re: gain_re[index], im: gain_im[index] } =
                Complex64::new(gain_re[index], gain_im[index]) * turn;
            let position = position(delay_s);
            cell[index] = position.floor();
            let x = 2.0 * (position - cell[index]) - 1.0;
            powers[index] = [1.0, x, x * x, x * x * x];
            fourth_power[index] = (x * x) * (x * x);
        }
        let mut moments = Moments::default();
        for index in 0..batch.len() {
            moments.add::<FUSED>(gain_re[index], gain_im[index], powers[index], fourth_power[index]);
            if index + 1 == batch.len() || cell[index + 1] != cell[index] {
                if cell[index] != LEFT_OUT {
                    moments.spread::<FUSED>(polynomials, &mut cells[cell[index] as usize..][..WIDTH]);
                }
                moments = Moments::default();
            }
        }
    }
}

/// `Σ gain · xⁿ` over the rays of one cell, for each power n of their place x.
#[derive(Default)]
struct Moments {
    re: [f64; TERMS],
    im: [f64; TERMS],
}

impl Moments {
    #[inline(always)]
    fn add<const FUSED: bool>(&mut self, re: f64, im: f64, mut powers: [f64; 4], fourth_power: f64) {
        for first in (0..TERMS).step_by(4) {
            for (offset, power) in powers.iter_mut().enumerate() {
                self.re[first + offset] = multiply_add::<FUSED>(re, *power, self.re[first + offset]);
                self.im[first + offset] = multiply_add::<FUSED>(im, *power, self.im[first + offset]);
                *power *= fourth_power;
            }
        }
    }

    /// Mirrored cells share their even powers, and have opposite odd ones.
    #[inline(always)]
    fn spread<const FUSED: bool>(&self, polynomials: &[Half; TERMS], cells: &mut [Complex64]) {
        let mut sums: [Half; 2] = [[0.0; WIDTH]; 2];
        for (power, coefficients) in polynomials.iter().enumerate() {
            let moment = [self.re[power], self.im[power]];
            for (part, sum) in sums[power % 2].iter_mut().enumerate() {
                *sum = multiply_add::<FUSED>(moment[part % 2], coefficients[part], *sum);
            }
        }
        for cell in 0..WIDTH / 2 {
            let [even, odd] = sums.map(|sum| Complex64::new(sum[2 * cell], sum[2 * cell + 1]));
            cells[cell] += even + odd;
            cells[WIDTH - 1 - cell] += even - odd;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::phasor;

    #[test]
    fn either_set_of_instructions_spreads_the_kernel_itself() {
        // From many rays in a cell to cells without one.
        let delays = (0..150).map(|k| 2e-3 * f64::from(k * k));
        let rays = Vec::from_iter(delays.map(|delay| Ray::new(delay, Complex64::cis(delay), 0)));
        let position = |delay: f64| if delay < 40.0 { delay } else { LEFT_OUT };
        let [mut vector, mut scalar, mut expected] = [[Complex64::ZERO; 64]; 3];
        spread(&rays, 3.3, position, &mut vector);
        spread_inline::<false>(&rays, 3.3, position, &mut scalar);
        for ray in rays.iter().filter(|ray| ray.delay_s < 40.0) {
            for (cell, sum) in expected.iter_mut().enumerate().skip(ray.delay_s as usize).take(WIDTH) {
                let height = kernel(cell as f64 - BEFORE as f64 - ray.delay_s);
                *sum += ray.gain * phasor(-3.3 * ray.delay_s) * height;
            }
        }
        for cell in 0..expected.len() {
            // Rounding between the two, and the polynomials' own error against the kernel.
            assert!((vector[cell] - scalar[cell]).norm() < 1e-14);
            assert!((vector[cell] - expected[cell]).norm() < 1e-10);
        }
    }
}
