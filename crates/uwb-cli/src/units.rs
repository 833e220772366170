//! Quantities on the command line, such as `3.1GHz`, `1.6ns` and `10m`. A bare number is in SI units.

/// Spellings in lower case, each with its power of ten; a longer one comes before its own ending.
type Units = &'static [(&'static str, i32)];

const FREQUENCY: Units = &[("thz", 12), ("ghz", 9), ("mhz", 6), ("khz", 3), ("hz", 0)];
const TIME: Units =
    &[("fs", -15), ("ps", -12), ("ns", -9), ("us", -6), ("µs", -6), ("μs", -6), ("ms", -3), ("s", 0)];
const LENGTH: Units = &[("mm", -3), ("cm", -2), ("km", 3), ("m", 0)];

/// The number and, if a unit follows it, that unit's power of ten.
fn split(text: &str, units: Units) -> (String, Option<i32>) {
    let text = text.trim().to_lowercase();
    let found = units
        .iter()
        .find_map(|(unit, power)| Some((text.strip_suffix(unit)?.trim_end().to_owned(), Some(*power))));
    found.unwrap_or((text, None))
}

/// Scales in decimal, so that `1.6ns` is exactly `1.6e-9`.
fn scaled(number: &str, power: i32) -> Option<f64> {
    let (digits, exponent) = number.split_once('e').unwrap_or((number, "0"));
    let exponent = exponent.parse::<i32>().ok()?.checked_add(power)?;
    format!("{digits}e{exponent}").parse().ok().filter(|value: &f64| value.is_finite())
}

fn quantity(text: &str, units: Units, example: &str) -> Result<f64, String> {
    let (number, power) = split(text, units);
    scaled(&number, power.unwrap_or(0))
        .ok_or_else(|| format!("give a number and its unit, such as {example}"))
}

/// `LOW:HIGH`; a unit on the second alone counts for both.
fn range(text: &str, units: Units, example: &str) -> Result<(f64, f64), String> {
    let ends = text.split_once(':').and_then(|(low, high)| {
        let ((low, low_power), (high, high_power)) = (split(low, units), split(high, units));
        Some((scaled(&low, low_power.or(high_power).unwrap_or(0))?, scaled(&high, high_power.unwrap_or(0))?))
    });
    ends.filter(|(low, high)| low < high)
        .ok_or_else(|| format!("give the lower end and then the upper one, such as {example}"))
}

pub(crate) fn frequency_hz(text: &str) -> Result<f64, String> {
    quantity(text, FREQUENCY, "3.1GHz")
}

pub(crate) fn time_s(text: &str) -> Result<f64, String> {
    quantity(text, TIME, "1.6ns")
}

pub(crate) fn length_m(text: &str) -> Result<f64, String> {
    quantity(text, LENGTH, "10m")
}

pub(crate) fn decibels(text: &str) -> Result<f64, String> {
    quantity(text, &[("db", 0)], "10dB")
}

pub(crate) fn band_hz(text: &str) -> Result<(f64, f64), String> {
    let band = range(text, FREQUENCY, "3.1GHz:10.6GHz")?;
    // Nobody sweeps from 3.1 Hz to 10.6 Hz, and every delay would come out 1e9 times too long.
    if band.1 < 1e3 && !text.to_lowercase().contains("hz") {
        return Err("the unit is missing: write it as in 3.1GHz:10.6GHz".to_owned());
    }
    Ok(band)
}

pub(crate) fn time_range_s(text: &str) -> Result<(f64, f64), String> {
    range(text, TIME, "5ns:80ns")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_scale_exactly_in_any_case() {
        assert_eq!(time_s("1.6ns"), Ok(1.6e-9));
        assert_eq!(time_s("2e-1 µs"), Ok(2e-7));
        assert_eq!(frequency_hz("499.2MHZ"), Ok(499.2e6));
        assert_eq!(length_m("7cm"), Ok(0.07));
        assert_eq!(decibels("-3dB"), Ok(-3.0));
        assert_eq!(band_hz("3.1:10.6GHz"), Ok((3.1e9, 10.6e9)));
        assert_eq!(band_hz("500MHz:2e9"), Ok((5e8, 2e9)));
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "ns", "nan", "inf", "1e999", "3GHz", "1e2147483647ks"] {
            assert!(time_s(text).is_err(), "{text}");
        }
        for text in ["3.1:10.6", "5GHz:2GHz", "5GHz"] {
            assert!(band_hz(text).is_err(), "{text}");
        }
    }
}
