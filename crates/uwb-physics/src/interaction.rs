//! What one reflection or one edge does to a pulse, and channels composed of such interactions.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, PI, TAU};

use spec_math::cephes64::{fresnl, i0e};
use uwb_core::{Complex64, Error, Grid, SPEED_OF_LIGHT_M_PER_S, check};

use crate::{Polarization, VACUUM_PERMITTIVITY_F_PER_M, wavenumber_per_m};

/// A plane wave reflected by a lossy half-space.
///
/// Barnes's form is `R(s) = ±(√(s + 2a) − κ√s) / (√(s + 2a) + κ√s)`, eq. (28) of the Newcom survey
/// (2006). Its impulse response is [`Self::impulse_weight`] times `δ(t)`, plus [`Self::tail_per_s`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reflection {
    permittivity: f64,
    /// σ/ε₀.
    conduction_per_s: f64,
    grazing_rad: f64,
    polarization: Polarization,
}

impl Reflection {
    /// A half-space of relative `permittivity`, met at `grazing_rad` from its surface.
    ///
    /// # Errors
    /// Fails unless the permittivity is 1 or more, the conductivity not negative, and the angle above 0
    /// and at most π/2.
    pub fn new(
        permittivity: f64,
        conductivity_s_per_m: f64,
        grazing_rad: f64,
        polarization: Polarization,
    ) -> Result<Self, Error> {
        check::that("permittivity", permittivity, permittivity >= 1.0, "1 or more")?;
        check::non_negative("conductivity_s_per_m", conductivity_s_per_m)?;
        let is_grazing_angle = grazing_rad > 0.0 && grazing_rad <= FRAC_PI_2;
        check::that("grazing_rad", grazing_rad, is_grazing_angle, "above 0 and at most π/2")?;
        let conduction_per_s = conductivity_s_per_m / VACUUM_PERMITTIVITY_F_PER_M;
        Ok(Self { permittivity, conduction_per_s, grazing_rad, polarization })
    }

    /// Fresnel's coefficient, which is exact.
    ///
    /// # Errors
    /// Fails unless the frequency is positive.
    pub fn coefficient(&self, frequency_hz: f64) -> Result<Complex64, Error> {
        let omega = TAU * check::positive("frequency_hz", frequency_hz)?;
        let permittivity = Complex64::new(self.permittivity, -self.conduction_per_s / omega);
        let sine = self.grazing_rad.sin();
        let inside = (permittivity - 1.0 + sine * sine).sqrt();
        let outside = match self.polarization {
            Polarization::Tangential => sine.into(),
            Polarization::Normal => permittivity * sine,
        };
        Ok((outside - inside) / (outside + inside))
    }

    /// Barnes's form: Fresnel's for tangential polarisation, and close to it for normal.
    ///
    /// # Errors
    /// Fails unless the frequency is positive.
    pub fn barnes_coefficient(&self, frequency_hz: f64) -> Result<Complex64, Error> {
        let omega = TAU * check::positive("frequency_hz", frequency_hz)?;
        let (sign, kappa, rate_per_s) = self.barnes_constants();
        let root = Complex64::new(1.0, -2.0 * rate_per_s / omega).sqrt();
        Ok(sign * (root - kappa) / (root + kappa))
    }

    /// `±K = ±(1 − κ)/(1 + κ)`: the part of the pulse that comes back undistorted.
    pub fn impulse_weight(&self) -> f64 {
        let (sign, kappa, _) = self.barnes_constants();
        sign * (1.0 - kappa) / (1.0 + kappa)
    }

    /// `±4κ/(1 + κ)² · exp(−at)/t · Σ n (−K)ⁿ⁻¹ Iₙ(at)` from n = 1, and 0 before t = 0: eq. (29),
    /// arranged so that it holds at κ = 1.
    ///
    /// # Errors
    /// Fails unless `at` is finite and under 10¹⁰.
    pub fn tail_per_s(&self, time_s: f64) -> Result<f64, Error> {
        let (sign, kappa, rate_per_s) = self.barnes_constants();
        let x = rate_per_s * time_s;
        check::that("time_s", time_s, x < 1e10, "under 1e10 relaxation times of the material")?;
        if time_s < 0.0 {
            return Ok(0.0);
        }
        // Horner's rule over the ratios Iₙ/Iₙ₋₁, whose recurrence is stable downwards.
        let factor = (kappa - 1.0) / (kappa + 1.0);
        let (mut ratio, mut sum) = (0.0, 0.0);
        for n in (2..30 + (10.0 * x.sqrt()) as u32).rev().map(f64::from) {
            ratio = x / (2.0 * n + x * ratio);
            sum = factor * ratio * (n + sum);
        }
        let first_per_s = rate_per_s * i0e(x) / (2.0 + x * ratio);
        Ok(sign * 4.0 * kappa / (1.0 + kappa).powi(2) * first_per_s * (1.0 + sum))
    }

