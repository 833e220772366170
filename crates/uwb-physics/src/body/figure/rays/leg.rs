//! The way from an antenna to a point in the air: straight, or creeping round its own part first.

use std::f64::consts::{PI, TAU};

use uwb_core::{Complex64, Error};

use super::super::Dipole;
use super::super::solid::{Shape, Solid};
use super::super::vector::Vector;
use super::fock::{Boundary, MOST_LIT, radiation};
use crate::body::ellipse::Ellipse;

/// Along a cylinder's axis Fock's functions fail. Nearer than this sine they are taken as they are there.
const LEAST_SINE: f64 = 0.3;

/// An antenna, and the part whose curved side it is close enough to for Fock's functions.
#[derive(Clone, Copy)]
pub(super) struct End<'a> {
    pub(super) dipole: &'a Dipole,
    pub(super) host: Option<&'a Solid>,
}

/// A complex field as two real directions with their amplitudes.
pub(super) type Wave = [(Vector, Complex64); 2];

pub(super) struct Leg {
    /// Where it leaves the skin.
    pub(super) exit: Vector,
    /// The unit vector from there to the point.
    pub(super) heading: Vector,
    /// The direction in which it leaves the antenna.
    pub(super) launch: Vector,
    pub(super) creeping_m: f64,
    pub(super) flying_m: f64,
    section: Option<Section>,
}

/// The leg as seen along a cylinder's axis, or in its own plane on a sphere.
struct Section {
    axis: Vector,
    /// Along the skin at the antenna, away from the point.
    backwards: Vector,
    /// The cosine of its angle to the normal at the antenna; 0 in the shadow.
    cosine: f64,
    /// `∫ ρ^−⅔ ds` over the creeping part.
    bending: f64,
    /// The radius of curvature at the antenna and at the exit.
    radii_m: [f64; 2],
}

impl End<'_> {
    pub(super) fn leg_to(self, point: Vector) -> Leg {
        let dipole = self.dipole;
        let Some(solid) = self.host else { return Leg::straight(dipole.position(), point, None) };
        // A sphere is cut in the plane of the antenna and the point, and is then a circle.
        let (outline, cut) = match solid.shape {
            Shape::Cylinder { outline, .. } => (outline, *solid),
            _ => {
                let axis = dipole.normal().perpendicular(point - solid.origin);
                let radius_m = solid.least_radius_of_curvature_m();
                let frame = [axis.cross(dipole.normal()), dipole.normal(), axis];
                (Ellipse::new(radius_m, radius_m), Solid { frame, ..*solid })
            }
        };
        let ([x, y, depth_m], [point_x, point_y, point_depth_m]) = (cut.local(dipole.foot), cut.local(point));
        let start = outline.angle_towards([x, y]);
        let apart = (outline.angle_towards([point_x, point_y]) - start + PI).rem_euclid(TAU) - PI;
        let relative_radius = outline.relative_radius([point_x, point_y]);
        // A point beyond a flat end has no tangent, and counts as seen at grazing incidence.
        let hidden = if relative_radius > 1.0 { apart.abs() - relative_radius.recip().acos() } else { 0.0 };
        let forwards = cut.axis().cross(dipole.normal()) * apart.signum();
        let mut section = Section {
            axis: cut.axis(),
            backwards: -forwards,
            cosine: 0.0,
            bending: 0.0,
            radii_m: [outline.curvature_radius_m(start); 2],
        };
        if hidden <= 0.0 {
            let seen = (point - dipole.foot).across(cut.axis());
            section.backwards = forwards * -seen.dot(forwards).signum();
            section.cosine = (seen.dot(dipole.normal()) / seen.norm()).max(0.0);
            return Leg::straight(dipole.foot, point, Some(section));
        }
        let turn = hidden.copysign(apart);
        let arc_m = outline.short_integral(start, turn, 0.0);
        let tangent_m = (point - cut.on_outline(outline, start + turn, point_depth_m).0).norm();
        let drop_m = (point_depth_m - depth_m) * arc_m / (arc_m + tangent_m);
        section.bending = outline.short_integral(start, turn, -2.0 / 3.0);
        section.radii_m[1] = outline.curvature_radius_m(start + turn);
        Leg {
            launch: (forwards * arc_m + cut.axis() * drop_m).unit(),
            creeping_m: arc_m.hypot(drop_m),
            ..Leg::straight(cut.on_outline(outline, start + turn, depth_m + drop_m).0, point, Some(section))
        }
    }
}

impl Leg {
    fn straight(exit: Vector, point: Vector, section: Option<Section>) -> Self {
        let heading = (point - exit).unit();
        Self { exit, heading, launch: heading, creeping_m: 0.0, flying_m: (point - exit).norm(), section }
    }

    pub(super) fn length_m(&self) -> f64 {
        self.creeping_m + self.flying_m
    }

    /// The wave that leaves, over that of a dipole broadside in free space, without spreading or delay.
    pub(super) fn wave(&self, dipole: &Dipole, k: f64, impedance: Complex64) -> Result<Wave, Error> {
        let Some(section) = &self.section else {
            return Ok([
                (dipole.moment.across(self.heading), Complex64::ONE),
                (self.heading, Complex64::ZERO),
            ]);
        };
        // The incoming wave that this one is the reverse of splits into one with H, and one with E, along the axis.
        let axial = -self.heading.dot(section.axis);
        let sine = self.heading.across(section.axis).norm();
        let k_across = (k * sine.max(LEAST_SINE)).max(2.0 / section.radii_m[0]);
        let m = (k_across * section.radii_m[0] / 2.0).cbrt().min(-MOST_LIT / section.cosine);
        let x = (k_across / 2.0).cbrt() * section.bending - m * section.cosine;
        let boundaries =
            [Boundary::hard(m, impedance * k / k_across, 0.0), Boundary::soft(m, impedance * k_across / k)];
        let [[hard, hard_slope], [soft, soft_slope]] =
            radiation(x, k_across * dipole.height_m / m, boundaries)?;

        let [normal, backwards, lengthwise] =
            [dipole.normal(), section.backwards, section.axis].map(|axis| axis.dot(dipole.moment));
        let grazing = (1.0 - section.cosine.powi(2)).max(0.0).sqrt();
        let slope = -Complex64::I / m;
        let of_hard = hard * (normal * grazing) + slope * hard_slope * backwards;
        let of_soft =
            soft * (lengthwise * sine - backwards * axial * grazing) + slope * soft_slope * (normal * axial);

        // 1 or −1: which way round the axis the leg runs.
        let sense = section.axis.cross(dipole.normal()).dot(section.backwards);
        let sideways =
            if sine > 1e-9 { section.axis.cross(self.heading).unit() * sense } else { dipole.normal() };
        let upright = self.heading.cross(sideways) * sense;
        let widening = (section.radii_m[1] / section.radii_m[0]).powf(1.0 / 6.0);
        Ok([(sideways, of_hard * widening), (upright, of_soft * widening)])
    }
}
