//! The power of every response, coarse enough to draw.

use std::ops::Range;

use rayon::prelude::*;
use uwb_core::vector::powers_into;
use uwb_core::{Grid, Responses, Sweeps};
use uwb_sounding::Prepared;

use super::channel::Channel;

/// About as many cells as a figure has pixels.
const MOST_ROWS: usize = 256;
const MOST_COLUMNS: usize = 640;
/// Taps of noise either side of the kept ones, besides a quarter of their number.
const MARGIN_TAPS: usize = 20;

/// What the columns of a [`ResponseMap`] run along.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MapAxis {
    /// Delay, in seconds: the windowed taps that were kept, and some either side.
    Delay,
    /// Frequency, in hertz, where there are no impulse responses.
    Frequency,
    /// The index of the tone, where the tones are not evenly spaced either.
    Tone,
}

/// Power against delay and response, for seeing at a glance what was read.
///
/// A cell is the mean over its responses of the greatest power among its points, so that a path
/// keeps its level. The last row and the last column may hold fewer than the others.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ResponseMap {
    /// What the columns run along.
    pub axis: MapAxis,
    /// The outer edges of the first and the last column, in the unit of `axis`.
    pub edges: (f64, f64),
    /// The responses in a row.
    pub responses_per_row: usize,
    /// The taps or tones in a column.
    pub points_per_column: usize,
    /// The power of each cell in decibels under the strongest; the first responses come first.
    pub level_db: Vec<Vec<f32>>,
    /// The noise floor on the same scale, if one shows.
    pub noise_db: Option<f64>,
}

impl ResponseMap {
    /// `None` if all is zero.
    pub(super) fn of(channel: &Channel) -> Option<Self> {
        match channel.prepared() {
            Ok(prepared) => Self::of_taps(prepared),
            Err(_) => Self::of_tones(&*channel.sweeps().ok()?),
        }
    }

    fn of_taps(prepared: &Prepared) -> Option<Self> {
        let cir = prepared.whole_windowed();
        let kept = prepared.kept();
        let margin = MARGIN_TAPS + kept.len() / 4;
        let shown = kept.start.saturating_sub(margin)..(kept.end + margin).min(cir.responses().points());
        Self::new(MapAxis::Delay, cir.delay_s(), cir.responses(), shown, prepared.noise_power())
    }

    fn of_tones(sweeps: &Sweeps) -> Option<Self> {
        let tones = sweeps.responses().points();
        let (axis, grid) = match sweeps.grid_hz() {
            Ok(grid_hz) => (MapAxis::Frequency, grid_hz),
            Err(_) => (MapAxis::Tone, Grid::new(0.0, 1.0, tones).ok()?),
        };
        Self::new(axis, grid, sweeps.responses(), 0..tones, None)
    }

    fn new(
        axis: MapAxis,
        grid: Grid,
        responses: &Responses,
        shown: Range<usize>,
        noise_power: Option<f64>,
    ) -> Option<Self> {
        let responses_per_row = responses.count().div_ceil(MOST_ROWS);
        let points_per_column = shown.len().div_ceil(MOST_COLUMNS);
        let columns = shown.len().div_ceil(points_per_column);
        let row = |first: usize| {
            let members = first..(first + responses_per_row).min(responses.count());
            let weight = (members.len() as f64).recip();
            let mut powers = vec![0.0; columns];
            let (mut own, mut greatest) = (Vec::new(), vec![0.0; columns]);
            for response in members {
                powers_into(&responses.row(response)[shown.clone()], &mut own);
                own.resize(columns * points_per_column, 0.0);
                greatest.fill(0.0);
                for point in 0..points_per_column {
                    for (most, cell) in greatest.iter_mut().zip(own.chunks_exact(points_per_column)) {
                        *most = if cell[point] > *most { cell[point] } else { *most };
                    }
                }
                powers.iter_mut().zip(&greatest).for_each(|(power, most)| *power += weight * most);
            }
            powers
        };
        let powers: Vec<Vec<f64>> =
            (0..responses.count()).into_par_iter().step_by(responses_per_row).map(row).collect();
        let peak = powers.iter().flatten().copied().fold(0.0, f64::max);
        if !(peak > 0.0 && peak.is_finite()) {
            return None;
        }
        let level_db = |power: &f64| 10.0 * ((power / peak) as f32).log10();
        let start = grid.at(shown.start) - 0.5 * grid.step();
        Some(Self {
            axis,
            edges: (start, start + (columns * points_per_column) as f64 * grid.step()),
            responses_per_row,
            points_per_column,
            level_db: powers.iter().map(|row| row.iter().map(level_db).collect()).collect(),
            noise_db: noise_power.map(|power| 10.0 * (power / peak).log10()),
        })
    }
}
