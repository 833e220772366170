//! Householder's reduction of a Hermitian matrix to a real tridiagonal one of the same eigenvalues
//! (Golub and Van Loan, "Matrix Computations", section 8.3).
//!
//! Each step reflects by `I − u uᴴ`, which takes `p = A u` and then `A += u wᴴ + w uᴴ` with
//! `w = ½ (uᴴp) u − p`. The update waits for the next step's product, so that both take one pass
//! over the matrix.

use std::ops::Range;

use uwb_core::{Complex64, Error, Progress};

use super::lanes::{Line, Real, Units, dispatch};
use super::tridiagonal::Tridiagonal;
use super::{Hermitian, triangle};

/// A line of complex numbers.
#[derive(Clone, Copy)]
struct Pair<T, const N: usize> {
    re: Line<T, N>,
    im: Line<T, N>,
}

impl<T: Real, const N: usize> Pair<T, N> {
    const ZERO: Self = Self { re: Line::ZERO, im: Line::ZERO };

    /// Entry `index` of a vector, in every lane.
    #[inline(always)]
    fn splat(vector: &[Self], index: usize) -> Self {
        let pair = &vector[index / N];
        Self { re: Line::splat(pair.re.0[index % N]), im: Line::splat(pair.im.0[index % N]) }
    }

    /// `self + a · b`.
    #[inline(always)]
    fn plus(self, units: Units, a: Self, b: Self) -> Self {
        Self {
            re: self.re.subtracted_from(units, a.im, b.im).subtracted_from(units, a.re, b.re),
            im: self.im.plus(units, a.re, b.im).plus(units, a.im, b.re),
        }
    }

    /// `self + a · b*`.
    #[inline(always)]
    fn plus_conjugate(self, units: Units, a: Self, b: Self) -> Self {
        Self {
            re: self.re.plus(units, a.re, b.re).plus(units, a.im, b.im),
            im: self.im.subtracted_from(units, a.re, b.im).subtracted_from(units, a.im, b.re),
        }
    }

    /// `self + factor · a`.
    #[inline(always)]
    fn plus_times(self, units: Units, factor: f64, a: Self) -> Self {
        let factor = Line::splat(T::of(factor));
        Self { re: self.re.plus(units, factor, a.re), im: self.im.plus(units, factor, a.im) }
    }

    fn at(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.0[lane].into(), self.im.0[lane].into())
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: Complex64) {
        self.re.0[lane] = T::of(value.re);
        self.im.0[lane] = T::of(value.im);
    }
}

struct Reduction<T, const N: usize> {
    /// Each column down to the end of the line that holds its diagonal.
    matrix: Vec<Pair<T, N>>,
    /// `u` and `w` of the step before, whose update is still to be applied.
    earlier_u: Vec<Pair<T, N>>,
    earlier_w: Vec<Pair<T, N>>,
    u: Vec<Pair<T, N>>,
    /// `A u` is the first, from the columns, plus the second, from their mirror images.
    by_columns: Vec<Pair<T, N>>,
    by_rows: Vec<Pair<T, N>>,
}

/// Reduces a principal block times `scale`, which should bring its trace near 1.
pub(super) fn reduce<T: Real, const N: usize>(
    matrix: &Hermitian,
    block: Range<usize>,
    scale: f64,
    progress: &dyn Progress,
) -> Result<Tridiagonal, Error> {
    let size = block.len();
    let mut reduction = Reduction::<T, N>::new(matrix, block, scale);
    let mut reduced = Tridiagonal { diagonal: vec![0.0; size], squares_before: vec![0.0; size] };
    for last in (0..size).rev() {
        progress.check()?;
        (reduced.diagonal[last], reduced.squares_before[last]) = dispatch(
            #[inline(always)]
            |units| reduction.step(units, last),
        );
    }
    Ok(reduced)
}

impl<T: Real, const N: usize> Reduction<T, N> {
    fn new(source: &Hermitian, block: Range<usize>, scale: f64) -> Self {
        let lines = block.len().div_ceil(N);
        let mut matrix = Vec::with_capacity(N * triangle(lines));
        for (index, column) in block.clone().enumerate() {
            let (above, _) = source.column(column)[block.start..][..index].as_chunks::<N>();
            let pair_of = |entries: &[Complex64; N]| Pair {
                re: Line(entries.map(|entry| T::of(scale * entry.re))),
                im: Line(entries.map(|entry| T::of(scale * entry.im))),
            };
            matrix.extend(above.iter().map(pair_of));
            let mut on_diagonal = Pair::ZERO;
            for (lane, row) in (block.start + above.len() * N..block.end).take(N).enumerate() {
                on_diagonal.set(lane, scale * source.at(row, column));
            }
            matrix.push(on_diagonal);
        }
        matrix.resize(N * triangle(lines), Pair::ZERO);
        let zeros = || vec![Pair::ZERO; lines];
        Self {
            matrix,
            earlier_u: zeros(),
            earlier_w: zeros(),
            u: zeros(),
            by_columns: zeros(),
            by_rows: zeros(),
        }
    }

    /// Where a column starts in the matrix.
    #[inline(always)]
    fn start(column: usize) -> usize {
        N * triangle(column / N) + column % N * (column / N + 1)
    }

