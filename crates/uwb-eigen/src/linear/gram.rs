//! `Σ x xᴴ` from three real products, in place of the four that a complex one takes.
//!
//! With `x = a + jb`, the real part is `aaᵀ + bbᵀ`, and the imaginary part `baᵀ − abᵀ` equals
//! `(a + b)(a − b)ᵀ − aaᵀ + bbᵀ` (Gauss).

use rayon::prelude::*;
use uwb_core::{Complex64, Error, Progress};

use super::lanes::{Line, Real, dispatch};
use super::product::{LINES, Tile, add_products};
use super::{Fill, triangle};

/// Vectors that are split into their parts at a time, so that no copy of all is needed.
const BATCH: usize = 160;
/// The most entries in a tile.
const LONGEST_TILE: usize = 16 * LINES;
/// Under this side, handing a batch to other threads takes longer than its products.
const LEAST_SHARED: usize = 96;

/// One tile of each vector of a batch: first `a` and `b`, and later `a + b` and `a − b`.
type Parts<T, const N: usize> = [Vec<Tile<T, N>>; 2];

/// The columns of one tile, down to the diagonal.
struct Panel<T, const N: usize> {
    /// A multiple of 8.
    columns: usize,
    /// Of `aaᵀ`, `bbᵀ` and the mixed product: for each tile of rows, each column.
    sums: [Vec<Tile<T, N>>; 3],
}

/// The upper triangle, as [`super::Hermitian::gram`] describes it.
pub(super) fn upper<T: Real, const N: usize>(
    size: usize,
    count: usize,
    fill: Fill,
    progress: &dyn Progress,
) -> Result<Vec<Complex64>, Error> {
    let side = N * LINES;
    let panel = |tile: usize| {
        let columns = side.min(size - tile * side).next_multiple_of(8);
        Panel { columns, sums: [(); 3].map(|()| vec![[Line::ZERO; LINES]; (tile + 1) * columns]) }
    };
    let mut panels: Vec<Panel<T, N>> = (0..size.div_ceil(side)).into_par_iter().map(panel).collect();
    let mut tiles: Vec<Parts<T, N>> = vec![Default::default(); panels.len()];
    let share = if size < LEAST_SHARED { panels.len() } else { 1 };
    for first in (0..count).step_by(BATCH) {
        progress.check()?;
        tiles.par_iter_mut().enumerate().with_min_len(share).for_each(|(tile, parts)| {
            let entries = tile * side..size.min((tile + 1) * side);
            split(parts, BATCH.min(count - first), entries.len(), |index, vector| {
                fill(first + index, entries.start, vector)
            });
        });
        // The longest columns go first, so that threads end together.
        let mut multiply = |tiles: &[Parts<T, N>], product: usize, [left, right]: [usize; 2]| {
            panels.par_iter_mut().zip(tiles).rev().with_min_len(share).with_max_len(share).for_each(
                |(panel, own)| {
                    for (sums, above) in panel.sums[product].chunks_exact_mut(panel.columns).zip(tiles) {
                        add_products(&above[left], &own[right], sums);
                    }
                },
            );
        };
        multiply(&tiles, 0, [0, 0]);
        multiply(&tiles, 1, [1, 1]);
        tiles.par_iter_mut().with_min_len(share).for_each(mix);
        multiply(&tiles, 2, [0, 1]);
    }
    drop(tiles);

    let mut upper = Vec::with_capacity(triangle(size));
    for column in 0..size {
        let panel = &panels[column / side];
        for tile in 0..=column / side {
            let [aa, bb, mixed] =
                panel.sums.each_ref().map(|sums| &sums[tile * panel.columns + column % side]);
            for line in 0..LINES {
                let (aa, bb, mixed) = (&aa[line].0, &bb[line].0, &mixed[line].0);
                let entry = |lane: usize| {
                    Complex64::new((aa[lane] + bb[lane]).into(), (mixed[lane] - aa[lane] + bb[lane]).into())
                };
                upper.extend((0..N.min(triangle(column + 1) - upper.len())).map(entry));
            }
        }
    }
    Ok(upper)
}

/// Replaces `parts` with those of `count` vectors of `entries` each.
fn split<T: Real, const N: usize>(
    parts: &mut Parts<T, N>,
    count: usize,
    entries: usize,
    fill: impl Fn(usize, &mut [Complex64]),
) {
    /// Vectors lie far apart: fetching some together lets their cache misses overlap.
    const FETCHED: usize = 16;
    parts.iter_mut().for_each(|part| part.resize(count, [Line::ZERO; LINES]));
    let [real, imaginary] = parts;
    let mut vectors = [[Complex64::ZERO; LONGEST_TILE]; FETCHED];
    for (group, (real, imaginary)) in real.chunks_mut(FETCHED).zip(imaginary.chunks_mut(FETCHED)).enumerate()
    {
        for (index, vector) in vectors[..real.len()].iter_mut().enumerate() {
            fill(group * FETCHED + index, &mut vector[..entries]);
        }
        dispatch(
            #[inline(always)]
            |_| {
                for ((real, imaginary), vector) in real.iter_mut().zip(imaginary).zip(&vectors) {
                    for (line, entries) in vector.as_chunks::<N>().0[..LINES].iter().enumerate() {
                        real[line] = Line::from_fn(|lane| T::of(entries[lane].re));
                        imaginary[line] = Line::from_fn(|lane| T::of(entries[lane].im));
                    }
                }
            },
        );
    }
}

/// From `a` and `b` to their sum and their difference.
fn mix<T: Real, const N: usize>([first, second]: &mut Parts<T, N>) {
    dispatch(
        #[inline(always)]
        |units| {
            for (a, b) in first.as_flattened_mut().iter_mut().zip(second.as_flattened_mut()) {
                let with = |sign: f64| a.plus(units, *b, Line::splat(T::of(sign)));
                (*a, *b) = (with(1.0), with(-1.0));
            }
        },
    );
}
