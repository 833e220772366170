//! Amplitudes made ready for fitting: checked, rescaled, and with what all families share.

use std::cell::RefCell;

use crate::Error;
use crate::error::at_least;
use crate::kernels::{Function, sums, widened};

/// Two values fit any two-parameter family equally well.
const MIN_VALUES: usize = 3;
/// A spread of `ln x` under this is rounding, not fading: it is a K-factor of 117 dB.
const MIN_SPREAD: f64 = 1e-6;
const SKETCH_BINS: usize = 48;
/// Amplitudes more than e⁶ under the rms value all act as zero in the sketch.
const SKETCH_LOWEST_LOG: f64 = -6.0;

/// Weighted amplitudes of mean square 1; the weights sum to 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct Points {
    pub(crate) values: Vec<f64>,
    pub(crate) logs: Vec<f64>,
    pub(crate) weights: Vec<f64>,
}

impl Points {
    /// The weighted means of `terms(x, ln x)`.
    #[inline(always)]
    fn means<const N: usize>(&self, terms: impl Fn(f64, f64) -> [f64; N]) -> [f64; N] {
        sums([&self.values, &self.logs, &self.weights], |x, log, weight| {
            terms(x, log).map(|term| weight * term)
        })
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
    pub(crate) scratch: RefCell<Vec<f64>>,
    zeros: usize,
}

impl Sample {
    /// Takes linear amplitudes. Exact zeros are left out and counted.
    ///
    /// # Errors
    /// Fails for a negative or non-finite value, fewer than three above zero, or no spread.
    pub fn new(amplitudes: &[f64]) -> Result<Self, Error> {
        let (points, sketch, moments, scratch) = Default::default();
        Self { points, sketch, moments, scale: 1.0, scratch, zeros: 0 }.refill(amplitudes)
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
        self.take_moments(largest);
        if self.moments.log_variance < MIN_SPREAD * MIN_SPREAD {
            return Err(Error::NoSpread);
        }
        self.draw_sketch((smallest / self.scale).ln());
        Ok(self)
    }

    /// The number of amplitudes that are fitted.
    pub fn count(&self) -> usize {
        self.points.values.len()
    }

    /// The number of exact zeros that were left out.
    pub fn zeros(&self) -> usize {
        self.zeros
    }

    /// The amplitudes above zero, to within a rounding, in ascending order.
    pub(crate) fn sorted(&self) -> Vec<f64> {
        let mut amplitudes: Vec<f64> = self.points.values.iter().map(|x| x * self.scale).collect();
        amplitudes.sort_unstable_by(f64::total_cmp);
        amplitudes
    }

    /// Copies the amplitudes above zero, and returns their extremes.
    fn load(&mut self, amplitudes: &[f64]) -> Result<(f64, f64), Error> {
        let values = &mut self.points.values;
        values.clear();
        let mut range = positive_range(amplitudes);
        if range.is_some() {
            values.extend_from_slice(amplitudes);
        } else if let Some(index) = amplitudes.iter().position(|x| !(0.0..f64::INFINITY).contains(x)) {
            return Err(Error::NotAnAmplitude { index, got: amplitudes[index] });
        } else {
            values.extend(amplitudes.iter().filter(|&&x| x > 0.0));
            range = positive_range(values);
        }
        self.zeros = amplitudes.len() - values.len();
        at_least(if values.is_empty() { amplitudes.len() } else { values.len() }, MIN_VALUES)?;
        range.ok_or(Error::NoSpread)
    }

    fn rescale(&mut self, largest: f64) {
        let Points { values, logs, weights } = &mut self.points;
        let count = values.len();
        // Squares of the amplitudes as given could leave the range of f64.
        let shrink = largest.max(f64::MIN_POSITIVE).recip();
        let [energy] = sums([values, values, values], |x, _, _| [(x * shrink).powi(2)]);
        let factor = (count as f64 / energy).sqrt();
        widened(
            #[inline(always)]
            || values.iter_mut().for_each(|x| *x = *x * shrink * factor),
        );
        self.scale = shrink.recip() / factor;
        Function::Ln.map(values, 1.0, 0.0, logs);
        if weights.len() != count {
            *weights = vec![1.0 / count as f64; count];
        }
    }

    fn take_moments(&mut self, largest: f64) {
        let [mean, log_mean, fourth] = self.points.means(|x, log| [x, log, (x * x).powi(2)]);
        let [variance, log_variance, power_log_gap] = self.points.means(|x, log| {
            [(x - mean).powi(2), (log - log_mean).powi(2), (x - 1.0) * (x + 1.0) - 2.0 * log]
        });
        let log_max = (largest / self.scale).ln();
        self.moments = Moments { mean, variance, fourth, log_mean, log_variance, log_max, power_log_gap };
    }

    /// Bins `ln x`, and stands for each bin by two points a deviation either side of its mean.
    fn draw_sketch(&mut self, log_min: f64) {
        if self.count() <= 2 * SKETCH_BINS {
            self.sketch.values.clone_from(&self.points.values);
            self.sketch.logs.clone_from(&self.points.logs);
            self.sketch.weights.clone_from(&self.points.weights);
            return;
        }
        let lowest = log_min.max(SKETCH_LOWEST_LOG);
        let bins_per_log = SKETCH_BINS as f64 / (self.moments.log_max - lowest);
        let mut bins = [[0.0; 4]; 64];
        for log in &self.points.logs {
            let height = if *log > lowest { log - lowest } else { 0.0 };
            // Adding 2⁵² leaves the nearest whole number in the low bits, faster than a cast.
            let bin = &mut bins[(height * bins_per_log + (1u64 << 52) as f64).to_bits() as usize % 64];
            *bin = [bin[0] + 1.0, bin[1] + height, bin[2] + height * height, bin[3]];
        }
        let total = self.count() as f64;
        let Points { values, logs, weights } = &mut self.sketch;
        logs.clear();
        weights.clear();
        for &[count, sum, squares, _] in bins.iter().filter(|bin| bin[0] > 0.0) {
            let mean = sum / count;
            let deviation = (squares / count - mean * mean).max(0.0).sqrt();
            logs.extend([lowest + mean - deviation, lowest + mean + deviation]);
            weights.extend([0.5 * count / total; 2]);
        }
        Function::Exp.map(logs, 1.0, 0.0, values);
        let [power] = sums([values, values, weights], |x, _, weight| [weight * x * x]);
        let (factor, shift) = (power.sqrt().recip(), 0.5 * power.ln());
        values.iter_mut().for_each(|x| *x *= factor);
        logs.iter_mut().for_each(|log| *log -= shift);
    }
}

/// The extremes, if there are values and all are finite and above zero.
fn positive_range(values: &[f64]) -> Option<(f64, f64)> {
    // Positive floats order as their bits do, and integer extremes vectorise.
    let (low, high) = widened(
        #[inline(always)]
        || {
            values
                .iter()
                .map(|x| x.to_bits() as i64)
                .fold((i64::MAX, 0), |(low, high), x| (low.min(x), high.max(x)))
        },
    );
    let (smallest, largest) = (f64::from_bits(low as u64), f64::from_bits(high as u64));
    (smallest > 0.0 && largest.is_finite()).then_some((smallest, largest))
}
