//! Evenly spaced axes.

use std::ops::Range;

use crate::{Error, MAX_POINTS, check};

/// An even, increasing axis of frequencies or delays, in the unit of the name that holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    start: f64,
    step: f64,
    points: usize,
}

impl Grid {
    /// The axis `start + k · step` for `k < points`.
    ///
    /// # Errors
    /// Fails unless the axis is finite, `step` is positive and `points` is from 1 to [`MAX_POINTS`].
    pub fn new(start: f64, step: f64, points: usize) -> Result<Self, Error> {
        check::at_least("points", points, 1)?;
        check::at_most("points", points as f64, MAX_POINTS)?;
        let grid = Self {
            start: check::finite("the start of the axis", start)?,
            step: check::positive("the step of the axis", step)?,
            points,
        };
        check::finite("the end of the axis", grid.last())?;
        Ok(grid)
    }

    /// The axis from `first` to `last`, both included.
    ///
    /// # Errors
    /// As [`Grid::new`], and for fewer than two points.
    pub fn spanning(first: f64, last: f64, points: usize) -> Result<Self, Error> {
        check::at_least("points", points, 2)?;
        Self::new(first, (last - first) / (points - 1) as f64, points)
    }

    /// The even axis that `values` lie on; `unit` is for the error message.
    ///
    /// A point may be off by 1% of a step, or by the rounding of its last printed digit if that is
    /// no more than a quarter of a step.
    ///
    /// # Errors
    /// [`Error::UnevenGrid`] names the first uneven step. Fewer than two values have no step.
    pub fn from_values(values: &[f64], unit: &'static str) -> Result<Self, Error> {
        check::at_least("points", values.len(), 2)?;
        ensure_increasing(values)?;
        let grid = Self::spanning(values[0], values[values.len() - 1], values.len())?;
        let tolerance = (0.01 * grid.step).max(printed_quantum(values, grid.step));
        let Some(stray) = values.iter().zip(grid.iter()).position(|(v, g)| (v - g).abs() > tolerance) else {
            return Ok(grid);
        };
        let step_at = |index: usize| values[index + 1] - values[index];
        let index = (1..values.len() - 1)
            .find(|&index| (step_at(index) - step_at(0)).abs() > tolerance)
            // A slow drift, as of a logarithmic sweep, has no single step that stands out.
            .unwrap_or(stray.min(values.len() - 2));
        Err(Error::UnevenGrid { index, at: values[index], step: step_at(index), expected: step_at(0), unit })
    }

    /// The first value.
    pub fn start(self) -> f64 {
        self.start
    }

    /// The distance between neighbours.
    pub fn step(self) -> f64 {
        self.step
    }

    /// The number of values.
    pub fn points(self) -> usize {
        self.points
    }

    /// Value `index`, counted from 0.
    #[inline]
    pub fn at(self, index: usize) -> f64 {
        self.start + index as f64 * self.step
    }

    /// The last value.
    pub fn last(self) -> f64 {
        self.at(self.points - 1)
    }

    /// The value at index `⌊points/2⌋`: for tones, the carrier of complex baseband.
    pub fn centre(self) -> f64 {
        self.at(self.points / 2)
    }

    /// `points · step`: the bandwidth of tones, or the period of taps.
    pub fn extent(self) -> f64 {
        self.points as f64 * self.step
    }

    /// The values in order.
    pub fn iter(self) -> impl ExactSizeIterator<Item = f64> + Clone {
        (0..self.points).map(move |index| self.at(index))
    }

    /// The values in a vector.
    pub fn to_vec(self) -> Vec<f64> {
        self.iter().collect()
    }

    #[doc(hidden)]
    pub fn slice(self, range: Range<usize>) -> Result<Self, Error> {
        Self::new(self.at(range.start), self.step, range.len())
    }
}

pub(crate) fn ensure_increasing(values: &[f64]) -> Result<(), Error> {
    let mut previous = f64::NEG_INFINITY;
    for (index, &got) in values.iter().enumerate() {
        if !(got.is_finite() && got > previous) {
            return Err(Error::NotIncreasing { index, got });
        }
        previous = got;
    }
    Ok(())
}

/// The coarsest power of ten, up to a quarter of `step`, of which all values are multiples.
fn printed_quantum(values: &[f64], step: f64) -> f64 {
    let coarsest = (step / 4.0).log10().floor() as i32;
    [coarsest, coarsest - 1]
        .map(|exponent| 10f64.powi(exponent))
        .into_iter()
        .find(|quantum| values.iter().all(|v| (v / quantum - (v / quantum).round()).abs() < 1e-4))
        .map_or(0.0, |quantum| quantum * 1.0001)
}
