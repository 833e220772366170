//! The numbers of an ensemble, without their axis.

use std::ops::{AddAssign, DivAssign, Range};
use std::slice::ChunksExact;

use rayon::prelude::*;

use crate::{Complex64, Error, MAX_POINTS, check};

/// At least one response of at least one point: one contiguous buffer, one response per row.
#[derive(Clone, Debug, PartialEq)]
pub struct Responses {
    values: Vec<Complex64>,
    points: usize,
}

impl Responses {
    /// Takes `values` as rows of `points` values each.
    ///
    /// # Errors
    /// Fails for no values, a partial row, NaN, infinity, or more than [`MAX_POINTS`] points.
    pub fn new(values: Vec<Complex64>, points: usize) -> Result<Self, Error> {
        check::at_least("points", points, 1)?;
        check::at_most("points", points as f64, MAX_POINTS)?;
        check::at_least("responses", values.len().div_ceil(points), 1)?;
        check::length("points in the last response", (values.len() - 1) % points + 1, points)?;
        // Without an early exit the test vectorises; a block is searched only if it fails.
        const BLOCK: usize = 1 << 16;
        let is_sound = |block: &[Complex64]| {
            block.iter().fold(true, |sound, value| sound & value.re.is_finite() & value.im.is_finite())
        };
        let unsound = values.par_chunks(BLOCK).position_first(|block| !is_sound(block));
        match unsound
            .and_then(|block| (block * BLOCK..values.len()).find(|&index| !values[index].is_finite()))
        {
            Some(index) => Err(Error::NotFinite { response: index / points, point: index % points }),
            None => Ok(Self { values, points }),
        }
    }

    /// The number of responses.
    pub fn count(&self) -> usize {
        self.values.len() / self.points
    }

    /// The number of tones or taps in each response.
    pub fn points(&self) -> usize {
        self.points
    }

    /// All values, response after response.
    pub fn as_slice(&self) -> &[Complex64] {
        &self.values
    }

    /// All values for change in place. Keep them finite.
    pub fn as_mut_slice(&mut self) -> &mut [Complex64] {
        &mut self.values
    }

    /// Gives up the buffer.
    pub fn into_vec(self) -> Vec<Complex64> {
        self.values
    }

    /// Response `index`.
    ///
    /// # Panics
    /// If there is no such response, as indexing a slice does.
    pub fn row(&self, index: usize) -> &[Complex64] {
        &self.values[index * self.points..][..self.points]
    }

    /// The responses in order.
    pub fn rows(&self) -> ChunksExact<'_, Complex64> {
        self.values.chunks_exact(self.points)
    }

    /// The value of each response at one point.
    ///
    /// # Panics
    /// While iterating, if there is no such point.
    pub fn column(&self, point: usize) -> impl ExactSizeIterator<Item = Complex64> + Clone + '_ {
        self.rows().map(move |row| row[point])
    }

    /// Whether every imaginary part is zero, as in a passband capture.
    pub fn is_real(&self) -> bool {
        self.values.iter().all(|value| value.im == 0.0)
    }

    /// The complex mean over responses, per point.
    pub fn mean(&self) -> Vec<Complex64> {
        self.mean_of(|value| *value)
    }

    /// The mean of `|h|²` over responses, per point: for taps, the power delay profile.
    pub fn mean_power(&self) -> Vec<f64> {
        self.mean_of(Complex64::norm_sqr)
    }

    /// Sums in a fixed number of shares, so that the result is the same on any number of threads.
    fn mean_of<T: Copy + Default + Send + AddAssign + DivAssign<f64>>(
        &self,
        term: impl Fn(&Complex64) -> T + Sync,
    ) -> Vec<T> {
        const SHARES: usize = 8;
        let sum_of = |rows: &[Complex64]| {
            let mut sum = vec![T::default(); self.points];
            rows.chunks_exact(self.points)
                .for_each(|row| sum.iter_mut().zip(row).for_each(|(total, value)| *total += term(value)));
            sum
        };
        let mut sums: Vec<Vec<T>> =
            self.values.par_chunks(self.count().div_ceil(SHARES) * self.points).map(sum_of).collect();
        let mut mean = sums.remove(0);
        sums.iter().for_each(|sum| mean.iter_mut().zip(sum).for_each(|(total, part)| *total += *part));
        mean.iter_mut().for_each(|total| *total /= self.count() as f64);
        mean
    }

    pub(crate) fn select_rows(&self, indices: &[usize]) -> Result<Self, Error> {
        let mut values = Vec::with_capacity(indices.len() * self.points);
        for &index in indices {
            check::at_least("responses", self.count(), index.saturating_add(1))?;
            values.extend_from_slice(self.row(index));
        }
        Self::new(values, self.points)
    }

    pub(crate) fn select_points(&self, range: Range<usize>) -> Result<Self, Error> {
        check::at_least("points", self.points, range.end)?;
        check::at_least("points", range.len(), 1)?;
        let mut values = Vec::with_capacity(self.count() * range.len());
        self.rows().for_each(|row| values.extend_from_slice(&row[range.clone()]));
        Ok(Self { values, points: range.len() })
    }

    pub(crate) fn append(&mut self, other: &Self) {
        self.values.extend_from_slice(&other.values);
    }
}
