//! The spectrum of the sounder itself: its pulse, antennas and path loss.

use std::f64::consts::PI;

use uwb_core::{Complex64, Responses};

use super::mean;
use uwb_core::matrix::{Rows, column_means, dot};

/// It is taken as linear between the middles of this many parts of the band.
const PARTS: usize = 12;
/// A ripple counts from this many standard errors on.
const SIGNIFICANT: f64 = 3.0;

/// The amplitude in each part of the band, up to a common factor.
pub(super) struct Spectrum(Vec<f64>);

impl Spectrum {
    /// From the mean power of the sweeps, less the noise of a tone.
    ///
    /// The fading of a few responses leaves ripples in that mean. Put into simulated channels, they
    /// would fill the gaps between rays and so lower λ; only ripples beyond chance are kept.
    pub(super) fn of(sweeps: &Responses, noise_power: f64) -> Self {
        let parts = |sweep: &[Complex64]| {
            let edge = |index: usize| index * sweep.len() / PARTS;
            (0..PARTS).map(|i| mean(sweep[edge(i)..edge(i + 1)].iter().map(Complex64::norm_sqr))).collect()
        };
        let powers: Rows = sweeps.rows().map(parts).collect();
        let means = column_means(&powers);
        let least = 1e-12 * means.iter().sum::<f64>();
        let net =
            Vec::from_iter(means.iter().map(|power| (power - noise_power).max(0.01 * power).max(least)));
        let levels = Vec::from_iter(net.iter().map(|power| power.ln()));

        let mut kept = [0.0; PARTS];
        for order in 1..PARTS {
            let angle = |part: usize| PI * order as f64 * (part as f64 + 0.5) / PARTS as f64;
            let cosine =
                Vec::from_iter((0..PARTS).map(|part| (2.0 / PARTS as f64).sqrt() * angle(part).cos()));
            let influence =
                |row: &Vec<f64>| (0..PARTS).map(|i| cosine[i] * (row[i] - means[i]) / net[i]).sum::<f64>();
            let variance = mean(powers.iter().map(|row| influence(row).powi(2))) / (powers.len() - 1) as f64;
            let ripple = dot(&cosine, &levels);
            let share = (1.0 - SIGNIFICANT.powi(2) * variance / ripple.powi(2)).max(0.0);
            kept.iter_mut().zip(cosine).for_each(|(level, cosine)| *level += share * ripple * cosine);
        }
        Self(kept.iter().map(|level| (0.5 * level).exp()).collect())
    }

    /// The amplitude at `position`, from 0 to 1 across the band.
    pub(super) fn gain(&self, position: f64) -> f64 {
        let place = (position * PARTS as f64 - 0.5).clamp(0.0, PARTS as f64 - 1.001);
        let (low, high) = (self.0[place as usize], self.0[place as usize + 1]);
        low + (high - low) * place.fract()
    }
}
