//! The white floor of a Doppler spectrum.

use crate::numeric::{mean, median, peak};

/// Where the noise is not known from the taps, a floor has to lie this far under the peak.
const CLEAR: f64 = 4.0;
/// A floor may be this much above the taps' noise, which is itself an estimate.
const KNOWN_TO: f64 = 1.5;
/// Standard deviations of the floor by which a bin has to pass it, and those down to which its
/// neighbours are followed.
const SIGNIFICANT: f64 = 5.0;
const SKIRT: f64 = 1.0;
/// The median of the magnitude of a normal variable, in standard deviations.
const MEDIAN_MAGNITUDE: f64 = 0.6745;

/// The spectrum less its floor, and zero where there is only the floor. `known` is the noise
/// power in a bin, if the taps have shown it.
pub(crate) fn net_spectrum(spectrum: &[f64], known: Option<f64>) -> Vec<f64> {
    let bins = spectrum.len();
    let quarter = |first: usize| Vec::from_iter((first..first + bins / 4).map(|bin| spectrum[bin % bins]));
    let quiet = (0..bins).map(quarter).min_by(|a, b| mean(a).total_cmp(&mean(b))).unwrap_or_default();
    let quietest = mean(&quiet);
    match known {
        // The channel fills every shift, so no bin is noise alone.
        Some(noise) if quietest > KNOWN_TO * noise && peak(spectrum).1 < CLEAR * quietest => {
            return spectrum.iter().map(|power| (power - noise).max(0.0)).collect();
        }
        None if peak(spectrum).1 < CLEAR * quietest => return spectrum.to_vec(),
        _ => {}
    }
    // Bins two apart are independent behind a Hann window.
    let jumps = (0..bins).map(|bin| (spectrum[(bin + 2) % bins] / spectrum[bin]).ln().abs());
    let scatter = median(jumps) / MEDIAN_MAGNITUDE / 2f64.sqrt();
    let as_floor =
        spectrum.iter().copied().filter(|&power| power <= quietest * (1.0 + SIGNIFICANT * scatter));
    let floor = median(as_floor).min(known.map_or(f64::INFINITY, |noise| KNOWN_TO * noise));
    let passes = |bin: usize, deviations: f64| spectrum[bin % bins] > floor * (1.0 + deviations * scatter);
    let mut net = vec![0.0; bins];
    for clear in (0..bins).filter(|&bin| passes(bin, SIGNIFICANT)) {
        let above = (clear..clear + bins).take_while(|&bin| passes(bin, SKIRT));
        let below = (clear..clear + bins).rev().take_while(|&bin| passes(bin, SKIRT));
        above.chain(below).for_each(|bin| net[bin % bins] = spectrum[bin % bins] - floor);
    }
    net
}
