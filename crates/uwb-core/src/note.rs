//! What results say to people.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A warning, or the record of a processing step: a stable code for programs and a sentence for people.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Note {
    /// A `snake_case` name that stays the same between releases.
    pub code: String,
    /// The wording may change.
    pub message: String,
}

impl Note {
    /// A note with its code and message.
    pub fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into() }
    }
}

/// An SI value and its unit, shown with a prefix and four significant digits (or `{:.N}`).
///
/// ```
/// assert_eq!(uwb_core::Quantity(1.6e-9, "s").to_string(), "1.6 ns");
/// assert_eq!(uwb_core::Quantity(999.99e6, "Hz").to_string(), "1 GHz");
/// assert_eq!(format!("{:.5}", uwb_core::Quantity(3993.6e6, "Hz")), "3.9936 GHz");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Quantity<'a>(pub f64, pub &'a str);

impl fmt::Display for Quantity<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const PREFIXES: [&str; 10] = ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
        let Self(value, unit) = *self;
        let decimals = f.precision().unwrap_or(4).saturating_sub(1);
        // Round in decimal first, so that 999.99 MHz moves up to the next prefix.
        let scientific = format!("{value:.decimals$e}");
        let Some((mantissa, exponent)) = scientific.split_once('e') else {
            return write!(f, "{value} {unit}");
        };
        let exponent: i32 = exponent.parse().map_err(|_| fmt::Error)?;
        let prefix = usize::try_from(exponent.div_euclid(3) + 5).ok().and_then(|i| PREFIXES.get(i));
        match (prefix, format!("{mantissa}e{}", exponent.rem_euclid(3)).parse::<f64>()) {
            (Some(prefix), Ok(scaled)) => write!(f, "{scaled} {prefix}{unit}"),
            _ => write!(f, "{scientific} {unit}"),
        }
    }
}
