//! Products of taps at a lag, summed over each block of responses. A block has a lane of its own.

use std::ops::Range;

use rayon::prelude::*;
use uwb_core::{Complex64, Responses};

use super::lanes::{self, Units, dispatch};
use super::product::{LINES, Tile, real_gram};

const LANES: usize = 8;
/// Lags, and at most as many taps, whose sums are kept in registers together.
const GROUP: usize = 4;

type Line = lanes::Line<f64, LANES>;

/// Some taps of all responses, with zeros after them.
pub(crate) struct Lagged {
    /// For each eight blocks: each tap, each response of a block, and its real and imaginary part.
    values: Vec<Vec<[Line; 2]>>,
    /// For each eight blocks: each lag, and each tap.
    sums: Vec<Vec<Line>>,
    blocks: usize,
    /// The responses of the longest block.
    rows: usize,
    /// A multiple of [`GROUP`].
    taps: usize,
    first_lag: usize,
}

impl Lagged {
    /// Of these `taps`, for lags up to `most_lags`.
    pub(crate) fn of(
        responses: &Responses,
        blocks: &[Range<usize>],
        taps: Range<usize>,
        most_lags: usize,
    ) -> Self {
        /// Taps that are turned at a time: what they fill stays in the fastest cache.
        const TURNED: usize = 8;
        let rows = blocks.iter().map(Range::len).max().unwrap_or(0);
        let padded = taps.len().next_multiple_of(GROUP);
        let turned = |blocks: &[Range<usize>]| {
            let mut values = Vec::with_capacity((padded + most_lags) * rows);
            for first in taps.clone().step_by(TURNED) {
                let (part, filled) = (first..taps.end.min(first + TURNED), values.len());
                values.resize(filled + part.len() * rows, [Line::ZERO; 2]);
                for (lane, block) in (0..LANES).zip(blocks) {
                    for (row, index) in block.clone().enumerate() {
                        for (slots, &Complex64 { re, im }) in
                            values[filled..].chunks_exact_mut(rows).zip(&responses.row(index)[part.clone()])
                        {
                            (slots[row][0].0[lane], slots[row][1].0[lane]) = (re, im);
                        }
                    }
                }
            }
            values.resize((padded + most_lags) * rows, [Line::ZERO; 2]);
            values
        };
        let values: Vec<_> = blocks.par_chunks(LANES).map(turned).collect();
        Self {
            sums: vec![Vec::new(); values.len()],
            values,
            blocks: blocks.len(),
            rows,
            taps: padded,
            first_lag: 0,
        }
    }

    /// Takes `Σ Im h(l) h*(l + lag)` for each block, each tap l, and these lags, a multiple of four.
    pub(crate) fn sum_at(&mut self, lags: Range<usize>) {
        let (rows, taps) = (self.rows, self.taps);
        self.first_lag = lags.start;
        self.sums.par_iter_mut().zip(&self.values).for_each(|(sums, values)| {
            sums.resize(lags.len() * taps, Line::ZERO);
            dispatch(
                #[inline(always)]
                |units| match units {
                    Units::Wide => imaginary_sums::<GROUP>(units, values, rows, lags.clone(), sums),
                    _ => imaginary_sums::<1>(units, values, rows, lags.clone(), sums),
                },
            );
        });
    }

    /// The scalar products of all pairs of blocks, row after row. A block's vector has its sums at
    /// this lag for `taps`, times `weights`, and less what lies along the orthonormal `directions`.
    pub(crate) fn gram(
        &self,
        lag: usize,
        taps: &[usize],
        weights: &[f64],
        directions: &[Vec<f64>],
    ) -> Vec<f64> {
        let tiles_of = |lines: &[Vec<Line>]| {
            let mut tiles: Vec<Tile<f64, LANES>> = vec![[Line::ZERO; LINES]; taps.len()];
            dispatch(
                #[inline(always)]
                |units| {
                    for (line, sums) in (0..LINES).zip(lines) {
                        let sums = &sums[(lag - self.first_lag) * self.taps..];
                        for ((tile, &tap), &weight) in tiles.iter_mut().zip(taps).zip(weights) {
                            tile[line] = Line::ZERO.plus(units, sums[tap], Line::splat(weight));
                        }
                    }
                    for direction in directions {
                        remove(units, &mut tiles, direction);
                    }
                },
            );
            tiles
        };
        real_gram(&Vec::from_iter(self.sums.chunks(LINES).map(tiles_of)), self.blocks)
    }
}

