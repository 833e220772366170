//! The columns of a matrix that is stored row by row, as contiguous amplitudes.

use uwb_core::Complex64;

/// Columns gathered in one pass down the rows: eight cache lines of each row.
pub(crate) const PER_PASS: usize = 32;
/// Rows that are turned at a time, so that each column gets whole cache lines.
const TILE_ROWS: usize = 16;

/// An entry of a matrix.
pub(crate) trait Entry: Copy + Default + Sync {
    /// Fills `amplitudes` from as many entries.
    fn amplitudes(entries: &[Self], amplitudes: &mut [f64]);
}

impl Entry for f64 {
    fn amplitudes(entries: &[Self], amplitudes: &mut [f64]) {
        amplitudes.copy_from_slice(entries);
    }
}

impl Entry for Complex64 {
    /// `hypot` is slow, and needed only where the square leaves the range of `f64`.
    fn amplitudes(entries: &[Self], amplitudes: &mut [f64]) {
        let is_in_range = |power: f64| (f64::MIN_POSITIVE..f64::INFINITY).contains(&power);
        let mut all_in_range = true;
        for (amplitude, entry) in amplitudes.iter_mut().zip(entries) {
            let power = entry.norm_sqr();
            all_in_range &= is_in_range(power);
            *amplitude = power.sqrt();
        }
        if !all_in_range {
            let extreme =
                amplitudes.iter_mut().zip(entries).filter(|(_, entry)| !is_in_range(entry.norm_sqr()));
            extreme.for_each(|(amplitude, entry)| *amplitude = entry.norm());
        }
    }
}

/// Fills `columns` with the amplitudes of up to [`PER_PASS`] columns from `first` on, one after another.
pub(crate) fn gather<T: Entry>(values: &[T], points: usize, first: usize, columns: &mut [f64]) {
    let count = values.len() / points;
    let width = columns.len() / count;
    let mut entries = [[T::default(); PER_PASS]; TILE_ROWS];
    let mut amplitudes = [[0.0; PER_PASS]; TILE_ROWS];
    for (index, rows) in values.chunks(TILE_ROWS * points).enumerate() {
        // Rows lie far apart: plain copies let their cache misses overlap.
        for (copy, row) in entries.iter_mut().zip(rows.chunks_exact(points)) {
            copy[..width].copy_from_slice(&row[first..first + width]);
        }
        for (amplitudes, copy) in amplitudes.iter_mut().zip(&entries).take(rows.len() / points) {
            T::amplitudes(&copy[..width], &mut amplitudes[..width]);
        }
        for (point, column) in columns.chunks_exact_mut(count).enumerate() {
            column[index * TILE_ROWS..]
                .iter_mut()
                .zip(&amplitudes)
                .for_each(|(slot, row)| *slot = row[point]);
        }
    }
}
