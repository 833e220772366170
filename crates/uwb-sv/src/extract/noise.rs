//! The noise of measured responses.

use std::f64::consts::LN_2;

use uwb_core::matrix::mean;
use uwb_core::quantile;

/// Bounds the noise at 80 dB under a response's energy, so that no statistic hangs on rounding.
pub(super) const HIGHEST_SNR: f64 = 1e8;
/// The logarithm of a median of n Hann-windowed taps of noise has about this variance, over n.
const MEDIAN_VARIANCE: f64 = 3.5;

/// The noise power of each response's taps, from their median over the quietest eighth of the mean profile.
pub(super) fn noise_powers(powers: &[Vec<f64>]) -> Vec<f64> {
    let width = (powers[0].len() / 8).max(8);
    // A stretch reads low in the responses that it was picked on, so each half picks for the other.
    let starts = [1, 0].map(|half| quietest(powers[half..].iter().step_by(2), powers[0].len(), width));
    let own_noise = |(index, power): (usize, &Vec<f64>)| {
        let mut quiet = power[starts[index % 2]..][..width].to_vec();
        quiet.sort_unstable_by(f64::total_cmp);
        // The median of an exponential power is ln 2 of its mean.
        (quantile(&quiet, 0.5) / LN_2).max(power.iter().sum::<f64>() / HIGHEST_SNR)
    };
    let noises = Vec::from_iter(powers.iter().enumerate().map(own_noise));

    // Responses share one floor unless theirs vary by twice what chance gives.
    let centre = mean(noises.iter().map(|noise| noise.ln()));
    let variance = mean(noises.iter().map(|noise| (noise.ln() - centre).powi(2)));
    if variance < 2.0 * MEDIAN_VARIANCE / width as f64 {
        return vec![mean(noises.iter().copied()); noises.len()];
    }
    noises
}

/// The start of the stretch of `width` taps with the least power.
fn quietest<'a>(powers: impl Iterator<Item = &'a Vec<f64>> + Clone, taps: usize, width: usize) -> usize {
    let level = |start: usize| powers.clone().flat_map(|power| &power[start..start + width]).sum::<f64>();
    let levels = (0..=taps - width).step_by(width / 4).map(|start| (start, level(start)));
    levels.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(start, _)| start)
}

#[cfg(test)]
mod tests {
    use uwb_core::random::{complex_normal, stream};

    use super::*;

    fn responses(floor: impl Fn(u64) -> f64) -> Vec<Vec<f64>> {
        let response = |index| {
            let mut rng = stream(1, index);
            let mean_power = |tap: u32| floor(index) + 1e3 * (-f64::from(tap) / 20.0).exp();
            (0..800).map(|tap| mean_power(tap) * complex_normal(&mut rng).norm_sqr()).collect()
        };
        (0..100).map(response).collect()
    }

    #[test]
    fn one_floor_is_pooled_and_unlike_floors_are_kept_apart() {
        // Four standard errors of 100 medians, and of one.
        assert!(noise_powers(&responses(|_| 2.0)).iter().all(|noise| (noise / 2.0 - 1.0).abs() < 0.06));
        let floor = |index: u64| if index < 50 { 1.0 } else { 10.0 };
        let noises = noise_powers(&responses(floor));
        assert!(noises.iter().zip(0..).all(|(noise, index)| (noise / floor(index)).ln().abs() < 0.6));
    }
}
