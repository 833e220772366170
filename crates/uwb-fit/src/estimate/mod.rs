//! Maximum-likelihood fits.

mod gamma;
mod located;
mod rice;
mod weibull;

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, TAU};

use crate::{Distribution, Error, Family, Sample};

/// The member of a family under which a sample is most likely.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// That member.
    pub distribution: Distribution,
    /// The natural logarithm of the likelihood of the amplitudes as given, zeros left out.
    pub log_likelihood: f64,
    /// Whether the maximum lies at Rice K = 0 or Nakagami m = ½.
    pub on_bound: bool,
    errors: [f64; 3],
}

impl Fit {
    /// The name and standard error of each parameter that has one: a parameter on its bound has none.
    pub fn standard_errors(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        let names = self.distribution.parameters().map(|(name, _)| name);
        names.zip(self.errors).filter(|(_, error)| error.is_finite())
    }

    /// The standard error of the parameter of that name, if it has one.
    pub fn standard_error(&self, name: &str) -> Option<f64> {
        self.standard_errors().find(|(known, _)| *known == name).map(|(_, error)| error)
    }
}

impl Sample {
    /// The maximum-likelihood fit of `family`.
    ///
    /// # Errors
    /// [`Error::NoMaximum`] if a three-parameter family has no interior maximum, and
    /// [`Error::Parameter`] if a parameter would leave the range of `f64`.
    pub fn fit(&self, family: Family) -> Result<Fit, Error> {
        match family {
            Family::Rayleigh => rayleigh(self),
            Family::Rice => rice::fit(self),
            Family::Nakagami => gamma::fit_nakagami(self),
            Family::Lognormal => lognormal(self),
            Family::Weibull => weibull::fit(self),
            Family::Gamma => gamma::fit(self),
            Family::Weibull3 => located::fit(self, Family::Weibull),
            Family::Lognormal3 => located::fit(self, Family::Lognormal),
        }
    }

    /// A fit from the figures of one rescaled amplitude: the mean log-density less the term
    /// `−E[ln x]`, and the errors that a sample of one would have.
    fn finish(&self, distribution: Distribution, log_density: f64, unit_errors: [f64; 3]) -> Fit {
        let count = self.count() as f64;
        Fit {
            distribution,
            log_likelihood: count * (log_density - self.moments.log_mean - self.scale.ln()),
            on_bound: false,
            errors: unit_errors.map(|error| error / count.sqrt()),
        }
    }
}

fn rayleigh(sample: &Sample) -> Result<Fit, Error> {
    let sigma = sample.scale * FRAC_1_SQRT_2;
    let log_density = LN_2 - 1.0 + 2.0 * sample.moments.log_mean;
    Ok(sample.finish(Distribution::rayleigh(sigma)?, log_density, [0.5 * sigma, 0.0, 0.0]))
}

fn lognormal(sample: &Sample) -> Result<Fit, Error> {
    let sigma = sample.moments.log_variance.sqrt();
    let distribution = Distribution::lognormal(sample.moments.log_mean + sample.scale.ln(), sigma)?;
    Ok(sample.finish(distribution, -0.5 - (sigma * TAU.sqrt()).ln(), [sigma, sigma * FRAC_1_SQRT_2, 0.0]))
}
