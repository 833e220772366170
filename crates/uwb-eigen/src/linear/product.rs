//! The innermost loop of a real matrix product, which keeps a block of the result in registers.

use super::lanes::{Line, Real, Units, dispatch, unrolled};

/// Lines in a tile. Three lines by eight columns of sums fill the registers of AVX-512.
pub(super) const LINES: usize = 3;

/// Successive entries of one vector.
pub(super) type Tile<T, const N: usize> = [Line<T, N>; LINES];

/// Adds `Σ left[k] · right[k][c]` over all k to each `sums[c]`. Their number is a multiple of 8.
pub(super) fn add_products<T: Real, const N: usize>(
    left: &[Tile<T, N>],
    right: &[Tile<T, N>],
    sums: &mut [Tile<T, N>],
) {
    dispatch(
        #[inline(always)]
        |units| match units {
            Units::Wide => in_registers::<T, N, LINES, 8>(units, left, right, sums),
            _ => in_registers::<T, N, 1, 4>(units, left, right, sums),
        },
    );
}

/// Takes `ROWS` lines of `COLUMNS` of the sums at a time.
#[inline(always)]
fn in_registers<T: Real, const N: usize, const ROWS: usize, const COLUMNS: usize>(
    units: Units,
    left: &[Tile<T, N>],
    right: &[Tile<T, N>],
    sums: &mut [Tile<T, N>],
) {
    for (group, sums) in sums.as_chunks_mut::<COLUMNS>().0.iter_mut().enumerate() {
        let (line, lane) = (group * COLUMNS / N % LINES, group % (N / COLUMNS) * COLUMNS);
        for first in (0..LINES / ROWS).map(|part| part * ROWS) {
            let mut block = [[Line::ZERO; ROWS]; COLUMNS];
            for (left, right) in left.iter().zip(right) {
                let factors = &right[line].0[lane..lane + COLUMNS];
                unrolled!(column < COLUMNS => unrolled!(row in [0 1 2] < ROWS => {
                    block[column][row] = block[column][row].plus(units, left[first + row], Line::splat(factors[column]));
                }));
            }
            unrolled!(column < COLUMNS => unrolled!(row in [0 1 2] < ROWS => {
                let sum = &mut sums[column][first + row];
                *sum = sum.plus(units, block[column][row], Line::splat(T::of(1.0)));
            }));
        }
    }
}

/// `Σ x xᵀ`, row after row, over vectors of `size` entries. `tiles[t][k]` is tile t of vector k.
pub(super) fn real_gram(tiles: &[Vec<Tile<f64, 8>>], size: usize) -> Vec<f64> {
    const SIDE: usize = 8 * LINES;
    let mut square = vec![0.0; size * size];
    for (across, right) in tiles.iter().enumerate() {
        for (down, left) in tiles[..=across].iter().enumerate() {
            let mut sums = [[Line::ZERO; LINES]; SIDE];
            add_products(left, right, &mut sums);
            for (column, sums) in (across * SIDE..size).zip(&sums) {
                for (row, &sum) in (down * SIDE..size).zip(sums.iter().flat_map(|line| &line.0)) {
                    square[row * size + column] = sum;
                    square[column * size + row] = sum;
                }
            }
        }
    }
    square
}

/// `tr A³` of a symmetric matrix that is given row after row.
pub(crate) fn cubed_trace(matrix: &[f64], size: usize) -> f64 {
    let tile_of = |entries: &[f64]| {
        let mut tile = [Line::ZERO; LINES];
        tile.iter_mut()
            .zip(entries.chunks(8))
            .for_each(|(line, part)| line.0[..part.len()].copy_from_slice(part));
        tile
    };
    let tiles = (0..size)
        .step_by(8 * LINES)
        .map(|first| Vec::from_iter(matrix.chunks_exact(size).map(|row| tile_of(&row[first..]))));
    super::dot(matrix, &real_gram(&Vec::from_iter(tiles), size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cubed_trace_is_the_direct_sum() {
        for size in [1, 7, 24, 25, 48] {
            let at = |i: usize, j: usize| ((i * j + i + j) % 7) as f64 - 3.0;
            let matrix = Vec::from_iter((0..size * size).map(|cell| at(cell / size, cell % size)));
            let triples = (0..size.pow(3)).map(|cell| (cell / size / size, cell / size % size, cell % size));
            // Whole numbers, so both sums are exact.
            let direct: f64 = triples.map(|(i, j, k)| at(i, j) * at(j, k) * at(k, i)).sum();
            assert_eq!(cubed_trace(&matrix, size), direct);
        }
    }
}
