//! One site: scatterers, beams, shadows and a route. The base station is at the origin.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use uwb_core::{Error, check};

use crate::plane::{ORIGIN, Point, bearing, distance, wrapped};

pub(crate) const MAX_SCATTERERS: usize = 1_000_000;
pub(crate) const MAX_POSITIONS: usize = 100_000;

/// A site, with the base station at the origin. Angles run anticlockwise from the x axis.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Map {
    /// Where the channel is evaluated: the points of any route, or the antennas of an array.
    pub route_m: Vec<Point>,
    /// They dim the line of sight and every cluster with no beam. Overlapping ones multiply.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shadows: Vec<Shadow>,
    /// In a drawn map the first is the base station's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub clusters: Vec<Cluster>,
}

/// Scatterers that are seen from the same places.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Cluster {
    /// Where its beam starts.
    pub centre_m: Point,
    /// With none, the cluster is shadowed as the base station is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beam: Option<Beam>,
    /// Its members.
    pub scatterers: Vec<Scatterer>,
}

/// A point that reflects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scatterer {
    /// In the map's frame, not its cluster's.
    pub position_m: Point,
    /// Its power over the scatterers' path loss at one position, on the beam's axis or out of shadow.
    pub power_db: f64,
    /// ρ: the path is multiplied by `exp(−jρ)`.
    #[serde(default)]
    pub phase_rad: f64,
}

/// The amplitude pattern of a beam of width ν, at an angle Δ from its axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum BeamShape {
    /// `exp(−Δ²/ν²)`, eq. (5).
    #[default]
    Gaussian,
    /// `(1 + cos(πΔ/ν))/2` up to ν, and 0 beyond.
    RaisedCosine,
}

/// The directions in which a cluster radiates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Beam {
    /// The pattern.
    #[serde(default)]
    pub shape: BeamShape,
    /// Its axis.
    pub direction_rad: f64,
    /// ν.
    pub width_rad: f64,
}

impl Beam {
    /// A Gaussian one.
    pub fn new(direction_rad: f64, width_rad: f64) -> Self {
        Self { shape: BeamShape::Gaussian, direction_rad, width_rad }
    }

    /// The amplitude towards this angle; 1 on the axis.
    pub fn amplitude(&self, angle_rad: f64) -> f64 {
        let off_axis = wrapped(angle_rad - self.direction_rad) / self.width_rad;
        match self.shape {
            BeamShape::Gaussian => (-off_axis * off_axis).exp(),
            BeamShape::RaisedCosine => 0.5 * (1.0 + (PI * off_axis.abs().min(1.0)).cos()),
        }
    }

    pub(crate) fn mean_power(&self, centre: Point, route: &[Point]) -> f64 {
        route.iter().map(|&at| self.amplitude(bearing(centre, at)).powi(2)).sum::<f64>() / route.len() as f64
    }
}

/// A sector, seen from the base station, behind an obstacle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Shadow {
    /// Its middle.
    pub direction_rad: f64,
    /// Its full width.
    pub width_rad: f64,
    /// The amplitude that is left in the middle.
    pub floor: f64,
}

impl Shadow {
    /// From its middle, its full width and the amplitude that it leaves.
    pub fn new(direction_rad: f64, width_rad: f64, floor: f64) -> Self {
        Self { direction_rad, width_rad, floor }
    }

    /// The parabolic mask of eq. (6).
    pub fn amplitude(&self, angle_rad: f64) -> f64 {
        let off_axis = 2.0 * wrapped(angle_rad - self.direction_rad) / self.width_rad;
        self.floor + (1.0 - self.floor) * (off_axis * off_axis).min(1.0)
    }
}

pub(crate) fn mask(shadows: &[Shadow], angle_rad: f64) -> f64 {
    shadows.iter().map(|shadow| shadow.amplitude(angle_rad)).product()
}

impl Scatterer {
    /// One with a phase of 0.
    pub fn new(position_m: Point, power_db: f64) -> Self {
        Self { position_m, power_db, phase_rad: 0.0 }
    }
}

impl Cluster {
    /// With no beam, it is shadowed as the base station is.
    pub fn new(centre_m: Point, beam: Option<Beam>, scatterers: Vec<Scatterer>) -> Self {
        Self { centre_m, beam, scatterers }
    }
}

impl Map {
    /// A known site. It is checked when it is used.
    pub fn new(route_m: Vec<Point>, clusters: Vec<Cluster>, shadows: Vec<Shadow>) -> Self {
        Self { route_m, shadows, clusters }
    }

    /// The distance along the route to each of its points.
    pub fn travelled_m(&self) -> Vec<f64> {
        let (mut last, mut total) = (self.route_m.first().copied().unwrap_or(ORIGIN), 0.0);
        let advance = |&point: &Point| {
            total += distance(std::mem::replace(&mut last, point), point);
            total
        };
        self.route_m.iter().map(advance).collect()
    }

    pub(crate) fn mask_at(&self, position: Point) -> f64 {
        mask(&self.shadows, bearing(ORIGIN, position))
    }

    /// The amplitude that its beam, or else the shadows, leave of a cluster.
    pub(crate) fn visibility(&self, cluster: &Cluster, position: Point) -> f64 {
        cluster.beam.map_or_else(
            || self.mask_at(position),
            |beam| beam.amplitude(bearing(cluster.centre_m, position)),
        )
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let point = |name, point: &Point| {
            point.iter().try_for_each(|&x| check::that(name, x, x.abs() <= 1e5, "within 100 km").map(drop))
        };
        check::at_least("route_m", self.route_m.len(), 1)?;
        check::at_most("route_m", self.route_m.len() as f64, MAX_POSITIONS)?;
        self.route_m.iter().try_for_each(|position| point("route_m", position))?;
        for shadow in &self.shadows {
            check::finite("direction_rad", shadow.direction_rad)?;
            check::positive("width_rad", shadow.width_rad)?;
            check::fraction("floor", shadow.floor)?;
        }
        for cluster in &self.clusters {
            point("centre_m", &cluster.centre_m)?;
            if let Some(beam) = cluster.beam {
                check::finite("direction_rad", beam.direction_rad)?;
                check::positive("width_rad", beam.width_rad)?;
            }
            for Scatterer { position_m, power_db, phase_rad } in &cluster.scatterers {
                point("position_m", position_m)?;
                check::that("power_db", *power_db, *power_db <= 1000.0, "finite and at most 1000")?;
                check::finite("phase_rad", *phase_rad)?;
            }
        }
        Ok(())
    }
}
