//! The delay-and-sum beamformer, and what stands above its noise.
//!
//! With `w` the taper over the positions `x` and `W` the window over the K tones `f`,
//!
//! ```text
//! P(θ, τ) = |Σ_f W(f) exp(j2πfτ) Σ_x w(x) H(x, f) exp(−j2πf x sin θ / c)|² / (K Σ W²)
//! ```
//!
//! Each tone is steered by its own phase, a true time delay, so the beam does not squint across the band.

use std::f64::consts::PI;
use std::ops::Range;

use rayon::prelude::*;
use uwb_core::matrix::mean;
use uwb_core::render::phasor;
use uwb_core::{Complex64, Error, Grid, Progress, SPEED_OF_LIGHT_M_PER_S, Sweeps, check, fft};

use super::Arrival;
use super::aperture::Aperture;

/// Every half degree, from −90° to 90°.
pub(super) const ANGLES: usize = 361;
const ANGLE_STEP_RAD: f64 = PI / (ANGLES - 1) as f64;
/// 256 MiB of them.
const MAX_CELLS: usize = 1 << 25;
/// The tones that share one table of steering phases.
const BLOCK: usize = 32;
/// The noise is read in the quietest of this many parts of the delay axis.
const NOISE_PARTS: usize = 8;
/// The chance that noise alone makes some tap count.
const FALSE_ALARM: f64 = 0.05;
/// A windowed pulse has nearly all its energy within this many taps of its peak.
const PULSE_TAPS: usize = 2;
/// Peaks are listed down to 20 dB under the strongest, which leaves out the sidelobes of a windowed pulse.
const PEAK_RANGE: f64 = 0.01;
const MAX_PEAKS: usize = 20;

pub(super) fn angle_rad(index: usize) -> f64 {
    (index as f64 - (ANGLES / 2) as f64) * ANGLE_STEP_RAD
}

/// `P(θ, τ)`, averaged over the subarrays of every rail.
pub(super) struct Spectrum {
    pub(super) delay_s: Grid,
    /// A row of taps for each angle.
    power: Vec<f64>,
}

