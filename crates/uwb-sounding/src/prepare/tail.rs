//! The end of a profile, where it sinks into the noise: `A exp(−τ/γ) + σ²`, fitted as a whole.
//!
//! A tail that runs on under the noise raises any floor that is read off beside it.

use std::ops::Range;

use super::noise::Floor;
use crate::numeric::mean;

/// Each decay that is tried is this much longer than the last.
const DECAY_STEP: f64 = 1.04;
/// A tail has to die away within the record: its decay is at most this share of what is left.
const LONGEST_DECAY: f64 = 1.0 / 3.0;
/// Blocks widen with their distance, to this share of it.
const BLOCK_SHARE: usize = 8;
/// Misfits beyond this many standard errors count linearly (Huber), so that an echo bends nothing.
const OUTLIER: f64 = 2.5;
/// The fall in χ² that chance gives about once in a million.
const SIGNIFICANT: f64 = 25.0;
/// Real floors are not flat to better than this share of their level.
const WEAKEST_TAIL: f64 = 0.1;
const REWEIGHTINGS: usize = 3;

/// An exponential decay from tap `from` on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tail {
    pub(super) from: usize,
    pub(super) power: f64,
    pub(super) decay_taps: f64,
}

/// Taps that are averaged.
struct Block {
    /// Past the tail's start; `None` for taps that the tail does not reach.
    distance: Option<Range<usize>>,
    /// In units of the floor.
    level: f64,
    /// The standard error of the level, as a share of it.
    error: f64,
}

/// A tail and a floor, in units of the first floor.
#[derive(Clone, Copy)]
struct Fit {
    power: f64,
    decay_taps: f64,
    floor: f64,
    misfit: f64,
}

impl Tail {
    pub(super) fn at(self, tap: usize) -> f64 {
        tap.checked_sub(self.from).map_or(0.0, |past| self.power * (-(past as f64) / self.decay_taps).exp())
    }

    /// The tail on `taps`, and the floor under it; `None` if they are flat. `ahead` are the
    /// powers of quiet taps before the channel, which a tail reaches after `wrapped_after` taps
    /// if the axis is periodic.
    pub(super) fn fit(
        profile: &[f64],
        taps: Range<usize>,
        (ahead, wrapped_after): (&[f64], Option<usize>),
        floor: Floor,
    ) -> Option<(Self, f64)> {
        let block = |distance: Option<Range<usize>>, powers: &[f64]| Block {
            distance,
            level: mean(powers) / floor.power,
            error: floor.relative_error(powers.len()),
        };
        let mut blocks = Vec::new();
        let mut near = 0;
        while near < taps.len() {
            let far = taps.len().min(near + (near / BLOCK_SHARE).max(floor.stride.ceil() as usize));
            blocks.push(block(Some(near..far), &profile[taps.start + near..taps.start + far]));
            near = far;
        }
        blocks.push(block(wrapped_after.map(|after| after..after + ahead.len()), ahead));
        // Exact zeros are padding, and no taps ahead leave NaN.
        blocks.retain(|block| block.level > 0.0);

        let longest = LONGEST_DECAY * taps.len() as f64;
        let decays = std::iter::successors(Some(0.5 * floor.stride), |decay| Some(decay * DECAY_STEP));
        let fits = decays.take_while(|&decay| decay <= longest).filter_map(|decay| Fit::at(&blocks, decay));
        let best = fits.min_by(|a, b| a.misfit.total_cmp(&b.misfit))?;
        let flat = Fit { power: 0.0, floor: 1.0, ..best }.judged(&blocks);
        let is_tail = flat.misfit - best.misfit > SIGNIFICANT && best.power > WEAKEST_TAIL * best.floor;
        let tail = Self { from: taps.start, power: best.power * floor.power, decay_taps: best.decay_taps };
        is_tail.then_some((tail, best.floor * floor.power))
    }
}

impl Block {
    /// The mean of `exp(−distance/decay)`.
    fn shape(&self, decay_taps: f64) -> f64 {
        self.distance.as_ref().map_or(0.0, |distance| {
            let sum = (-(distance.len() as f64) / decay_taps).exp_m1() / (-1.0 / decay_taps).exp_m1();
            (-(distance.start as f64) / decay_taps).exp() * sum / distance.len() as f64
        })
    }

    /// The root of the gamma deviance: how many standard errors the level is off.
    fn residual(&self, model: f64) -> f64 {
        let ratio = self.level / model;
        (2.0 * (ratio - 1.0 - ratio.ln())).max(0.0).sqrt() / self.error
    }
}

impl Fit {
    /// Iteratively reweighted least squares at one decay.
    fn at(blocks: &[Block], decay_taps: f64) -> Option<Self> {
        let shapes = Vec::from_iter(blocks.iter().map(|block| block.shape(decay_taps)));
        let mut fit: Option<Self> = None;
        for _ in 0..=REWEIGHTINGS {
            let mut sums = [0.0; 5];
            for (block, &x) in blocks.iter().zip(&shapes) {
                let model = fit.map_or(block.level.max(1.0), |fit| fit.power * x + fit.floor);
                let weight = (OUTLIER / block.residual(model)).min(1.0) / (model * block.error).powi(2);
                let terms = [1.0, x, x * x, block.level, x * block.level];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
            }
            let [total, first, second, level, product] = sums;
            let power = (total * product - first * level) / (total * second - first * first);
            let floor = (level - power * first) / total;
            fit = Some(
                Some(Self { power, decay_taps, floor, misfit: 0.0 })
                    .filter(|_| power > 0.0 && floor > 0.0)?,
            );
        }
        Some(fit?.judged(blocks))
    }

    fn judged(self, blocks: &[Block]) -> Self {
        let loss = |block: &Block| {
            let off = block.residual(self.power * block.shape(self.decay_taps) + self.floor);
            if off < OUTLIER { off * off } else { OUTLIER * (2.0 * off - OUTLIER) }
        };
        Self { misfit: blocks.iter().map(loss).sum(), ..self }
    }
}
