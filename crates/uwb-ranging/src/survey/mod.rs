//! What the responses show of the pulse and of the noise, before any path is sought.

mod magnitudes;
mod spectrum;

use std::ops::Range;

use uwb_core::{Complex64, Responses};

use crate::Shape;
use crate::filter::Filter;
use crate::noise::{Blocks, Colour};
use crate::numeric::{index_of_largest, median, taps_within};

/// Responses that are looked at, evenly spread over all. They fix a mean spectrum to 0.3 dB.
const MOST_RESPONSES: usize = 256;
/// Long responses are looked at in smaller numbers.
const MOST_TAPS: usize = 1 << 21;

/// A pulse, with frequencies in cycles a tap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    pub(crate) shape: Shape,
    pub(crate) width: f64,
    /// The middle of the band.
    pub(crate) centre: f64,
}

/// What is known of the pulse beforehand.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Known {
    pub(crate) shape: Option<Shape>,
    pub(crate) width: Option<f64>,
    pub(crate) is_centred: bool,
}

/// The noise behind a filter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FilteredNoise {
    pub(crate) colour: Colour,
    /// Its power, over that of one tap of white noise with the same density within the band.
    pub(crate) gain: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Values {
    Complex,
    Real,
    Magnitudes,
}

impl Values {
    fn of(responses: &Responses) -> Self {
        if !responses.is_real() {
            Self::Complex
        } else if responses.as_slice().iter().any(|tap| tap.re < 0.0) {
            Self::Real
        } else {
            Self::Magnitudes
        }
    }
}

/// One of the responses that are looked at.
struct Specimen {
    /// Scaled to a strongest tap of 1.
    taps: Vec<Complex64>,
    power: Vec<f64>,
    strongest: usize,
    noise_power: f64,
    /// Runs of taps that hold only noise.
    quiet: Vec<Range<usize>>,
}

pub(crate) struct Survey {
    specimens: Vec<Specimen>,
    /// The usual half-power width of the strongest peak, in taps, and at least 1.
    peak_width: f64,
    values: Values,
}

impl Survey {
    pub(crate) fn of(responses: &Responses) -> Self {
        let count = responses.count().min(MOST_RESPONSES).min(MOST_TAPS.div_ceil(responses.points()));
        // Steps of the golden ratio within each share do not fall in with a period in the data.
        let share = responses.count() as f64 / count as f64;
        let index = |k: usize| ((k as f64 + (k as f64 * 0.618).fract()) * share) as usize;
        let mut specimens: Vec<Specimen> =
            (0..count).filter_map(|k| Specimen::of(responses.row(index(k)))).collect();
        let peak_width = median(specimens.iter().map(Specimen::peak_width)).max(1.0);
        let mut blocks = Blocks::new(responses.points(), 1.0 / peak_width);
        specimens.iter_mut().for_each(|specimen| specimen.find_noise(&mut blocks, peak_width));
        Self { specimens, peak_width, values: Values::of(responses) }
    }

    /// Whether the taps have a phase, or at least a sign.
    pub(crate) fn is_coherent(&self) -> bool {
        self.values != Values::Magnitudes
    }

    /// The pulse that suits the responses best; `None` if none of them stands clear of its noise.
    pub(crate) fn pulse(&self, known: Known) -> Option<Fit> {
        if self.is_coherent() { spectrum::pulse(self, known) } else { magnitudes::pulse(self, known) }
    }

    pub(crate) fn noise(&self, fit: Fit, filter: &Filter) -> FilteredNoise {
        if self.is_coherent() { spectrum::noise(self, fit, filter) } else { magnitudes::noise(self) }
    }

    /// The autocorrelation of `term` over the quiet taps, up to `lags`. `term` takes a tap in units
    /// of its response's noise. `None` if there is too little noise to tell.
    fn noise_correlation(
        &self,
        lags: usize,
        term: impl Fn(Complex64) -> Complex64,
    ) -> Option<Vec<Complex64>> {
        /// Products at the longest lag, for each lag: fewer give a spectrum that is mostly chance.
        const FEWEST_PRODUCTS: usize = 16;
        /// They fix a correlation to 0.005.
        const ENOUGH_PRODUCTS: usize = 40_000;
        let mut sums = vec![Complex64::ZERO; lags + 1];
        let mut counts = vec![0; lags + 1];
        for specimen in &self.specimens {
            let scale = specimen.noise_power.sqrt().recip();
            for run in &specimen.quiet {
                let values: Vec<Complex64> =
                    specimen.taps[run.clone()].iter().map(|tap| term(tap * scale)).collect();
                for lag in 0..values.len().min(lags + 1) {
                    sums[lag] +=
                        values[lag..].iter().zip(&values).map(|(a, b)| a * b.conj()).sum::<Complex64>();
                    counts[lag] += values.len() - lag;
                }
            }
            if counts[lags] as f64 > ENOUGH_PRODUCTS as f64 * self.peak_width {
                break;
            }
        }
        let power = sums[0].re / counts[0] as f64;
        (counts[lags] >= FEWEST_PRODUCTS * lags && power > 0.0)
            .then(|| sums.iter().zip(counts).map(|(sum, count)| sum / (count as f64 * power)).collect())
    }
}

impl Specimen {
    fn of(row: &[Complex64]) -> Option<Self> {
        let size = row.iter().map(|tap| tap.l1_norm()).fold(0.0, f64::max);
        if !size.is_normal() {
            return None;
        }
        let strongest = index_of_largest(&Vec::from_iter(row.iter().map(|tap| (tap / size).norm_sqr())));
        let height = row[strongest].norm();
        let taps: Vec<Complex64> = row.iter().map(|tap| tap / height).collect();
        let power = taps.iter().map(Complex64::norm_sqr).collect();
        Some(Self { taps, power, strongest, noise_power: 0.0, quiet: Vec::new() })
    }

    fn peak_width(&self) -> f64 {
        let (before, after) = self.power.split_at(self.strongest);
        let is_high = |power: &&f64| **power >= 0.5;
        (before.iter().rev().take_while(is_high).count() + after.iter().take_while(is_high).count()) as f64
    }

    fn find_noise(&mut self, blocks: &mut Blocks, peak_width: f64) {
        let floor = blocks.floor(&self.power, self.around(self.strongest as f64, peak_width));
        self.noise_power = floor.power;
        for block in blocks.quiet(floor) {
            match self.quiet.last_mut() {
                Some(run) if run.end == block.start => run.end = block.end,
                _ => self.quiet.push(block),
            }
        }
    }

    fn around(&self, time: f64, reach: f64) -> Range<usize> {
        taps_within(time - reach, time + reach, self.taps.len())
    }
}

/// The width within `range` of least `loss`, and that loss: a coarse scan, and a fine one about its best.
fn best_width(range: (f64, f64), loss: impl Fn(f64) -> f64) -> (f64, f64) {
    /// The ratios between the widths that are tried.
    const STEPS: [f64; 2] = [1.08, 1.005];
    let scan = |(low, high): (f64, f64), step: f64| {
        let widths =
            std::iter::successors(Some(high), |width| Some(width / step).filter(|&next| next >= low));
        widths
            .map(|width| (width, loss(width)))
            .fold((high, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a })
    };
    let (coarse, _) = scan(range, STEPS[0]);
    scan(((coarse / STEPS[0]).max(range.0), (coarse * STEPS[0]).min(range.1)), STEPS[1])
}
