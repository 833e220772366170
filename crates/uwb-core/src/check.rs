//! Range checks for parameters. Each returns the value it was given, and NaN fails all of them.

use crate::Error;

/// Passes a finite `got` for which `holds` is true.
///
/// # Errors
/// [`Error::Parameter`] with `name` and `requirement`.
pub fn that(name: &'static str, got: f64, holds: bool, requirement: &'static str) -> Result<f64, Error> {
    if holds && got.is_finite() { Ok(got) } else { Err(Error::Parameter { name, requirement, got }) }
}

/// Passes any finite value.
///
/// # Errors
/// [`Error::Parameter`] otherwise.
pub fn finite(name: &'static str, got: f64) -> Result<f64, Error> {
    that(name, got, true, "finite")
}

/// Passes a finite value above zero.
///
/// # Errors
/// [`Error::Parameter`] otherwise.
pub fn positive(name: &'static str, got: f64) -> Result<f64, Error> {
    that(name, got, got > 0.0, "finite and positive")
}

/// Passes a finite value of zero or more.
///
/// # Errors
/// [`Error::Parameter`] otherwise.
pub fn non_negative(name: &'static str, got: f64) -> Result<f64, Error> {
    that(name, got, got >= 0.0, "finite and not negative")
}

/// Passes a value from 0 to 1, both included.
///
/// # Errors
/// [`Error::Parameter`] otherwise.
pub fn fraction(name: &'static str, got: f64) -> Result<f64, Error> {
    that(name, got, (0.0..=1.0).contains(&got), "from 0 to 1")
}

/// Passes a count of `needed` or more.
///
/// # Errors
/// [`Error::TooFew`] otherwise.
pub fn at_least(what: &'static str, found: usize, needed: usize) -> Result<usize, Error> {
    if found >= needed { Ok(found) } else { Err(Error::TooFew { what, needed, found }) }
}

/// Passes a count up to `limit`, rounded up. It is a float so that a huge request cannot wrap.
///
/// # Errors
/// [`Error::TooMany`] otherwise.
pub fn at_most(what: &'static str, asked: f64, limit: usize) -> Result<usize, Error> {
    if asked <= limit as f64 { Ok(asked.ceil() as usize) } else { Err(Error::TooMany { what, limit, asked }) }
}

/// Passes a count equal to `expected`.
///
/// # Errors
/// [`Error::Length`] otherwise.
pub fn length(what: &'static str, found: usize, expected: usize) -> Result<usize, Error> {
    if found == expected { Ok(found) } else { Err(Error::Length { what, expected, found }) }
}
