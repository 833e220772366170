//! Amplitudes made ready for fitting: checked, rescaled, and with what all families share.

use std::borrow::Cow;

use crate::Error;
use crate::error::at_least;
use crate::kernels::{Block, LANES, Math, dispatch};

/// Two values fit any two-parameter family equally well.
const MIN_VALUES: usize = 3;
/// A spread of `ln x` under this is rounding, not fading: it is a K-factor of 117 dB.
const MIN_SPREAD: f64 = 1e-6;
const SKETCH_BINS: usize = 48;
/// Room for those and for the one that the largest amplitude rounds into; a power of two needs no
/// check of the index.
const BIN_SLOTS: usize = 64;
/// Amplitudes more than e⁶ under the rms value all act as zero in the sketch.
const SKETCH_LOWEST_LOG: f64 = -6.0;

/// Weighted amplitudes of mean square 1. The weights sum to 1, and are 0 where the last block is filled up.
#[derive(Clone, Debug, Default)]
pub(crate) struct Points {
    pub(crate) values: Vec<Block>,
    pub(crate) logs: Vec<Block>,
    weights: Vec<Block>,
    /// `1 − E[x]`, summed in a form that keeps its digits when it is small.
    pub(crate) deficit: f64,
}

impl Points {
    /// The weighted means of `terms(x, ln x)`, which has to be inlined. They are summed in an order
    /// that is always the same.
    #[inline(always)]
    pub(crate) fn means<const N: usize>(&self, terms: impl Fn(Math, Block, Block) -> [Block; N]) -> [f64; N] {
        let sums = dispatch(
            #[inline(always)]
            |math| {
                let mut sums = [Block::splat(0.0); N];
                for ((&x, &log), &weight) in self.values.iter().zip(&self.logs).zip(&self.weights) {
                    let terms = terms(math, x, log);
                    for index in 0..N {
                        sums[index] = sums[index] + weight * terms[index];
                    }
                }
                sums
            },
        );
        sums.map(Block::total)
    }
}

/// Moments of the amplitudes after scaling to mean square 1.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub(crate) mean: f64,
    pub(crate) variance: f64,
    pub(crate) fourth: f64,
    pub(crate) log_mean: f64,
    pub(crate) log_variance: f64,
    pub(crate) log_min: f64,
    pub(crate) log_max: f64,
    /// `ln E[x²] − E[ln x²]`, summed in a form that keeps its digits when it is small.
    pub(crate) power_log_gap: f64,
}

/// A sample of amplitudes. Preparing it once serves the fits of all families.
#[derive(Clone, Debug)]
pub struct Sample {
    pub(crate) points: Points,
    /// About a hundred points that share the sample's local means and variances. Searches run on
    /// these, so that a fit passes over the whole sample only to polish its result.
    pub(crate) sketch: Points,
    pub(crate) moments: Moments,
    /// The root mean square, by which the amplitudes were divided.
    pub(crate) scale: f64,
    count: usize,
    zeros: usize,
}

impl Sample {
    /// Takes linear amplitudes. Exact zeros are left out and counted.
    ///
    /// # Errors
    /// Fails for a negative or non-finite value, fewer than three above zero, or no spread.
    pub fn new(amplitudes: &[f64]) -> Result<Self, Error> {
        let (points, sketch, moments) = Default::default();
        Self { points, sketch, moments, scale: 1.0, count: 0, zeros: 0 }.refill(amplitudes)
    }

    /// As [`Sample::new`], in this sample's memory: for loops over many taps.
    ///
    /// # Errors
    /// As [`Sample::new`].
    pub fn refill(mut self, amplitudes: &[f64]) -> Result<Self, Error> {
        let (smallest, largest) = self.load(amplitudes)?;
        if smallest / largest < 1e-150 {
            return Err(Error::TooWide);
        }
        self.rescale(largest);
        self.take_moments(smallest, largest);
        if self.moments.log_variance < MIN_SPREAD * MIN_SPREAD {
            return Err(Error::NoSpread);
        }
        self.draw_sketch();
        Ok(self)
    }

    /// The number of amplitudes that are fitted.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The number of exact zeros that were left out.
    pub fn zeros(&self) -> usize {
        self.zeros
    }

    /// The amplitudes above zero, to within a rounding, in ascending order.
    pub(crate) fn sorted(&self) -> Vec<f64> {
        let values = self.points.values.iter().flat_map(|block| &block.0).take(self.count);
        let mut amplitudes: Vec<f64> = values.map(|x| x * self.scale).collect();
        // Positive floats order as their bits do.
        amplitudes.sort_unstable_by_key(|x| x.to_bits());
        amplitudes
    }

    /// Copies the amplitudes above zero, and returns their extremes.
    fn load(&mut self, amplitudes: &[f64]) -> Result<(f64, f64), Error> {
        let mut range = positive_range(amplitudes);
        let mut positive = Cow::Borrowed(amplitudes);
        if range.is_none() {
            if let Some(index) = amplitudes.iter().position(|x| !(0.0..f64::INFINITY).contains(x)) {
                return Err(Error::NotAnAmplitude { index, got: amplitudes[index] });
            }
            positive.to_mut().retain(|&x| x > 0.0);
            range = positive_range(&positive);
        }
        let count = positive.len();
        at_least(if count == 0 { amplitudes.len() } else { count }, MIN_VALUES)?;
        let (smallest, largest) = range.ok_or(Error::NoSpread)?;
        Block::fill(&mut self.points.values, &positive, largest);
        if count != self.count {
            Block::fill(&mut self.points.weights, &vec![1.0 / count as f64; count], 0.0);
            self.points.logs.resize(count.div_ceil(LANES), Block::splat(0.0));
        }
        self.count = count;
        self.zeros = amplitudes.len() - count;
        Ok((smallest, largest))
    }

