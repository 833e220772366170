//! Hermitian matrices: sums of outer products, and eigenvalues without vectors.
//!
//! These two steps are most of the time of an analysis. Keeping real and imaginary parts apart
//! needs no shuffles, which makes them faster than faer's complex routines, against which they are
//! tested. The work is cut at fixed places, so that no result depends on the number of threads.

mod entries;
mod gram;
mod householder;
mod lagged;
mod lanes;
mod product;
mod sums;
mod tridiagonal;

use std::ops::Range;

use faer::Mat;
use uwb_core::{Complex64, Error, Progress};

use entries::Pair;
pub(crate) use lagged::Lagged;
use lanes::Line;
pub(crate) use lanes::dispatch;
pub(crate) use product::cubed_trace;
pub(crate) use sums::dot;

/// `fill(k, first, entries)` gives the entries of vector k from `first` on.
pub(crate) type Fill<'a> = &'a (dyn Fn(usize, usize, &mut [Complex64]) + Sync);

/// The arithmetic that a job needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Precision {
    Double,
    /// Twice as fast, with errors near 1e-7 of the largest eigenvalue. Entries have to lie near 1.
    Single,
}

impl Precision {
    /// For a figure whose own scatter is far above rounding, such as a simulated one.
    pub(crate) fn rough(size: usize) -> Self {
        /// A matrix up to this side takes under a millisecond either way.
        const SMALL: usize = 128;
        if size > SMALL { Self::Single } else { Self::Double }
    }
}

/// The entries on and above the diagonal, column after column.
#[derive(Clone, Debug)]
pub(crate) struct Hermitian {
    size: usize,
    upper: Vec<Complex64>,
    /// Whether every imaginary part is known to be zero.
    is_real: bool,
}

/// The entries ahead of a column.
fn triangle(column: usize) -> usize {
    column * (column + 1) / 2
}

impl Hermitian {
    /// From a whole square matrix, column after column.
    pub(crate) fn of_square(square: &[Complex64], size: usize) -> Self {
        let mut upper = Vec::with_capacity(triangle(size));
        for (index, column) in square.chunks_exact(size).enumerate() {
            upper.extend_from_slice(&column[..=index]);
        }
        Self { size, upper, is_real: false }
    }

    /// `Σ x xᴴ` over `count` vectors of `size` entries.
    pub(crate) fn gram(
        size: usize,
        count: usize,
        fill: Fill,
        precision: Precision,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let mut upper = match precision {
            Precision::Double => gram::upper::<f64, 8>(size, count, fill, progress)?,
            Precision::Single => gram::upper::<f32, 16>(size, count, fill, progress)?,
        };
        (0..size).for_each(|index| upper[triangle(index) + index].im = 0.0);
        Ok(Self { size, upper, is_real: false })
    }

    /// A real matrix with the eigenvalues of `(K + J K* J)/2`, where K is a principal block and J
    /// reverses the order: forward-backward averaging. It is that matrix in the basis `(I + jJ)/√2`.
    pub(crate) fn averaged_with_mirror_image(&self, block: Range<usize>) -> Self {
        let mut upper = Vec::with_capacity(triangle(block.len()));
        let (mut own, mut mirrored) = (Vec::new(), Vec::new());
        for (index, (column, image)) in block.clone().zip(block.clone().rev()).enumerate() {
            self.copy_column(column, block.clone(), &mut own);
            self.copy_column(image, block.clone(), &mut mirrored);
            let from_top = own[..=index].iter().zip(&mirrored);
            let from_bottom = own.iter().zip(&mirrored).rev();
            upper.extend(from_top.zip(from_bottom).map(|(top, bottom)| {
                Complex64::from(0.5 * ((top.0.re + bottom.1.re) + (bottom.0.im - top.1.im)))
            }));
        }
        Self { size: block.len(), upper, is_real: true }
    }

