//! Fock's functions of a convex surface with an impedance, for antennas above it.
//!
//! With `m = (kρ/2)^⅓`, a height h is `y = kh/m` and a way along the surface is `ξ = ∫ m/ρ ds`. Each function is an
//! integral round the poles of the creeping modes. Unlike the sum of those modes, it also converges where the
//! surface is almost flat and where it is lit.

use std::f64::consts::{FRAC_PI_3, FRAC_PI_6, PI};

use uwb_core::{Complex64, Error};

use crate::body::bessel_failure;

/// The directions of the contour's two arms, either side of the poles at about −60°, with their signs.
const ARMS: [(f64, f64); 2] = [(-25.0, 1.0), (-110.0, -1.0)];
/// The step of the trapezoidal rule in about `ln t`. Its error is `exp(−2π · 25°/STEP)`, under 10⁻⁷.
const STEP: f64 = 0.15;
/// How far the integrand falls along an arm, in nepers.
const DECAY: f64 = 25.0;
/// In the light the integrand grows before it falls, so it needs flatter and longer arms, and a finer step.
/// These leave 10⁻⁷ at [`MOST_LIT`], even for a high antenna.
const RADIATION_ARMS: [(f64, f64); 2] = [(-15.0, 1.0), (-135.0, -1.0)];
const RADIATION_STEP: f64 = 0.075;
const RADIATION_REACH: f64 = 36.0;
/// Where the arms start: t is then 10⁻¹³.
const FIRST_U: f64 = -3.3;
/// Further into the light the function is that of a plane, and its integral loses digits.
pub(super) const MOST_LIT: f64 = -3.0;

/// The condition `α f′ + β f = 0` on the height function at the surface.
#[derive(Clone, Copy)]
pub(super) struct Boundary {
    alpha: Complex64,
    beta: Complex64,
}

impl Boundary {
    /// For a magnetic field along the skin. `shift` is added to Fock's q.
    pub(super) fn hard(m: f64, impedance: Complex64, shift: f64) -> Self {
        Self { alpha: Complex64::ONE, beta: -Complex64::I * m * impedance + shift }
    }

    /// For an electric field along the skin.
    pub(super) fn soft(m: f64, impedance: Complex64) -> Self {
        Self { alpha: impedance, beta: -Complex64::I * m }
    }

    /// The value and the slope at y of the solution of `f″ = (t − y) f` that meets the condition, over
    /// `α w′/w − β`. By its Taylor series.
    fn regular(self, t: Complex64, y: f64, outgoing_slope: Complex64) -> [Complex64; 2] {
        let mut terms = [Complex64::ZERO, self.alpha, -self.beta * y];
        let (mut value, mut slope) = (terms[1] + terms[2], terms[2]);
        for n in (2..400).map(f64::from) {
            terms = [terms[1], terms[2], (t * terms[1] - y * terms[0]) * (y * y / (n * (n - 1.0)))];
            value += terms[2];
            slope += terms[2] * n;
            if terms.iter().all(|term| term.norm_sqr() < 1e-30 * value.norm_sqr()) {
                break;
            }
        }
        [value, slope / y].map(|part| part / (self.alpha * outgoing_slope - self.beta))
    }
}

/// The outgoing Airy function `w(t) = Ai(t exp(−j2π/3))`, as its logarithm and `w′/w`.
fn outgoing(t: Complex64) -> Result<(Complex64, Complex64), Error> {
    let turn = Complex64::cis(-2.0 * FRAC_PI_3);
    let z = t * turn;
    let value = complex_bessel::airy_scaled(z).map_err(bessel_failure)?;
    let slope = complex_bessel::airyprime_scaled(z).map_err(bessel_failure)?;
    Ok((value.ln() - z * z.sqrt() * (2.0 / 3.0), turn * slope / value))
}

