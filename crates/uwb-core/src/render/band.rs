//! Frequency bands, and those that IEEE 802.15.4 numbers.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Error, Quantity, check};

/// Centre and width in MHz of channels 0 to 15 of the IEEE 802.15.4 HRP UWB physical layer.
const CHANNELS_MHZ: [(f64, f64); 16] = [
    (499.2, 499.2),
    (3494.4, 499.2),
    (3993.6, 499.2),
    (4492.8, 499.2),
    (3993.6, 1331.2),
    (6489.6, 499.2),
    (6988.8, 499.2),
    (6489.6, 1081.6),
    (7488.0, 499.2),
    (7987.2, 499.2),
    (8486.4, 499.2),
    (7987.2, 1331.2),
    (8985.6, 499.2),
    (9484.8, 499.2),
    (9984.0, 499.2),
    (9484.8, 1354.97),
];

/// A range of frequencies. In a file it is the pair `[low, high]` in hertz.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "[f64; 2]")]
pub struct Band {
    low_hz: f64,
    high_hz: f64,
}

impl Band {
    /// The band that the FCC opened to ultra-wideband radio, 3.1 to 10.6 GHz.
    pub const FCC: Self = Self { low_hz: 3.1e9, high_hz: 10.6e9 };

    /// The band between two edges.
    ///
    /// # Errors
    /// Fails unless the edges are in order and within ±1 PHz.
    pub fn new(low_hz: f64, high_hz: f64) -> Result<Self, Error> {
        for edge_hz in [low_hz, high_hz] {
            check::that("the edge of a band", edge_hz, edge_hz.abs() <= 1e15, "at most 1e15 Hz")?;
        }
        check::that("the upper edge of a band", high_hz, high_hz > low_hz, "above the lower one")?;
        Ok(Self { low_hz, high_hz })
    }

    /// The band of a width about a centre.
    ///
    /// # Errors
    /// As [`Band::new`].
    pub fn about(centre_hz: f64, width_hz: f64) -> Result<Self, Error> {
        Self::new(centre_hz - 0.5 * width_hz, centre_hz + 0.5 * width_hz)
    }

    /// A channel of the IEEE 802.15.4 HRP UWB physical layer.
    ///
    /// # Errors
    /// Fails for a number above 15.
    pub fn channel(number: u8) -> Result<Self, Error> {
        check::that("the channel number", number.into(), number < 16, "from 0 to 15")?;
        let (centre_mhz, width_mhz) = CHANNELS_MHZ[usize::from(number)];
        Self::about((centre_mhz * 1e6).round(), (width_mhz * 1e6).round())
    }

    /// The lower edge.
    pub fn low_hz(self) -> f64 {
        self.low_hz
    }

    /// The upper edge.
    pub fn high_hz(self) -> f64 {
        self.high_hz
    }

    /// The mean of the edges.
    pub fn centre_hz(self) -> f64 {
        0.5 * (self.low_hz + self.high_hz)
    }

    /// The distance between the edges.
    pub fn width_hz(self) -> f64 {
        self.high_hz - self.low_hz
    }

    /// Whether `other` lies within this band, give or take a millionth of its width.
    pub fn covers(self, other: Self) -> bool {
        let slack_hz = 1e-6 * self.width_hz();
        other.low_hz >= self.low_hz - slack_hz && other.high_hz <= self.high_hz + slack_hz
    }
}

impl TryFrom<Vec<f64>> for Band {
    type Error = Error;

    fn try_from(edges_hz: Vec<f64>) -> Result<Self, Error> {
        check::length("edges of a band", edges_hz.len(), 2)?;
        Self::new(edges_hz[0], edges_hz[1])
    }
}

impl From<Band> for [f64; 2] {
    fn from(band: Band) -> Self {
        [band.low_hz, band.high_hz]
    }
}

impl fmt::Display for Band {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.5} to {:.5}", Quantity(self.low_hz, "Hz"), Quantity(self.high_hz, "Hz"))
    }
}