impl Spectrum {
    /// `sweeps` are whole rails of `positions`, and `origin_s` is the delay of the first tap.
    pub(super) fn new(
        sweeps: &Sweeps,
        positions: usize,
        aperture: &Aperture,
        window: &[f64],
        origin_s: f64,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let tones_hz = sweeps.grid_hz()?;
        let tones = tones_hz.points();
        let cells = check::at_most("cells of delay and angle", (ANGLES * tones) as f64, MAX_CELLS)?;
        let rails = sweeps.responses().as_slice().chunks_exact(positions * tones);
        let beams = (rails.len() * aperture.subarrays.len()) as f64;
        let scale = 1.0 / (beams * tones as f64 * window.iter().map(|weight| weight * weight).sum::<f64>());
        let transform = fft::Planner::new().inverse(tones);

        progress.begin("Forming beams", ANGLES as u64);
        let mut power = vec![0.0; cells];
        power.par_chunks_exact_mut(tones).enumerate().try_for_each(|(angle, row)| {
            let lead_s_per_m = angle_rad(angle).sin() / SPEED_OF_LIGHT_M_PER_S;
            let mut beam = vec![Complex64::ZERO; tones];
            for rail in rails.clone() {
                progress.check()?;
                for subarray in &aperture.subarrays {
                    beam.fill(Complex64::ZERO);
                    for element in subarray {
                        let sweep = &rail[element.index * tones..][..tones];
                        let delay_s = element.offset_m * lead_s_per_m - origin_s;
                        add_delayed(&mut beam, sweep, tones_hz, delay_s, element.weight);
                    }
                    beam.iter_mut().zip(window).for_each(|(value, weight)| *value *= weight);
                    transform.process(&mut beam);
                    row.iter_mut().zip(&beam).for_each(|(sum, tap)| *sum += scale * tap.norm_sqr());
                }
            }
            progress.advance(1);
            Ok::<_, Error>(())
        })?;
        Ok(Self { delay_s: Grid::new(origin_s, 1.0 / tones_hz.extent(), tones)?, power })
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[f64]> + Clone {
        self.power.chunks_exact(self.delay_s.points())
    }

    /// The noise power of a cell that is a mean of `looks` independent ones. A median passes over the
    /// paths, which fill few angles.
    pub(super) fn noise_power(&self, looks: f64) -> f64 {
        let taps = self.delay_s.points();
        let median = |part: Range<usize>| {
            let mut cells = Vec::from_iter(self.rows().flat_map(|row| &row[part.clone()]).copied());
            let middle = cells.len() / 2;
            *cells.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        let parts = NOISE_PARTS.min(taps);
        let medians = (0..parts).map(|part| median(part * taps / parts..(part + 1) * taps / parts));
        // Wilson and Hilferty's approximation to the median of a gamma variable of mean 1.
        medians.fold(f64::INFINITY, f64::min) / (1.0 - 1.0 / (9.0 * looks)).powi(3)
    }

    /// Whether a tap holds more than noise: at one angle, or in its mean over `beams` independent ones.
    pub(super) fn holds_signal(&self, tap: usize, noise_power: f64, looks: f64, beams: f64) -> bool {
        let taps = self.delay_s.points() as f64;
        // Laurent and Massart's bound on the tail of a mean of exponential variables.
        let limit = |terms: f64, trials: f64| {
            let exponent = (trials / FALSE_ALARM).ln() / terms;
            noise_power * (1.0 + (2.0 * exponent).sqrt() + exponent)
        };
        let column = || self.rows().map(|row| row[tap]);
        column().fold(0.0, f64::max) > limit(looks, taps * beams)
            || mean(column()) > limit(looks * beams, taps)
    }

    /// The strongest local maxima on the `counted` taps.
    pub(super) fn peaks(&self, counted: &[usize], noise_power: f64) -> Vec<Arrival> {
        let taps = self.delay_s.points();
        // The delay axis is a circle.
        let at = |angle: usize, tap: usize, shift: isize| {
            self.power[angle * taps + (tap as isize + shift).rem_euclid(taps as isize) as usize]
        };
        let cells = || counted.iter().flat_map(|&tap| (0..ANGLES).map(move |angle| (angle, tap)));
        let least = PEAK_RANGE * cells().map(|(angle, tap)| at(angle, tap, 0)).fold(0.0, f64::max);
        let is_peak = |&(angle, tap): &(usize, usize)| {
            let own = at(angle, tap, 0);
            let mut around = (angle.saturating_sub(1)..ANGLES.min(angle + 2))
                .flat_map(|other| (-1..=1).map(move |shift| (other, shift)));
            // Of two equal cells, the first is the peak.
            own > least.max(noise_power * (self.power.len() as f64).ln())
                && around.all(|(other, shift)| {
                    let rival = at(other, tap, shift);
                    rival < own || (rival == own && (other, shift) >= (angle, 0))
                })
        };
        let arrival = |(angle, tap): (usize, usize)| {
            let pulse = -(PULSE_TAPS as isize)..=PULSE_TAPS as isize;
            let energy = |angle: usize| pulse.clone().map(|shift| at(angle, tap, shift)).sum::<f64>();
            let centroid = pulse.clone().map(|shift| shift as f64 * at(angle, tap, shift)).sum::<f64>();
            let is_inside = (1..ANGLES - 1).contains(&angle);
            let vertex = if is_inside { vertex([angle - 1, angle, angle + 1].map(energy)) } else { 0.0 };
            Arrival {
                angle_rad: angle_rad(angle) + vertex * ANGLE_STEP_RAD,
                delay_s: self.delay_s.at(tap) + centroid / energy(angle) * self.delay_s.step(),
                power: energy(angle) - pulse.clone().count() as f64 * noise_power,
            }
        };
        let mut peaks = Vec::from_iter(cells().filter(is_peak).map(arrival));
        peaks.sort_by(|a, b| b.power.total_cmp(&a.power));
        peaks.truncate(MAX_PEAKS);
        peaks
    }
}

/// Where the parabola through three even points peaks, within a step of the middle one.
fn vertex([before, middle, after]: [f64; 3]) -> f64 {
    let curvature = 2.0 * middle - before - after;
    if curvature > 0.0 { (0.5 * (after - before) / curvature).clamp(-1.0, 1.0) } else { 0.0 }
}

/// Adds `weight · sweep · exp(−j2πf · delay_s)` to the beam.
fn add_delayed(beam: &mut [Complex64], sweep: &[Complex64], tones_hz: Grid, delay_s: f64, weight: f64) {
    let within: [Complex64; BLOCK] = std::array::from_fn(|k| phasor(-(k as f64) * tones_hz.step() * delay_s));
    for (block, (sums, values)) in beam.chunks_mut(BLOCK).zip(sweep.chunks(BLOCK)).enumerate() {
        let first = phasor(-tones_hz.at(block * BLOCK) * delay_s) * weight;
        for ((sum, value), turn) in sums.iter_mut().zip(values).zip(&within) {
            *sum += value * (first * turn);
        }
    }
}
