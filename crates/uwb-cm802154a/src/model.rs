//! An environment: its multipath, its path gain and where they were measured.

use serde::{Deserialize, Serialize};
use uwb_core::render::Band;
use uwb_core::{Error, Note, Quantity, check};

use crate::{PathGain, REFERENCE_HZ};

/// The parameters of a [`Model`], not yet checked. Start from those of an
/// [`Environment`](crate::Environment). The field names are the keys of a model file.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Parameters {
    /// The band that was measured.
    pub band_hz: Band,
    /// The least and the greatest distance that were measured, if known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distances_m: Option<[f64; 2]>,
    /// κ: propagation multiplies amplitudes by `(f / 5 GHz)^−κ`.
    #[serde(default)]
    pub frequency_exponent: f64,
    /// The clusters and rays.
    pub multipath: uwb_sv::Parameters,
    /// The large-scale gain, if the model has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path_gain: Option<PathGain>,
}

/// An IEEE 802.15.4a channel model whose [`Parameters`] are known to be valid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Model {
    parameters: Parameters,
    multipath: uwb_sv::Model,
}

impl Model {
    /// Checks the parameters.
    ///
    /// # Errors
    /// [`Error::Parameter`] names a field that is out of range.
    pub fn new(parameters: Parameters) -> Result<Self, Error> {
        check::positive("band_hz", parameters.band_hz.low_hz())?;
        if let Some([near_m, far_m]) = parameters.distances_m {
            check::non_negative("distances_m", near_m)?;
            check::that("distances_m", far_m, far_m >= near_m, "in ascending order")?;
        }
        let exponent = parameters.frequency_exponent;
        check::that("frequency_exponent", exponent, exponent.abs() <= 10.0, "from -10 to 10")?;
        parameters.path_gain.as_ref().map_or(Ok(()), PathGain::validate)?;
        Ok(Self { parameters, multipath: uwb_sv::Model::new(parameters.multipath)? })
    }

    /// What it was built from.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The generator of ray lists. [`Model::taps`] adds the path gain to them.
    pub fn multipath(&self) -> &uwb_sv::Model {
        &self.multipath
    }

    /// The median power gain from connector to connector:
    ///
    /// `−PL₀ − 10 n log₁₀(d / 1 m) − 20 (κ + 1) log₁₀(f / 5 GHz) − A_ant + 10 log₁₀(η_tx η_rx)`.
    ///
    /// The 1 beside κ is the shrinking aperture of a receiving antenna of constant gain. Shadowing
    /// adds [`PathGain::shadowing_db`] times a standard normal draw.
    ///
    /// # Errors
    /// Fails for a model without a path gain, and unless both arguments are positive.
    pub fn path_gain_db(&self, distance_m: f64, frequency_hz: f64) -> Result<f64, Error> {
        let law = self
            .parameters
            .path_gain
            .ok_or_else(|| Error::Unsuitable("this model has no path gain".into()))?;
        let decades = (check::positive("frequency_hz", frequency_hz)? / REFERENCE_HZ).log10();
        let tilt_db = 20.0 * (self.parameters.frequency_exponent + 1.0) * decades;
        Ok(law.median_db(check::positive("distance_m", distance_m)?) - tilt_db)
    }

    /// A warning for each of `band` and `distance_m` that lies outside what was measured.
    pub fn warnings(&self, band: Option<Band>, distance_m: Option<f64>) -> Vec<Note> {
        let mut warnings = Vec::new();
        let measured = self.parameters.band_hz;
        if let Some(band) = band.filter(|&band| !measured.covers(band)) {
            let message = format!("The model was measured from {measured}, so {band} is an extrapolation.");
            warnings.push(Note::new("outside_measured_band", message));
        }
        if let (Some(distance_m), Some([near_m, far_m])) = (distance_m, self.parameters.distances_m)
            && !(near_m..=far_m).contains(&distance_m)
        {
            let distance = Quantity(distance_m, "m");
            let message = format!(
                "The model was measured from {near_m} m to {far_m} m, so {distance} is an extrapolation."
            );
            warnings.push(Note::new("outside_measured_distance", message));
        }
        warnings
    }
}
