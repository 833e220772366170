//! The power that a link delivers, net of the receiver's noise.

use uwb_core::{Complex64, Ensemble, Line, Sweeps, Window};

use crate::fourier::Fourier;
use crate::numeric::{db, dilated, mean, spread_out};
use crate::path_loss::{frequency_exponent, mean_loss_db};
use crate::prepare::{Alignment, Options, Prepared, prepare};

/// An analyser's noise changes with frequency, so it is measured in up to this many sub-bands.
const MOST_SUB_BANDS: usize = 8;
const FEWEST_TONES: usize = 96;
/// A sub-band's taps that part the channel from the noise: past a Hann window's first sidelobes.
const GUARD_CELLS: usize = 4;
const FEWEST_NOISE_TAPS: usize = 8;
const SAMPLE: usize = 256;
/// Noise under this share of every tone's power moves κ by under 0.005.
const NEGLIGIBLE: f64 = 0.01;
const ITERATIONS: usize = 25;

/// What arrives over one link.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Received {
    /// The loss of the mean power of a tone, or of the mean energy of the taps.
    pub loss_db: f64,
    /// Of sweeps: κ, as [`frequency_exponent`] defines it.
    pub frequency_exponent: Option<f64>,
    /// The share of the measured power that is noise; `None` if no delays hold noise alone, or
    /// there is no phase to find them by. The noise is then counted as signal.
    pub noise_share: Option<f64>,
}

impl Received {
    /// Subtracts the noise that the delays beside the channel show.
    pub fn of(ensemble: &Ensemble) -> Self {
        let options = Options { alignment: Alignment::None, ..Options::default() };
        let prepared =
            prepare(ensemble.clone(), &[], &options).ok().filter(|prepared| prepared.noise_power().is_some());
        let power = ensemble.responses().mean_power();
        let (loss_db, mut exponent, noise_share) = match ensemble {
            Ensemble::ImpulseResponses(_) => {
                let share = prepared
                    .map(|prepared| 1.0 - prepared.net_energy() / prepared.profile().iter().sum::<f64>());
                (-db(power.iter().sum()), None, share)
            }
            Ensemble::Sweeps(sweeps) => {
                let noise = prepared.and_then(|prepared| noise_by_tone(sweeps, &prepared));
                let exponent = match &noise {
                    Some(noise)
                        if noise.iter().zip(&power).any(|(noise, power)| *noise > NEGLIGIBLE * power) =>
                    {
                        exponent_in_noise(sweeps.frequency_hz(), &power, noise)
                    }
                    _ => frequency_exponent(sweeps),
                };
                (mean_loss_db(sweeps), exponent, noise.map(|noise| mean(&noise) / mean(&power)))
            }
        };
        let noise_share = noise_share.filter(|&share| share < 1.0).map(|share| share.max(0.0));
        if let (Ensemble::Sweeps(sweeps), None) = (ensemble, noise_share) {
            exponent = frequency_exponent(sweeps);
        }
        Self {
            loss_db: loss_db - db(1.0 - noise_share.unwrap_or(0.0)),
            frequency_exponent: exponent,
            noise_share,
        }
    }
}

/// The noise power on each tone, from the quiet delays of the sub-band that it lies in.
fn noise_by_tone(sweeps: &Sweeps, prepared: &Prepared) -> Option<Vec<f64>> {
    let responses = sweeps.responses();
    let tones = responses.points();
    let bands = (tones / FEWEST_TONES).clamp(1, MOST_SUB_BANDS);
    let width = tones / bands;
    let is_busy = dilated(&prepared.busy_mask(), GUARD_CELLS * bands);
    // The prepared axis may have been turned to start before delay 0.
    let turned = (prepared.whole().delay_s().start() / prepared.whole().delay_s().step()).round() as isize;
    let is_quiet = |cell: &usize| {
        !is_busy[((cell * tones / width) as isize - turned).rem_euclid(tones as isize) as usize]
    };
    let quiet =
        Some(Vec::from_iter((0..width).filter(is_quiet))).filter(|quiet| quiet.len() >= FEWEST_NOISE_TAPS)?;
    let (fourier, weights) = (Fourier::new(width), Window::Hann.weights(width).ok()?);
    let gain: f64 = weights.iter().map(|weight| weight * weight).sum();
    let of_band = |band: usize| {
        let rows = spread_out(responses.count(), SAMPLE).map(|index| {
            let taps = fourier
                .inverse(responses.row(index)[band * width..].iter().zip(&weights).map(|(h, w)| h * w));
            mean(&Vec::from_iter(quiet.iter().map(|&cell| Complex64::norm_sqr(&taps[cell]))))
        });
        mean(&Vec::from_iter(rows)) / gain
    };
    let levels = Vec::from_iter((0..bands).map(of_band));
    Some((0..tones).map(|tone| levels[(tone / width).min(bands - 1)]).collect())
}

/// Fits `A f^(−2κ) + noise` to the mean powers by Fisher scoring, which holds even where single
/// tones lie under the noise.
fn exponent_in_noise(frequency_hz: &[f64], power: &[f64], noise: &[f64]) -> Option<f64> {
    let logs = Vec::from_iter(frequency_hz.iter().map(|f| f.ln()));
    let centre = mean(&logs);
    let start = Line::fit(logs.iter().zip(power).map(|(x, power)| (x - centre, power.ln())))?;
    let (mut level, mut slope) = ((mean(power) - mean(noise)).ln(), start.slope);
    for _ in 0..ITERATIONS {
        let mut sums = [0.0; 5];
        for ((x, power), noise) in logs.iter().map(|x| x - centre).zip(power).zip(noise) {
            let signal = (level + slope * x).exp();
            let (share, misfit) = (signal / (signal + noise), power / (signal + noise) - 1.0);
            let terms = [share, share * x, share * x * x, misfit, misfit * x];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += share * term);
        }
        let [total, first, second, score, slope_score] = sums;
        let determinant = total * second - first * first;
        level += ((second * score - first * slope_score) / determinant).clamp(-1.0, 1.0);
        slope += ((total * slope_score - first * score) / determinant).clamp(-1.0, 1.0);
    }
    Some(-0.5 * slope).filter(|exponent| exponent.is_finite())
}
