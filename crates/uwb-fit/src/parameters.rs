//! A distribution's parameters as fields.

use crate::{Distribution, Family};

/// The parameters of a [`Distribution`], to match on. The crate's front page gives the densities.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are the symbols of the front page")]
pub enum Parameters {
    /// Of mean power 2σ².
    Rayleigh { sigma: f64 },
    /// Of mean power ν² + 2σ², with the linear K-factor ν²/2σ².
    Rice { k: f64, nu: f64, sigma: f64 },
    /// Of mean power `omega`.
    Nakagami { m: f64, omega: f64 },
    /// The mean and the deviation of `ln x`.
    Lognormal { mu: f64, sigma: f64 },
    /// Shape 2 is Rayleigh.
    Weibull { shape: f64, scale: f64 },
    /// Of mean `shape · scale`.
    Gamma { shape: f64, scale: f64 },
    /// Weibull in `x − location`.
    Weibull3 { shape: f64, scale: f64, location: f64 },
    /// Lognormal in `x − location`.
    Lognormal3 { mu: f64, sigma: f64, location: f64 },
}

impl Distribution {
    /// Its parameters as fields.
    pub fn to_parameters(&self) -> Parameters {
        match (self.family(), self.values()) {
            (Family::Rayleigh, [sigma, ..]) => Parameters::Rayleigh { sigma },
            (Family::Rice, [k, nu, sigma]) => Parameters::Rice { k, nu, sigma },
            (Family::Nakagami, [m, omega, _]) => Parameters::Nakagami { m, omega },
            (Family::Lognormal, [mu, sigma, _]) => Parameters::Lognormal { mu, sigma },
            (Family::Weibull, [shape, scale, _]) => Parameters::Weibull { shape, scale },
            (Family::Gamma, [shape, scale, _]) => Parameters::Gamma { shape, scale },
            (Family::Weibull3, [shape, scale, location]) => Parameters::Weibull3 { shape, scale, location },
            (Family::Lognormal3, [mu, sigma, location]) => Parameters::Lognormal3 { mu, sigma, location },
        }
    }
}
