//! One reflection from a part or the floor, at the point where the whole way is shortest.

use std::f64::consts::{PI, TAU};

use uwb_core::Complex64;

use super::super::solid::{Shape, Solid};
use super::super::vector::Vector;
use super::leg::{End, Leg, Wave};

/// The step of the differences that give the slope and the curvature of the way's length.
const STEP_M: f64 = 1e-4;
/// Newton's method has converged once it moves by less than this.
const CONVERGED_M: f64 = 1e-7;
const MAX_ITERATIONS: usize = 60;
/// The search starts from the best of this many directions round the solid.
const STARTS: u32 = 24;

pub(super) struct Reflection {
    pub(super) point: Vector,
    pub(super) legs: [Leg; 2],
    normal: Vector,
    /// The determinant of the length's second derivatives along the surface.
    curvature_per_m2: f64,
}

impl Reflection {
    /// None if there is no such point on the solid that faces both antennas.
    pub(super) fn find(solid: &Solid, ends: [End<'_>; 2]) -> Option<Self> {
        let length_m = |near: Vector| -> f64 {
            let point = solid.onto_side(near).0;
            ends.iter().map(|end| end.leg_to(point).length_m()).sum()
        };
        let middle = (ends[0].dipole.position() + ends[1].dipole.position()) * 0.5;
        let level = solid.origin + solid.axis() * solid.local(middle)[2];
        let start = |step: u32| {
            level + solid.frame[0].rotated(solid.axis(), TAU * f64::from(step) / f64::from(STARTS)) * 0.2
        };
        let starts = (0..STARTS).map(start).chain([middle]).map(|near| (length_m(near), near));
        let mut near = starts.min_by(|a, b| a.0.total_cmp(&b.0))?.1;

        for _ in 0..MAX_ITERATIONS {
            let (point, normal) = solid.onto_side(near);
            let first = normal.perpendicular(solid.axis());
            let second = normal.cross(first);
            let at = |u: f64, v: f64| length_m(point + (first * u + second * v) * STEP_M);
            let here = at(0.0, 0.0);
            let [right, left, up, down] = [at(1.0, 0.0), at(-1.0, 0.0), at(0.0, 1.0), at(0.0, -1.0)];
            let (slope_u, slope_v) = ((right - left) / 2.0, (up - down) / 2.0);
            let (uu, vv) = (right + left - 2.0 * here, up + down - 2.0 * here);
            let uv = (at(1.0, 1.0) + at(-1.0, -1.0) - 2.0 * here - uu - vv) / 2.0;
            let determinant = uu * vv - uv * uv;
            let is_convex = determinant > 0.0 && uu > 0.0;
            let mut step = if is_convex {
                (first * (uv * slope_v - vv * slope_u) + second * (uv * slope_u - uu * slope_v))
                    * (STEP_M / determinant)
            } else {
                (first * slope_u + second * slope_v).unit() * -0.05
            };
            if is_convex && step.norm() < STEP_M / 10.0 {
                let legs = ends.map(|end| end.leg_to(point));
                let faces_both = legs.iter().all(|leg| leg.heading.dot(normal) < 0.0);
                let depth_m = solid.local(point)[2];
                let is_past_end = matches!(solid.shape, Shape::Cylinder { length_m, .. } if !(0.0..length_m).contains(&depth_m));
                let curvature_per_m2 = determinant / STEP_M.powi(4);
                return (faces_both && !is_past_end).then_some(Self {
                    point,
                    legs,
                    normal,
                    curvature_per_m2,
                });
            }
            while step.norm() > CONVERGED_M && length_m(point + step) >= here {
                step = step * 0.5;
            }
            near = point + step;
        }
        None
    }

    /// The Green's function without its delay, from the waves that the two antennas send to the point.
    /// It is the stationary-phase value of physical optics, and so is reciprocal.
    pub(super) fn field(
        &self,
        [sent, heard]: [Wave; 2],
        permittivity: Option<Complex64>,
        k: f64,
    ) -> Complex64 {
        let (incoming, outgoing) = (self.legs[0].heading, -self.legs[1].heading);
        let cosine = (outgoing - incoming).dot(self.normal) / 2.0;
        let [perpendicular, parallel] =
            permittivity.map_or([-Complex64::ONE, Complex64::ONE], |permittivity| {
                let inside = (permittivity - 1.0 + cosine * cosine).sqrt();
                [cosine.into(), permittivity * cosine]
                    .map(|outside: Complex64| (outside - inside) / (outside + inside))
            });
        let along = |wave: Wave, axis: Vector| {
            wave.iter().map(|(direction, size)| size * direction.dot(axis)).sum::<Complex64>()
        };
        let across = self.normal.perpendicular(incoming - outgoing * 0.5);
        let polarized = perpendicular * along(sent, across) * along(heard, across)
            + parallel * along(sent, across.cross(incoming)) * along(heard, across.cross(outgoing));
        let spreading: f64 =
            self.legs.iter().map(|leg| spreading_m(leg.flying_m, leg.length_m(), k)).product();
        polarized * cosine / (4.0 * PI * spreading * self.curvature_per_m2.sqrt())
    }
}

/// The distance whose inverse is a ray's amplitude. A ray that has crept fans out afresh where it leaves the skin,
/// and is taken no nearer to that caustic than `1/k`.
pub(super) fn spreading_m(flying_m: f64, length_m: f64, k: f64) -> f64 {
    (flying_m.max(k.recip()) * length_m).sqrt()
}
