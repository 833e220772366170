//! Creeping rays on a conducting torso, by the uniform theory of diffraction.
//!
//! Each ray is Fock's sum over modes, `2/√(m₁m₂) · exp(−jks) · Σ exp(−jξt) f(y₁) f(y₂)/N`, where
//! `m = (kρ/2)^⅓`, `ξ = ∫ m/ρ ds`, `y = kh/m` and f is the mode's Airy function of height.

use std::f64::consts::{FRAC_PI_3, PI, TAU};

use spec_math::cephes64::airy;
use uwb_core::{Complex64, Error, Quantity};

use super::{Trunk, bessel_failure, response};
use crate::{Polarization, wavenumber_per_m};

const MODES: u32 = 2000;
/// The least `kρ` at which the ray picture holds.
const LEAST_SIZE: f64 = 3.0;

struct Mode {
    /// The mode has `Ai(−zero) = 0`, or `Ai′(−zero) = 0`.
    zero: f64,
    /// `zero · Ai² + Ai′²` there.
    norm: f64,
}

impl Mode {
    /// Mode `number`, counted from 1, by Newton's method from the asymptotic zero.
    fn new(number: u32, polarization: Polarization) -> Self {
        let is_soft = polarization == Polarization::Tangential;
        let quarters = 4.0 * f64::from(number) - if is_soft { 1.0 } else { 3.0 };
        let (mut zero, mut norm) = ((3.0 * PI * quarters / 8.0).powf(2.0 / 3.0), 0.0);
        for _ in 0..5 {
            let (value, slope, ..) = airy(-zero);
            norm = zero * value * value + slope * slope;
            zero += if is_soft { value / slope } else { -slope / (zero * value) };
        }
        Self { zero, norm }
    }
}

/// One way round: `∫ ρ^power ds` for the powers 0, −2/3 and −4/3.
struct Route([f64; 3]);

impl Trunk {
    /// The response at each tone of the two rays that creep round a conducting torso, one each way.
    ///
    /// # Errors
    /// [`Error::Unsuitable`] where the theory does not hold: if `kρ` is under 3 or the height h over
    /// `ρ/5` anywhere, or the receiver is nearer than `4h`, `kh²` or half a wavelength. Also fails for a
    /// distance outside the perimeter.
    pub fn creeping_rays(&self, distance_m: f64) -> Result<Vec<Complex64>, Error> {
        let angle = self.angle_at(distance_m)?;
        self.ensure_creeping(distance_m.min(self.perimeter_m() - distance_m))?;
        let modes: Vec<Mode> =
            (1..=MODES).map(|number| Mode::new(number, self.geometry.polarization)).collect();
        let route =
            |angle| Route([0.0, -2.0 / 3.0, -4.0 / 3.0].map(|power| self.outline.integral(angle, power)));
        let routes = [route(angle), route(TAU - angle)];
        let radii_m = [0.0, angle].map(|angle| self.outline.curvature_radius_m(angle));
        let tone = |hz: f64| {
            let ray = |route| self.ray(route, radii_m, &modes, wavenumber_per_m(hz));
            Ok(response(ray(&routes[0])? + ray(&routes[1])?, hz))
        };
        self.tones_hz.iter().map(tone).collect()
    }

    fn ensure_creeping(&self, distance_m: f64) -> Result<(), Error> {
        let [lowest, highest] = [self.tones_hz.start(), self.tones_hz.last()].map(wavenumber_per_m);
        let height_m = self.geometry.height_m;
        let radius_m = self.outline.curvature_radius_m(0.0).min(self.outline.curvature_radius_m(PI / 2.0));
        let nearest_m = (4.0 * height_m).max(highest * height_m * height_m).max(PI / lowest);
        let need = if lowest * radius_m < LEAST_SIZE {
            format!("a radius of curvature of {:.3} or more", Quantity(LEAST_SIZE / lowest, "m"))
        } else if height_m > radius_m / 5.0 {
            format!("antennas within {:.3} of the skin", Quantity(radius_m / 5.0, "m"))
        } else if distance_m < nearest_m {
            format!("a distance of {:.3} or more", Quantity(nearest_m, "m"))
        } else {
            return Ok(());
        };
        Err(Error::Unsuitable(format!("creeping rays need {need}")))
    }

    fn ray(&self, route: &Route, radii_m: [f64; 2], modes: &[Mode], k: f64) -> Result<Complex64, Error> {
        let Route([length_m, first, second]) = *route;
        let scale = (k / 2.0).cbrt();
        let m = radii_m.map(|radius_m| scale * radius_m.cbrt());
        let turn = Complex64::cis(FRAC_PI_3);
        let mut sum = Complex64::ZERO;
        for mode in modes {
            let t = mode.zero * turn.conj();
            // The next order in 1/m of the mode's wavenumber: a torso is only some wavelengths round.
            let correction = match self.geometry.polarization {
                Polarization::Tangential => t * t / 60.0,
                Polarization::Normal => t * t / 60.0 - 0.1 / t,
            };
            let travel = (-Complex64::I * (t * scale * first + correction * second / scale)).exp();
            let lift = |m: f64| {
                complex_bessel::airy(turn * (k * self.geometry.height_m / m) - mode.zero)
                    .map_err(bessel_failure)
            };
            let term = travel * lift(m[0])? * lift(m[1])? * turn / mode.norm;
            sum += term;
            if term.norm() < 1e-7 * sum.norm() {
                break;
            }
        }
        Ok(sum * Complex64::from_polar(2.0 / (m[0] * m[1]).sqrt(), -k * length_m))
    }
}