    fn rescale(&mut self, largest: f64) {
        // Squares of the amplitudes as given could leave the range of f64.
        let shrink = largest.max(f64::MIN_POSITIVE).recip();
        let [power] = self.points.means(
            #[inline(always)]
            move |_, x, _| [(x * shrink).squared()],
        );
        let factor = power.sqrt().recip();
        let Points { values, logs, .. } = &mut self.points;
        dispatch(
            #[inline(always)]
            move |math| {
                for (x, log) in values.iter_mut().zip(logs) {
                    *x = *x * shrink * factor;
                    *log = math.ln(*x);
                }
            },
        );
        self.scale = shrink.recip() / factor;
    }

    fn take_moments(&mut self, smallest: f64, largest: f64) {
        let [mean, log_mean, fourth] = self.points.means(
            #[inline(always)]
            |_, x, log| [x, log, x.squared().squared()],
        );
        let [variance, log_variance, power_log_gap] = self.points.means(
            #[inline(always)]
            move |_, x, log| {
                [(x - mean).squared(), (log - log_mean).squared(), (x - 1.0) * (x + 1.0) - 2.0 * log]
            },
        );
        let [log_min, log_max] = [smallest, largest].map(|x| (x / self.scale).ln());
        self.points.deficit = variance / (1.0 + mean);
        self.moments =
            Moments { mean, variance, fourth, log_mean, log_variance, log_min, log_max, power_log_gap };
    }

    /// Bins `ln x`, and stands for each bin by two points a deviation either side of its mean.
    fn draw_sketch(&mut self) {
        if self.count <= 2 * SKETCH_BINS {
            self.sketch.clone_from(&self.points);
            return;
        }
        let lowest = self.moments.log_min.max(SKETCH_LOWEST_LOG);
        let (mut logs, mut weights) = (Vec::with_capacity(2 * BIN_SLOTS), Vec::with_capacity(2 * BIN_SLOTS));
        for bin in self.bins(lowest).iter().filter(|bin| bin.weight > 0.0) {
            let mean = bin.heights / bin.weight;
            let deviation = (bin.squares / bin.weight - mean * mean).max(0.0).sqrt();
            logs.extend([lowest + mean - deviation, lowest + mean + deviation]);
            weights.extend([0.5 * bin.weight; 2]);
        }
        let sketch = &mut self.sketch;
        Block::fill(&mut sketch.logs, &logs, 0.0);
        Block::fill(&mut sketch.weights, &weights, 0.0);
        sketch.values.clone_from(&sketch.logs);
        let [power] = sketch.means(
            #[inline(always)]
            |math, _, log| [math.exp(2.0 * log)],
        );
        let shift = 0.5 * power.ln();
        dispatch(
            #[inline(always)]
            |math| {
                for (x, log) in sketch.values.iter_mut().zip(&mut sketch.logs) {
                    *log = *log - shift;
                    *x = math.exp(*log);
                }
            },
        );
        [sketch.deficit] = sketch.means(
            #[inline(always)]
            |_, x, _| [0.5 * (1.0 - x).squared()],
        );
    }

    /// Equal bins of the height of `ln x` above `lowest`.
    fn bins(&self, lowest: f64) -> [Bin; BIN_SLOTS] {
        /// Adding 2⁵² leaves the nearest whole number in the low bits, faster than a cast.
        const ROUNDER: f64 = (1u64 << 52) as f64;
        let bins_per_log = SKETCH_BINS as f64 / (self.moments.log_max - lowest);
        let mut bins = [Bin::default(); BIN_SLOTS];
        dispatch(
            #[inline(always)]
            |_| {
                for (log, &weight) in self.points.logs.iter().zip(&self.points.weights) {
                    let height =
                        Block::from_fn(|lane| if log.0[lane] > lowest { log.0[lane] - lowest } else { 0.0 });
                    // Through memory, the lanes are read faster than out of registers.
                    let terms =
                        [height * bins_per_log + ROUNDER, weight, weight * height, weight * height * height];
                    let [place, weight, heights, squares] = std::hint::black_box(&terms);
                    for lane in 0..LANES {
                        let bin = &mut bins[place.0[lane].to_bits() as usize % BIN_SLOTS];
                        bin.weight += weight.0[lane];
                        bin.heights += heights.0[lane];
                        bin.squares += squares.0[lane];
                    }
                }
            },
        );
        bins
    }
}

/// Weighted sums over the amplitudes in one bin of the sketch.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Bin {
    weight: f64,
    heights: f64,
    squares: f64,
}

/// The extremes, if there are values and all are finite and above zero.
fn positive_range(values: &[f64]) -> Option<(f64, f64)> {
    // Positive floats order as their bits do, and integer extremes vectorise.
    let (low, high) = dispatch(
        #[inline(always)]
        |_| {
            values
                .iter()
                .map(|x| x.to_bits() as i64)
                .fold((i64::MAX, 0), |(low, high), x| (low.min(x), high.max(x)))
        },
    );
    let (smallest, largest) = (f64::from_bits(low as u64), f64::from_bits(high as u64));
    (smallest > 0.0 && largest.is_finite()).then_some((smallest, largest))
}
