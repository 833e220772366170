//! Small sums and conversions that this crate's modules share.

use std::ops::Range;

use uwb_core::Responses;

pub(crate) use uwb_core::vector::{energy, inner};
use uwb_core::vector::{largest_of, sum_of};

pub(crate) fn db(power: f64) -> f64 {
    10.0 * power.log10()
}

pub(crate) fn from_db(level_db: f64) -> f64 {
    10f64.powf(level_db / 10.0)
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    sum_of(values, |&value| value) / values.len() as f64
}

/// The index and the value of the largest; `(0, 0)` if none is above zero.
pub(crate) fn peak(power: &[f64]) -> (usize, f64) {
    let largest = largest_of(power, |&power| power);
    (power.iter().position(|&power| power == largest && power > 0.0).unwrap_or(0), largest)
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

/// The variance about the mean, over n.
pub(crate) fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    sum_of(values, |value| (value - centre).powi(2)) / values.len() as f64
}

/// NaN if there are no values.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let count = values.len();
    if count == 0 {
        return f64::NAN;
    }
    let (lower, &mut upper, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 { upper } else { 0.5 * (upper + lower.iter().copied().fold(f64::MIN, f64::max)) }
}

/// Up to `most` of the indices under `count`, evenly spread.
pub(crate) fn spread_out(count: usize, most: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
    let taken = count.min(most);
    (0..taken).map(move |index| index * count / taken)
}

/// The indices under `count` in runs, each for one partial sum: the same on any number of threads.
pub(crate) fn shares_of(count: usize) -> Vec<Range<usize>> {
    const SHARES: usize = 8;
    const SHORTEST: usize = 64;
    let length = count.div_ceil(SHARES).max(SHORTEST);
    (0..count).step_by(length).map(|first| first..count.min(first + length)).collect()
}

/// The indices at which a mask is set.
pub(crate) fn set_in(mask: &[bool]) -> impl DoubleEndedIterator<Item = usize> + Clone + '_ {
    (0..mask.len()).filter(|&index| mask[index])
}

/// The mask, also set within `reach` of where it was, round the circle.
pub(crate) fn dilated(mask: &[bool], reach: usize) -> Vec<bool> {
    let count = mask.len();
    let reach = reach.min(count);
    let mut wider = vec![false; count];
    for index in set_in(mask) {
        (count + index - reach..=count + index + reach).for_each(|near| wider[near % count] = true);
    }
    wider
}

/// Where a function that falls over `low..high` passes zero, or the nearer end if it does not.
pub(crate) fn falling_root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    /// Enough for twelve digits of the range.
    const HALVINGS: usize = 40;
    for _ in 0..HALVINGS {
        let middle = 0.5 * (low + high);
        if function(middle) > 0.0 { low = middle } else { high = middle }
    }
    0.5 * (low + high)
}

/// How far from the middle of three even samples their parabola has its vertex.
pub(crate) fn vertex(before: f64, at: f64, after: f64) -> f64 {
    let bend = 2.0 * at - before - after;
    if bend == 0.0 { 0.0 } else { (0.5 * (after - before) / bend).clamp(-0.5, 0.5) }
}
