//! Rays that creep along a geodesic from one antenna to another on the same part.
//!
//! With n out of the skin, t along the ray and `b = t × n`, a hard mode of height function f has the field
//! `n f − j(t − T b) f′/m`, and a soft one `b f − jT n f′/m`. T is the ray's torsion over its curvature: the
//! cotangent of its angle to a cylinder's axis, and 0 on a sphere.

use std::f64::consts::{FRAC_PI_3, PI, TAU};

use uwb_core::{Complex64, Error};

use super::super::Dipole;
use super::super::solid::{Shape, Solid};
use super::super::vector::Vector;
use super::fock::{Boundary, Coupling, couplings};

/// A ray nearer to a cylinder's axis than this sine is taken to curve as much, where the limit is reached.
const LEAST_SINE: f64 = 0.05;
/// The first zeros of Ai′ and of Ai, negated: the hard and the soft mode that carry furthest.
const FIRST_ZEROS: [f64; 2] = [1.018_793, 2.338_107];
/// What the next order in `1/m²` adds to Fock's q, on a cylinder and on a sphere.
const CYLINDER_SHIFT: f64 = -0.1;
const SPHERE_SHIFT: f64 = 0.15;

pub(super) struct Geodesic {
    pub(super) length_m: f64,
    /// Points along it, at the antennas' height.
    pub(super) points: Vec<Vector>,
    /// At each end, the direction in which a ray from the other end arrives.
    pub(super) arrivals: [Vector; 2],
    /// The width of a tube of rays over its angle at the source; negative past a sphere's far pole.
    pub(super) width_m: f64,
    /// The sine of its angle to a cylinder's axis; 1 on a sphere.
    sine: f64,
    /// Its radius of curvature at each end.
    radii_m: [f64; 2],
    /// `∫ ρ^−⅔ ds` and `∫ ρ^−4/3 ds`, with ρ that radius.
    bending: [f64; 2],
    is_on_sphere: bool,
    /// T.
    torsion: f64,
}

const POINTS: u32 = 24;

impl Geodesic {
    /// The shortest way and the other way round.
    pub(super) fn both(solid: &Solid, ends: [&Dipole; 2]) -> Vec<Self> {
        let [from, to] = ends;
        let shares = || (0..=POINTS).map(|step| f64::from(step) / f64::from(POINTS));
        let height_m = |share: f64| from.height_m + share * (to.height_m - from.height_m);
        match solid.shape {
            Shape::Sphere { radius_m } => {
                let axis = from.normal().perpendicular(to.normal());
                let angle = from.normal().dot(to.normal()).clamp(-1.0, 1.0).acos();
                let width_m = radius_m * angle.sin().abs();
                let way = |(axis, angle, width_m): (Vector, f64, f64)| {
                    let point = |share: f64| {
                        solid.origin
                            + from.normal().rotated(axis, share * angle) * (radius_m + height_m(share))
                    };
                    Self {
                        length_m: radius_m * angle,
                        points: shares().map(point).collect(),
                        arrivals: [from.normal().cross(axis), axis.cross(to.normal())],
                        width_m,
                        sine: 1.0,
                        radii_m: [radius_m; 2],
                        bending: [angle * radius_m.cbrt(), angle / radius_m.cbrt()],
                        is_on_sphere: true,
                        torsion: 0.0,
                    }
                };
                [(axis, angle, width_m), (-axis, TAU - angle, -width_m)].map(way).into()
            }
            Shape::Cylinder { outline, .. } => {
                let [start, end] = ends.map(|dipole| solid.local(dipole.foot));
                let angles = [start, end].map(|[x, y, _]| outline.angle_towards([x, y]));
                let drop_m = end[2] - start[2];
                let way = |turn: f64| {
                    let integral = |power: f64| outline.short_integral(angles[0], turn, power);
                    let length_m = integral(0.0).hypot(drop_m);
                    let sine = (integral(0.0) / length_m).max(LEAST_SINE);
                    let heading = |dipole: &Dipole| {
                        (dipole.frame[2] * (turn.signum() * integral(0.0)) + solid.axis() * drop_m).unit()
                    };
                    let point = |share: f64| {
                        let (foot, normal) =
                            solid.on_outline(outline, angles[0] + share * turn, start[2] + share * drop_m);
                        foot + normal * height_m(share)
                    };
                    let radii_m = angles.map(|angle| outline.curvature_radius_m(angle) / (sine * sine));
                    let bending = |power: f64| {
                        let is_straight = integral(0.0) < 1e-9;
                        let mean = if is_straight {
                            radii_m[0].powf(power)
                        } else {
                            sine.powf(-2.0 * power) * integral(power) / integral(0.0)
                        };
                        mean * length_m
                    };
                    let side = heading(to).cross(to.normal()).dot(solid.axis());
                    Self {
                        length_m,
                        points: shares().map(point).collect(),
                        arrivals: [-heading(from), heading(to)],
                        width_m: length_m,
                        sine,
                        radii_m,
                        bending: [bending(-2.0 / 3.0), bending(-4.0 / 3.0)],
                        is_on_sphere: false,
                        torsion: drop_m / length_m / sine.copysign(side),
                    }
                };
                let turn = (angles[1] - angles[0] + PI).rem_euclid(TAU) - PI;
                let mut ways = [turn, turn - TAU.copysign(turn)].map(way);
                ways.sort_by(|a, b| a.length_m.total_cmp(&b.length_m));
                ways.into()
            }
            Shape::Floor => Vec::new(),
        }
    }

