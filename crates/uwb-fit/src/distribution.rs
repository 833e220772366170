//! A member of a family: density, distribution function, quantiles, moments and draws.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};
use spec_math::cephes64::{igam, igami, ndtr, ndtri};
use statrs::function::gamma::ln_gamma;

use crate::error::{positive, require};
use crate::kernels::{Block, Math};
use crate::special::{gamma_normaliser, ln_gamma_moment};
use crate::{Error, Family, rice};

/// The law of `(x − location) / scale`.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    /// `a = ν/σ`.
    Rice {
        a: f64,
    },
    /// The amplitude, raised to `power`, is gamma-distributed with mean 1.
    Gamma {
        shape: f64,
        power: f64,
    },
    Lognormal {
        sigma: f64,
    },
    Weibull {
        shape: f64,
    },
}

/// An amplitude distribution with valid parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distribution {
    family: Family,
    parameters: [f64; 3],
    shape: Shape,
    scale: f64,
    location: f64,
}

impl Distribution {
    fn new(family: Family, parameters: [f64; 3], shape: Shape, scale: f64) -> Result<Self, Error> {
        Ok(Self { family, parameters, shape, scale: positive("the scale", scale)?, location: 0.0 })
    }

    /// Rayleigh, of mean power 2σ².
    ///
    /// # Errors
    /// Fails unless `sigma` is finite and positive.
    pub fn rayleigh(sigma: f64) -> Result<Self, Error> {
        let parameters = [positive("sigma", sigma)?, 0.0, 0.0];
        Self::new(Family::Rayleigh, parameters, Shape::Weibull { shape: 2.0 }, SQRT_2 * sigma)
    }

    /// Rice, of mean power ν² + 2σ².
    ///
    /// # Errors
    /// Fails unless `nu` is finite and not negative, and `sigma` finite and positive.
    pub fn rice(nu: f64, sigma: f64) -> Result<Self, Error> {
        let a = require("nu", nu, nu >= 0.0, "finite and not negative")? / positive("sigma", sigma)?;
        let k = (a * FRAC_1_SQRT_2).powi(2);
        Self::new(
            Family::Rice,
            [require("k", k, k <= 1e15, "at most 1e15")?, nu, sigma],
            Shape::Rice { a },
            sigma,
        )
    }

    /// Nakagami, of mean power `omega`.
    ///
    /// # Errors
    /// Fails unless `m` is finite and at least ½, and `omega` finite and positive.
    pub fn nakagami(m: f64, omega: f64) -> Result<Self, Error> {
        let parameters =
            [require("m", m, m >= 0.5, "finite and at least 0.5")?, positive("omega", omega)?, 0.0];
        Self::new(Family::Nakagami, parameters, Shape::Gamma { shape: m, power: 2.0 }, omega.sqrt())
    }

    /// Lognormal: `ln x` has mean `mu` and deviation `sigma`.
    ///
    /// # Errors
    /// Fails unless `exp(mu)` and `sigma` are finite and positive.
    pub fn lognormal(mu: f64, sigma: f64) -> Result<Self, Error> {
        Self::new(
            Family::Lognormal,
            [mu, positive("sigma", sigma)?, 0.0],
            Shape::Lognormal { sigma },
            mu.exp(),
        )
    }

    /// Weibull; shape 2 is Rayleigh.
    ///
    /// # Errors
    /// Fails unless both are finite and positive.
    pub fn weibull(shape: f64, scale: f64) -> Result<Self, Error> {
        Self::new(Family::Weibull, [positive("shape", shape)?, scale, 0.0], Shape::Weibull { shape }, scale)
    }

    /// Gamma, of mean `shape · scale`.
    ///
    /// # Errors
    /// Fails unless both are finite and positive.
    pub fn gamma(shape: f64, scale: f64) -> Result<Self, Error> {
        let parameters = [positive("shape", shape)?, positive("scale", scale)?, 0.0];
        Self::new(Family::Gamma, parameters, Shape::Gamma { shape, power: 1.0 }, shape * scale)
    }

    /// The three-parameter form of a Weibull or lognormal distribution, starting at `location`.
    ///
    /// # Errors
    /// Fails for any other family, or a location that is not finite.
    pub fn with_location(self, location: f64) -> Result<Self, Error> {
        let family = match self.family {
            Family::Weibull | Family::Weibull3 => Some(Family::Weibull3),
            Family::Lognormal | Family::Lognormal3 => Some(Family::Lognormal3),
            _ => None,
        };
        require("location", location, family.is_some(), "finite, and is for Weibull and lognormal only")?;
        let parameters = [self.parameters[0], self.parameters[1], location];
        Ok(Self { family: family.unwrap_or(self.family), parameters, location, ..self })
    }

    /// Its family.
    pub fn family(&self) -> Family {
        self.family
    }