/// Each t and its weight, out to where `reach` says for the sine of an arm's slope.
fn contour(
    arms: [(f64, f64); 2],
    step: f64,
    reach: impl Fn(f64) -> f64,
) -> impl Iterator<Item = (Complex64, Complex64)> {
    arms.into_iter().flat_map(move |(angle_deg, sign)| {
        let direction = Complex64::cis(f64::to_radians(angle_deg));
        let end = reach(-direction.im);
        // The substitution t = exp(u − exp(−u)) crowds the nodes towards 0, where the arm ends.
        let node = move |index: i32| {
            let u = FIRST_U + step * f64::from(index);
            let t = direction * (u - (-u).exp()).exp();
            (t, t * (sign * step * (1.0 + (-u).exp())))
        };
        (0..).map(node).take_while(move |(t, _)| t.norm() < end)
    })
}

/// The integrals of `(1 + spreading · t) exp(−jξt) G`, where G is the Green's function in height of two antennas.
#[derive(Clone, Copy, Default)]
pub(super) struct Coupling {
    /// Of G and of `tG`.
    pub(super) moments: [Complex64; 2],
    /// Of its slope in the height of each antenna.
    pub(super) slopes: [Complex64; 2],
    /// Of its slope in both.
    pub(super) both_slopes: Complex64,
}

pub(super) fn couplings<const N: usize>(
    xi: f64,
    heights: [f64; 2],
    spreading: f64,
    boundaries: [Boundary; N],
) -> Result<[Coupling; N], Error> {
    let lower = usize::from(heights[1] < heights[0]);
    let mut sums = [Coupling::default(); N];
    // The heights make the integrand grow as exp(√t (y₁ + y₂)) before it falls.
    let reach = |sine: f64| (DECAY + (heights[0] + heights[1]).powi(2) / xi) / (xi * sine);
    for (t, weight) in contour(ARMS, STEP, reach) {
        let (at_skin, skin_slope) = outgoing(t)?;
        let (at_upper, upper_slope) = outgoing(t - heights[1 - lower])?;
        let upper = weight * (1.0 + spreading * t) * (at_upper - at_skin - Complex64::I * xi * t).exp();
        for (sum, boundary) in sums.iter_mut().zip(boundaries) {
            let [value, slope] = boundary.regular(t, heights[lower], skin_slope).map(|part| part * upper);
            sum.moments[0] += value;
            sum.moments[1] += value * t;
            sum.slopes[lower] += slope;
            sum.slopes[1 - lower] -= value * upper_slope;
            sum.both_slopes -= slope * upper_slope;
        }
    }
    Ok(sums)
}

/// The field and its slope at height y under a unit plane wave, x into the shadow; x is negative in the light.
/// On a lit conductor, hard and at no height, the field tends to 2.
pub(super) fn radiation(x: f64, y: f64, boundaries: [Boundary; 2]) -> Result<[[Complex64; 2]; 2], Error> {
    let lit_phase = -x.min(0.0).powi(3) / 3.0;
    let scale = Complex64::from_polar(1.0 / (2.0 * PI), FRAC_PI_6 + lit_phase);
    let mut sums = [[Complex64::ZERO; 2]; 2];
    for (t, weight) in contour(RADIATION_ARMS, RADIATION_STEP, |_| RADIATION_REACH + y * y) {
        let (at_skin, skin_slope) = outgoing(t)?;
        let wave = scale * weight * (-at_skin - Complex64::I * x * t).exp();
        for (sum, boundary) in sums.iter_mut().zip(boundaries) {
            let [value, slope] = boundary.regular(t, y, skin_slope);
            *sum = [sum[0] + value * wave, sum[1] + slope * wave];
        }
    }
    Ok(sums)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn in_the_light_the_field_is_a_plane_wave_and_its_image() {
        let boundaries = [Boundary::hard(1.0, Complex64::ZERO, 0.0), Boundary::soft(1.0, Complex64::ZERO)];
        let y = 0.1;
        let [[hard, _], [soft, _]] = radiation(MOST_LIT, y, boundaries).unwrap();
        // The curvature adds terms in 1/(4x³), a hundredth.
        assert!((hard - 2.0 * (MOST_LIT * y).cos()).norm() < 0.04, "{hard}");
        assert!((soft + Complex64::I * 2.0 * (MOST_LIT * y).sin()).norm() < 0.02, "{soft}");
    }
}
