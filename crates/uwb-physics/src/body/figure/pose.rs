//! From a figure's description to checked solids and dipoles in space.

use std::f64::consts::PI;

use uwb_core::{Error, check};

use super::solid::{HANGING, Shape, Solid};
use super::vector::Vector;
use super::{Antenna, Face, Figure, Orientation, Part, Pattern};
use crate::body::ellipse::Ellipse;

/// Rounding can leave this much between a point and the seam of two parts that it lies in.
const TOUCHING_M: f64 = 1e-9;

/// An antenna in its place.
#[derive(Clone, Debug)]
pub(super) struct Dipole {
    /// The index of its part.
    pub(super) part: usize,
    pub(super) face: Face,
    /// The point of the skin under it.
    pub(super) foot: Vector,
    pub(super) height_m: f64,
    /// The unit vectors normal, along and around.
    pub(super) frame: [Vector; 3],
    /// The unit vector of its current.
    pub(super) moment: Vector,
    pub(super) pattern: Option<Pattern>,
}

impl Dipole {
    pub(super) fn normal(&self) -> Vector {
        self.frame[0]
    }

    pub(super) fn position(&self) -> Vector {
        self.foot + self.normal() * self.height_m
    }
}

/// Says whose fault an error is.
pub(super) fn blame(subject: &str) -> impl Fn(Error) -> Error {
    move |error| Error::Unsuitable(format!("{subject}: {error}"))
}

fn find(parts: &[Part], key: &str, name: &str) -> Result<usize, Error> {
    parts.iter().position(|part| part.name == name).ok_or_else(|| {
        let names: Vec<&str> = parts.iter().map(|part| part.name.as_str()).collect();
        Error::Unsuitable(format!("{key} is \"{name}\", which is none of the parts [{}]", names.join(", ")))
    })
}

/// The parts in their order, and then the floor.
pub(super) fn solids(figure: &Figure) -> Result<Vec<Solid>, Error> {
    let mut solids = Vec::new();
    for (index, part) in figure.parts.iter().enumerate() {
        let subject = format!("part \"{}\"", part.name);
        solids.push(solid(part, &figure.parts[..index], &solids).map_err(blame(&subject))?);
    }
    solids.extend(figure.floor.map(|_| Solid::FLOOR));
    Ok(solids)
}

fn solid(part: &Part, earlier: &[Part], placed: &[Solid]) -> Result<Solid, Error> {
    if earlier.iter().any(|other| other.name == part.name) {
        return Err(Error::Unsuitable("another part has the same name".into()));
    }
    let size =
        |name, size_m| check::that(name, size_m, (0.01..=3.0).contains(&size_m), "from 0.01 to 3 metres");
    let width_m = size("width_m", part.width_m)?;
    let depth_m = size("depth_m", part.depth_m.unwrap_or(width_m))?;
    let shape = if let Some(length_m) = part.length_m {
        let is_round = (0.25..=4.0).contains(&(depth_m / width_m));
        check::that("depth_m", depth_m, is_round, "within a factor 4 of the width")?;
        let outline = Ellipse::new(width_m / 2.0, depth_m / 2.0);
        Shape::Cylinder { outline, length_m: size("length_m", length_m)? }
    } else {
        check::that("depth_m", depth_m, depth_m == width_m, "the width in a sphere, which has no length_m")?;
        Shape::Sphere { radius_m: width_m / 2.0 }
    };
    for offset_m in part.start_m {
        check::that("start_m", offset_m, offset_m.abs() <= 10.0, "within 10 metres of 0")?;
    }
    let joint = part.joined_to.as_ref().map(|name| find(earlier, "joined_to", name)).transpose()?;
    let origin = joint.map_or(Vector([0.0; 3]), |index| placed[index].end()) + Vector(part.start_m);

    let raise_rad = check::finite("raise_deg", part.raise_deg)?.to_radians();
    let towards_rad = check::finite("towards_deg", part.towards_deg)?.to_radians();
    let twist_rad = check::finite("twist_deg", part.twist_deg)?.to_radians();
    let hinge = HANGING[0].rotated(HANGING[2], towards_rad);
    let frame = HANGING.map(|axis| axis.rotated(HANGING[2], twist_rad).rotated(hinge, raise_rad));
    Ok(Solid { shape, origin, frame })
}

pub(super) fn dipole(antenna: &Antenna, figure: &Figure, solids: &[Solid]) -> Result<Dipole, Error> {
    let part = find(&figure.parts, "on", &antenna.on)?;
    let height_m = antenna.height_m;
    check::that("height_m", height_m, (5e-4..=2.0).contains(&height_m), "from 0.0005 to 2 metres")?;
    let (foot, frame) = stand(antenna, &solids[part])?;
    let moment = match antenna.polarization {
        Orientation::Normal => frame[0],
        Orientation::Along => frame[1],
        Orientation::Around => frame[2],
        Orientation::Slanted([normal, along, around]) => {
            let moment = frame[0] * normal + frame[1] * along + frame[2] * around;
            check::positive("the length of polarization", moment.norm())?;
            moment.unit()
        }
    };
    let named = |name: &String| {
        let missing =
            || Error::Unsuitable(format!("pattern is \"{name}\", but [patterns.{name}] is missing"));
        figure.patterns.get(name).cloned().ok_or_else(missing)
    };
    let pattern = antenna.pattern.as_ref().map(named).transpose()?;
    let dipole = Dipole { part, face: antenna.face, foot, height_m, frame, moment, pattern };
    let Some(index) = solids.iter().position(|solid| solid.clearance(dipole.position()).0 <= TOUCHING_M)
    else {
        return Ok(dipole);
    };
    let name = figure.parts.get(index).map_or("the floor".to_owned(), |part| format!("\"{}\"", part.name));
    Err(Error::Unsuitable(format!("it is inside {name}: move it, or change the pose")))
}

/// The foot and the frame of an antenna.
fn stand(antenna: &Antenna, solid: &Solid) -> Result<(Vector, [Vector; 3]), Error> {
    let along = check::fraction("along", antenna.along)?;
    let turns = check::finite("around_deg", antenna.around_deg)?.rem_euclid(360.0) / 360.0;
    let axis = solid.axis();
    match (solid.shape, antenna.face) {
        (Shape::Cylinder { outline, length_m }, face) => {
            let angle = outline.angle_at(turns * outline.perimeter_m());
            let depth_m = match face {
                Face::Side => along * length_m,
                Face::Start => 0.0,
                Face::End => length_m,
            };
            let (rim, outward) = solid.on_outline(outline, angle, depth_m);
            if face == Face::Side {
                return Ok((rim, [outward, axis, axis.cross(outward)]));
            }
            let centre = solid.origin + axis * depth_m;
            let radial = (rim - centre).unit();
            let normal = if face == Face::Start { -axis } else { axis };
            Ok((centre + (rim - centre) * along, [normal, radial, axis.cross(radial)]))
        }
        (Shape::Sphere { radius_m }, Face::Side) => {
            let outward = solid.frame[1].rotated(axis, 2.0 * PI * turns);
            let (sine, cosine) = (PI * along).sin_cos();
            let normal = outward * sine - axis * cosine;
            let frame = [normal, outward * cosine + axis * sine, axis.cross(outward)];
            Ok((solid.origin + normal * radius_m, frame))
        }
        _ => Err(Error::Unsuitable("a sphere has no face but its side".into())),
    }
}
