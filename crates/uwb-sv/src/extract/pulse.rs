//! Rays to windowed taps without a transform, in single precision.
//!
//! Within one tap, the pulse is a cubic in a ray's place. So each ray is shared out among four fixed places
//! of its tap by Lagrange's weights, and a short filter for each place does the rest.

use std::f64::consts::{PI, TAU};

use uwb_core::fft::Planner;
use uwb_core::vector::{Features, dispatch_fused};
use uwb_core::{Complex64, Error, Window};

use super::single::BATCH;
use super::spectrum::Spectrum;

/// With four, the error is 55 dB under a ray, and lies on the taps that it fills.
const PLACES: usize = 4;
/// Taps whose sums fill eight registers of AVX-512.
const BLOCK: usize = 32;

/// The real and the imaginary part.
pub(super) type Tap = [f32; 2];

/// The response of a sounder to one ray, under a Hann window.
pub(super) struct Pulse {
    /// Of a record, round which delays wrap.
    taps: usize,
    /// The taps of the filters ahead of a ray's own.
    ahead: usize,
    /// For each place, from the latest tap of the filter to the earliest.
    filters: [Vec<Tap>; PLACES],
}

/// Chebyshev's nodes, in taps from the nearest.
fn places() -> [f64; PLACES] {
    std::array::from_fn(|place| 0.5 * (PI * (place as f64 + 0.5) / PLACES as f64).cos())
}

impl Pulse {
    /// It ends where no later or earlier tap has `negligible` of its energy.
    pub(super) fn new(taps: usize, spectrum: &Spectrum, negligible: f64) -> Result<Self, Error> {
        let (window, inverse) = (Window::Hann.weights(taps)?, Planner::new().inverse(taps));
        let responses = places().map(|place| {
            let tone = |(tone, weight): (usize, &f64)| {
                let cycles_per_tap = (tone as f64 - (taps / 2) as f64) / taps as f64;
                let amplitude = weight * spectrum.gain(cycles_per_tap + 0.5) / taps as f64;
                Complex64::from_polar(amplitude, -TAU * cycles_per_tap * place)
            };
            let mut response = Vec::from_iter(window.iter().enumerate().map(tone));
            response.rotate_left(taps / 2);
            inverse.process(&mut response);
            response
        });
        let least = negligible * uwb_core::vector::energy(&responses[0]);
        let matters = |&lag: &usize| {
            responses
                .iter()
                .any(|response| response[lag].norm_sqr().max(response[taps - lag].norm_sqr()) > least)
        };
        let reach = (1..=taps / 2).rfind(matters).unwrap_or(1);
        let ahead = reach.min((taps - 1) / 2);
        let filters = responses.map(|mut response| {
            response.rotate_right(ahead);
            response[..=ahead + reach].iter().rev().map(|tap| [tap.re as f32, tap.im as f32]).collect()
        });
        Ok(Self { taps, ahead, filters })
    }

    /// The taps of a filter after a ray's own.
    fn behind(&self) -> usize {
        self.filters[0].len() - 1 - self.ahead
    }

    pub(super) fn empty_record(&self) -> Record<'_> {
        let length = self.taps.next_multiple_of(BLOCK) + self.filters[0].len();
        Record {
            pulse: self,
            shares: vec![[0.0; 2]; PLACES * length],
            is_touched: vec![false; length.div_ceil(BLOCK)],
        }
    }
}

/// The rays of one response, shared out.
pub(super) struct Record<'a> {
    pulse: &'a Pulse,
    /// For each place, each tap; with room at both ends for what wraps round.
    shares: Vec<Tap>,
    /// For each block of those, whether it holds anything.
    is_touched: Vec<bool>,
}

