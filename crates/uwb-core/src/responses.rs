//! The numbers of an ensemble, without their axis.

use std::fmt;
use std::ops::Range;
use std::slice::ChunksExact;
use std::sync::OnceLock;

use rayon::prelude::*;

use crate::vector::dispatch;
use crate::{Complex64, Error, MAX_POINTS, check};

/// At least one response of at least one point: one contiguous buffer, one response per row.
#[derive(Clone)]
pub struct Responses {
    values: Vec<Complex64>,
    points: usize,
    /// The mean and the mean power, once either is asked for: most steps of an analysis ask.
    means: OnceLock<Box<(Vec<Complex64>, Vec<f64>)>>,
}

impl PartialEq for Responses {
    fn eq(&self, other: &Self) -> bool {
        self.points == other.points && self.values == other.values
    }
}

impl fmt::Debug for Responses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Responses").field("values", &self.values).field("points", &self.points).finish()
    }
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
            const EXPONENT: u64 = f64::INFINITY.to_bits();
            let parts: &[u64] = bytemuck::cast_slice(block);
            dispatch(
                #[inline(always)]
                // One more in the exponent carries into the sign only from NaN and infinity.
                || {
                    parts.iter().fold(0, |carries, part| carries | (part & EXPONENT).wrapping_add(1 << 52))
                        >> 63
                        == 0
                },
            )
        };
        let unsound = values.par_chunks(BLOCK).position_first(|block| !is_sound(block));
        match unsound
            .and_then(|block| (block * BLOCK..values.len()).find(|&index| !values[index].is_finite()))
        {
            Some(index) => Err(Error::NotFinite { response: index / points, point: index % points }),
            None => Ok(Self { values, points, means: OnceLock::new() }),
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
        self.means.take();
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
        self.means().0.clone()
    }

    /// The mean of `|h|²` over responses, per point: for taps, the power delay profile.
    pub fn mean_power(&self) -> Vec<f64> {
        self.means().1.clone()
    }

    /// The mean of `|h − mean|²` over responses, per point.
    #[doc(hidden)]
    pub fn variance(&self) -> Vec<f64> {
        /// Under this share of the power, the difference of the two means has lost four digits.
        const STEADY: f64 = 1e-4;
        let (mean, power) = self.means();
        let variance = Vec::from_iter(power.iter().zip(mean).map(|(power, mean)| power - mean.norm_sqr()));
        let is_precise = variance.iter().zip(power).all(|(variance, power)| *variance >= STEADY * power);
        if is_precise { variance } else { self.means_about(mean).1 }
    }

    fn means(&self) -> &(Vec<Complex64>, Vec<f64>) {
        // Not under the cell's lock: a thread that waits for the sums may take up a job that asks for them.
        self.means.get().unwrap_or_else(|| {
            let means = Box::new(self.means_about(&vec![Complex64::ZERO; self.points]));
            self.means.get_or_init(|| means)
        })
    }

    /// Of `h − centre` and of its power. They are summed in a fixed number of shares, so that the result is the
    /// same on any number of threads.
    fn means_about(&self, centre: &[Complex64]) -> (Vec<Complex64>, Vec<f64>) {
        const SHARES: usize = 8;
        /// Fewer values are not worth a share's own sums.
        const FEWEST_ROWS: usize = 16;
        let centre: &[f64] = bytemuck::cast_slice(centre);
        let sums_of = |rows: &[Complex64]| {
            let (mut sums, mut squares) = (vec![0.0; centre.len()], vec![0.0; centre.len()]);
            for row in bytemuck::cast_slice::<_, f64>(rows).chunks_exact(centre.len()) {
                dispatch(
                    #[inline(always)]
                    || {
                        for ((sum, square), (part, centre)) in
                            sums.iter_mut().zip(&mut squares).zip(row.iter().zip(centre))
                        {
                            *sum += part - centre;
                            *square += (part - centre) * (part - centre);
                        }
                    },
                );
            }
            [sums, squares]
        };
        let rows = self.count().div_ceil(SHARES).max(FEWEST_ROWS);
        let shares: Vec<_> = self.values.par_chunks(rows * self.points).map(sums_of).collect();
        let mean = |kind: usize, part: usize| {
            shares.iter().map(|share| share[kind][part]).sum::<f64>() / self.count() as f64
        };
        let of_point = |point: usize| {
            let (re, im) = (2 * point, 2 * point + 1);
            (Complex64::new(mean(0, re), mean(0, im)), mean(1, re) + mean(1, im))
        };
        (0..self.points).map(of_point).unzip()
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
        Ok(Self { values, points: range.len(), means: OnceLock::new() })
    }

    pub(crate) fn reserve(&mut self, values: usize) {
        let _ = self.values.try_reserve_exact(values);
    }

    pub(crate) fn append(&mut self, other: &Self) {
        self.means.take();
        self.values.extend_from_slice(&other.values);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_means_follow_every_change_of_the_values() {
        let mut responses =
            Responses::new(vec![Complex64::new(1.0, 2.0), Complex64::new(3.0, 0.0)], 1).unwrap();
        assert_eq!((responses.mean(), responses.mean_power()), (vec![Complex64::new(2.0, 1.0)], vec![7.0]));
        responses.as_mut_slice()[0] = Complex64::ONE;
        assert_eq!((responses.mean_power(), responses.variance()), (vec![5.0], vec![1.0]));
        responses.append(&Responses::new(vec![Complex64::from(8.0)], 1).unwrap());
        assert_eq!(responses.mean(), [Complex64::from(4.0)]);
    }

    #[test]
    fn a_large_mean_leaves_the_variance_its_digits() {
        let responses =
            Responses::new(vec![Complex64::from(1e9 + 1.0), Complex64::from(1e9 - 1.0)], 1).unwrap();
        assert_eq!(responses.variance(), [1.0]);
    }
}
