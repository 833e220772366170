//! Points and directions: x to the figure's right, y forwards and z up.

use std::ops::{Add, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Vector(pub(super) [f64; 3]);

impl Vector {
    pub(super) const AXES: [Self; 3] = [Self([1.0, 0.0, 0.0]), Self([0.0, 1.0, 0.0]), Self([0.0, 0.0, 1.0])];

    pub(super) fn dot(self, other: Self) -> f64 {
        self.0.iter().zip(other.0).map(|(a, b)| a * b).sum()
    }

    pub(super) fn cross(self, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        Self([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
    }

    pub(super) fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub(super) fn unit(self) -> Self {
        self * self.norm().recip()
    }

    /// What is left without the part along the unit vector `axis`.
    pub(super) fn across(self, axis: Self) -> Self {
        self - axis * self.dot(axis)
    }

    /// A unit vector at right angles to this unit vector and to `other`, even if those two are parallel.
    pub(super) fn perpendicular(self, other: Self) -> Self {
        let fallback = Self::AXES[usize::from(self.0[0].abs() > 0.5)];
        let product = self.cross(other);
        if product.norm() > 1e-9 { product.unit() } else { self.cross(fallback).unit() }
    }

    /// Turned about the unit vector `axis`, by Rodrigues's formula.
    pub(super) fn rotated(self, axis: Self, angle_rad: f64) -> Self {
        axis * self.dot(axis) + self.across(axis) * angle_rad.cos() + axis.cross(self) * angle_rad.sin()
    }
}

impl Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis] + other.0[axis]))
    }
}

impl Sub for Vector {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis] - other.0[axis]))
    }
}

impl Mul<f64> for Vector {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|value| value * factor))
    }
}

impl Neg for Vector {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}