impl Record<'_> {
    /// Adds the first `count` rays. Their delays are in taps, and not negative.
    #[inline(always)]
    pub(super) fn add(&mut self, delays: &[f64; BATCH], gains: &[Tap; BATCH], count: usize) {
        /// Adding this rounds to a whole number, which the low bits of the sum then hold.
        const ROUNDER: f64 = (1u64 << 52) as f64;
        let (taps, behind) = (self.pulse.taps as f64, self.pulse.behind() as u32);
        let (mut nearest, mut offsets) = ([0u32; BATCH], [0.0f32; BATCH]);
        for index in 0..count.next_multiple_of(16).min(BATCH) {
            let whole = (delays[index] + ROUNDER) - ROUNDER;
            offsets[index] = (delays[index] - whole) as f32;
            let wrapped = whole - taps * ((whole + 0.5) * taps.recip()).floor();
            nearest[index] = ((wrapped + ROUNDER).to_bits() as u32).wrapping_add(behind);
        }
        let (places, length) = (places(), self.shares.len() / PLACES);
        let mut parts = [[[0.0f32; 2]; BATCH]; PLACES];
        for (place, parts) in parts.iter_mut().enumerate() {
            let others = [1, 2, 3].map(|step| places[(place + step) % PLACES]);
            let scale = others.iter().map(|other| places[place] - other).product::<f64>().recip() as f32;
            let [a, b, c] = others.map(|other| other as f32);
            for index in 0..count.next_multiple_of(16).min(BATCH) {
                let x = offsets[index];
                let weight = scale * (x - a) * (x - b) * (x - c);
                parts[index] = [weight * gains[index][0], weight * gains[index][1]];
            }
        }
        let mut rows = self.shares.chunks_exact_mut(length);
        let mut rows = [(); PLACES].map(|()| &mut rows.next().unwrap_or_default()[..length]);
        for (index, &tap) in nearest[..count].iter().enumerate() {
            let tap = tap as usize;
            self.is_touched[tap / BLOCK] = true;
            for (row, parts) in rows.iter_mut().zip(&parts) {
                row[tap] = [row[tap][0] + parts[index][0], row[tap][1] + parts[index][1]];
            }
        }
    }

    /// Overwrites `taps` with the response, and leaves the record empty.
    pub(super) fn render(&mut self, taps: &mut [Tap]) {
        dispatch_fused(
            #[inline(always)]
            |features| self.render_with(features, taps),
        );
    }

    #[inline(always)]
    fn render_with(&mut self, features: Features, taps: &mut [Tap]) {
        let (pulse, length) = (self.pulse, self.shares.len() / PLACES);
        let (behind, width) = (pulse.behind(), pulse.filters[0].len());
        for (from, to) in (pulse.taps..pulse.taps + behind)
            .zip(0..)
            .chain((behind..behind + pulse.ahead).zip(behind + pulse.taps..))
        {
            for row in self.shares.chunks_exact_mut(length) {
                row[to] = row[from];
            }
            self.is_touched[to / BLOCK] |= self.is_touched[from / BLOCK];
        }
        for (block, taps) in taps.chunks_mut(BLOCK).enumerate() {
            if !self.is_touched[block..].iter().take(1 + (width - 1).div_ceil(BLOCK)).any(|&is| is) {
                taps.fill([0.0; 2]);
            } else if features.is_wide {
                self.filter::<{ 2 * BLOCK }>(features, block * BLOCK, taps);
            } else {
                for (half, taps) in taps.chunks_mut(BLOCK / 2).enumerate() {
                    self.filter::<BLOCK>(features, block * BLOCK + half * (BLOCK / 2), taps);
                }
            }
        }
        for row in self.shares.chunks_exact_mut(length) {
            let touched = row.chunks_mut(BLOCK).zip(&self.is_touched).filter(|(_, is)| **is);
            touched.for_each(|(shares, _)| shares.fill([0.0; 2]));
        }
        self.is_touched.fill(false);
    }

    /// The taps from `first` on, of up to so many real and imaginary `PARTS`.
    #[inline(always)]
    fn filter<const PARTS: usize>(&self, features: Features, first: usize, taps: &mut [Tap]) {
        let [mut by_real, mut by_imaginary] = [[0.0f32; PARTS]; 2];
        for (row, filter) in self.shares.chunks_exact(self.shares.len() / PLACES).zip(&self.pulse.filters) {
            for (shares, &[re, im]) in row[first..].windows(PARTS / 2).zip(filter) {
                for (part, &share) in shares.as_flattened()[..PARTS].iter().enumerate() {
                    by_real[part] = features.multiply_add(share, re, by_real[part]);
                    by_imaginary[part] = features.multiply_add(share, im, by_imaginary[part]);
                }
            }
        }
        // Unless the sums are stored whole, the compiler takes its vectors' width from the pairs below.
        let [by_real, by_imaginary] = std::hint::black_box([by_real, by_imaginary]);
        for (tap, (a, b)) in
            taps.iter_mut().zip(by_real.as_chunks::<2>().0.iter().zip(by_imaginary.as_chunks::<2>().0))
        {
            *tap = [a[0] - b[1], a[1] + b[0]];
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use uwb_core::random::{complex_normal, stream};

    use super::*;

    #[test]
    fn taps_are_the_direct_sum_at_any_length_spectrum_and_delay() {
        let mut rng = stream(1, 0);
        for (taps, fall_db) in [(32, 0.0), (33, 30.0), (97, 6.0), (256, 0.0), (300, 60.0)] {
            let spectrum = Spectrum::falling(fall_db);
            let pulse = Pulse::new(taps, &spectrum, 1e-8).unwrap();
            let (mut record, window) = (pulse.empty_record(), Window::Hann.weights(taps).unwrap());
            // The record is used again. Delays wrap round it, and the first lies on its very edge.
            for count in [BATCH, 1, 20, 2, 75] {
                let mut delays = [(); BATCH].map(|()| rng.random_range(0.0..3.0 * taps as f64));
                delays[0] = taps as f64 - 0.5 - f64::from(count == 2);
                let gains = [(); BATCH].map(|()| complex_normal(&mut rng));
                record.add(&delays, &gains.map(|gain| [gain.re as f32, gain.im as f32]), count);
                let mut got = vec![[1.0; 2]; taps];
                // The code for this processor, and its scalar twin.
                if count % 2 == 0 {
                    record.render(&mut got);
                } else {
                    record.render_with(Features { is_fused: false, is_wide: false }, &mut got);
                }
                let cycles = |tone: usize| (tone as f64 - (taps / 2) as f64) / taps as f64;
                let tones = Vec::from_iter((0..taps).map(|tone| {
                    let paths =
                        (0..count).map(|ray| gains[ray] * Complex64::cis(-TAU * cycles(tone) * delays[ray]));
                    paths.sum::<Complex64>() * window[tone] * spectrum.gain(cycles(tone) + 0.5) / taps as f64
                }));
                let (mut energy, mut error) = (0.0, 0.0);
                for (tap, [re, im]) in got.into_iter().enumerate() {
                    let direct: Complex64 = (0..taps)
                        .map(|tone| tones[tone] * Complex64::cis(TAU * cycles(tone) * tap as f64))
                        .sum();
                    energy += direct.norm_sqr();
                    error += (direct - Complex64::new(re.into(), im.into())).norm_sqr();
                }
                // The cubic errs by (πf)⁴/192 at f cycles a tap: 1% at 0.38, beyond which the window leaves little.
                // A steep spectrum has its power there.
                let tolerance = if fall_db > 10.0 { 4e-4 } else { 1e-5 };
                assert!(error < tolerance * energy, "{taps} taps, {count} rays: {}", error / energy);
            }
        }
    }
}
