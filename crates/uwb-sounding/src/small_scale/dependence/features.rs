//! Responses as short vectors, in which no tap outweighs the others.

use rayon::prelude::*;
use uwb_core::Complex64;
use uwb_core::vector::dispatch;

use crate::numeric::{energy, inner, mean, variance};
use crate::prepare::Prepared;

/// Taps weigh less from here down to the noise: 15 dB above it.
const NOISE_MARGIN: f64 = 30.0;
/// Pairs from which a mean coherence is taken: enough to fix it to 3%.
pub(super) const PAIRS: usize = 1000;

/// A row for each response, of unit energy.
pub(super) struct Features(pub(super) Vec<Vec<Complex64>>);

/// Rows that are compared with another at once.
pub(super) const PROBED: usize = 16;

/// Some rows side by side: for each place, their real and their imaginary parts.
pub(super) struct Probes(Vec<[[f64; PROBED]; 2]>);

impl Probes {
    /// [`Features::coherence`] of each with `other`.
    pub(super) fn coherences(&self, other: &[Complex64]) -> [f64; PROBED] {
        let [real, imaginary] = dispatch(
            #[inline(always)]
            || {
                let [mut real, mut imaginary] = [[0.0; PROBED]; 2];
                for ([re, im], value) in self.0.iter().zip(other) {
                    for lane in 0..PROBED {
                        real[lane] += re[lane] * value.re + im[lane] * value.im;
                        imaginary[lane] += im[lane] * value.re - re[lane] * value.im;
                    }
                }
                [real, imaginary]
            },
        );
        std::array::from_fn(|lane| real[lane] * real[lane] + imaginary[lane] * imaginary[lane])
    }
}

/// A fixed, well-mixed choice of distinct pairs among `count` responses.
pub(crate) fn some_pairs(count: usize, most: usize) -> impl Iterator<Item = (usize, usize)> {
    // Multiples of the plastic number's powers cover a square evenly, with no period.
    const STEPS: (f64, f64) = (0.754_877_666_246_693, 0.569_840_290_998_053);
    (1..=most.min(count * (count - 1))).map(move |pair| {
        let first = ((pair as f64 * STEPS.0).fract() * count as f64) as usize;
        (first, (first + 1 + ((pair as f64 * STEPS.1).fract() * (count - 1) as f64) as usize) % count)
    })
}

impl Features {
    fn new(mut rows: Vec<Vec<Complex64>>) -> Self {
        for row in &mut rows {
            let scale = energy(row).sqrt().max(f64::MIN_POSITIVE).recip();
            row.iter_mut().for_each(|value| *value *= scale);
        }
        Self(rows)
    }

    /// The taps, each at the same mean power. Magnitudes are taken about their means, two to a
    /// complex value.
    pub(super) fn linear(prepared: &Prepared, taps: &[usize]) -> Self {
        let rows = prepared.windowed().responses().rows();
        let Self(rows) = Self::new(rows.map(|row| taps.iter().map(|&tap| row[tap]).collect()).collect());
        let column = |place: usize, value: fn(&Complex64) -> f64| {
            Vec::from_iter(rows.iter().map(|row| value(&row[place])))
        };
        let noise_power = prepared.noise_power().unwrap_or(0.0);
        let scales = taps.iter().enumerate().map(|(place, &tap)| {
            let (centre, power) = if prepared.has_phase() {
                (0.0, mean(&column(place, Complex64::norm_sqr)))
            } else {
                (mean(&column(place, |h| h.re)), variance(&column(place, |h| h.re)))
            };
            (
                centre,
                (power * (1.0 + NOISE_MARGIN * noise_power / prepared.profile()[tap]))
                    .sqrt()
                    .max(f64::MIN_POSITIVE),
            )
        });
        let scales = Vec::from_iter(scales);
        let whitened = rows.iter().map(|row| {
            Vec::from_iter(row.iter().zip(&scales).map(|(h, (centre, size))| (h - centre) / size))
        });
        if prepared.has_phase() {
            return Self::new(whitened.collect());
        }
        // Few large values would make unrelated responses look alike.
        let limited = |value: Complex64| value.re.clamp(-2.0, 2.0);
        let paired = |row: Vec<Complex64>| {
            let (first, second) = row.split_at(row.len() / 2);
            first.iter().zip(second).map(|(a, b)| Complex64::new(limited(*a), limited(*b))).collect()
        };
        Self::new(whitened.map(paired).collect())
    }

    /// The phases of the taps, fading out toward the noise: blind to level and to the amplitude law.
    pub(super) fn phases(prepared: &Prepared, taps: &[usize], noise: &[f64]) -> Self {
        let responses = prepared.windowed().responses();
        let rows =
            responses.as_slice().par_chunks_exact(responses.points()).zip(noise).map(|(row, noise)| {
                let limited = |h: Complex64| {
                    h * (h.norm_sqr() + NOISE_MARGIN * noise).sqrt().max(f64::MIN_POSITIVE).recip()
                };
                taps.iter().map(|&tap| limited(row[tap])).collect()
            });
        Self::new(rows.collect())
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        Self(rows.iter().map(|&row| self.0[row].clone()).collect())
    }

    pub(super) fn centred(&self) -> Self {
        let mut centre = vec![Complex64::ZERO; self.0[0].len()];
        self.0.iter().for_each(|row| centre.iter_mut().zip(row).for_each(|(sum, value)| *sum += value));
        centre.iter_mut().for_each(|sum| *sum /= self.0.len() as f64);
        Self::new(
            self.0
                .iter()
                .map(|row| row.iter().zip(&centre).map(|(value, centre)| value - centre).collect())
                .collect(),
        )
    }

    /// Of up to [`PROBED`] rows.
    pub(super) fn probes(&self, rows: &[usize]) -> Probes {
        let mut places = vec![[[0.0; PROBED]; 2]; self.0[0].len()];
        for (lane, &row) in rows.iter().enumerate() {
            places
                .iter_mut()
                .zip(&self.0[row])
                .for_each(|([re, im], value)| (re[lane], im[lane]) = (value.re, value.im));
        }
        Probes(places)
    }

    pub(super) fn coherence(&self, first: usize, second: usize) -> f64 {
        inner(&self.0[first], &self.0[second]).norm_sqr()
    }

    pub(super) fn sampled_coherences(&self) -> impl Iterator<Item = f64> {
        some_pairs(self.0.len(), PAIRS).map(|(first, second)| self.coherence(first, second))
    }
}
