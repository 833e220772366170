//! Reference values stored as JSON, and distances from them.

use std::path::Path;

use anyhow::Context;
use serde_json::Value;

pub(super) fn load(path: &Path) -> anyhow::Result<Value> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    serde_json::from_str(&text).with_context(|| format!("{} is not JSON", path.display()))
}

/// NaN, which fails every check, if the value is missing.
pub(super) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

pub(super) fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(super) fn numbers(value: &Value) -> Vec<f64> {
    items(value).iter().map(number).collect()
}

/// The largest magnitude; NaN if there is none, or if any is NaN.
pub(super) fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors
        .into_iter()
        .map(f64::abs)
        .reduce(|a, b| if a.is_nan() || a > b { a } else { b })
        .unwrap_or(f64::NAN)
}

/// The largest of `error(got, expected)`; NaN if the lengths differ.
fn compare(got: impl IntoIterator<Item = f64>, expected: &Value, error: fn(f64, f64) -> f64) -> f64 {
    let (got, expected) = (Vec::from_iter(got), numbers(expected));
    if got.len() == expected.len() {
        worst(got.into_iter().zip(expected).map(|(a, b)| error(a, b)))
    } else {
        f64::NAN
    }
}

pub(super) fn absolute_error(got: impl IntoIterator<Item = f64>, expected: &Value) -> f64 {
    compare(got, expected, |got, expected| got - expected)
}

pub(super) fn relative_error(got: impl IntoIterator<Item = f64>, expected: &Value) -> f64 {
    compare(got, expected, |got, expected| got / expected - 1.0)
}
