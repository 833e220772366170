//! Numbers as a sentence has them.

use uwb_toolkit::core::Quantity;

pub(crate) fn seconds(value_s: f64) -> String {
    format!("{:.3}", Quantity(value_s, "s"))
}

pub(crate) fn hertz(value_hz: f64) -> String {
    format!("{:.3}", Quantity(value_hz, "Hz"))
}

pub(crate) fn percent(fraction: f64) -> String {
    format!("{:.0}%", 100.0 * fraction)
}

/// The first few names, and how many more there are.
pub(crate) fn some_of(names: &[String]) -> String {
    match names {
        [first, second, rest @ ..] if rest.len() > 1 => {
            format!("{first}, {second} and {} more files", rest.len())
        }
        _ => names.join(", "),
    }
}
