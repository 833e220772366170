//! Every number of the model. Equations and tables are those of Santos, Tufvesson and Molisch (2010).

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use uwb_core::Error;

use crate::{BeamShape, Map};

/// The positions over which Table I sums a scatterer's power.
pub(crate) const REFERENCE_POSITIONS: usize = 170;
/// The length of the measured rail.
pub(crate) const REFERENCE_LENGTH_M: f64 = 169.0 * 0.048;

/// A part of the channel, eq. (1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Component {
    /// The direct path.
    LineOfSight,
    /// The single-bounce paths.
    Scatterers,
    /// What no scatterer explains.
    Diffuse,
}

/// As in a model file.
impl fmt::Display for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LineOfSight => "line-of-sight",
            Self::Scatterers => "scatterers",
            Self::Diffuse => "diffuse",
        })
    }
}

/// Reads what `Display` writes, in any letter case and with `_` for `-`; also `los`.
impl FromStr for Component {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name.trim().to_ascii_lowercase().replace('_', "-").as_str() {
            "line-of-sight" | "los" => Ok(Self::LineOfSight),
            "scatterers" => Ok(Self::Scatterers),
            "diffuse" => Ok(Self::Diffuse),
            _ => Err(Error::Unsuitable(format!(
                "unknown component {name:?}: choose from line-of-sight, scatterers and diffuse"
            ))),
        }
    }
}

/// What [`Model::new`](crate::Model::new) checks. Start from [`Parameters::gas_station`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Parameters {
    /// The parts that are simulated.
    pub components: Vec<Component>,
    /// The first and the last tone. `f^−m / F` has a mean square of 1 over these tones.
    pub band_hz: [f64; 2],
    /// The number of tones.
    pub tones: usize,
    /// m: amplitude falls as `f^−m`.
    pub frequency_exponent: f64,
    /// Where the receiver goes.
    pub rail: Rail,
    /// The power of the direct path, eq. (7).
    pub line_of_sight: PowerLaw,
    /// Where the scatterers are.
    pub clusters: Clusters,
    /// How strong they are.
    pub scatterers: Scatterers,
    /// Where the clusters away from the base station can be seen.
    pub beams: Beams,
    /// Where the base station and its cluster are hidden.
    pub shadows: Shadows,
    /// The diffuse part.
    pub diffuse: Diffuse,
    /// A known site, which takes the place of drawn maps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub map: Option<Map>,
}

/// A straight route, centred on the positive y axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rail {
    /// The distance of its centre from the base station is uniform between these.
    pub distance_m: [f64; 2],
    /// The number of positions.
    pub positions: usize,
    /// The step between them.
    pub spacing_m: f64,
    /// Anticlockwise from the x axis: 0 is broadside.
    pub heading_rad: f64,
}

/// `gain · (d / 1 m)^−exponent`, a power ratio. Under 1 m it stays at `gain`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PowerLaw {
    /// The power at 1 m.
    pub gain: f64,
    /// How fast it falls.
    pub exponent: f64,
}

impl PowerLaw {
    /// The power at this distance.
    pub fn at(self, distance_m: f64) -> f64 {
        self.gain * distance_m.max(1.0).powf(-self.exponent)
    }
}

/// The distribution of scatterers about the centre of their cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scatter {
    /// Eq. (3): `√W · (z₁, z₂)`, with W exponential of mean κ and z standard normal.
    Laplace,
    /// `√κ · (z₁, z₂)`.
    Gaussian,
}

/// The clusters of a map.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Clusters {
    /// The Poisson mean of the clusters besides the base station's.
    pub mean_count: f64,
    /// Their centres are uniform in the ellipse of this delay at the rail's centre, eq. (2).
    pub max_delay_s: f64,
    /// The shape of a cluster.
    pub scatter: Scatter,
    /// The cluster about the base station.
    pub base_station: Population,
    /// Each of the others.
    pub other: Population,
}

