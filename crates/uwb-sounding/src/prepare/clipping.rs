//! Samples that a converter or an accumulator cut off at full scale.

use std::collections::BTreeSet;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{Complex64, Note, Responses};

use crate::numeric::peak;
use uwb_core::vector::largest_of;

/// Values this near the largest are equal to it, in single precision too.
const ROUNDING: f64 = 1e-6;
/// A tap that is cut in this share of the responses has a wrong amplitude law.
const OFTEN: f64 = 0.02;

/// What was cut off at full scale.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Clipping {
    /// The level at which samples pile up, in the data's own unit.
    pub full_scale: f64,
    /// The samples at that level.
    pub samples: usize,
    /// The responses that have any.
    pub responses: usize,
    /// Taps with more than this share of the profile's peak power are often cut.
    #[serde(skip)]
    pub(crate) from_share_of_peak: f64,
}

/// How far the parts of one response reach below and above zero, and its greatest power.
struct Extremes {
    depth: f64,
    height: f64,
    power: f64,
}

impl Extremes {
    fn of(row: &[Complex64]) -> Self {
        Self {
            depth: largest_of(row, |h| if h.re < h.im { -h.re } else { -h.im }),
            height: largest_of(row, |h| if h.re > h.im { h.re } else { h.im }),
            power: largest_of(row, Complex64::norm_sqr),
        }
    }
}

impl Clipping {
    /// Looks for a pile-up of the real and imaginary parts, and then of the magnitudes.
    pub(super) fn of(taps: &Responses) -> Option<Self> {
        let rows: Vec<Extremes> = taps.as_slice().par_chunks_exact(taps.points()).map(Extremes::of).collect();
        let depth = largest_of(&rows, |row| row.depth).max(f64::MIN_POSITIVE);
        let height = largest_of(&rows, |row| row.height).max(f64::MIN_POSITIVE);
        let power = largest_of(&rows, |row| row.power);
        // A converter reaches further one way than the other.
        let part = |value: f64| (value / height).max(-value / depth);
        let parts = Vec::from_iter(rows.iter().map(|row| part(row.height).max(part(-row.depth))));
        let magnitudes = Vec::from_iter(rows.iter().map(|row| (row.power / power).sqrt()));
        Self::by(taps, height.max(depth), &parts, |h| part(h.re).max(part(h.im)))
            .or_else(|| Self::by(taps, power.sqrt(), &magnitudes, |h| (h.norm_sqr() / power).sqrt()))
    }

    /// `size` gives a sample's share of `full_scale`, and `largest` is its greatest in each response.
    fn by(
        taps: &Responses,
        full_scale: f64,
        largest: &[f64],
        size: impl Fn(&Complex64) -> f64,
    ) -> Option<Self> {
        /// The levels under the top one that the pile is compared with.
        const STEPS: usize = 4;
        /// Ties at the top that coarse quantisation gives by chance.
        const TIES: usize = 3;
        /// How many times as full as those levels a pile is.
        const PILE: usize = 4;
        /// Samples above the last of these count. The highest levels nearly always lie above an earlier one.
        const LEAST_SIZES: [f64; 3] = [0.95, 0.8, 0.5];
        let is_level = |a: &(usize, f64), b: &(usize, f64)| a.1 - b.1 <= ROUNDING;
        let mut high = Vec::new();
        for least in LEAST_SIZES {
            high.clear();
            for (index, row) in taps.rows().enumerate().filter(|(index, _)| largest[*index] > least) {
                high.extend(
                    (index * taps.points()..).zip(row.iter().map(&size)).filter(|(_, size)| *size > least),
                );
            }
            high.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
            if high.chunk_by(is_level).count() > 1 + STEPS {
                break;
            }
        }
        let levels = Vec::from_iter(high.chunk_by(is_level).take(1 + STEPS));
        // Noise-free synthetic taps repeat a few exact values, with nothing between them.
        let below = levels.get(1..=STEPS)?.iter().map(|level| level.len()).max()?;
        let cut = Some(levels[0]).filter(|pile| pile.len() > TIES + PILE * below)?;
        let responses = BTreeSet::from_iter(cut.iter().map(|(index, _)| index / taps.points())).len();
        // Scaling each response to its own peak also piles values up, but just one from each.
        if responses == taps.count() && cut.len() <= responses + 1 {
            return None;
        }
        let mut times_cut = vec![0.0; taps.points()];
        cut.iter().for_each(|(index, _)| times_cut[index % taps.points()] += 1.0);
        let profile = taps.mean_power();
        let often = profile.iter().zip(times_cut).filter(|(_, times)| *times > OFTEN * taps.count() as f64);
        let weakest = often.map(|(power, _)| *power).fold(f64::INFINITY, f64::min);
        Some(Self {
            full_scale,
            samples: cut.len(),
            responses,
            from_share_of_peak: weakest / peak(&profile).1,
        })
    }

    pub(super) fn warning(&self) -> Note {
        let message = format!(
            "{} samples in {} responses are cut off at a full scale of {:.4e}. The strongest paths read low and too \
             steady, and the delay spread high. Lower the gain, and measure again.",
            self.samples, self.responses, self.full_scale
        );
        Note::new("clipped", message)
    }
}
