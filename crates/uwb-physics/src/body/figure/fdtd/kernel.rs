//! The plain update of a block of rows, and the absorbing layers.
//!
//! One formula serves both fields: `target −= S · curl(source)`, with differences taken towards the next vertex
//! for H and towards the one before for E. Nothing is fused or reordered, so every processor gives the same bits.

use std::array::from_fn;

use super::mesh::{COURANT, LANES};

pub(super) type Lanes = [f32; LANES];

const STEP: f32 = COURANT as f32;
/// What a wave would lose on crossing a layer squarely, in nepers. It is far more than is usual because the
/// grid is long and thin: the floor's echo meets the layers at about 3° from grazing.
const LAYER_LOSS: f64 = 50.0;
/// The power of the depth by which that loss grows.
const GRADING: f64 = 4.0;
/// The phase per cell under which the layers stop absorbing, so that static fields do not build up in them.
const LAYER_CUTOFF: f64 = 0.01;

/// The source field over a block.
pub(super) struct Source<'a> {
    pub(super) here: [&'a [Lanes]; 3],
    /// For each axis, the two components that follow it in turn, one vertex along that axis.
    pub(super) beside: [[&'a [Lanes]; 2]; 3],
}

#[inline(always)]
pub(super) fn update(target: &mut [&mut [Lanes]; 3], source: &Source<'_>) {
    let count = target[0].len();
    let [x, y, z] = target;
    let (x, y, z) = (&mut x[..count], &mut y[..count], &mut z[..count]);
    let [fx, fy, fz] = source.here;
    let (fx, fy, fz) = (&fx[..count], &fy[..count], &fz[..count]);
    let [[fy_x, fz_x], [fz_y, fx_y], [fx_z, fy_z]] = source.beside;
    let (fy_x, fz_x, fz_y) = (&fy_x[..count], &fz_x[..count], &fz_y[..count]);
    let (fx_y, fx_z, fy_z) = (&fx_y[..count], &fx_z[..count], &fy_z[..count]);
    for i in 0..count {
        let (fx, fy, fz) = (fx[i], fy[i], fz[i]);
        x[i] = curled(x[i], [fz_y[i], fz], [fy_z[i], fy]);
        y[i] = curled(y[i], [fx_z[i], fx], [fz_x[i], fz]);
        z[i] = curled(z[i], [fy_x[i], fy], [fx_y[i], fx]);
    }
}

#[inline(always)]
fn curled(mut value: Lanes, plus: [Lanes; 2], minus: [Lanes; 2]) -> Lanes {
    for (lane, value) in value.iter_mut().enumerate() {
        *value -= STEP * ((plus[0][lane] - plus[1][lane]) - (minus[0][lane] - minus[1][lane]));
    }
    value
}

/// The recursion of a convolutional perfectly matched layer: `memory = keep · memory + gain · difference`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Absorption {
    keep: Lanes,
    gain: Lanes,
}

impl Absorption {
    /// From each lane's depth in the layer, in cells.
    pub(super) fn new(depth: impl Fn(usize) -> f64) -> Self {
        let thickness = LANES as f64;
        let rate = |lane| {
            COURANT * LAYER_LOSS * (GRADING + 1.0) / thickness * (depth(lane) / thickness).powf(GRADING)
        };
        let keep = |lane| 1.0 / (1.0 + rate(lane) + COURANT * LAYER_CUTOFF);
        Self {
            keep: from_fn(|lane| keep(lane) as f32),
            gain: from_fn(|lane| (-COURANT * rate(lane) * keep(lane)) as f32),
        }
    }

    /// Corrects the derivatives along `AXIS`, from `first` in the block, for as long as `memory` is.
    #[inline(always)]
    pub(super) fn apply<const AXIS: usize>(
        &self,
        target: &mut [&mut [Lanes]; 3],
        source: &Source<'_>,
        first: usize,
        memory: &mut [[Lanes; 2]],
    ) {
        let (next, last) = ((AXIS + 1) % 3, (AXIS + 2) % 3);
        for (i, memory) in (first..).zip(memory) {
            let of_next = self.remember(memory[0], source.beside[AXIS][0][i], source.here[next][i]);
            let of_last = self.remember(memory[1], source.beside[AXIS][1][i], source.here[last][i]);
            *memory = [of_next, of_last];
            target[last][i] = added(target[last][i], -1.0, of_next);
            target[next][i] = added(target[next][i], 1.0, of_last);
        }
    }

    #[inline(always)]
    fn remember(&self, mut memory: Lanes, beside: Lanes, here: Lanes) -> Lanes {
        for (lane, memory) in memory.iter_mut().enumerate() {
            *memory = self.keep[lane] * *memory + self.gain[lane] * (beside[lane] - here[lane]);
        }
        memory
    }
}

#[inline(always)]
fn added(mut value: Lanes, sign: f32, other: Lanes) -> Lanes {
    for (value, other) in value.iter_mut().zip(other) {
        *value += sign * other;
    }
    value
}
