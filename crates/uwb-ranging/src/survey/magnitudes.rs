//! The pulse and the noise of magnitudes, which have no spectrum: the peaks themselves are measured.

use std::f64::consts::PI;

use super::{FilteredNoise, Fit, Known, Specimen, Survey, best_width};
use crate::Shape;
use crate::arrival::fit_magnitudes;
use crate::filter::Filter;
use crate::noise::{Colour, Crossings};
use crate::numeric::{mean, median};
use crate::pulse::USUAL_ROLL_OFF;

/// A peak counts if it is 15 dB over the noise.
const CLEAR_POWER: f64 = 32.0;
/// The first peak within 12 dB of the strongest is a path: an ideal pulse's sidelobes are 13 dB down.
const PATH_POWER: f64 = 0.063;
/// The stretch ahead of that peak in which sidelobes are sought, in cells. Rolled-off pulses are gone there.
const AHEAD_CELLS: (f64, f64) = (2.5, 5.5);
/// A shape replaces a more usual one if it leaves less than this share of the misfit.
const BETTER: f64 = 0.5;

pub(super) fn pulse(survey: &Survey, known: Known) -> Option<Fit> {
    let is_clear = |specimen: &&Specimen| CLEAR_POWER * specimen.noise_power < 1.0;
    let clear: Vec<&Specimen> = survey.specimens.iter().filter(is_clear).collect();
    if clear.is_empty() {
        return None;
    }
    let fitted = |shape: Shape| {
        let widths = (0.3 / survey.peak_width, (2.0 / survey.peak_width).min(1.0));
        let unit = Filter::incoherent(shape, 1.0).pulse;
        let misfit = |specimen: &Specimen, width: f64| {
            let pulse = |lag: f64| unit.at(lag * width);
            fit_magnitudes(&specimen.taps, pulse, specimen.strongest as f64, survey.peak_width).1
        };
        let typical_misfit = |width: f64| median(clear.iter().map(|specimen| misfit(specimen, width)));
        let (width, misfit) = best_width(known.width.map_or(widths, |width| (width, width)), typical_misfit);
        (Fit { shape, width, centre: 0.0 }, misfit)
    };
    if let Some(shape) = known.shape {
        return Some(fitted(shape).0);
    }
    let (ideal, _) = fitted(Shape::Ideal);
    if has_long_sidelobes(&clear, 1.0 / ideal.width) {
        return Some(ideal);
    }
    let shapes = [
        Shape::RaisedCosine { roll_off: USUAL_ROLL_OFF },
        Shape::RootRaisedCosine { roll_off: USUAL_ROLL_OFF },
        Shape::RaisedCosine { roll_off: 1.0 },
        Shape::Gaussian,
    ];
    let best = shapes
        .map(fitted)
        .into_iter()
        .reduce(|best, next| if next.1 < BETTER * best.1 { next } else { best });
    best.map(|(fit, _)| fit)
}

/// Whether the taps ahead of the first strong peak hold a good part of what an ideal pulse puts there.
fn has_long_sidelobes(specimens: &[&Specimen], cell: f64) -> bool {
    // The mean of sinc² over the stretch.
    let ideal = 0.5 / (PI * PI * AHEAD_CELLS.0 * AHEAD_CELLS.1);
    let ahead = |specimen: &&Specimen| {
        let power = &specimen.power;
        let level = PATH_POWER.max(CLEAR_POWER * specimen.noise_power);
        let rise = power.iter().position(|&power| power >= level)?;
        let peak = rise + power[rise..].windows(2).take_while(|pair| pair[1] > pair[0]).count();
        let middle = peak as f64 - 0.5 * (AHEAD_CELLS.0 + AHEAD_CELLS.1) * cell;
        let stretch = &power[specimen.around(middle, 0.5 * (AHEAD_CELLS.1 - AHEAD_CELLS.0) * cell)];
        (!stretch.is_empty()).then(|| (mean(stretch) - specimen.noise_power) / power[peak])
    };
    median(specimens.iter().filter_map(ahead)) > 0.25 * ideal
}

pub(super) fn noise(survey: &Survey) -> FilteredNoise {
    /// Noise may be correlated over the pulse's whole main lobe.
    const LAG_WIDTHS: f64 = 2.0;
    // Powers correlate as the square of the taps' own correlation.
    let lags = (LAG_WIDTHS * survey.peak_width) as usize;
    let squares = survey.noise_correlation(lags, |tap| (tap.norm_sqr() - 1.0).into()).unwrap_or_default();
    let others = squares.iter().skip(1).map(|square| square.re).sum::<f64>().max(0.0);
    let correlation = squares.get(1).map_or(0.0, |square| square.re.clamp(0.0, 0.999).sqrt());
    let colour =
        Colour { samples_per_tap: 1.0 / (1.0 + 2.0 * others), crossings: Crossings::Sampled { correlation } };
    FilteredNoise { colour, gain: 1.0 }
}
