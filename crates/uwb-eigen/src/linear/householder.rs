//! Householder's reduction of a Hermitian matrix to a real tridiagonal one of the same eigenvalues
//! (Golub and Van Loan, "Matrix Computations", section 8.3).
//!
//! Each step reflects by `I − u uᴴ`, which takes `p = A u` and then `A += u wᴴ + w uᴴ` with
//! `w = ½ (uᴴp) u − p`. The update waits for the next step's product, so that both take one pass
//! over the matrix.

use std::ops::Range;

use uwb_core::{Complex64, Error, Progress};

use super::entries::Entries;
use super::lanes::{Units, dispatch};
use super::tridiagonal::Tridiagonal;
use super::{Hermitian, triangle};

const LINE_BYTES: usize = 64;

struct Reduction<E> {
    /// Each column down to the end of the line that holds its diagonal.
    matrix: Vec<E>,
    /// `u` and `w` of the step before, whose update is still to be applied.
    earlier_u: Vec<E>,
    earlier_w: Vec<E>,
    u: Vec<E>,
    /// `A u` is the first, from the columns, plus the second, from their mirror images.
    by_columns: Vec<E>,
    by_rows: Vec<E>,
}

/// Reduces a principal block times `scale`, which should bring its trace near 1.
pub(super) fn reduce<E: Entries>(
    matrix: &Hermitian,
    block: Range<usize>,
    scale: f64,
    progress: &dyn Progress,
) -> Result<Tridiagonal, Error> {
    let size = block.len();
    let mut reduction = Reduction::<E>::new(matrix, block, scale);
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

impl<E: Entries> Reduction<E> {
    fn new(source: &Hermitian, block: Range<usize>, scale: f64) -> Self {
        let lines = block.len().div_ceil(E::LANES);
        let mut matrix = Vec::with_capacity(E::LANES * triangle(lines));
        for (index, column) in block.clone().enumerate() {
            let above = source.column(column)[block.start..][..index].chunks_exact(E::LANES);
            let rows = block.start + above.len() * E::LANES..block.end;
            dispatch(
                #[inline(always)]
                |_| {
                    for entries in above {
                        matrix.push(E::from_fn(|lane| scale * entries[lane]));
                    }
                },
            );
            let mut on_diagonal = E::ZERO;
            for (lane, row) in rows.take(E::LANES).enumerate() {
                on_diagonal.set(lane, scale * source.at(row, column));
            }
            matrix.push(on_diagonal);
        }
        matrix.resize(E::LANES * triangle(lines), E::ZERO);
        let zeros = || vec![E::ZERO; lines];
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
        E::LANES * triangle(column / E::LANES) + column % E::LANES * (column / E::LANES + 1)
    }

    /// Clears column `last`, and returns its diagonal entry and the square of the one above.
    #[inline(always)]
    fn step(&mut self, units: Units, last: usize) -> (f64, f64) {
        self.sweep::<1>(units, last);
        let diagonal = self.matrix[Self::start(last) + last / E::LANES].at(last % E::LANES).re;
        if last == 0 {
            return (diagonal, 0.0);
        }
        let square = self.choose_reflection(units, last);
        self.by_columns.fill(E::ZERO);
        // As many columns at a time as there are registers for.
        match (units, size_of::<E>() > LINE_BYTES) {
            (Units::Wide, false) => self.sweep_all::<4>(units, last),
            (Units::Wide, true) | (_, false) => self.sweep_all::<2>(units, last),
            (_, true) => self.sweep_all::<1>(units, last),
        }

        let lines = last.div_ceil(E::LANES);
        let (u, w) = (&self.u[..lines], &mut self.earlier_w[..lines]);
        for (line, p) in w.iter_mut().enumerate() {
            *p = self.by_columns[line].plus_times(units, 1.0, self.by_rows[line]);
        }
        clear_from(w, last);
        let half = 0.5 * E::real_inner(units, u, w);
        for (w, u) in w.iter_mut().zip(u) {
            *w = E::ZERO.plus_times(units, half, *u).plus_times(units, -1.0, *w);
        }
        std::mem::swap(&mut self.earlier_u, &mut self.u);
        (diagonal, square)
    }

    /// Sets `u`, with `|u|² = 2`, so that the reflection leaves of column `last` above its
    /// diagonal only the lowest entry. Returns the square of that entry's magnitude.
    #[inline(always)]
    fn choose_reflection(&mut self, units: Units, last: usize) -> f64 {
        let u = &mut self.u[..last.div_ceil(E::LANES)];
        u.copy_from_slice(&self.matrix[Self::start(last)..][..u.len()]);
        clear_from(u, last);
        let square = E::real_inner(units, u, u);
        let norm = square.sqrt();
        let lowest = last - 1;
        let pivot = u[lowest / E::LANES].at(lowest % E::LANES);
        let size = pivot.norm();
        let phase = if size.is_normal() { pivot / size } else { Complex64::ONE };
        u[lowest / E::LANES].set(lowest % E::LANES, pivot + phase * norm);
        // A column this small is the rounding of a rounding. Reflecting it would lead on to
        // subnormal numbers, which are slow.
        let is_negligible = norm < E::epsilon().powi(2);
        let scale = if is_negligible { 0.0 } else { (norm * (norm + size)).sqrt().recip() };
        for u in u {
            *u = E::ZERO.plus_times(units, scale, *u);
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
        let lines = first / E::LANES + 1;
        let (earlier_u, earlier_w, u) =
            (&self.earlier_u[..lines], &self.earlier_w[..lines], &self.u[..lines]);
        let by_columns = &mut self.by_columns[..lines];
        let mut rest = &mut self.matrix[Self::start(first)..];
        let columns: [&mut [E]; COLUMNS] = std::array::from_fn(
            #[inline(always)]
            |_| {
                let column;
                (column, rest) = std::mem::take(&mut rest).split_at_mut(lines);
                column
            },
        );
        let mut own = [[E::ZERO; 3]; COLUMNS];
        for (column, own) in own.iter_mut().enumerate() {
            let index = first + column;
            let (line, lane) = (index / E::LANES, index % E::LANES);
            *own = [earlier_u[line].repeated(lane), earlier_w[line].repeated(lane), u[line].repeated(lane)];
        }
        // The block on the diagonal is stored whole, and counts once: in the sums.
        let on_diagonal = by_columns[lines - 1];
        let mut sums = [E::ZERO; COLUMNS];
        for line in 0..lines {
            let (earlier_u, earlier_w, u) = (earlier_u[line], earlier_w[line], u[line]);
            let mut product = by_columns[line];
            for column in 0..COLUMNS {
                let [own_earlier_u, own_earlier_w, own_u] = own[column];
                let entries = columns[column][line]
                    .plus_conjugate(units, earlier_u, own_earlier_w)
                    .plus_conjugate(units, earlier_w, own_earlier_u);
                columns[column][line] = entries;
                product = product.plus_product(units, entries, own_u);
                sums[column] = sums[column].plus_conjugate(units, u, entries);
            }
            by_columns[line] = product;
        }
        by_columns[lines - 1] = on_diagonal;
        let by_rows = &mut self.by_rows[first / E::LANES];
        for (column, sum) in sums.into_iter().enumerate() {
            by_rows.set_total((first + column) % E::LANES, sum);
        }
    }
}

/// Zeroes the entries of the last line from `index` on.
#[inline(always)]
fn clear_from<E: Entries>(vector: &mut [E], index: usize) {
    for entry in index..vector.len() * E::LANES {
        vector[entry / E::LANES].set(entry % E::LANES, Complex64::ZERO);
    }
}
