//! The large-scale gain between two antennas.

use serde::{Deserialize, Serialize};
use uwb_core::{Error, check};

/// f₀, the frequency at which the tables give the path gain.
pub const REFERENCE_HZ: f64 = 5e9;

/// The distance law and the antenna terms. [`Model::path_gain_db`](crate::Model::path_gain_db) has
/// the equation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PathGain {
    /// PL₀: the loss at 1 m and 5 GHz.
    pub loss_at_1_m_db: f64,
    /// n.
    pub distance_exponent: f64,
    /// σ_S: the standard deviation of the gain from place to place.
    pub shadowing_db: f64,
    /// A_ant: the loss to a person near the antenna.
    pub antenna_loss_db: f64,
    /// η_tx, a power ratio.
    pub transmit_efficiency: f64,
    /// η_rx, a power ratio.
    pub receive_efficiency: f64,
}

impl PathGain {
    /// From PL₀, n and σ_S, with the report's 3 dB of antenna loss and lossless antennas.
    pub fn new(loss_at_1_m_db: f64, distance_exponent: f64, shadowing_db: f64) -> Self {
        Self {
            loss_at_1_m_db,
            distance_exponent,
            shadowing_db,
            antenna_loss_db: 3.0,
            transmit_efficiency: 1.0,
            receive_efficiency: 1.0,
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        level("loss_at_1_m_db", self.loss_at_1_m_db)?;
        level("antenna_loss_db", self.antenna_loss_db)?;
        let exponent = self.distance_exponent;
        check::that("distance_exponent", exponent, (0.0..=20.0).contains(&exponent), "from 0 to 20")?;
        deviation("shadowing_db", self.shadowing_db)?;
        for (name, efficiency) in [
            ("transmit_efficiency", self.transmit_efficiency),
            ("receive_efficiency", self.receive_efficiency),
        ] {
            check::that(name, efficiency, efficiency > 0.0 && efficiency <= 1.0, "above 0 and at most 1")?;
        }
        Ok(())
    }

    /// The median gain at [`REFERENCE_HZ`].
    pub(crate) fn median_db(&self, distance_m: f64) -> f64 {
        let antennas_db =
            10.0 * (self.transmit_efficiency * self.receive_efficiency).log10() - self.antenna_loss_db;
        antennas_db - self.loss_at_1_m_db - 10.0 * self.distance_exponent * distance_m.log10()
    }
}

pub(crate) fn level(name: &'static str, db: f64) -> Result<f64, Error> {
    check::that(name, db, db.abs() <= 300.0, "from -300 to 300")
}

pub(crate) fn deviation(name: &'static str, db: f64) -> Result<f64, Error> {
    check::that(name, db, (0.0..=40.0).contains(&db), "from 0 to 40")
}
