//! `Σ x xᴴ` from three real products by faer, in place of the four that a complex one takes.
//!
//! With `x = a + jb`, the real part is `aaᵀ + bbᵀ`, and the imaginary part `baᵀ − abᵀ` equals
//! `(a + b)(a − b)ᵀ − aaᵀ + bbᵀ` (Gauss).

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::RealField;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;
use uwb_core::{Complex64, Error, Progress};

use super::lanes::Real;
use super::triangle;

/// Vectors that are split into their parts at a time, so that no copy of all is needed.
const BATCH: usize = 256;
/// Columns of a product that one task computes.
const PANEL: usize = 192;
/// `a`, `b`, `a + b` and `a − b`.
const PARTS: usize = 4;
/// The left and the right part of each product.
const PRODUCTS: [(usize, usize); 3] = [(0, 0), (1, 1), (2, 3)];

/// Some columns of one product, down to the diagonal.
struct Panel<T> {
    first: usize,
    parts: (usize, usize),
    sums: Mat<T>,
}

/// The upper triangle, as [`super::Hermitian::gram`] describes it.
pub(super) fn upper<T: Real + RealField>(
    size: usize,
    count: usize,
    fill: &(dyn Fn(usize, &mut [Complex64]) + Sync),
    progress: &dyn Progress,
) -> Result<Vec<Complex64>, Error> {
    // The longest columns go first, so that threads end together.
    let panels = (0..size).step_by(PANEL).rev().flat_map(|first| {
        let end = size.min(first + PANEL);
        PRODUCTS.map(|parts| Panel { first, parts, sums: Mat::<T>::zeros(end, end - first) })
    });
    let mut panels = Vec::from_iter(panels);
    let mut split = Vec::new();
    for first in (0..count).step_by(BATCH) {
        progress.check()?;
        let depth = BATCH.min(count - first);
        split.resize(depth * PARTS * size, T::ZERO);
        split.par_chunks_exact_mut(PARTS * size).enumerate().for_each_init(
            || vec![Complex64::ZERO; size],
            |vector, (index, parts)| {
                fill(first + index, vector);
                split_into(vector, parts);
            },
        );
        let part = |part: usize| {
            MatRef::from_column_major_slice_with_stride(&split[part * size..], size, depth, PARTS * size)
        };
        panels
            .par_iter_mut()
            .with_max_len(1)
            .for_each(|panel| panel.add(part(panel.parts.0), part(panel.parts.1)));
    }

    let mut upper = Vec::with_capacity(triangle(size));
    for [real, imaginary, mixed] in panels.as_chunks().0.iter().rev() {
        for column in 0..real.sums.ncols() {
            let [aa, bb, mixed] = [real, imaginary, mixed]
                .map(|panel| &panel.sums.col_as_slice(column)[..=panel.first + column]);
            let entries = aa.iter().zip(bb).zip(mixed);
            upper.extend(
                entries
                    .map(|((&aa, &bb), &mixed)| Complex64::new((aa + bb).into(), (mixed - aa + bb).into())),
            );
        }
    }
    Ok(upper)
}

fn split_into<T: Real>(vector: &[Complex64], parts: &mut [T]) {
    let (plain, mixed) = parts.split_at_mut(2 * vector.len());
    let (real, imaginary) = plain.split_at_mut(vector.len());
    let (sum, difference) = mixed.split_at_mut(vector.len());
    for (((a, b), (sum, difference)), x) in
        real.iter_mut().zip(imaginary).zip(sum.iter_mut().zip(difference)).zip(vector)
    {
        *a = T::of(x.re);
        *b = T::of(x.im);
        *sum = *a + *b;
        *difference = *a - *b;
    }
}

impl<T: Real + RealField> Panel<T> {
    /// Adds its share of `left · rightᵀ`.
    fn add(&mut self, left: MatRef<'_, T>, right: MatRef<'_, T>) {
        let width = self.sums.ncols();
        let across = right.subrows(self.first, width).transpose();
        let (above, on_diagonal) = self.sums.split_at_row_mut(self.first);
        matmul(above, Accum::Add, left.subrows(0, self.first), across, T::of(1.0), Par::Seq);
        triangular::matmul(
            on_diagonal,
            BlockStructure::TriangularUpper,
            Accum::Add,
            left.subrows(self.first, width),
            BlockStructure::Rectangular,
            across,
            BlockStructure::Rectangular,
            T::of(1.0),
            Par::Seq,
        );
    }
}
