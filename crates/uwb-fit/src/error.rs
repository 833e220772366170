//! Why a distribution or a fit could not be had.

/// A refused parameter or sample, or a fit without a solution.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter outside its range.
    #[error("{name} must be {requirement}, but is {got}")]
    Parameter {
        /// The parameter.
        name: &'static str,
        /// What it has to be.
        requirement: &'static str,
        /// What it is.
        got: f64,
    },
    /// A value that is negative, infinite or NaN.
    #[error(
        "value {index} (counted from 0) is {got}, but amplitudes are finite, linear (not dB) and not negative"
    )]
    NotAnAmplitude {
        /// Its place in the input.
        index: usize,
        /// The value.
        got: f64,
    },
    /// Too few values for the method.
    #[error("too few values: at least {needed} above zero are needed, found {found}")]
    TooFew {
        /// The least that the method can use.
        needed: usize,
        /// The number given, less zeros.
        found: usize,
    },
    /// The values agree to a part in a million, or are all zero.
    #[error("no spread: the values are all equal, so there is no fading to fit")]
    NoSpread,
    /// The largest value is over 1e150 times the smallest.
    #[error("the values span more than 150 orders of magnitude")]
    TooWide,
    /// The likelihood keeps rising towards the edge of the parameter space.
    #[error("the likelihood has no interior maximum")]
    NoMaximum,
    /// A name that is no family.
    #[error(
        "unknown family {0:?}: use rayleigh, rice, nakagami, lognormal, weibull, gamma, weibull3 or lognormal3"
    )]
    UnknownFamily(String),
}

/// Passes a finite `got` for which `holds` is true.
pub(crate) fn require(
    name: &'static str,
    got: f64,
    holds: bool,
    requirement: &'static str,
) -> Result<f64, Error> {
    if holds && got.is_finite() { Ok(got) } else { Err(Error::Parameter { name, requirement, got }) }
}

pub(crate) fn positive(name: &'static str, got: f64) -> Result<f64, Error> {
    require(name, got, got > 0.0, "finite and positive")
}

pub(crate) fn at_least(found: usize, needed: usize) -> Result<(), Error> {
    if found >= needed { Ok(()) } else { Err(Error::TooFew { needed, found }) }
}