    /// Clears column `last`, and returns its diagonal entry and the square of the one above.
    #[inline(always)]
    fn step(&mut self, units: Units, last: usize) -> (f64, f64) {
        self.sweep::<1>(units, last);
        let diagonal = self.matrix[Self::start(last) + last / N].at(last % N).re;
        if last == 0 {
            return (diagonal, 0.0);
        }
        let square = self.choose_reflection(units, last);
        self.by_columns.fill(Pair::ZERO);
        match units {
            Units::Wide => self.sweep_all::<2>(units, last),
            _ => self.sweep_all::<1>(units, last),
        }

        let lines = last.div_ceil(N);
        let (u, w) = (&self.u[..lines], &mut self.earlier_w[..lines]);
        for (line, p) in w.iter_mut().enumerate() {
            *p = self.by_columns[line].plus_times(units, 1.0, self.by_rows[line]);
        }
        clear_from(w, last);
        let half = 0.5 * real_inner(units, u, w);
        for (w, u) in w.iter_mut().zip(u) {
            *w = Pair::ZERO.plus_times(units, half, *u).plus_times(units, -1.0, *w);
        }
        std::mem::swap(&mut self.earlier_u, &mut self.u);
        (diagonal, square)
    }

    /// Sets `u`, with `|u|² = 2`, so that the reflection leaves of column `last` above its
    /// diagonal only the lowest entry. Returns the square of that entry's magnitude.
    #[inline(always)]
    fn choose_reflection(&mut self, units: Units, last: usize) -> f64 {
        let u = &mut self.u[..last.div_ceil(N)];
        u.copy_from_slice(&self.matrix[Self::start(last)..][..u.len()]);
        clear_from(u, last);
        let square = real_inner(units, u, u);
        let norm = square.sqrt();
        let lowest = last - 1;
        let pivot = u[lowest / N].at(lowest % N);
        let size = pivot.norm();
        let phase = if size.is_normal() { pivot / size } else { Complex64::ONE };
        u[lowest / N].set(lowest % N, pivot + phase * norm);
        // A column this small is the rounding of a rounding. Reflecting it would lead on to
        // subnormal numbers, which are slow.
        let is_negligible = norm < (T::EPSILON * T::EPSILON).into();
        let scale = if is_negligible { 0.0 } else { (norm * (norm + size)).sqrt().recip() };
        for u in u {
            *u = Pair::ZERO.plus_times(units, scale, *u);
        }
        square
    }

    /// Steps run through the columns forth and back, so that each starts on what is still cached.
    #[inline(always)]
    fn sweep_all<const COLUMNS: usize>(&mut self, units: Units, last: usize) {
        let groups = last.div_ceil(COLUMNS);
        for group in 0..groups {
            self.sweep::<COLUMNS>(
                units,
                COLUMNS * if last.is_multiple_of(2) { group } else { groups - 1 - group },
            );
        }
    }

    /// Applies the pending update to the columns from `first` on, and adds their share of `A u`.
    #[inline(always)]
    fn sweep<const COLUMNS: usize>(&mut self, units: Units, first: usize) {
        let lines = first / N + 1;
        let (earlier_u, earlier_w, u) =
            (&self.earlier_u[..lines], &self.earlier_w[..lines], &self.u[..lines]);
        let by_columns = &mut self.by_columns[..lines];
        let mut rest = &mut self.matrix[Self::start(first)..];
        let columns: [&mut [Pair<T, N>]; COLUMNS] = std::array::from_fn(
            #[inline(always)]
            |_| {
                let column;
                (column, rest) = std::mem::take(&mut rest).split_at_mut(lines);
                column
            },
        );
        let mut own = [[Pair::ZERO; 3]; COLUMNS];
        for (column, own) in own.iter_mut().enumerate() {
            let index = first + column;
            *own = [Pair::splat(earlier_u, index), Pair::splat(earlier_w, index), Pair::splat(u, index)];
        }
        // The block on the diagonal is stored whole, and counts once: in the sums.
        let on_diagonal = by_columns[lines - 1];
        let mut sums = [Pair::ZERO; COLUMNS];
        for line in 0..lines {
            let (earlier_u, earlier_w, u) = (earlier_u[line], earlier_w[line], u[line]);
            let mut product = by_columns[line];
            for column in 0..COLUMNS {
                let [own_earlier_u, own_earlier_w, own_u] = own[column];
                let entries = columns[column][line]
                    .plus_conjugate(units, earlier_u, own_earlier_w)
                    .plus_conjugate(units, earlier_w, own_earlier_u);
                columns[column][line] = entries;
                product = product.plus(units, entries, own_u);
                sums[column] = sums[column].plus_conjugate(units, u, entries);
            }
            by_columns[line] = product;
        }
        by_columns[lines - 1] = on_diagonal;
        let by_rows = &mut self.by_rows[first / N];
        for (column, sum) in sums.into_iter().enumerate() {
            by_rows.re.0[(first + column) % N] = sum.re.total();
            by_rows.im.0[(first + column) % N] = sum.im.total();
        }
    }
}

/// Zeroes the entries of the last line from `index` on.
#[inline(always)]
fn clear_from<T: Real, const N: usize>(vector: &mut [Pair<T, N>], index: usize) {
    for entry in index..vector.len() * N {
        vector[entry / N].set(entry % N, Complex64::ZERO);
    }
}

/// `Re Σ a* b`.
#[inline(always)]
fn real_inner<T: Real, const N: usize>(units: Units, a: &[Pair<T, N>], b: &[Pair<T, N>]) -> f64 {
    let mut sum = Line::ZERO;
    for (a, b) in a.iter().zip(b) {
        sum = sum.plus(units, a.re, b.re).plus(units, a.im, b.im);
    }
    sum.total().into()
}
