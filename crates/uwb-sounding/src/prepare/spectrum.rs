//! The mean spectrum of the signal and of the noise, and the band that the signal occupies.

use std::ops::Range;

use rayon::prelude::*;
use uwb_core::{Responses, Window};

use crate::fourier::{Band, Fourier};
use crate::numeric::{dilated, from_db, mean, median, peak, spread_out};

/// The responses that are averaged.
const SAMPLE: usize = 256;
/// Antennas and pulses change little within a block of tones this narrow.
const MOST_BLOCKS: usize = 48;
const FEWEST_BLOCKS: usize = 8;
const FEWEST_TONES: usize = 4;
/// Taps that part the signal from the noise.
const GUARD_TAPS: usize = 4;
const FEWEST_NOISE_TAPS: f64 = 8.0;
/// The edge of a UWB signal's band, as regulators define it.
pub(super) const EDGE_DB: f64 = -10.0;
/// Beyond a filter's edge the spectrum soon falls this far; beyond a mere tilt it does not.
const STOP_DB: f64 = -20.0;
/// A tilt is followed until it is this far down, or has a quarter of the noise's power.
const EMPTY_DB: f64 = -40.0;
const LOST_IN_NOISE: f64 = 0.25;

/// Kernels to smooth with. The widest spreads a path over a few taps only, so dividing by the
/// result mixes no distant ones. A narrower one has to predict the spectrum of the other half of
/// the responses with under this share of the squared error, as it does for a notch.
const WIDTHS: [f64; 3] = [1.0 / 16.0, 1.0 / 40.0, 1.0 / 90.0];
const CLEARLY_BETTER: f64 = 0.5;

/// Mean powers over equal blocks of a band's tones.
#[derive(Clone, Debug)]
pub(crate) struct Spectrum {
    pub(crate) band: Band,
    /// Net of noise, and above zero.
    pub(crate) signal: Vec<f64>,
    pub(crate) noise: Vec<f64>,
    /// The share of the taps, and so of the noise, that lies where the signal is.
    gated_share: f64,
    /// The deviation of the Gaussian kernel that smooths it, as a share of the band.
    width: f64,
}

impl Spectrum {
    /// Of unwindowed taps. `None` if the band has too few tones to show a shape.
    pub(crate) fn of(taps: &Responses, is_signal: &[bool], band: Band) -> Option<Self> {
        let blocks = Some((band.count / FEWEST_TONES).min(MOST_BLOCKS)).filter(|&n| n >= FEWEST_BLOCKS)?;
        let guard = (GUARD_TAPS as f64 * band.oversampling()) as usize;
        let gate = dilated(is_signal, guard);
        let quiet = tapered_outside(&dilated(&gate, guard));
        let gate = Vec::from_iter(gate.iter().map(|&is| f64::from(is)));
        let share = |weights: &[f64]| {
            weights.iter().map(|weight| weight * weight).sum::<f64>() / weights.len() as f64
        };
        let fourier = Fourier::new(band.period);
        let rows = Vec::from_iter(spread_out(taps.count(), SAMPLE));
        let power_within = |weights: &[f64], rows: &[usize]| -> Vec<f64> {
            let mut power = vec![0.0; band.count];
            for row in rows.iter().map(|&index| taps.row(index)) {
                let bins = fourier.forward(row.iter().zip(weights).map(|(h, weight)| h * weight));
                power.iter_mut().zip(band.bins()).for_each(|(sum, bin)| *sum += bins[bin].norm_sqr());
            }
            power.iter().map(|sum| sum / rows.len() as f64).collect()
        };
        let tones_of = |block: usize| block * band.count / blocks..(block + 1) * band.count / blocks;

        let mut noise = vec![0.0; blocks];
        if share(&quiet) * band.period as f64 >= FEWEST_NOISE_TAPS {
            // Medians pass over spurs, and over the band's own edges, which spread along all delays.
            let median_over_mean = (1.0 - 1.0 / (9.0 * rows.len() as f64)).powi(3);
            let power = power_within(&quiet, &rows);
            let scale = share(&quiet) * median_over_mean;
            noise = (0..blocks).map(|block| median(power[tones_of(block)].iter().copied()) / scale).collect();
        }
        let gated_share = share(&gate);
        let halves = rows.par_chunks(rows.len().div_ceil(2)).map(|half| {
            let power = power_within(&gate, half);
            Vec::from_iter(
                (0..blocks).map(|block| mean(&power[tones_of(block)]) - gated_share * noise[block]),
            )
        });
        let halves: Vec<Vec<f64>> = halves.collect();
        let net = Vec::from_iter(
            (0..blocks).map(|block| mean(&Vec::from_iter(halves.iter().map(|half| half[block])))),
        );
        let least = Some(peak(&net).1 * from_db(2.0 * EMPTY_DB)).filter(|least| least.is_normal())?;
        let logs = Vec::from_iter(
            halves.iter().map(|half| Vec::from_iter(half.iter().map(|power| power.max(least).ln()))),
        );
        let signal = net.iter().map(|power| power.max(least)).collect();
        Some(Self { band, signal, noise, gated_share, width: best_width(&logs) })
    }