    /// Each parameter's name and value.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        self.family.parameter_names().iter().copied().zip(self.parameters)
    }

    /// The parameters in that order, and zeros after them.
    pub(crate) fn values(&self) -> [f64; 3] {
        self.parameters
    }

    /// The parameter of that name, if the family has one.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters().find(|(known, _)| *known == name).map(|(_, value)| value)
    }

    /// The natural logarithm of the density; −∞ at and below the location.
    pub fn ln_pdf(&self, amplitude: f64) -> f64 {
        let x = (amplitude - self.location) / self.scale;
        if x <= 0.0 || x == f64::INFINITY {
            return f64::NEG_INFINITY;
        }
        let ln_x = x.ln();
        let standard = match self.shape {
            Shape::Rice { a } => rice::ln_pdf(a, x),
            Shape::Gamma { shape, power } => {
                let ln_y = power * ln_x;
                gamma_normaliser(shape) - shape * (ln_y.exp_m1() - ln_y) + power.ln() - ln_x
            }
            Shape::Lognormal { sigma } => -0.5 * (ln_x / sigma).powi(2) - ln_x - (sigma * TAU.sqrt()).ln(),
            Shape::Weibull { shape } => shape.ln() + (shape - 1.0) * ln_x - (shape * ln_x).exp(),
        };
        standard - self.scale.ln()
    }

    /// The density of `ln(x − location)`, up to a factor, where it has not vanished.
    #[inline(always)]
    pub(crate) fn relative_density_of_log(&self, math: Math, logs: Block) -> Block {
        let logs = logs - self.scale.ln();
        match self.shape {
            Shape::Rice { a } => {
                let x = math.exp(logs);
                x * rice::pdfs(math, a, x)
            }
            Shape::Gamma { shape, power } => math.exp(shape * (power * logs + 1.0 - math.exp(power * logs))),
            Shape::Lognormal { sigma } => math.exp(-0.5 * (logs * sigma.recip()).squared()),
            Shape::Weibull { shape } => math.exp(shape * logs - math.exp(shape * logs)),
        }
    }

    /// The probability of `amplitude` or less.
    pub fn cdf(&self, amplitude: f64) -> f64 {
        let x = (amplitude - self.location) / self.scale;
        match self.shape {
            _ if x.is_nan() => x,
            _ if x <= 0.0 => 0.0,
            _ if x == f64::INFINITY => 1.0,
            Shape::Rice { a } => rice::tails(a, x).0,
            Shape::Gamma { shape, power } => igam(shape, shape * x.powf(power)),
            Shape::Lognormal { sigma } => ndtr(x.ln() / sigma),
            Shape::Weibull { shape } => -(-x.powf(shape)).exp_m1(),
        }
    }

    /// The amplitude that is not exceeded with `probability`; NaN outside 0…1.
    pub fn quantile(&self, probability: f64) -> f64 {
        let x = match self.shape {
            _ if !(0.0..=1.0).contains(&probability) => f64::NAN,
            _ if probability == 0.0 => 0.0,
            _ if probability == 1.0 => f64::INFINITY,
            Shape::Rice { a } => rice::quantile(a, probability),
            Shape::Gamma { shape, power } => (igami(shape, probability) / shape).powf(power.recip()),
            Shape::Lognormal { sigma } => (sigma * ndtri(probability)).exp(),
            Shape::Weibull { shape } => (-(-probability).ln_1p()).powf(shape.recip()),
        };
        self.location + self.scale * x
    }

    /// The mean amplitude.
    pub fn mean(&self) -> f64 {
        self.moment(1)
    }

    /// The variance of the amplitude.
    pub fn variance(&self) -> f64 {
        let standard = if let Shape::Rice { a } = self.shape {
            let mean = rice::mean(a);
            rice::expectation(a, 2.0, |x| (x - mean).powi(2))
        } else {
            let ln_squared_mean = 2.0 * self.ln_standard_moment(1);
            ln_squared_mean.exp() * (self.ln_standard_moment(2) - ln_squared_mean).exp_m1()
        };
        standard * self.scale * self.scale
    }

    /// `E[x^order]`; order 2 is the mean power.
    pub fn moment(&self, order: u8) -> f64 {
        let about_location = |k: u8| self.ln_standard_moment(k).exp() * self.scale.powi(k.into());
        if self.location == 0.0 {
            return about_location(order);
        }
        let mut binomial = 1.0;
        let terms = (0..=order).map(|k| {
            let term = binomial * about_location(k) * self.location.powi((order - k).into());
            binomial *= f64::from(order - k) / (f64::from(k) + 1.0);
            term
        });
        terms.sum()
    }

    fn ln_standard_moment(&self, order: u8) -> f64 {
        let k = f64::from(order);
        match self.shape {
            Shape::Rice { a } if order == 1 => rice::mean(a).ln(),
            Shape::Rice { a } => rice::expectation(a, k, |x| x.powi(order.into())).ln(),
            Shape::Gamma { shape, power } => ln_gamma_moment(shape, k / power),
            Shape::Lognormal { sigma } => 0.5 * (k * sigma).powi(2),
            Shape::Weibull { shape } => ln_gamma(1.0 + k / shape),
        }
    }
}

impl rand::distr::Distribution<f64> for Distribution {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let x = match self.shape {
            Shape::Rice { a } => ((a + normal()).powi(2) + normal().powi(2)).sqrt(),
            Shape::Lognormal { sigma } => (sigma * normal()).exp(),
            Shape::Weibull { shape } => rng.sample::<f64, _>(Exp1).powf(shape.recip()),
            Shape::Gamma { shape, power } => {
                let gamma = rand_distr::Gamma::new(shape, 1.0).expect("the constructor checked the shape");
                (rng.sample(gamma) / shape).powf(power.recip())
            }
        };
        self.location + self.scale * x
    }
}
