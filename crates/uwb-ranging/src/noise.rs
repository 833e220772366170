//! The noise of one response, and the thresholds that it passes at a stated rate.

use std::f64::consts::PI;
use std::ops::Range;

use statrs::function::erf::erf;

use crate::numeric::mean;

/// Independent samples in a block, where the response is long enough for eight such blocks.
const SAMPLES_PER_BLOCK: f64 = 16.0;
const FEWEST_BLOCKS: usize = 8;
/// A block this many standard deviations over the floor holds signal. Noise does so once in 10,000.
const CENSORING_DEVIATIONS: f64 = 3.7;

/// How the noise of neighbouring taps is related.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Colour {
    /// Independent samples in a tap: `(∫S)² / ∫S²` for a spectrum S.
    pub(crate) samples_per_tap: f64,
    pub(crate) crossings: Crossings,
}

/// What decides how often the noise rises through a level.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Crossings {
    /// The envelope is searched between the taps too. Its rms bandwidth is in cycles a tap.
    Continuous { rms_bandwidth: f64 },
    /// The same for real baseband taps, whose noise has one degree of freedom where complex noise has two.
    Real { rms_bandwidth: f64 },
    /// Only the taps are searched; neighbours have this magnitude of correlation.
    Sampled { correlation: f64 },
}

impl Colour {
    /// The independent complex samples that so many taps are worth.
    pub(crate) fn samples(self, taps: usize) -> f64 {
        self.freedom() * taps as f64 * self.samples_per_tap
    }

    fn freedom(self) -> f64 {
        if matches!(self.crossings, Crossings::Real { .. }) { 0.5 } else { 1.0 }
    }

    /// The multiple of the estimated noise power that noise passes somewhere in `span` taps with
    /// probability `false_alarm`, when the estimate is the mean of `quiet_taps` others.
    ///
    /// The envelope rises through a power of γ times its mean `2β√(πγ) e^(−γ)` times a tap (Rice).
    /// Averaging over an estimate from K samples turns `e^(−γ)` into `(1 + γ/K)^(−K)`.
    pub(crate) fn threshold(self, false_alarm: f64, span: f64, quiet_taps: usize) -> f64 {
        /// The level enters the rate only by its root, so each round gains a digit.
        const ROUNDS: usize = 8;
        let samples = self.samples(quiet_taps).max(1.0);
        let expected_crossings = -(-false_alarm).ln_1p();
        let level = (0..ROUNDS).fold(1.0, |level: f64, _| {
            let typical = level / (1.0 + level / samples);
            let rate = match self.crossings {
                Crossings::Continuous { rms_bandwidth } => 2.0 * rms_bandwidth * (PI * typical).sqrt(),
                Crossings::Real { rms_bandwidth } => 2.0 * rms_bandwidth,
                // Rice's rate for close taps, and 1 for independent ones.
                Crossings::Sampled { correlation } => {
                    erf((typical * (1.0 - correlation) / (1.0 + correlation)).sqrt())
                }
            };
            samples * (((1.0 + span * rate) / expected_crossings).ln() / samples).exp_m1()
        });
        level / self.freedom()
    }
}

/// The mean power of the blocks that hold only noise.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Floor {
    /// 0 for a response without noise.
    pub(crate) power: f64,
    pub(crate) blocks: usize,
    /// The mean power above which a block was left out.
    limit: f64,
}

/// The blocks into which responses of one length are cut.
#[derive(Clone, Debug)]
pub(crate) struct Blocks {
    pub(crate) length: usize,
    /// The multiple of the floor above which a block holds signal.
    censoring: f64,
    /// The mean power of each block; 0 for one that is left out.
    levels: Vec<f64>,
    scratch: Vec<f64>,
}

impl Blocks {
    pub(crate) fn new(taps: usize, samples_per_tap: f64) -> Self {
        let length = ((SAMPLES_PER_BLOCK / samples_per_tap) as usize).min(taps / FEWEST_BLOCKS).max(1);
        let samples = (length as f64 * samples_per_tap).max(1.0);
        // Wilson and Hilferty's quantile of a gamma law.
        let censoring = (1.0 - 1.0 / (9.0 * samples) + CENSORING_DEVIATIONS / (3.0 * samples.sqrt())).powi(3);
        Self { length, censoring, levels: Vec::new(), scratch: Vec::new() }
    }

    /// The floor of `power`. Blocks that touch `peak` are left out, so that the floor does not depend on
    /// what is tested against it. So are those that begin or end with a zero, which are padding.
    pub(crate) fn floor(&mut self, power: &[f64], peak: Range<usize>) -> Floor {
        /// Rounds of censoring; three or four are usual.
        const MOST_ROUNDS: usize = 32;
        let level = |block: &[f64]| if is_padding(block) { 0.0 } else { mean(block) };
        self.levels.clear();
        self.levels.extend(power.chunks_exact(self.length).map(level));
        let live = self.levels.iter().filter(|&&level| level > 0.0).count();
        let touched = peak.start / self.length..peak.end.div_ceil(self.length);
        self.levels.iter_mut().take(touched.end).skip(touched.start).for_each(|level| *level = 0.0);
        self.scratch.clear();
        self.scratch.extend(self.levels.iter().filter(|&&level| level > 0.0));
        // A few islands among zeros are paths, and not noise.
        if self.scratch.is_empty() || live < FEWEST_BLOCKS / 2 {
            return Floor::default();
        }
        let quartile = self.scratch.len() / 4;
        let start = *self.scratch.select_nth_unstable_by(quartile, f64::total_cmp).1;
        let mut floor = Floor { power: start, ..Floor::default() };
        for _ in 0..MOST_ROUNDS {
            let limit = floor.power * self.censoring;
            let quiet = self.scratch.iter().filter(|&&level| level <= limit);
            let (sum, blocks) = quiet.fold((0.0, 0), |(sum, count), level| (sum + level, count + 1));
            let is_settled = blocks == floor.blocks;
            floor = Floor { power: sum / blocks as f64, blocks, limit };
            if is_settled {
                break;
            }
        }
        floor
    }

    /// The taps of each block that went into the last floor.
    pub(crate) fn quiet(&self, floor: Floor) -> impl Iterator<Item = Range<usize>> {
        let quiet =
            self.levels.iter().enumerate().filter(move |&(_, &level)| level > 0.0 && level <= floor.limit);
        quiet.map(|(block, _)| block * self.length..(block + 1) * self.length)
    }
}

/// Two zeros in a row, since coarsely rounded noise has single ones.
fn is_padding(block: &[f64]) -> bool {
    block.starts_with(&[0.0; 2]) || block.ends_with(&[0.0; 2])
}
