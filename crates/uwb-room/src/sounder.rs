//! The instrument: its grid, spectrum and noise.

use serde::{Deserialize, Serialize};
use uwb_core::render::phasor;
use uwb_core::{Complex64, Error, MAX_POINTS, check};

use crate::DB_PER_LN;
use crate::parameters::{deviation, duration, level};

/// What an instrument records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Domain {
    /// Complex tones from edge to edge of the band.
    Sweeps,
    /// Their magnitudes.
    SweepMagnitudes,
    /// Complex baseband taps, the reciprocal of the band's width apart.
    Taps,
    /// Their magnitudes.
    TapMagnitudes,
}

impl Domain {
    /// Whether the values are tones.
    pub fn is_sweeps(self) -> bool {
        matches!(self, Self::Sweeps | Self::SweepMagnitudes)
    }

    /// Whether the values are complex.
    pub fn has_phase(self) -> bool {
        matches!(self, Self::Sweeps | Self::Taps)
    }
}

/// What the instrument adds to the channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sounder {
    /// What it records.
    pub domain: Domain,
    /// The tones or taps of a response.
    pub points: usize,
    /// The delay of the first tap.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub first_delay_s: f64,
    /// What its cables add to every delay.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub delay_offset_s: f64,
    /// The median and the deviation of the delay at which a receiver with no common clock puts the direct
    /// path, whatever the time of flight.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trigger_s: Option<[f64; 2]>,
    /// The median and the deviation of the level to which a gain control brings a response.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gain_control_db: Option<[f64; 2]>,
    /// Its gain at the middles of equal parts of the band, joined by a cubic spline; flat if empty.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spectrum_db: Vec<f64>,
    /// Whether its pulse rises as a causal filter's does. Otherwise it is symmetric.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub minimum_phase: bool,
    /// The power of the Gaussian noise on a tone or tap, in a response of the median level.
    pub noise_db: f64,
    /// The decibels by which the noise rises for each of the response's level: 0 for a fixed floor.
    #[serde(default)]
    pub noise_slope: f64,
    /// The deviation of the noise between responses, beyond that.
    #[serde(default)]
    pub noise_deviation_db: f64,
    /// The shape of the noise's spectrum, given as the gain is.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub noise_spectrum_db: Vec<f64>,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

impl Sounder {
    /// Its complex gain at a position from 0 to 1 across the band. The pulse peaks at a path's delay.
    pub(crate) fn gain(&self) -> impl Fn(f64) -> Complex64 {
        /// The samples of the spectrum that give its cepstrum, of which the first half counts.
        const SAMPLES: usize = 64;
        const SHIFTS_PER_TAP: f64 = 16.0;
        let positions = || (0..SAMPLES).map(|sample| (sample as f64 + 0.5) / SAMPLES as f64);
        let log_gain = |position: f64| 0.5 * spline_db(&self.spectrum_db, position) / DB_PER_LN;
        let coefficient = |lag: usize| {
            let terms = positions().map(|position| phasor(lag as f64 * position) * log_gain(position));
            2.0 * terms.sum::<Complex64>() / SAMPLES as f64
        };
        let cepstrum = Vec::from_iter((1..SAMPLES / 2).filter(|_| self.minimum_phase).map(coefficient));
        let advanced = move |position: f64, taps: f64| {
            let terms =
                cepstrum.iter().zip(1..).map(|(term, lag)| (term * phasor(-f64::from(lag) * position)).im);
            Complex64::from_polar(log_gain(position).exp(), terms.sum()) * phasor(taps * (position - 0.5))
        };
        let height =
            |taps: f64| positions().map(|position| advanced(position, taps)).sum::<Complex64>().norm();
        let shifts = (0..256).filter(|_| self.minimum_phase).map(|shift| f64::from(shift) / SHIFTS_PER_TAP);
        let peak = shifts.map(|taps| (taps, height(taps))).max_by(|a, b| a.1.total_cmp(&b.1));
        move |position| advanced(position, peak.map_or(0.0, |(taps, _)| taps))
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        check::at_most("points", check::at_least("points", self.points, 2)? as f64, MAX_POINTS)?;
        for (name, time_s) in [("first_delay_s", self.first_delay_s), ("delay_offset_s", self.delay_offset_s)]
        {
            check::that(name, time_s, time_s.abs() <= 1.0, "within ±1 s")?;
        }
        if let Some([median_s, deviation_s]) = self.trigger_s {
            duration("trigger_s", median_s.abs())?;
            duration("trigger_s", deviation_s)?;
        }
        if let Some([median_db, deviation_db]) = self.gain_control_db {
            level("gain_control_db", median_db)?;
            deviation("gain_control_db", deviation_db)?;
        }
        self.spectrum_db.iter().try_for_each(|&db| level("spectrum_db", db).map(drop))?;
        self.noise_spectrum_db.iter().try_for_each(|&db| level("noise_spectrum_db", db).map(drop))?;
        level("noise_db", self.noise_db)?;
        check::that("noise_slope", self.noise_slope, self.noise_slope.abs() <= 5.0, "within ±5")?;
        deviation("noise_deviation_db", self.noise_deviation_db).map(drop)
    }
}

/// The Catmull-Rom spline through `knots_db` at `position`, which runs from 0 to 1 across the band.
/// Straight lines would give each path false echoes from their corners.
pub(crate) fn spline_db(knots_db: &[f64], position: f64) -> f64 {
    let count = knots_db.len() as isize;
    if count < 2 {
        return knots_db.first().copied().unwrap_or(0.0);
    }
    // Beyond the outer knots the spline goes on in a straight line.
    let knot = |index: isize| {
        let inner = index.clamp(0, count - 2);
        let [low, high] = [inner, inner + 1].map(|index| knots_db[index as usize]);
        low + (high - low) * (index - inner) as f64
    };
    let place = position * count as f64 - 0.5;
    let [a, b, c, d] = [-1, 0, 1, 2].map(|offset| knot(place.floor() as isize + offset));
    let t = place - place.floor();
    b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
}
