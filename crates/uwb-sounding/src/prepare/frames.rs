//! Chip frames, which have no common clock, gain or phase.
//!
//! The chip's first-path index jumps by taps where the leading edge is weak. Frames that repeat one
//! channel are therefore set against each other by cross-correlation, and the index places only
//! their group.

use std::f64::consts::TAU;

use uwb_core::{Complex64, Error, Quantity, check};

use super::{Frame, Prepared};
use crate::fourier::{Band, Fourier};
use crate::numeric::{energy, median, peak, sorted, vertex};

/// The groups that a frame is tried against, latest first: more than the anchors of one tag.
const REMEMBERED: usize = 8;
/// Repeats differ by under this share of the energy outside their strongest path. Different
/// channels differ by all of it, however alike their strongest paths are.
const REPEAT_MISMATCH: f64 = 0.35;
/// What quantisation and the estimate of the noise may add to the mismatch.
const MISMATCH_TOLERANCE: f64 = 0.01;
/// From a parabola's vertex, this many Newton steps reach rounding.
const NEWTON_STEPS: usize = 3;

/// Frames of one channel.
struct Group {
    /// The spectrum of the first, and its energy net of noise.
    spectrum: Vec<Complex64>,
    energy: f64,
    /// The least share of the energy that a repeat has in common with it.
    least_coherence: f64,
    /// Each frame, and the taps by which it lags the first.
    members: Vec<(usize, f64)>,
}

impl Prepared {
    pub(super) fn divide_by_accumulation(&mut self, frames: &[Frame]) -> Result<(), Error> {
        let Some(counts) = frames.iter().map(|frame| frame.accumulation_count).collect::<Option<Vec<u32>>>()
        else {
            return Ok(());
        };
        let factors = counts
            .iter()
            .map(|&count| Ok(check::positive("an accumulation count", count.into())?.recip().into()));
        self.taps.scale(&factors.collect::<Result<Vec<Complex64>, Error>>()?);
        self.step("accumulation_count", "Divided each frame by its accumulation count.");
        Ok(())
    }

    /// The position of each frame's first path, from the chip's `reported` ones if there are any.
    /// It is that of the path's peak: the chip marks its leading edge.
    pub(super) fn frame_positions(&mut self, reported: Option<&[f64]>) -> Vec<Option<f64>> {
        let count = self.whole().responses().count();
        let detected = self.arrival_positions(&Vec::from_iter(0..count));
        let marked = reported.map_or_else(|| detected.clone(), |all| all.iter().copied().map(Some).collect());
        let mut positions = marked.clone();
        let mut moves = Vec::new();
        for members in self.repeated_frames() {
            let first = median(members.iter().filter_map(|&(frame, lag)| Some(marked[frame]? - lag)));
            for (frame, lag) in members.into_iter().filter(|_| first.is_finite()) {
                positions[frame] = Some(first + lag);
                moves.extend(marked[frame].map(|marked| (first + lag - marked).abs()));
            }
        }
        if let Some(furthest) = sorted(moves.iter().copied()).last() {
            let message = format!(
                "Set {} frames that repeat a channel against each other by cross-correlation, which moved them by up to {}.",
                moves.len(),
                Quantity(furthest * self.whole().delay_s().step(), "s")
            );
            self.step("cross_correlation", message);
        }
        let to_peak =
            median(detected.iter().zip(&positions).filter_map(|(peak, edge)| Some((*peak)? - (*edge)?)));
        let to_peak = if to_peak.is_finite() { to_peak } else { 0.0 };
        positions.iter().map(|position| Some((*position)? + to_peak)).collect()
    }

    /// The members of each group of two or more frames.
    fn repeated_frames(&self) -> Vec<Vec<(usize, f64)>> {
        if !self.has_phase {
            return Vec::new();
        }
        let responses = self.whole().responses();
        let band = self.pulse.sampled.widened();
        let fourier = Fourier::new(band.period);
        let (mut recent, mut done): (Vec<Group>, Vec<Vec<(usize, f64)>>) = Default::default();
        for (frame, row) in responses.rows().enumerate() {
            let noise_power = self.noise_of(frame);
            let net_energy = energy(row) - noise_power * row.len() as f64;
            // With more noise than signal, the share in common cannot be told.
            if net_energy <= 0.25 * energy(row) {
                continue;
            }
            let spectrum = fourier.forward(row.iter().copied());
            let joined = recent.iter().enumerate().find_map(|(place, group)| {
                Some((place, group.lag_of(&spectrum, net_energy, band, &fourier)?))
            });
            if let Some((place, lag)) = joined {
                recent[place].members.push((frame, lag));
                recent[..=place].rotate_right(1);
                continue;
            }
            let strongest = peak(&Vec::from_iter(row.iter().map(Complex64::norm_sqr))).0;
            let reach = self.pulse.resolution().ceil() as usize;
            let path = &row[strongest.saturating_sub(reach)..row.len().min(strongest + reach + 1)];
            let elsewhere = (1.0 - energy(path) / net_energy).max(0.0);
            let least_coherence = 1.0 - REPEAT_MISMATCH * elsewhere - MISMATCH_TOLERANCE;
            recent.insert(
                0,
                Group { spectrum, energy: net_energy, least_coherence, members: vec![(frame, 0.0)] },
            );
            done.extend(recent.drain(recent.len().min(REMEMBERED)..).map(|group| group.members));
        }
        done.extend(recent.into_iter().map(|group| group.members));
        done.retain(|members| members.len() > 1);
        done
    }
}

impl Group {
    /// The taps by which a frame lags this group's first, if it is a repeat.
    fn lag_of(&self, spectrum: &[Complex64], energy: f64, band: Band, fourier: &Fourier) -> Option<f64> {
        /// Half a tap off its peak, a sinc has this share of its power.
        const BETWEEN_TAPS: f64 = 0.4;
        let taps = band.period;
        let cross =
            Vec::from_iter(spectrum.iter().zip(&self.spectrum).map(|(own, first)| own * first.conj()));
        let needed = self.least_coherence * self.energy * energy * (taps * taps) as f64;
        let power = Vec::from_iter(fourier.inverse(cross.iter().copied()).iter().map(Complex64::norm_sqr));
        let (best, highest) = peak(&power);
        if highest < BETWEEN_TAPS * needed {
            return None;
        }
        let mut lag =
            best as f64 + vertex(power[(best + taps - 1) % taps], highest, power[(best + 1) % taps]);
        let mut height = highest;
        for _ in 0..NEWTON_STEPS {
            // The correlation at this lag, and its first two derivatives.
            let mut sums = [Complex64::ZERO; 3];
            for ((bin, harmonic), turn) in band.bins().zip(band.harmonics()).zip(band.delay_ramp(-lag)) {
                let (term, rate) = (cross[bin] * turn, TAU * harmonic as f64 / taps as f64);
                sums[0] += term;
                sums[1] += term * Complex64::I * rate;
                sums[2] -= term * rate * rate;
            }
            let [value, slope, bend] = sums;
            height = value.norm_sqr();
            let curvature = slope.norm_sqr() + (value.conj() * bend).re;
            if curvature < 0.0 {
                lag -= ((value.conj() * slope).re / curvature).clamp(-0.5, 0.5);
            }
        }
        (height >= needed).then_some(if 2 * best > taps { lag - taps as f64 } else { lag })
    }
}