/// The scatterers of a cluster. Their count is a rounded Gaussian, drawn again if under 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Population {
    /// The mean of that Gaussian.
    pub count_mean: f64,
    /// Its variance.
    pub count_variance: f64,
    /// κ, the variance of each coordinate.
    pub kappa_m2: f64,
}

/// The power of a scatterer, summed over 170 positions, is `path_loss` times a lognormal factor.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scatterers {
    /// The mean of that factor.
    pub mean_db: f64,
    /// Its variance.
    pub variance_db2: f64,
    /// Against the length of the whole path, eq. (4).
    pub path_loss: PowerLaw,
}

/// Each beam points at some part of the rail, and has a lognormal width ν.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Beams {
    /// The pattern.
    pub shape: BeamShape,
    /// The mean of `ln(ν / 1 rad)`.
    pub ln_width_mean: f64,
    /// Its variance.
    pub ln_width_variance: f64,
}

/// The shadow regions, eq. (6).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Shadows {
    /// The Poisson mean on 8.11 m of rail.
    pub mean_count: f64,
    /// The full width Δφ.
    pub width_rad: f64,
    /// a, the amplitude that is left in the middle.
    pub floor: f64,
}

/// Independent Weibull taps after the line of sight, eqs. (8) to (12).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Diffuse {
    /// The tap width to which `power` refers.
    pub tap_s: f64,
    /// The delay at which the diffuse part ends.
    pub end_s: f64,
    /// τ₀, the decay time at 1 m.
    pub decay_s: f64,
    /// The decay time grows as the distance to this power.
    pub decay_exponent: f64,
    /// u, the Weibull shape at the line of sight.
    pub first_shape: f64,
    /// v, the rate at which the shape tends to Rayleigh's 2.
    pub shape_rate_per_s: f64,
    /// The power of one tap at the line of sight.
    pub power: PowerLaw,
}

impl Diffuse {
    /// Eq. (10).
    pub fn decay_at_s(&self, distance_m: f64) -> f64 {
        self.decay_s * distance_m.max(1.0).powf(self.decay_exponent)
    }

    /// β, eq. (11).
    pub fn shape_at(&self, excess_delay_s: f64) -> f64 {
        2.0 + (self.first_shape - 2.0) * (-self.shape_rate_per_s * excess_delay_s.ln_1p()).exp()
    }
}

impl Parameters {
    /// Tables I and II: two gas stations near Lund, from 3.1 to 10.6 GHz.
    pub fn gas_station() -> Self {
        Self {
            components: vec![Component::LineOfSight, Component::Scatterers, Component::Diffuse],
            band_hz: [3.1e9, 10.6e9],
            tones: 1601,
            frequency_exponent: 0.95,
            rail: Rail { distance_m: [2.0, 19.0], positions: 170, spacing_m: 0.048, heading_rad: 0.0 },
            line_of_sight: PowerLaw { gain: 3.20e-6, exponent: 1.69 },
            clusters: Clusters {
                mean_count: 3.25,
                max_delay_s: 128e-9,
                scatter: Scatter::Laplace,
                base_station: Population { count_mean: 115.0, count_variance: 2190.0, kappa_m2: 1.43 },
                other: Population { count_mean: 26.0, count_variance: 479.0, kappa_m2: 2.21 },
            },
            scatterers: Scatterers {
                mean_db: 17.66,
                variance_db2: 32.10,
                path_loss: PowerLaw { gain: 1.74e-8, exponent: 1.1 },
            },
            beams: Beams { shape: BeamShape::Gaussian, ln_width_mean: -0.33, ln_width_variance: 0.67 },
            shadows: Shadows { mean_count: 1.27, width_rad: 0.11, floor: 0.062 },
            diffuse: Diffuse {
                tap_s: 133.3e-12,
                end_s: 213.3e-9,
                decay_s: 4.09e-8,
                decay_exponent: 0.17,
                first_shape: 1.25,
                shape_rate_per_s: 3.7e7,
                power: PowerLaw { gain: 1.65e-9, exponent: 1.18 },
            },
            map: None,
        }
    }
}
