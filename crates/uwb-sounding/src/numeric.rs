//! Small sums and conversions that this crate's modules share.

use uwb_core::{Complex64, Responses};

pub(crate) fn db(power: f64) -> f64 {
    10.0 * power.log10()
}

pub(crate) fn from_db(level_db: f64) -> f64 {
    10f64.powf(level_db / 10.0)
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(crate) fn energy(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}

/// `Σ a b*`.
pub(crate) fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a * b.conj()).sum()
}

/// The index and the value of the largest; `(0, 0)` if none is above zero.
pub(crate) fn peak(power: &[f64]) -> (usize, f64) {
    power.iter().copied().enumerate().fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}

pub(crate) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values
}

/// Whether taps hold magnitudes alone: real, and none of them negative.
pub(crate) fn is_magnitudes(taps: &Responses) -> bool {
    taps.as_slice().iter().all(|h| h.im == 0.0 && h.re >= 0.0)
}