    /// The band less what a filter or the noise empties, and whether a filter shapes it.
    /// A pulse always does.
    pub(super) fn occupied(&self, is_pulse: bool) -> (Band, bool) {
        let blocks = self.signal.len();
        let strongest = peak(&self.signal).1;
        let above = |level: &dyn Fn(usize) -> f64| -> Range<f64> {
            let excess = |block: usize| (self.signal[block] / level(block)).ln();
            let crossing =
                |inside: usize, outside: usize| excess(inside) / (excess(inside) - excess(outside));
            let first = (0..blocks).find(|&block| excess(block) >= 0.0).unwrap_or(0);
            let last = (0..blocks).rfind(|&block| excess(block) >= 0.0).unwrap_or(blocks - 1);
            let low = if first == 0 { 0.0 } else { first as f64 + 0.5 - crossing(first, first - 1) };
            let high =
                if last + 1 == blocks { blocks as f64 } else { last as f64 + 0.5 + crossing(last, last + 1) };
            low..high
        };
        let edge_power = strongest * from_db(EDGE_DB);
        let or_noise = |level_db: f64, block: usize| {
            (LOST_IN_NOISE * self.gated_share * self.noise[block])
                .clamp(strongest * from_db(level_db), edge_power)
        };
        let edge = above(&|_| edge_power);
        let stop = above(&|block| or_noise(STOP_DB, block));
        let lit = above(&|block| or_noise(EMPTY_DB, block));
        let steep = 0.5 * (edge.end - edge.start);
        let has_low_edge = is_pulse || stop.start > 0.0 && edge.start - stop.start < steep;
        let has_high_edge = is_pulse || stop.end < blocks as f64 && stop.end - edge.end < steep;
        let tone = |block: f64| (block * self.band.count as f64 / blocks as f64).round() as usize;
        let low = tone(if has_low_edge { edge.start } else { lit.start });
        let high = tone(if has_high_edge { edge.end } else { lit.end });
        if high < low + FEWEST_TONES {
            return (self.band, false);
        }
        (self.band.part(low..high), has_low_edge && has_high_edge)
    }

    /// The signal's power on each tone, smoothed by local lines through the decibels.
    pub(crate) fn smooth_signal(&self) -> Vec<f64> {
        let logs = Vec::from_iter(self.signal.iter().map(|power| power.ln()));
        smoothed(&logs, self.width, self.band.count).map(f64::exp).collect()
    }

    /// The noise power on each tone.
    pub(crate) fn smooth_noise(&self) -> Vec<f64> {
        smoothed(&self.noise, WIDTHS[0], self.band.count).map(|power| power.max(0.0)).collect()
    }
}

/// By cross-validation between the log spectra of the earlier and the later responses.
fn best_width(halves: &[Vec<f64>]) -> f64 {
    let error = |width: f64| -> f64 {
        let pairs = halves.iter().zip(halves.iter().rev());
        let misses = pairs.flat_map(|(one, other)| {
            // A level is no part of the shape.
            let offset = mean(other) - mean(one);
            smoothed(one, width, one.len())
                .zip(other)
                .map(move |(smooth, other)| (smooth + offset - other).powi(2))
        });
        misses.sum()
    };
    // No kernel is narrower than half a block.
    let widths =
        WIDTHS.into_iter().filter(|width| halves.len() > 1 && 2.0 * width * halves[0].len() as f64 >= 1.0);
    widths
        .fold(WIDTHS[0], |best, width| if error(width) < CLEARLY_BETTER * error(best) { width } else { best })
}

/// Local linear regression of values at the middles of equal blocks, at `points` such places.
fn smoothed(values: &[f64], width: f64, points: usize) -> impl Iterator<Item = f64> {
    (0..points).map(move |point| {
        let mut sums = [0.0; 5];
        for (block, value) in values.iter().enumerate() {
            let x = (block as f64 + 0.5) / values.len() as f64 - (point as f64 + 0.5) / points as f64;
            let weight = (-0.5 * (x / width).powi(2)).exp();
            sums.iter_mut()
                .zip([1.0, x, x * x, *value, x * value])
                .for_each(|(sum, term)| *sum += weight * term);
        }
        let [total, first, second, level, slope] = sums;
        (second * level - first * slope) / (total * second - first * first)
    })
}

/// A Hann window over each run of taps, round the circle, where the mask is not set. A band's
/// edges leave tails on those taps, which an abrupt cut would spread over all tones.
fn tapered_outside(mask: &[bool]) -> Vec<f64> {
    let start = mask.iter().position(|&is| is).unwrap_or(0);
    let turned = [&mask[start..], &mask[..start]].concat();
    let weights_of = |run: &[bool]| match Window::Hann.weights(run.len()) {
        // The window has a mean of 1, and so a peak of 2.
        Ok(weights) if !run[0] => weights.iter().map(|weight| 0.5 * weight).collect(),
        _ => vec![0.0; run.len()],
    };
    let mut weights = Vec::from_iter(turned.chunk_by(|a, b| a == b).flat_map(weights_of));
    weights.rotate_right(start);
    weights
}
