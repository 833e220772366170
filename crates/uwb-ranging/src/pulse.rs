//! What one path looks like in the taps, and the Cramér-Rao bound that follows from it.

use std::f64::consts::{FRAC_PI_2, LN_10, TAU};
use std::fmt;
use std::str::FromStr;

use serde::Serialize;
use uwb_core::{Error, Quantity, SPEED_OF_LIGHT_M_PER_S, check};

use crate::numeric::midpoints;

/// The roll-off of the reference pulse of IEEE 802.15.4's HRP physical layer.
pub(crate) const USUAL_ROLL_OFF: f64 = 0.5;

/// The amplitude spectrum of a pulse of bandwidth B.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(tag = "shape", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Shape {
    /// Flat over B: `sinc(Bt)`, as an unwindowed sweep gives.
    Ideal,
    /// 3 dB down at ±B/2, and nothing beyond `(1 + roll_off) · B`.
    RootRaisedCosine {
        /// From 0 to 1.
        roll_off: f64,
    },
    /// The square of that: 6 dB down at ±B/2, as after a matched filter.
    RaisedCosine {
        /// From 0 to 1.
        roll_off: f64,
    },
    /// 10 dB down at ±B/2.
    Gaussian,
}

impl Shape {
    /// The amplitude at an offset from the centre, in bandwidths.
    pub(crate) fn spectrum(self, offset: f64) -> f64 {
        let root = |roll_off: f64| match offset.abs() - 0.5 * (1.0 - roll_off) {
            slope if slope <= 0.0 => 1.0,
            slope if slope < roll_off => (FRAC_PI_2 * slope / roll_off).cos(),
            _ => 0.0,
        };
        match self {
            Self::Ideal => root(0.0),
            Self::RootRaisedCosine { roll_off } => root(roll_off),
            Self::RaisedCosine { roll_off } => root(roll_off).powi(2),
            Self::Gaussian => (-2.0 * LN_10 * offset * offset).exp(),
        }
    }

    /// The offset, in bandwidths, at which the amplitude has fallen to `level`.
    pub(crate) fn falls_to(self, level: f64) -> f64 {
        let root = |roll_off: f64, level: f64| 0.5 * (1.0 - roll_off) + roll_off * level.acos() / FRAC_PI_2;
        match self {
            Self::Ideal => 0.5,
            Self::RootRaisedCosine { roll_off } => root(roll_off, level),
            Self::RaisedCosine { roll_off } => root(roll_off, level.sqrt()),
            Self::Gaussian => (-level.log10() / 2.0).sqrt(),
        }
    }

    /// The offset, in bandwidths, beyond which the spectrum is 120 dB down or gone.
    pub(crate) fn support(self) -> f64 {
        self.falls_to(1e-6)
    }

    fn validated(self) -> Result<Self, Error> {
        if let Self::RootRaisedCosine { roll_off } | Self::RaisedCosine { roll_off } = self {
            check::fraction("the roll-off", roll_off)?;
        }
        Ok(self)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ideal => f.write_str("ideal"),
            Self::RootRaisedCosine { roll_off } => write!(f, "rrc:{roll_off}"),
            Self::RaisedCosine { roll_off } => write!(f, "rc:{roll_off}"),
            Self::Gaussian => f.write_str("gaussian"),
        }
    }
}

/// Reads what `Display` writes; a bare `rrc` or `rc` has a roll-off of 0.5.
impl FromStr for Shape {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.trim().to_ascii_lowercase();
        let (name, roll_off) = match lower.split_once(':') {
            Some((name, number)) => (name, number.parse().ok()),
            None => (lower.as_str(), Some(USUAL_ROLL_OFF)),
        };
        match (name, roll_off) {
            _ if lower == "ideal" => Ok(Self::Ideal),
            _ if lower == "gaussian" => Ok(Self::Gaussian),
            ("rrc", Some(roll_off)) => Self::RootRaisedCosine { roll_off }.validated(),
            ("rc", Some(roll_off)) => Self::RaisedCosine { roll_off }.validated(),
            _ => Err(Error::Unsuitable(format!(
                "unknown pulse {text:?}: use ideal, gaussian, rrc, rrc:ROLL_OFF, rc or rc:ROLL_OFF"
            ))),
        }
    }
}

/// A shape with its bandwidth.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Pulse {
    #[serde(flatten)]
    shape: Shape,
    bandwidth_hz: f64,
    rms_bandwidth_hz: f64,
}

impl Pulse {
    /// # Errors
    /// Fails unless the bandwidth is positive and a roll-off is from 0 to 1.
    pub fn new(shape: Shape, bandwidth_hz: f64) -> Result<Self, Error> {
        /// Nodes of the midpoint rule, which is then right to 1e-7.
        const NODES: usize = 2048;
        let shape = shape.validated()?;
        check::positive("the bandwidth of the pulse", bandwidth_hz)?;
        let moment = |order: i32| -> f64 {
            midpoints(0.0, shape.support(), NODES).map(|f| f.powi(order) * shape.spectrum(f).powi(2)).sum()
        };
        Ok(Self { shape, bandwidth_hz, rms_bandwidth_hz: bandwidth_hz * (moment(2) / moment(0)).sqrt() })
    }

    /// The form of its spectrum.
    pub fn shape(self) -> Shape {
        self.shape
    }

    /// B, as [`Shape`] defines it.
    pub fn bandwidth_hz(self) -> f64 {
        self.bandwidth_hz
    }

    /// `β = √(∫ f² |P|² df / ∫ |P|² df)`, with f counted from the carrier.
    pub fn rms_bandwidth_hz(self) -> f64 {
        self.rms_bandwidth_hz
    }

    /// The Cramér-Rao bound on the deviation of a range, `c / (2πβ √(2 E/N₀))`.
    ///
    /// It holds for one path of unknown phase in white noise. `snr_db` is E/N₀: the path's energy
    /// `Σ |h|²` over the noise power of one tap.
    pub fn bound_m(self, snr_db: f64) -> f64 {
        SPEED_OF_LIGHT_M_PER_S / (TAU * self.rms_bandwidth_hz * (2.0 * 10f64.powf(snr_db / 10.0)).sqrt())
    }
}

impl fmt::Display for Pulse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {:.3} wide", self.shape, Quantity(self.bandwidth_hz, "Hz"))
    }
}