    /// The sign, κ and a.
    fn barnes_constants(&self) -> (f64, f64, f64) {
        let sine = self.grazing_rad.sin();
        let reduced = self.permittivity - 1.0 + sine * sine;
        match self.polarization {
            Polarization::Tangential => (-1.0, sine / reduced.sqrt(), 0.5 * self.conduction_per_s / reduced),
            Polarization::Normal => {
                let kappa = reduced.sqrt() / (self.permittivity * sine);
                (1.0, kappa, 0.5 * self.conduction_per_s / self.permittivity)
            }
        }
    }
}

/// The field that the edge of a conducting half-plane diffracts from a unit plane wave.
///
/// It leaves out the direct and the reflected wave. Time and phase count from the wave's arrival at the
/// edge, so they include the delay r/c.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Diffraction {
    distance_m: f64,
    /// The weight and the angle of the terms of the incident and the reflected wave.
    terms: [(f64, f64); 2],
}

impl Diffraction {
    /// An observer `distance_m` from the edge. Both angles are measured from the same face.
    ///
    /// # Errors
    /// Fails unless the distance is positive and the angles are from 0 to 2π, and on the boundary of a
    /// shadow, where the diffracted field alone jumps.
    pub fn new(
        distance_m: f64,
        source_rad: f64,
        observer_rad: f64,
        polarization: Polarization,
    ) -> Result<Self, Error> {
        check::positive("distance_m", distance_m)?;
        for (name, angle) in [("source_rad", source_rad), ("observer_rad", observer_rad)] {
            check::that(name, angle, (0.0..=TAU).contains(&angle), "from 0 to 2π")?;
        }
        let image = if polarization == Polarization::Tangential { -1.0 } else { 1.0 };
        let terms = [(1.0, observer_rad - source_rad), (image, observer_rad + source_rad)];
        let is_clear = terms.iter().all(|(_, angle)| (angle / 2.0).cos().abs() > 1e-12);
        check::that("observer_rad", observer_rad, is_clear, "to one side of a shadow boundary")?;
        Ok(Self { distance_m, terms })
    }

    /// Sommerfeld's diffracted field.
    ///
    /// # Errors
    /// Fails unless the frequency is positive.
    pub fn coefficient(&self, frequency_hz: f64) -> Result<Complex64, Error> {
        let kr = wavenumber_per_m(check::positive("frequency_hz", frequency_hz)?) * self.distance_m;
        let term = |&(weight, angle): &(f64, f64)| {
            let half = (angle / 2.0).cos();
            let (sine, cosine) = fresnl(2.0 * (kr / PI).sqrt() * half.abs());
            let beyond = Complex64::new(0.5 - cosine, sine - 0.5) * FRAC_1_SQRT_2;
            -weight * half.signum() * Complex64::cis(kr * angle.cos() + FRAC_PI_4) * beyond
        };
        Ok(self.terms.iter().map(term).sum())
    }

    /// Qiu's impulse response, eq. (30) of the Newcom survey with its sign reversed; 0 up to r/c.
    pub fn response_per_s(&self, time_s: f64) -> f64 {
        let onset_s = self.distance_m / SPEED_OF_LIGHT_M_PER_S;
        if time_s <= onset_s {
            return 0.0;
        }
        let term =
            |&(weight, angle): &(f64, f64)| weight * (angle / 2.0).cos() / (time_s + onset_s * angle.cos());
        -(2.0 * onset_s / (time_s - onset_s)).sqrt() / TAU * self.terms.iter().map(term).sum::<f64>()
    }
}

/// One step on the way from transmitter to receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Interaction {
    /// A delay and an amplitude gain that are the same at every frequency.
    Travel {
        /// The time of flight.
        delay_s: f64,
        /// The spreading, and any other flat factor.
        gain: f64,
    },
    /// A reflection, with Fresnel's coefficient.
    Reflection(Reflection),
    /// An edge.
    Diffraction(Diffraction),
}

impl Interaction {
    fn coefficient(&self, frequency_hz: f64) -> Result<Complex64, Error> {
        match *self {
            Self::Travel { delay_s, gain } => {
                let phase = -TAU * frequency_hz * check::non_negative("delay_s", delay_s)?;
                Ok(Complex64::from_polar(check::finite("gain", gain)?, phase))
            }
            Self::Reflection(reflection) => reflection.coefficient(frequency_hz),
            Self::Diffraction(diffraction) => diffraction.coefficient(frequency_hz),
        }
    }
}

/// The transfer function of a channel: the sum over its paths of the product of their interactions.
///
/// # Errors
/// Fails for a negative delay, a gain that is not finite, or a tone that is not positive.
pub fn compose(paths: &[impl AsRef<[Interaction]>], tones_hz: Grid) -> Result<Vec<Complex64>, Error> {
    let along = |path: &[Interaction], hz: f64| -> Result<Complex64, Error> {
        path.iter().map(|step| step.coefficient(hz)).product()
    };
    tones_hz.iter().map(|hz| paths.iter().map(|path| along(path.as_ref(), hz)).sum()).collect()
}
