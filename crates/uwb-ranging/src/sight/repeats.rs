//! Whether responses are repeats of each other, in any order.

use rayon::prelude::*;

use crate::arrival::Trace;
use crate::numeric::median;

/// Cells after the first path that are compared.
const CELLS: usize = 48;
/// Responses whose nearest neighbour is sought. They fix the share to 0.04.
const PROBES: usize = 200;
/// A twin differs by less than this share of what the typical pair differs by, in squares. Over 48
/// independently fading cells, the nearest of 10,000 strangers still differs by a third.
const TWIN_SHARE: f64 = 0.12;

/// The fine structure of a response: how each cell stands against its neighbours.
pub(crate) type Outline = [f32; CELLS];

pub(crate) fn outline(trace: &Trace<'_>, first: f64) -> Outline {
    // The root keeps a few strong cells from deciding, and the differences take out the decay, which
    // strangers in one place share.
    let root = |cell: usize| trace.height(first + cell as f64 * trace.cell()).sqrt();
    let roots: [f64; CELLS + 2] = std::array::from_fn(root);
    let steps: [f64; CELLS] = std::array::from_fn(|cell| roots[cell + 2] - roots[cell + 1]);
    let size = steps.iter().map(|step| step * step).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
    steps.map(|step| (step / size) as f32)
}

pub(crate) fn repeated_share(outlines: &[Outline]) -> f64 {
    let probes = outlines.len().min(PROBES);
    let has_twin = |probe: &usize| {
        let own = probe * outlines.len() / probes;
        let distance =
            |other: &Outline| other.iter().zip(&outlines[own]).map(|(a, b)| (a - b) * (a - b)).sum::<f32>();
        let others = outlines.iter().enumerate().filter(|&(index, _)| index != own);
        let distances: Vec<f64> = others.map(|(_, other)| f64::from(distance(other))).collect();
        // Unrelated outlines are 2 apart. Where most responses are of one link, the median is a twin's.
        let typical = median(distances.iter().copied().step_by(distances.len() / PROBES + 1)).max(1.0);
        distances.iter().any(|&distance| distance < TWIN_SHARE * typical)
    };
    (0..probes).into_par_iter().filter(has_twin).count() as f64 / probes.max(1) as f64
}
