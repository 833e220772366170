//! An antenna's gain by direction.

use serde::{Deserialize, Serialize};
use uwb_core::{Error, check};

/// Gains on a grid of directions, between which they are interpolated in decibels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pattern {
    /// Rising from 0 to under 360: 0 is the antenna's [`along`](super::Orientation::Along), and 90 its
    /// [`around`](super::Orientation::Around).
    pub azimuth_deg: Vec<f64>,
    /// Rising within −90 to 90: 0 is along the skin, and 90 straight out. The outer rows hold beyond.
    pub elevation_deg: Vec<f64>,
    /// The gain in free space: a row for each elevation, and a column for each azimuth.
    pub gain_dbi: Vec<Vec<f64>>,
}

impl Pattern {
    /// A pattern with all of its fields.
    pub fn new(azimuth_deg: Vec<f64>, elevation_deg: Vec<f64>, gain_dbi: Vec<Vec<f64>>) -> Self {
        Self { azimuth_deg, elevation_deg, gain_dbi }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let (azimuths, elevations) = (&self.azimuth_deg, &self.elevation_deg);
        check::at_least("values of azimuth_deg", azimuths.len(), 1)?;
        check::at_least("values of elevation_deg", elevations.len(), 1)?;
        let rises = |values: &[f64], index: usize| index == 0 || values[index] > values[index - 1];
        for (index, &angle) in azimuths.iter().enumerate() {
            let is_valid = (0.0..360.0).contains(&angle) && rises(azimuths, index);
            check::that("azimuth_deg", angle, is_valid, "rising, from 0 to under 360")?;
        }
        for (index, &angle) in elevations.iter().enumerate() {
            let is_valid = angle.abs() <= 90.0 && rises(elevations, index);
            check::that("elevation_deg", angle, is_valid, "rising, from -90 to 90")?;
        }
        check::length("rows of gain_dbi", self.gain_dbi.len(), elevations.len())?;
        for row in &self.gain_dbi {
            check::length("columns of gain_dbi", row.len(), azimuths.len())?;
            for &gain in row {
                check::that("gain_dbi", gain, (-200.0..=60.0).contains(&gain), "from -200 to 60")?;
            }
        }
        Ok(())
    }

    /// The power gain, as a ratio.
    pub(super) fn gain(&self, azimuth_deg: f64, elevation_deg: f64) -> f64 {
        let azimuths = &self.azimuth_deg;
        let after = azimuths.partition_point(|&known| known <= azimuth_deg.rem_euclid(360.0));
        let [left, right] = [after + azimuths.len() - 1, after].map(|column| column % azimuths.len());
        let turn = |angle_deg: f64| (angle_deg - azimuths[left]).rem_euclid(360.0);
        let rightward = if left == right { 0.0 } else { turn(azimuth_deg) / turn(azimuths[right]) };
        let in_row = |row: usize| blend(self.gain_dbi[row][left], self.gain_dbi[row][right], rightward);

        let elevations = &self.elevation_deg;
        let above = elevations.partition_point(|&known| known <= elevation_deg);
        let [low, high] = [above.saturating_sub(1), above.min(elevations.len() - 1)];
        let rise = |angle_deg: f64| angle_deg - elevations[low];
        let upward = if low == high { 0.0 } else { rise(elevation_deg) / rise(elevations[high]) };
        10f64.powf(blend(in_row(low), in_row(high), upward) / 10.0)
    }
}

fn blend(from: f64, to: f64, share: f64) -> f64 {
    from + (to - from) * share
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gains_wrap_in_azimuth_and_hold_in_elevation() {
        let pattern =
            Pattern::new(vec![30.0, 270.0], vec![0.0, 40.0], vec![vec![0.0, -12.0], vec![4.0, 4.0]]);
        for (azimuth, elevation, expected_db) in [
            (150.0, 0.0, -6.0),
            (0.0, -50.0, -3.0),
            (-60.0, 0.0, -9.0),
            (270.0, 10.0, -8.0),
            (5.0, 90.0, 4.0),
        ] {
            assert!((10.0 * pattern.gain(azimuth, elevation).log10() - expected_db).abs() < 1e-9);
        }
    }
}
