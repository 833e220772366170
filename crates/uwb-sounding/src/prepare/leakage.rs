//! Impulse responses that are the plain inverse transform of sweeps.
//!
//! Their band ends abruptly, so each path between two taps has tails that fall only as 1/τ. The
//! tails would pass for echoes, and need the window that the sweeps would have had.

use uwb_core::{Complex64, Responses, Window};

use crate::fourier::{Band, Fourier};
use crate::numeric::{from_db, mean, median, peak, spread_out};

/// The responses that are looked at.
const SAMPLE: usize = 32;
/// Shorter records have no room ahead of the channel to show tails in.
const FEWEST_TONES: usize = 48;
/// Zero padding leaves only rounding outside the band, even in single precision or six digits.
const EMPTY_DB: f64 = -90.0;
/// Cutting or clipping padded taps fills that in up to these levels, but the edge stays abrupt:
/// a fortieth of the band inside it, the spectrum is no further under its mean than this.
const FILLED_DB: [f64; 3] = [-60.0, -40.0, -25.0];
const LIT_DB: f64 = -6.0;
const EDGE_PARTS: usize = 40;
/// Resolution cells ahead of the first path: past a Hann window's own skirt, and near enough
/// for tails to be strong.
pub(crate) const AHEAD: std::ops::Range<usize> = 5..17;
/// Tails there lie 30 dB under their path; what is this far under the peak does no harm.
const HARMLESS_DB: f64 = -45.0;
/// The power gain of a Hann window of mean 1.
const HANN_GAIN: f64 = 1.5;

/// The band that the taps were made from, and whether its edges leak.
pub(super) fn sampled_band(taps: &Responses) -> (Band, bool) {
    let whole = Band::whole(taps.points());
    if whole.count < FEWEST_TONES {
        return (whole, false);
    }
    let fourier = Fourier::new(whole.period);
    let spectra = Vec::from_iter(
        spread_out(taps.count(), SAMPLE).map(|index| fourier.forward(taps.row(index).iter().copied())),
    );
    // The median passes over the few responses that clipping has spread over all bins.
    let power =
        Vec::from_iter((0..whole.period).map(|bin| median(spectra.iter().map(|bins| bins[bin].norm_sqr()))));
    let filled = FILLED_DB
        .iter()
        .filter_map(|&level_db| unpadded(&power, level_db))
        .filter(|&band| is_abrupt(&power, band));
    let padded = unpadded(&power, EMPTY_DB).into_iter().chain(filled).find(|band| band.count >= FEWEST_TONES);
    // Without padding, the edge lies where the transform was centred, or at zero if it was not.
    let candidates = padded.map_or_else(|| vec![whole, Band { first: 0, ..whole }], |band| vec![band]);
    let reductions = Vec::from_iter(candidates.iter().map(|&band| tail_reduction(&spectra, band, &fourier)));
    // Noise alone gives 1, give or take the scatter of a median of six independent taps.
    let by_chance = 1.25 + 4.0 / (6.0 * spectra.len() as f64).sqrt();
    match peak(&reductions) {
        (best, reduction) if reduction > by_chance => (candidates[best], true),
        _ => (candidates[0], false),
    }
}

/// The weight of each bin for a Hann window over `band`.
pub(super) fn hann_over(band: Band) -> Vec<f64> {
    let mut weights = vec![0.0; band.period];
    band.bins()
        .zip(Window::Hann.weights(band.count).into_iter().flatten())
        .for_each(|(bin, w)| weights[bin] = w);
    weights
}

fn mean_power(rows: &[Vec<Complex64>]) -> Vec<f64> {
    let power = |point: usize| rows.iter().map(|row| row[point].norm_sqr()).sum::<f64>() / rows.len() as f64;
    (0..rows[0].len()).map(power).collect()
}

fn is_abrupt(power: &[f64], band: Band) -> bool {
    let width = (band.count / EDGE_PARTS).max(1);
    let level = |part: Band| median(part.bins().map(|bin| power[bin]));
    let insides = [width, band.count.saturating_sub(2 * width)].map(|first| band.part(first..first + width));
    insides.iter().any(|&inside| level(inside) > level(band) * from_db(LIT_DB))
}

/// All but the longest run of bins `level_db` under the mean, if that is more than a stray null.
fn unpadded(power: &[f64], level_db: f64) -> Option<Band> {
    const SHORTEST_RUN: usize = 4;
    let period = power.len();
    let least = mean(power) * from_db(level_db);
    let (mut run, mut longest, mut end) = (0, 0, 0);
    for bin in 0..2 * period {
        run = if power[bin % period] < least { run + 1 } else { 0 };
        if run > longest {
            (longest, end) = (run, (bin + 1) % period);
        }
    }
    let count = period.checked_sub(longest).filter(|_| longest >= SHORTEST_RUN)?;
    let first = if end + count / 2 > period / 2 + 1 { end as isize - period as isize } else { end as isize };
    Some(Band { first, count, period })
}

/// By what factor a Hann window over `band` lowers the power just ahead of the channel.
fn tail_reduction(spectra: &[Vec<Complex64>], band: Band, fourier: &Fourier) -> f64 {
    let profile_with = |weights: &[f64]| {
        let taps = |bins: &Vec<Complex64>| fourier.inverse(bins.iter().zip(weights).map(|(bin, w)| bin * w));
        mean_power(&Vec::from_iter(spectra.iter().map(taps)))
    };
    let plain = profile_with(&vec![1.0; band.period]);
    let windowed = profile_with(&hann_over(band));
    let before = |tap: usize, taps: usize| (tap + band.period - taps) % band.period;
    let [near, far] = [AHEAD.start, AHEAD.end]
        .map(|cells| ((cells as f64 * band.oversampling()) as usize).min(band.period));
    let (mut first, strongest) = peak(&windowed);
    let is_path = |tap: &usize| windowed[*tap] > strongest * uwb_core::first_path::SHARE_OF_PEAK;
    for _ in 0..band.period {
        let Some(earlier) = (1..far).map(|taps| before(first, taps)).find(is_path) else { break };
        first = earlier;
    }
    let ahead = |profile: &[f64]| median((near..far).map(|taps| profile[before(first, taps)]));
    if ahead(&plain) <= peak(&plain).1 * from_db(HARMLESS_DB) {
        return 0.0;
    }
    // A window that takes the signal away with the tails has not removed any.
    let gain = (mean(&windowed) / mean(&plain)).min(HANN_GAIN);
    gain * ahead(&plain) / ahead(&windowed)
}