    /// The Green's function of this ray, without its `exp(−jks)`.
    pub(super) fn field(&self, ends: [&Dipole; 2], k: f64, impedance: Complex64) -> Result<Complex64, Error> {
        let scale = (k / 2.0).cbrt();
        let local_m = self.radii_m.map(|radius_m| scale * radius_m.cbrt());
        let m = (local_m[0] * local_m[1]).sqrt();
        let xi = scale * self.bending[0];
        // The impedance acts all along the way, so it takes the mean of m over ξ.
        let mean_m = scale * (self.length_m / self.bending[0]).sqrt();
        // 1/m² of the cross-section, which the terms of second order go by.
        let second_order = (self.bending[1] / (self.bending[0] * (scale * self.sine).powi(2))).min(1.0);
        let shift = second_order * if self.is_on_sphere { SPHERE_SHIFT } else { CYLINDER_SHIFT };
        let boundaries = [
            Boundary::hard(mean_m, impedance, shift),
            Boundary::hard(mean_m, impedance, 0.0),
            Boundary::soft(mean_m, impedance),
            Boundary::hard(m, Complex64::ZERO, 0.0),
            Boundary::soft(m, Complex64::ZERO),
        ];
        // A mode's wavenumber is k(1 + τt/2), which scales each normal field and changes the spreading.
        let tau = m.powi(-2);
        let widening = if self.is_on_sphere { tau / 4.0 } else { -tau / 12.0 };
        let heights = [0, 1].map(|end| k * ends[end].height_m / local_m[end]);
        let [shifted, hard, soft, ideal_hard, ideal_soft] = couplings(xi, heights, widening, boundaries)?;

        // Each moment along n, t and b. The fields thin out with the distance from the centre of curvature.
        let [from, to] = [0, 1].map(|end| {
            let (dipole, along) = (ends[end], self.arrivals[end]);
            let thinning = 1.0 / (1.0 + dipole.height_m / (self.radii_m[end] * self.sine * self.sine));
            let parts = [dipole.normal() * thinning, along, along.cross(dipole.normal())];
            parts.map(|axis| axis.dot(dipole.moment) * if self.is_on_sphere { thinning } else { 1.0 })
        });
        let slope = local_m.map(|m| -Complex64::I / m);
        let [plain, first] = hard.moments;
        // The rays of a sphere all meet at the far pole, where diffraction bounds their field.
        let width_m = self.width_m.abs().max(1.0 / (PI * k)).copysign(self.width_m);
        // On a sphere the fanning of the rays gives the hard wave a part across them, which outlasts the soft wave.
        let fanning = Complex64::new(0.0, if self.is_on_sphere { 1.0 / (k * width_m) } else { 0.0 });
        let own = 1.0 - fanning * ends[0].normal().dot(ends[1].normal());
        let of_hard = (plain + tau * first) * (from[0] * to[0])
            + slope[0] * hard.slopes[0] * (from[1] * to[0])
            + slope[1] * hard.slopes[1] * (from[0] * to[1])
            + slope[0]
                * slope[1]
                * hard.both_slopes
                * (own * (from[1] * to[1]) + fanning * (from[2] * to[2]));
        let of_soft = -soft.moments[0] * (own * (from[2] * to[2]) + fanning * (from[1] * to[1]));
        // Known for a conductor only; on tissue they are taken to fade as the hard wave does.
        let twisted =
            self.twisted(&ideal_hard, &ideal_soft, [from, to], local_m) * plain / ideal_hard.moments[0];
        // The terms of second order in the wavenumber, as they are for the mode that carries furthest.
        let [hard_lag, soft_lag] = FIRST_ZEROS.map(|zero| {
            let t = Complex64::from_polar(zero, -FRAC_PI_3);
            (-Complex64::I * xi * second_order * t * t / 60.0).exp()
        });
        let hard_lag = hard_lag * shifted.moments[0] / plain;
        let spreading = (Complex64::I * k / (TAU * m * m * width_m.abs())).sqrt() / (4.0 * PI);
        let past_caustic = if width_m.is_sign_negative() { Complex64::I } else { Complex64::ONE };
        Ok(((of_hard + twisted) * hard_lag + of_soft * soft_lag) * spreading * past_caustic)
    }

    /// The terms in T. Those of the two kinds of mode cancel on a plane, so they stay finite along the axis.
    fn twisted(
        &self,
        hard: &Coupling,
        soft: &Coupling,
        [from, to]: [[f64; 3]; 2],
        local_m: [f64; 2],
    ) -> Complex64 {
        let m = (local_m[0] * local_m[1]).sqrt();
        let twist = self.torsion / m;
        let normal = (hard.moments[1] + soft.both_slopes) * (twist * twist * from[0] * to[0]);
        let sideways = -(hard.both_slopes + soft.moments[1]) * (twist * twist * from[2] * to[2]);
        let in_skin =
            (hard.both_slopes + soft.moments[1]) * (twist / m * (from[1] * to[2] + from[2] * to[1]));
        let crossed = (hard.slopes[0] / local_m[0] + soft.slopes[1] / local_m[1]) * (from[2] * to[0])
            + (hard.slopes[1] / local_m[1] + soft.slopes[0] / local_m[0]) * (from[0] * to[2]);
        normal + sideways + in_skin + Complex64::I * self.torsion * crossed
    }
}