#[inline(always)]
fn imaginary_sums<const TAPS: usize>(
    units: Units,
    values: &[[Line; 2]],
    rows: usize,
    lags: Range<usize>,
    all: &mut [Line],
) {
    let taps = all.len() / lags.len();
    for first in (0..taps).step_by(TAPS) {
        for lag in lags.clone().step_by(GROUP) {
            let mut early = [&values[..rows]; TAPS];
            let mut late = [&values[..rows]; 2 * GROUP - 1];
            for (offset, tap) in early.iter_mut().enumerate() {
                *tap = &values[(first + offset) * rows..][..rows];
            }
            for (offset, tap) in late[..TAPS + GROUP - 1].iter_mut().enumerate() {
                *tap = &values[(first + lag + offset) * rows..][..rows];
            }
            let mut sums = [[Line::ZERO; GROUP]; TAPS];
            for row in 0..rows {
                for (tap, sums) in sums.iter_mut().enumerate() {
                    let [re, im] = early[tap][row];
                    for (offset, sum) in sums.iter_mut().enumerate() {
                        let [late_re, late_im] = late[tap + offset][row];
                        *sum = sum.subtracted_from(units, re, late_im).subtracted_from(units, im, late_re);
                    }
                }
            }
            for (tap, sums) in sums.into_iter().enumerate() {
                for (offset, sum) in sums.into_iter().enumerate() {
                    all[(lag - lags.start + offset) * taps + first + tap] = sum;
                }
            }
        }
    }
}

/// Takes out the part along a unit vector.
#[inline(always)]
fn remove(units: Units, tiles: &mut [Tile<f64, LANES>], direction: &[f64]) {
    let mut along = [Line::ZERO; LINES];
    for (tile, &unit) in tiles.iter().zip(direction) {
        for line in 0..LINES {
            along[line] = along[line].plus(units, tile[line], Line::splat(unit));
        }
    }
    for (tile, &unit) in tiles.iter_mut().zip(direction) {
        for line in 0..LINES {
            tile[line] = tile[line].plus(units, along[line], Line::splat(-unit));
        }
    }
}

#[cfg(test)]
mod tests {
    use uwb_core::random::{complex_normal, stream};

    use super::*;

    #[test]
    fn the_products_of_blocks_are_the_direct_sums_with_any_vector_units() {
        const POINTS: usize = 45;
        let mut rng = stream(1, 0);
        let responses =
            Responses::new((0..70 * POINTS).map(|_| complex_normal(&mut rng)).collect(), POINTS).unwrap();
        let (taps, weights) = ([0, 1, 7, 20, 29], [1.0, 2.0, 0.5, 3.0, 1.5]);
        let direction = vec![0.6, 0.0, -0.8, 0.0, 0.0];
        for (count, lag) in [(9, 5), (27, 12), (48, 8)] {
            let blocks = Vec::from_iter((0..count).map(|block| block * 70 / count..(block + 1) * 70 / count));
            let vector = |block: &Range<usize>| {
                let sum = |tap: usize| -> f64 {
                    let rows = block.clone().map(|index| &responses.row(index)[2..]);
                    rows.map(|row| (row[tap] * row[tap + lag].conj()).im).sum()
                };
                let sums = Vec::from_iter(taps.iter().zip(weights).map(|(&tap, weight)| sum(tap) * weight));
                let along = super::super::dot(&sums, &direction);
                Vec::from_iter(sums.iter().zip(&direction).map(|(sum, unit)| sum - along * unit))
            };
            let vectors = Vec::from_iter(blocks.iter().map(vector));
            lanes::with_each_units(|units| {
                let mut lagged = Lagged::of(&responses, &blocks, 2..44, 12);
                lagged.sum_at(5..13);
                let gram = lagged.gram(lag, &taps, &weights, std::slice::from_ref(&direction));
                for (cell, got) in gram.into_iter().enumerate() {
                    let direct = super::super::dot(&vectors[cell / count], &vectors[cell % count]);
                    // Sums of order 100, with a few dozen roundings.
                    assert!((got - direct).abs() < 1e-11, "{units:?}, {count}: {got}, not {direct}");
                }
            });
        }
    }
}
