//! A figure as its file describes it. The field names are the file's keys.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Pattern;

/// A posed figure with its antennas, not yet checked. x is to its right, y forwards and z up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Figure {
    /// That of the file's layout, which its reader checks.
    #[serde(default = "first_version")]
    format_version: u32,
    /// The half-space under z = 0, if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub floor: Option<Floor>,
    /// Spheres and elliptic cylinders, which may overlap; at most 64.
    pub parts: Vec<Part>,
    /// The one antenna that sends.
    pub transmitter: Antenna,
    /// Those that listen; at most 500.
    pub receivers: Vec<Antenna>,
    /// Patterns by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub patterns: BTreeMap<String, Pattern>,
}

fn first_version() -> u32 {
    1
}

impl Figure {
    /// A figure without a floor or patterns.
    pub fn new(parts: Vec<Part>, transmitter: Antenna, receivers: Vec<Antenna>) -> Self {
        Self {
            format_version: first_version(),
            floor: None,
            parts,
            transmitter,
            receivers,
            patterns: BTreeMap::new(),
        }
    }
}

/// A lossy floor.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Floor {
    /// The relative permittivity, 2 or more.
    pub permittivity: f64,
    /// The conductivity.
    pub conductivity_s_per_m: f64,
}

impl Floor {
    /// A floor with all of its fields.
    pub fn new(permittivity: f64, conductivity_s_per_m: f64) -> Self {
        Self { permittivity, conductivity_s_per_m }
    }
}

/// An elliptic cylinder if it has a length, and otherwise a sphere.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Part {
    /// What antennas and other parts call it.
    pub name: String,
    /// An earlier part, whose far end this one follows when that is moved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub joined_to: Option<String>,
    /// The middle of a cylinder's first end, or a sphere's centre. If the part is joined, it counts from the
    /// other's far end.
    #[serde(default)]
    pub start_m: [f64; 3],
    /// From side to side; a sphere's diameter.
    pub width_m: f64,
    /// From front to back; the width by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub depth_m: Option<f64>,
    /// Along the axis.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub length_m: Option<f64>,
    /// How far it is raised from hanging straight down: 90 is level.
    #[serde(default)]
    pub raise_deg: f64,
    /// Which way it is raised: 0 forwards, 90 to the figure's right.
    #[serde(default)]
    pub towards_deg: f64,
    /// How far its front is turned to the right, about its own axis.
    #[serde(default)]
    pub twist_deg: f64,
}

impl Part {
    /// A sphere.
    pub fn sphere(name: &str, centre_m: [f64; 3], diameter_m: f64) -> Self {
        Self { name: name.to_owned(), start_m: centre_m, width_m: diameter_m, ..Self::default() }
    }

    /// A cylinder of this width, depth and length that hangs from `start_m`.
    pub fn cylinder(name: &str, start_m: [f64; 3], [width_m, depth_m, length_m]: [f64; 3]) -> Self {
        Self { depth_m: Some(depth_m), length_m: Some(length_m), ..Self::sphere(name, start_m, width_m) }
    }
}

/// A surface of a part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Face {
    /// The curved one.
    #[default]
    Side,
    /// A cylinder's first end, such as the shoulders.
    Start,
    /// Its far end.
    End,
}

/// The direction of an antenna's electric field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
#[non_exhaustive]
pub enum Orientation {
    /// Out of the skin.
    #[default]
    Normal,
    /// In the skin, the way that [`Antenna::along`] grows.
    Along,
    /// In the skin, the way that [`Antenna::around_deg`] grows.
    Around,
    /// Any other, by its parts in those three directions.
    Slanted([f64; 3]),
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "polarization must be \"normal\", \"along\", \"around\" or three numbers")]
enum Written {
    Word(String),
    Parts([f64; 3]),
}

impl TryFrom<Written> for Orientation {
    type Error = String;

    fn try_from(written: Written) -> Result<Self, String> {
        match written {
            Written::Parts(parts) => Ok(Self::Slanted(parts)),
            Written::Word(word) => match word.as_str() {
                "normal" => Ok(Self::Normal),
                "along" => Ok(Self::Along),
                "around" => Ok(Self::Around),
                _ => {
                    Err(format!("polarization must be normal, along, around or three numbers, but is {word}"))
                }
            },
        }
    }
}

impl From<Orientation> for Written {
    fn from(orientation: Orientation) -> Self {
        match orientation {
            Orientation::Normal => Self::Word("normal".into()),
            Orientation::Along => Self::Word("along".into()),
            Orientation::Around => Self::Word("around".into()),
            Orientation::Slanted(parts) => Self::Parts(parts),
        }
    }
}

/// A short dipole that stands on a part, and moves with it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Antenna {
    /// What the results call it; its number by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The name of the part.
    pub on: String,
    /// The side by default.
    #[serde(default)]
    pub face: Face,
    /// From 0 to 1: from a cylinder's start to its end, a sphere's top to its bottom, or the middle of a flat
    /// end to its rim.
    pub along: f64,
    /// The share of the perimeter from the part's front, as an angle: 90 is its right, 180 its back.
    #[serde(default)]
    pub around_deg: f64,
    /// From the skin; 5 mm by default.
    #[serde(default = "default_height_m")]
    pub height_m: f64,
    /// Normal by default.
    #[serde(default, alias = "polarisation")]
    pub polarization: Orientation,
    /// The name of the pattern that takes the place of the dipole's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pattern: Option<String>,
}

fn default_height_m() -> f64 {
    0.005
}

impl Antenna {
    /// An antenna on a part's side, with the defaults.
    pub fn new(on: &str, along: f64, around_deg: f64) -> Self {
        Self {
            name: None,
            on: on.to_owned(),
            face: Face::Side,
            along,
            around_deg,
            height_m: default_height_m(),
            polarization: Orientation::Normal,
            pattern: None,
        }
    }
}