    /// Replaces `entries` with these `rows` of a column, among which is that of its diagonal.
    fn copy_column(&self, index: usize, rows: Range<usize>, entries: &mut Vec<Complex64>) {
        self.column(index)[rows.start..].clone_into(entries);
        let mut place = triangle(index) + index;
        entries.extend((index + 1..rows.end).map(|row| {
            place += row;
            self.upper[place].conj()
        }));
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// A column down to the diagonal.
    #[inline(always)]
    pub(crate) fn column(&self, index: usize) -> &[Complex64] {
        &self.upper[triangle(index)..][..=index]
    }

    #[inline(always)]
    pub(crate) fn at(&self, row: usize, column: usize) -> Complex64 {
        if row <= column { self.column(column)[row] } else { self.column(row)[column].conj() }
    }

    /// The factor that brings a block's trace to 1: thresholds suit entries near that, and
    /// channel powers can be 1e-24.
    fn scale(&self, block: Range<usize>) -> f64 {
        let trace: f64 = block.map(|index| self.at(index, index).re).sum();
        if trace.is_normal() { trace.recip() } else { 1.0 }
    }

    /// The whole matrix at a trace of 1, and the factor that this took.
    pub(crate) fn to_scaled(&self) -> (Mat<Complex64>, f64) {
        let scale = self.scale(0..self.size);
        (Mat::from_fn(self.size, self.size, |row, column| self.at(row, column) * scale), scale)
    }

    /// The eigenvalues of a principal block that has no negative ones, in no order.
    pub(crate) fn eigenvalues(
        &self,
        block: Range<usize>,
        precision: Precision,
        progress: &dyn Progress,
    ) -> Result<Vec<f64>, Error> {
        let scale = self.scale(block.clone());
        let reduce = match (precision, self.is_real) {
            (Precision::Double, false) => householder::reduce::<Pair<f64, 8>>,
            (Precision::Double, true) => householder::reduce::<Line<f64, 8>>,
            (Precision::Single, false) => householder::reduce::<Pair<f32, 16>>,
            (Precision::Single, true) => householder::reduce::<Line<f32, 16>>,
        };
        let rounding = if precision == Precision::Double { f64::EPSILON } else { f32::EPSILON.into() };
        let reduced = reduce(self, block, scale, progress)?;
        let values = reduced.eigenvalues(rounding).ok_or_else(no_convergence)?;
        // Rounding leaves a zero eigenvalue slightly either side of zero.
        Ok(values.iter().map(|value| (value / scale).max(0.0)).collect())
    }
}

pub(crate) fn no_convergence() -> Error {
    Error::Unsuitable("the eigenvalues did not converge: check the data for extreme values".to_owned())
}

#[cfg(test)]
mod tests {
    use faer::Side;
    use uwb_core::Silent;
    use uwb_core::random::{complex_normal, stream};

    use super::*;

    #[test]
    fn products_and_eigenvalues_are_faers_with_any_vector_units() {
        let shapes = [(1, 1), (2, 5), (3, 1), (37, 50), (64, 9), (101, 300), (200, 149)];
        let levels = [("even", 1.0f64), ("graded", 0.7), ("one tap", 0.0)];
        for ((size, count), (kind, fall)) in
            shapes.into_iter().flat_map(|shape| levels.map(|kind| (shape, kind)))
        {
            let mut rng = stream(1, 0);
            let amplitude = |row: usize| fall.powi(row as i32) * f64::from(row != 5);
            let factor = Mat::from_fn(size, count, |row, _| complex_normal(&mut rng) * amplitude(row));
            let product = &factor * factor.adjoint();
            let expected = product.self_adjoint_eigenvalues(Side::Lower).unwrap();
            let fill = |index: usize, first: usize, entries: &mut [Complex64]| {
                entries.copy_from_slice(&factor.col_as_slice(index)[first..][..entries.len()])
            };
            let block = size / 7..size;
            let averaged = Mat::from_fn(block.len(), block.len(), |i, j| {
                0.5 * (product[(block.start + i, block.start + j)]
                    + product[(size - 1 - i, size - 1 - j)].conj())
            });
            let expected_averaged = averaged.self_adjoint_eigenvalues(Side::Lower).unwrap();
            lanes::with_each_units(|widest| {
                // All steps are backward stable: errors are some hundred roundings at most.
                for (precision, tolerance) in [(Precision::Double, 1e-13), (Precision::Single, 1e-5)] {
                    let is_near = |error: f64| error < tolerance * expected[size - 1];
                    let case = format!("{size} × {count}, {kind}, {widest:?}, {precision:?}");
                    let matrix = Hermitian::gram(size, count, &fill, precision, &Silent).unwrap();
                    let mut cells = (0..size).flat_map(|row| (0..size).map(move |column| (row, column)));
                    assert!(
                        cells.all(|(i, j)| is_near((matrix.at(i, j) - product[(i, j)]).norm())),
                        "{case}"
                    );
                    let real = matrix.averaged_with_mirror_image(block.clone());
                    for (matrix, expected) in [(matrix, &expected), (real, &expected_averaged)] {
                        let mut got = matrix.eigenvalues(0..matrix.size(), precision, &Silent).unwrap();
                        got.sort_by(f64::total_cmp);
                        assert!(got.iter().zip(expected).all(|(a, b)| is_near((a - b).abs())), "{case}");
                    }
                }
            });
        }
    }
}
