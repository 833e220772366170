//! Samples that a converter or an accumulator cut off at full scale.

use std::collections::BTreeSet;

use serde::Serialize;
use uwb_core::{Complex64, Note, Responses};

use crate::numeric::peak;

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

impl Clipping {
    /// Looks for a pile-up of the real and imaginary parts, and then of the magnitudes.
    pub(super) fn of(taps: &Responses) -> Option<Self> {
        let (mut lowest, mut highest, mut power) = (0f64, 0f64, 0f64);
        for h in taps.as_slice() {
            lowest = lowest.min(h.re).min(h.im);
            highest = highest.max(h.re).max(h.im);
            power = power.max(h.norm_sqr());
        }
        // A converter reaches further one way than the other.
        let part =
            |value: f64| if value < 0.0 { value / lowest } else { value / highest.max(f64::MIN_POSITIVE) };
        Self::by(taps, highest.max(-lowest), |h| part(h.re).max(part(h.im)))
            .or_else(|| Self::by(taps, power.sqrt(), |h| (h.norm_sqr() / power).sqrt()))
    }

    /// `size` gives a sample's share of `full_scale`.
    fn by(taps: &Responses, full_scale: f64, size: impl Fn(&Complex64) -> f64) -> Option<Self> {
        /// The levels under the top one that the pile is compared with.
        const STEPS: usize = 4;
        /// Ties at the top that coarse quantisation gives by chance.
        const TIES: usize = 3;
        /// How many times as full as those levels a pile is.
        const PILE: usize = 4;
        let mut high =
            Vec::from_iter(taps.as_slice().iter().map(size).enumerate().filter(|(_, size)| *size > 0.5));
        high.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
        let levels = Vec::from_iter(high.chunk_by(|a, b| a.1 - b.1 <= ROUNDING).take(1 + STEPS));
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
