//! Points and angles in the horizontal plane.

use std::f64::consts::TAU;

/// x and y in metres.
pub type Point = [f64; 2];

pub(crate) const ORIGIN: Point = [0.0; 2];

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// Anticlockwise from the x axis.
pub(crate) fn bearing(from: Point, to: Point) -> f64 {
    (to[1] - from[1]).atan2(to[0] - from[0])
}

/// The same angle, from −π to π.
pub(crate) fn wrapped(angle_rad: f64) -> f64 {
    angle_rad - TAU * (angle_rad / TAU).round()
}

/// The path from the origin by way of `scatterer` to `receiver`.
pub(crate) fn bounce_m(scatterer: Point, receiver: Point) -> f64 {
    distance(ORIGIN, scatterer) + distance(scatterer, receiver)
}
