//! Spreading rays on an even grid that samples their band twice over.

use std::f64::consts::PI;
use std::sync::LazyLock;

use spec_math::cephes64::i0;

use super::phasor;
use crate::{Complex64, Ray};

/// The cells that one ray touches. Each buys a decimal digit.
pub(super) const WIDTH: usize = 12;
/// The cells among those that lie before the ray's own.
pub(super) const BEFORE: usize = WIDTH / 2 - 1;
/// The Kaiser-Bessel shape that ends the main lobe just short of the first alias.
const BETA: f64 = 0.745 * PI * WIDTH as f64;
const TERMS: usize = 12;
const BATCH: usize = 32;

/// The kernel on each cell as a polynomial, lowest power first, in the ray's place within its own
/// cell from −1 to 1.
static POLYNOMIALS: LazyLock<[[f64; WIDTH]; TERMS]> = LazyLock::new(|| {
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
    for cell in 0..WIDTH {
        let height = |angle: f64| kernel(cell as f64 - BEFORE as f64 - 0.5 * (1.0 + angle.cos()));
        for (order, powers) in chebyshev.iter().enumerate() {
            let sum: f64 = angles.clone().map(|angle| height(angle) * (order as f64 * angle).cos()).sum();
            let weight = sum * if order == 0 { 1.0 } else { 2.0 } / TERMS as f64;
            polynomials.iter_mut().zip(powers).for_each(|(terms, power)| terms[cell] += weight * power);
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

/// Runs `job` with the widest instructions at hand. The bound makes a closure `FnOnce` alone, as it
/// has to be for its body to be inlined here.
#[inline(always)]
pub(super) fn widened(job: impl FnOnce()) {
    pulp::Arch::new().dispatch(job);
}

/// Adds each ray, moved to baseband from `carrier_hz`, to [`WIDTH`] of `cells`.
///
/// `position` turns a delay into cells, not negative; the ray's own cell is [`BEFORE`] further on.
pub(super) fn spread(rays: &[Ray], carrier_hz: f64, position: impl Fn(f64) -> f64, cells: &mut [Complex64]) {
    widened(
        #[inline(always)]
        || spread_inline(rays, carrier_hz, position, cells),
    );
}

#[inline(always)]
fn spread_inline(rays: &[Ray], carrier_hz: f64, position: impl Fn(f64) -> f64, cells: &mut [Complex64]) {
    let polynomials = &*POLYNOMIALS;
    let [mut delays_s, mut re, mut im, mut whole, mut place] = [[0.0; BATCH]; 5];
    let mut heights = [[0.0; WIDTH]; BATCH];
    for batch in rays.chunks(BATCH) {
        delays_s.iter_mut().zip(batch).for_each(|(delay_s, ray)| *delay_s = ray.delay_s);
        for index in 0..BATCH {
            Complex64 { re: re[index], im: im[index] } = phasor(-carrier_hz * delays_s[index]);
            let position = position(delays_s[index]);
            whole[index] = position.floor();
            place[index] = 2.0 * (position - whole[index]) - 1.0;
        }
        for (heights, &place) in heights.iter_mut().zip(&place[..batch.len()]) {
            *heights = kernel_heights(polynomials, place);
        }
        for (index, ray) in batch.iter().enumerate() {
            let gain = ray.gain * Complex64::new(re[index], im[index]);
            for (cell, height) in cells[whole[index] as usize..][..WIDTH].iter_mut().zip(&heights[index]) {
                *cell += gain * height;
            }
        }
    }
}

/// The even and the odd powers go side by side, which halves the chain of waits.
#[inline(always)]
fn kernel_heights(polynomials: &[[f64; WIDTH]; TERMS], place: f64) -> [f64; WIDTH] {
    let square = place * place;
    let (mut even, mut odd) = (polynomials[TERMS - 2], polynomials[TERMS - 1]);
    for pair in (0..TERMS / 2 - 1).rev() {
        for cell in 0..WIDTH {
            even[cell] = even[cell] * square + polynomials[2 * pair][cell];
            odd[cell] = odd[cell] * square + polynomials[2 * pair + 1][cell];
        }
    }
    for cell in 0..WIDTH {
        even[cell] += odd[cell] * place;
    }
    even
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_instructions_change_no_bit() {
        let rays: Vec<Ray> = (0..77).map(|k| Ray::new(0.37 * f64::from(k), Complex64::I, 0)).collect();
        let [mut vector, mut scalar] = [[Complex64::ZERO; 64]; 2];
        spread(&rays, 3.3, |delay| delay, &mut vector);
        spread_inline(&rays, 3.3, |delay| delay, &mut scalar);
        assert_eq!(vector, scalar);
    }
}
