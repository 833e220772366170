//! The words for units that files use.

/// A unit, with its size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Hertz(f64),
    /// How many make a second: dividing by a power of ten rounds once, as the printed value did.
    PerSecond(f64),
    Metres(f64),
    Watts(f64),
    Volts(f64),
    Decibels,
    Degrees,
    Radians,
}

impl Unit {
    /// The unit that a word in lower case spells. `mhz` is megahertz, and `mw` milliwatts.
    pub(crate) fn of(word: &str) -> Option<Self> {
        Self::of_symbol(word).or_else(|| Self::of_name(word.strip_suffix('s').unwrap_or(word)))
    }

    fn of_symbol(word: &str) -> Option<Self> {
        Some(match word {
            "thz" => Self::Hertz(1e12),
            "ghz" => Self::Hertz(1e9),
            "mhz" => Self::Hertz(1e6),
            "khz" => Self::Hertz(1e3),
            "hz" => Self::Hertz(1.0),
            "fs" => Self::PerSecond(1e15),
            "ps" => Self::PerSecond(1e12),
            "ns" => Self::PerSecond(1e9),
            "us" | "µs" | "μs" => Self::PerSecond(1e6),
            "ms" => Self::PerSecond(1e3),
            "s" => Self::PerSecond(1.0),
            "mm" => Self::Metres(1e-3),
            "cm" => Self::Metres(1e-2),
            "dm" => Self::Metres(0.1),
            "m" => Self::Metres(1.0),
            "km" => Self::Metres(1e3),
            "in" | "inch" | "inches" => Self::Metres(0.0254),
            "ft" | "foot" | "feet" => Self::Metres(0.3048),
            "yd" | "yds" => Self::Metres(0.9144),
            "mi" => Self::Metres(1609.344),
            "pw" => Self::Watts(1e-12),
            "nw" => Self::Watts(1e-9),
            "uw" | "µw" | "μw" => Self::Watts(1e-6),
            "mw" => Self::Watts(1e-3),
            "w" => Self::Watts(1.0),
            "uv" | "µv" | "μv" => Self::Volts(1e-6),
            "mv" => Self::Volts(1e-3),
            "v" => Self::Volts(1.0),
            "db" | "dbm" | "dbw" | "dbv" | "dbuv" | "dbfs" => Self::Decibels,
            "°" | "grad" | "grados" | "graus" | "gradi" => Self::Degrees,
            _ => return None,
        })
    }

    fn of_name(singular: &str) -> Option<Self> {
        Some(match singular {
            "terahertz" => Self::Hertz(1e12),
            "gigahertz" => Self::Hertz(1e9),
            "megahertz" => Self::Hertz(1e6),
            "kilohertz" => Self::Hertz(1e3),
            "hertz" => Self::Hertz(1.0),
            "psec" | "picosec" | "picosecond" => Self::PerSecond(1e12),
            "nsec" | "nanosec" | "nanosecond" => Self::PerSecond(1e9),
            "usec" | "µsec" | "microsec" | "microsecond" => Self::PerSecond(1e6),
            "msec" | "millisec" | "millisecond" => Self::PerSecond(1e3),
            "sec" | "second" => Self::PerSecond(1.0),
            "millimeter" | "millimetre" => Self::Metres(1e-3),
            "centimeter" | "centimetre" => Self::Metres(1e-2),
            "decimeter" | "decimetre" => Self::Metres(0.1),
            "meter" | "metre" | "metro" | "mètre" => Self::Metres(1.0),
            "kilometer" | "kilometre" => Self::Metres(1e3),
            "yard" => Self::Metres(0.9144),
            "mile" => Self::Metres(1609.344),
            "microwatt" => Self::Watts(1e-6),
            "milliwatt" => Self::Watts(1e-3),
            "watt" => Self::Watts(1.0),
            "millivolt" => Self::Volts(1e-3),
            "volt" => Self::Volts(1.0),
            "decibel" => Self::Decibels,
            "deg" | "degree" | "degré" => Self::Degrees,
            "rad" | "radian" => Self::Radians,
            _ => return None,
        })
    }

    /// A value in this unit, in the SI unit of its kind. Decibels and angles stay as they are.
    pub(crate) fn in_si(self, value: f64) -> f64 {
        match self {
            Self::Hertz(size) | Self::Metres(size) | Self::Watts(size) | Self::Volts(size) => value * size,
            Self::PerSecond(count) => value / count,
            Self::Decibels | Self::Degrees | Self::Radians => value,
        }
    }
}

/// The metres in a unit of length, such as `cm`, `ft` or `yards`, in any letter case.
pub fn metres_in(unit: &str) -> Option<f64> {
    match Unit::of(&unit.trim().to_lowercase())? {
        Unit::Metres(metres) => Some(metres),
        _ => None,
    }
}
