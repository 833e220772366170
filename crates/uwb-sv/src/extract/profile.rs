//! The power delay profile of one response.

use uwb_core::{Ray, first_path};

use crate::vector::largest;

/// Tap powers under a Hann window, from a little before the first path.
pub(super) struct Profile {
    pub(super) power: Vec<f64>,
    /// Of one tap.
    pub(super) noise_power: f64,
    /// The delay of the first tap.
    pub(super) start_s: f64,
}

impl Profile {
    /// The first tap within 20 dB of the strongest and above the noise.
    #[inline(always)]
    pub(super) fn first_path(&self) -> usize {
        let strongest = largest(&self.power);
        let level = first_path::threshold(strongest, self.noise_power).min(strongest);
        self.power.iter().position(|&power| power >= level).unwrap_or(0)
    }

    /// The local maxima above the noise in the `span` taps from the first path, as rays with real gains.
    pub(super) fn peaks(&self, span: usize, tap_s: f64) -> Vec<Ray> {
        let least = first_path::TIMES_NOISE * self.noise_power;
        let first = self.first_path().saturating_sub(1);
        let mut peaks = Vec::new();
        for (&[before, at, after], tap) in self.power[first..].array_windows().take(span).zip(first + 1..) {
            if at > before && at >= after && at > least {
                // The vertex of the parabola through the three amplitudes.
                let [before, at, after] = [before, at, after].map(f64::sqrt);
                let offset = 0.5 * (after - before) / (2.0 * at - before - after);
                peaks.push(Ray::new(self.start_s + (tap as f64 + offset) * tap_s, at.into(), 0));
            }
        }
        peaks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peak_lies_at_the_vertex_of_its_amplitudes_and_one_in_the_noise_is_none() {
        let amplitude = |tap: usize| (10.0 - (tap as f64 - 6.3).powi(2)).max(0.0);
        let mut power = Vec::from_iter((0..20).map(|tap| amplitude(tap).powi(2)));
        power[15] = 0.1;
        let profile = Profile { power, noise_power: 0.01, start_s: 1.0 };
        assert_eq!(profile.first_path(), 4);
        let peaks = profile.peaks(20, 2.0);
        assert!(peaks.len() == 1 && (peaks[0].delay_s - 13.6).abs() < 1e-12);
    }
}
