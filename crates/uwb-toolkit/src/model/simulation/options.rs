//! What to simulate, and how it comes out.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use uwb_core::render::{Band, NetworkAnalyser, Pulse, Signal};
use uwb_core::{Error, Grid, Quantity, check};

/// The form of a simulated channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// Transfer functions.
    Sweeps,
    /// Band-limited impulse responses.
    Taps,
    /// Ray lists.
    Rays,
}

/// From `sweeps`, `taps` or `rays`, in any letter case.
impl FromStr for Domain {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        match word.to_lowercase().as_str() {
            "sweeps" => Ok(Self::Sweeps),
            "taps" => Ok(Self::Taps),
            "rays" => Ok(Self::Rays),
            _ => Err(Error::Unsuitable(format!("{word:?} is no domain: choose from sweeps, taps, rays"))),
        }
    }
}

/// How energy is scaled. It is `Σ |gain|²` of rays, `Σ |h|²` of taps and the mean `|H|²` of a sweep;
/// under a path gain it is that of the rays before the gain is applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Normalization {
    /// As the model draws it.
    None,
    /// Every realisation has energy 1.
    #[serde(alias = "realisation")]
    Realization,
    /// The model's expected energy is 1. The factor does not depend on the seed or on which
    /// realisations are drawn, so the mean of a finite run is near 1 and not exactly 1.
    Ensemble,
}

impl fmt::Display for Normalization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "none",
            Self::Realization => "realization",
            Self::Ensemble => "ensemble",
        })
    }
}

/// From `none`, `realization` (or `realisation`, `response`) or `ensemble`, in any letter case.
impl FromStr for Normalization {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        match word.to_lowercase().as_str() {
            "none" => Ok(Self::None),
            "realization" | "realisation" | "response" => Ok(Self::Realization),
            "ensemble" => Ok(Self::Ensemble),
            _ => Err(Error::Unsuitable(format!(
                "{word:?} is no normalisation: choose from none, realization, ensemble"
            ))),
        }
    }
}

/// The choices of a simulation. Whatever is `None` comes from the model.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// With the index, this decides a realisation.
    pub seed: u64,
    /// By default taps if any option of taps is set or the model is one of taps, and otherwise sweeps.
    pub domain: Option<Domain>,
    /// The first and last tone of sweeps, or the carrier and pulse width of taps.
    pub band: Option<Band>,
    /// Tones or taps; by default enough for the model's delays.
    pub points: Option<usize>,
    /// The step of taps; by default the longest that the pulse allows.
    pub sample_period_s: Option<f64>,
    /// The shape of a path in taps.
    pub pulse: Pulse,
    /// Complex baseband or real passband taps.
    pub signal: Signal,
    /// How long before delay 0 taps start; by default long enough for the rise of the pulse.
    pub lead_s: Option<f64>,
    /// How energy is scaled.
    pub normalization: Option<Normalization>,
    /// Adds the time of flight, and the path gain of a model that has one.
    pub distance_m: Option<f64>,
    /// Adds white Gaussian noise: the expected energy of a response over that of its noise. Under
    /// a path gain it holds at the median gain.
    pub snr_db: Option<f64>,
    /// Smooths sweeps as this instrument does.
    pub analyser: Option<NetworkAnalyser>,
    /// Adds the analyser's noise: the density `N₀/2` over the transmitted power.
    pub analyser_noise_db_per_hz: Option<f64>,
    /// Gives what a site's sounder would have recorded, in place of the clean channel. It leaves only the
    /// seed and the distance to choose.
    pub as_measured: bool,
}

impl Options {
    pub(super) fn asks_for_taps(&self) -> bool {
        self.sample_period_s.is_some() || self.shapes_taps()
    }

    pub(super) fn shapes_taps(&self) -> bool {
        self.pulse != Pulse::Ideal || self.signal != Signal::Baseband || self.lead_s.is_some()
    }

    /// Refuses values out of range, and options that `domain` would ignore.
    pub(super) fn validate(&self, domain: Domain) -> Result<(), Error> {
        self.sample_period_s.map(|s| check::positive("the sample period", s)).transpose()?;
        self.lead_s.map(|s| check::non_negative("the lead", s)).transpose()?;
        self.distance_m
            .map(|m| check::that("the distance", m, m > 0.0 && m <= 1e6, "above 0 and at most 1e6 m"))
            .transpose()?;
        for (name, db) in [("the SNR", self.snr_db), ("the analyser's noise", self.analyser_noise_db_per_hz)]
        {
            db.map(|db| check::that(name, db, db.abs() <= 300.0, "from -300 to 300 dB")).transpose()?;
        }
        let recorded =
            Self { seed: self.seed, distance_m: self.distance_m, as_measured: true, ..Self::default() };
        let conflict = if self.as_measured && *self != recorded {
            "responses as measured have the sounder's own grid, level and noise: choose only the seed and the distance"
        } else if domain != Domain::Taps && self.asks_for_taps() {
            "a sample period, pulse, passband or lead applies to taps only"
        } else if domain != Domain::Sweeps && self.analyser.is_some() {
            "a network analyser measures sweeps only"
        } else if self.analyser.is_none() && self.analyser_noise_db_per_hz.is_some() {
            "the analyser's noise needs its IF bandwidth"
        } else if domain == Domain::Rays
            && (self.band.is_some() || self.points.is_some() || self.snr_db.is_some())
        {
            "ray lists have no band, points or noise"
        } else {
            return Ok(());
        };
        Err(Error::Unsuitable(conflict.to_owned()))
    }
}

/// Where the values of a simulation lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Axis {
    /// Each ray has its own delay.
    Rays,
    /// Sweeps on these frequencies, in hertz.
    Tones(Grid),
    /// Impulse responses.
    Taps {
        /// The delay of each tap.
        delay_s: Grid,
        /// The carrier of baseband taps, if it is known.
        centre_hz: Option<f64>,
    },
}

impl Axis {
    /// The values in one response; 0 for ray lists.
    pub fn points(self) -> usize {
        match self {
            Self::Rays => 0,
            Self::Tones(grid) | Self::Taps { delay_s: grid, .. } => grid.points(),
        }
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Rays => f.write_str("ray lists"),
            Self::Tones(hz) => {
                write!(
                    f,
                    "{} tones from {:.6} to {:.6}",
                    hz.points(),
                    Quantity(hz.start(), "Hz"),
                    Quantity(hz.last(), "Hz")
                )
            }
            Self::Taps { delay_s, centre_hz } => {
                let (step, start) = (Quantity(delay_s.step(), "s"), Quantity(delay_s.start(), "s"));
                write!(f, "{} taps, {step} apart from {start}", delay_s.points())?;
                centre_hz.map_or(Ok(()), |hz| write!(f, ", about {:.6}", Quantity(hz, "Hz")))
            }
        }
    }
}
