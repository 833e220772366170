//! The spectrum of the sounder itself: its pulse, antennas and path loss.

use std::array::from_fn;
use std::f64::consts::PI;

use uwb_core::matrix::{Rows, column_means, dot, mean};
use uwb_core::{Complex64, Responses};

/// It is taken as linear between the middles of this many parts of the band.
const PARTS: usize = 12;
/// A ripple counts from this many standard errors on.
const SIGNIFICANT: f64 = 3.0;
/// Taking away the noise leaves at least this share of a part's power, and this of the whole band's.
const LEAST_OF_PART: f64 = 0.01;
const LEAST_OF_BAND: f64 = 1e-12;

/// The amplitude in each part of the band, up to a common factor.
pub(super) struct Spectrum([f64; PARTS]);

impl Spectrum {
    /// From the mean power of the sweeps, less the noise of a tone.
    ///
    /// The fading of a few responses leaves ripples in that mean. Put into simulated channels, they would fill
    /// the gaps between rays and so lower λ. So each term of the log power's cosine series is shrunk by the
    /// non-negative garrote (Breiman, 1995), with its variance by the delta method.
    pub(super) fn of(sweeps: &Responses, noise_power: f64) -> Self {
        let powers: Rows = sweeps.rows().map(part_powers).collect();
        let means = column_means(&powers);
        let least = LEAST_OF_BAND * means.iter().sum::<f64>();
        let net: [f64; PARTS] =
            from_fn(|part| (means[part] - noise_power).max(LEAST_OF_PART * means[part]).max(least));
        let mut levels = [0.0; PARTS];
        for cosine in (1..PARTS).map(cosine) {
            let coefficient = dot(&cosine, &net.map(f64::ln));
            let influence = |row: &Vec<f64>| {
                (0..PARTS).map(|part| cosine[part] * (row[part] - means[part]) / net[part]).sum::<f64>()
            };
            let variance = mean(powers.iter().map(|row| influence(row).powi(2))) / (powers.len() - 1) as f64;
            let kept = coefficient * (1.0 - SIGNIFICANT.powi(2) * variance / coefficient.powi(2)).max(0.0);
            levels.iter_mut().zip(cosine).for_each(|(level, cosine)| *level += kept * cosine);
        }
        Self(levels.map(|level| (0.5 * level).exp()))
    }

    /// By this many decibels from the first part of the band to the last.
    #[cfg(test)]
    pub(super) fn falling(fall_db: f64) -> Self {
        Self(from_fn(|part| 10f64.powf(-fall_db / 20.0 * part as f64 / (PARTS - 1) as f64)))
    }

    /// The amplitude at `position`, from 0 to 1 across the band.
    pub(super) fn gain(&self, position: f64) -> f64 {
        let place = (position * PARTS as f64 - 0.5).clamp(0.0, (PARTS - 1) as f64);
        let below = (place as usize).min(PARTS - 2);
        self.0[below] + (self.0[below + 1] - self.0[below]) * (place - below as f64)
    }
}

fn part_powers(sweep: &[Complex64]) -> Vec<f64> {
    let edge = |part: usize| part * sweep.len() / PARTS;
    (0..PARTS).map(|part| mean(sweep[edge(part)..edge(part + 1)].iter().map(Complex64::norm_sqr))).collect()
}

/// A vector of the orthonormal discrete cosine transform.
fn cosine(order: usize) -> [f64; PARTS] {
    let angle = |part: usize| PI * order as f64 * (part as f64 + 0.5) / PARTS as f64;
    from_fn(|part| (2.0 / PARTS as f64).sqrt() * angle(part).cos())
}

#[cfg(test)]
mod tests {
    use uwb_core::random::{complex_normal, stream};

    use super::*;

    fn spectrum(amplitude: impl Fn(f64) -> f64) -> Spectrum {
        let mut rng = stream(1, 0);
        let tones = (0..240 * 400).map(|index| (f64::from(index % 240) + 0.5) / 240.0);
        let values = tones.map(|position| complex_normal(&mut rng) * amplitude(position)).collect();
        Spectrum::of(&Responses::new(values, 240).unwrap(), 0.0)
    }

    #[test]
    fn a_tilt_is_found_and_the_ripples_of_fading_are_not() {
        let tilted = spectrum(|position| (-position).exp());
        // Each part's amplitude has a standard error of 0.6%, and shrinkage takes about as much.
        assert!((tilted.gain(0.25) / tilted.gain(0.75) / 0.5f64.exp() - 1.0).abs() < 0.03);
        assert_eq!(spectrum(|_| 5.0).0, [1.0; PARTS]);
    }
}
