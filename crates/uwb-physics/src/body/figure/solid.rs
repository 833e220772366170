//! The convex solids that a scene is made of.

use std::ops::Range;

use super::vector::Vector;
use crate::body::ellipse::Ellipse;

#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    /// About the origin.
    Sphere { radius_m: f64 },
    /// From the origin along the axis, with flat ends.
    Cylinder { outline: Ellipse, length_m: f64 },
    /// All that lies beyond the origin along the axis.
    Floor,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Solid {
    pub(super) shape: Shape,
    pub(super) origin: Vector,
    /// The solid's right, its front and its axis.
    pub(super) frame: [Vector; 3],
}

/// The frame of a part that hangs straight down.
pub(super) const HANGING: [Vector; 3] = [Vector::AXES[0], Vector::AXES[1], Vector([0.0, 0.0, -1.0])];

impl Solid {
    pub(super) const FLOOR: Self = Self { shape: Shape::Floor, origin: Vector([0.0; 3]), frame: HANGING };

    pub(super) fn is_floor(&self) -> bool {
        matches!(self.shape, Shape::Floor)
    }

    pub(super) fn axis(&self) -> Vector {
        self.frame[2]
    }

    /// A point in the solid's own coordinates.
    pub(super) fn local(&self, point: Vector) -> [f64; 3] {
        self.frame.map(|axis| axis.dot(point - self.origin))
    }

    /// A direction that is given in the solid's own coordinates.
    pub(super) fn direction(&self, [x, y, z]: [f64; 3]) -> Vector {
        self.frame[0] * x + self.frame[1] * y + self.frame[2] * z
    }

    /// The far end of a cylinder, or the centre of a sphere.
    pub(super) fn end(&self) -> Vector {
        match self.shape {
            Shape::Cylinder { length_m, .. } => self.origin + self.axis() * length_m,
            _ => self.origin,
        }
    }

    pub(super) fn least_radius_of_curvature_m(&self) -> f64 {
        match self.shape {
            Shape::Sphere { radius_m } => radius_m,
            Shape::Cylinder { outline: Ellipse { semi_axes_m: [a, b] }, .. } => a.min(b).powi(2) / a.max(b),
            Shape::Floor => f64::INFINITY,
        }
    }

    pub(super) fn thickness_m(&self) -> f64 {
        match self.shape {
            Shape::Sphere { radius_m } => 2.0 * radius_m,
            Shape::Cylinder { outline: Ellipse { semi_axes_m: [a, b] }, length_m } => {
                length_m.min(2.0 * a.min(b))
            }
            Shape::Floor => f64::INFINITY,
        }
    }

    /// The point of a part that lies furthest in a direction.
    pub(super) fn furthest(&self, direction: Vector) -> Vector {
        match self.shape {
            Shape::Sphere { radius_m } => self.origin + direction.unit() * radius_m,
            Shape::Cylinder { outline: Ellipse { semi_axes_m: [a, b] }, .. } => {
                let [x, y, z] = self.frame.map(|axis| axis.dot(direction));
                let reach = (a * x).hypot(b * y).max(f64::MIN_POSITIVE);
                let centre = if z > 0.0 { self.end() } else { self.origin };
                centre + self.direction([a * a * x / reach, b * b * y / reach, 0.0])
            }
            Shape::Floor => self.origin,
        }
    }

    /// The values of t for which `start + t · step` is inside; the range may be empty.
    pub(super) fn chord(&self, start: Vector, step: Vector) -> Range<f64> {
        let (start, step) = (self.local(start), self.frame.map(|axis| axis.dot(step)));
        let (scales, depths) = match self.shape {
            Shape::Sphere { radius_m } => ([radius_m.recip(); 3], f64::NEG_INFINITY..f64::INFINITY),
            Shape::Cylinder { outline: Ellipse { semi_axes_m: [a, b] }, length_m } => {
                ([a.recip(), b.recip(), 0.0], 0.0..length_m)
            }
            Shape::Floor => ([0.0; 3], 0.0..f64::INFINITY),
        };
        let scaled = |values: [f64; 3]| Vector(std::array::from_fn(|axis| values[axis] * scales[axis]));
        let round = within_unit_ball(scaled(start), scaled(step));
        let flat = if step[2] == 0.0 {
            all_or_nothing(depths.contains(&start[2]))
        } else {
            let [first, second] = [depths.start, depths.end].map(|depth| (depth - start[2]) / step[2]);
            first.min(second)..first.max(second)
        };
        round.start.max(flat.start)..round.end.min(flat.end)
    }

    /// Whether the straight line between two points passes through it.
    pub(super) fn blocks(&self, from: Vector, to: Vector) -> bool {
        let chord = self.chord(from, to - from);
        // A ray may start or end on the surface.
        chord.end.min(1.0) - chord.start.max(0.0) > 1e-6
    }

    /// The distance from the surface, negative inside, and the outward normal. Both are exact on the
    /// surface, and close near it.
    pub(super) fn clearance(&self, point: Vector) -> (f64, Vector) {
        let depth_m = self.local(point)[2];
        let (foot, normal) = self.onto_side(point);
        let side = ((point - foot).dot(normal), normal);
        let Shape::Cylinder { length_m, .. } = self.shape else { return side };
        let ends = [(-depth_m, -self.axis()), (depth_m - length_m, self.axis())];
        ends.into_iter().fold(side, |most, end| if end.0 > most.0 { end } else { most })
    }

    /// A point moved to the surface, straight towards the centre or the axis, and the normal there.
    /// A cylinder counts as endless.
    pub(super) fn onto_side(&self, point: Vector) -> (Vector, Vector) {
        let [x, y, z] = self.local(point);
        match self.shape {
            Shape::Sphere { radius_m } => {
                let normal = if point == self.origin { self.axis() } else { (point - self.origin).unit() };
                (self.origin + normal * radius_m, normal)
            }
            Shape::Cylinder { outline, .. } => self.on_outline(outline, outline.angle_towards([x, y]), z),
            Shape::Floor => (self.origin + self.direction([x, y, 0.0]), -self.axis()),
        }
    }

    /// The point of a cylinder's side at a parameter of its outline, and the normal there.
    pub(super) fn on_outline(&self, outline: Ellipse, angle: f64, depth_m: f64) -> (Vector, Vector) {
        let ([a, b], (sine, cosine)) = (outline.semi_axes_m, angle.sin_cos());
        let point = self.origin + self.direction([a * sine, b * cosine, depth_m]);
        (point, self.direction([b * sine, a * cosine, 0.0]).unit())
    }
}

fn all_or_nothing(is_inside: bool) -> Range<f64> {
    if is_inside { f64::NEG_INFINITY..f64::INFINITY } else { 0.0..0.0 }
}

fn within_unit_ball(start: Vector, step: Vector) -> Range<f64> {
    let rate = step.dot(step);
    if rate < 1e-24 {
        return all_or_nothing(start.dot(start) < 1.0);
    }
    let middle = -start.dot(step) / rate;
    let nearest = start + step * middle;
    let half = ((1.0 - nearest.dot(nearest)).max(0.0) / rate).sqrt();
    middle - half..middle + half
}
