//! The outline `(a sin θ, b cos θ)`: θ = 0 is the middle of the chest.

use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ellipse {
    /// a and b.
    pub(super) semi_axes_m: [f64; 2],
}

impl Ellipse {
    pub(super) fn new(a_m: f64, b_m: f64) -> Self {
        Self { semi_axes_m: [a_m, b_m] }
    }

    /// ds/dθ.
    fn speed_m(self, angle: f64) -> f64 {
        let [a, b] = self.semi_axes_m;
        (a * angle.cos()).hypot(b * angle.sin())
    }

    pub(super) fn curvature_radius_m(self, angle: f64) -> f64 {
        self.speed_m(angle).powi(3) / (self.semi_axes_m[0] * self.semi_axes_m[1])
    }

    /// `∫ ρ^power ds` from the front to `angle`, with ρ the radius of curvature, by Simpson's rule.
    pub(super) fn integral(self, angle: f64, power: f64) -> f64 {
        self.simpson(0.0, angle, power, 256)
    }

    /// The same from `start` through `turn` either way, to about 10⁻⁵ and in far less time.
    pub(super) fn short_integral(self, start: f64, turn: f64, power: f64) -> f64 {
        self.simpson(start, turn, power, 16).abs()
    }

    fn simpson(self, first: f64, turn: f64, power: f64, panels: u32) -> f64 {
        let step = turn / f64::from(panels);
        let at = |angle: f64| self.curvature_radius_m(angle).powf(power) * self.speed_m(angle);
        let panel = |start: f64| at(start) + 4.0 * at(start + step / 2.0) + at(start + step);
        (0..panels).map(|index| panel(first + f64::from(index) * step)).sum::<f64>() * step / 6.0
    }

    pub(super) fn perimeter_m(self) -> f64 {
        self.integral(TAU, 0.0)
    }

    /// The θ that lies `distance_m` along the outline, by bisection.
    pub(super) fn angle_at(self, distance_m: f64) -> f64 {
        let (mut low, mut high) = (0.0, TAU);
        for _ in 0..44 {
            let middle = 0.5 * (low + high);
            if self.integral(middle, 0.0) < distance_m { low = middle } else { high = middle }
        }
        0.5 * (low + high)
    }

    /// The θ that lies on the line from the centre to a point.
    pub(super) fn angle_towards(self, [x, y]: [f64; 2]) -> f64 {
        (x / self.semi_axes_m[0]).atan2(y / self.semi_axes_m[1])
    }

    pub(super) fn point_above(self, angle: f64, height_m: f64) -> [f64; 2] {
        let ([a, b], lift) = (self.semi_axes_m, height_m / self.speed_m(angle));
        [(a + lift * b) * angle.sin(), (b + lift * a) * angle.cos()]
    }

    /// The share inside the outline of a segment about `centre_m` that runs along `axis`.
    pub(super) fn share_of_segment(self, centre_m: [f64; 2], axis: usize, length_m: f64) -> f64 {
        let across = centre_m[1 - axis] / self.semi_axes_m[1 - axis];
        let half_chord_m = self.semi_axes_m[axis] * (1.0 - across * across).max(0.0).sqrt();
        let (low, high) = (centre_m[axis] - length_m / 2.0, centre_m[axis] + length_m / 2.0);
        if low >= -half_chord_m && high <= half_chord_m {
            return 1.0;
        }
        ((high.min(half_chord_m) - low.max(-half_chord_m)) / length_m).clamp(0.0, 1.0)
    }

    /// The share inside the outline of a square about `centre_m`.
    pub(super) fn share_of_square(self, centre_m: [f64; 2], side_m: f64) -> f64 {
        const STRIPS: u32 = 32;
        let ([a, b], radius) = (self.semi_axes_m, self.relative_radius(centre_m));
        if (radius - 1.0).abs() > side_m / a.min(b) {
            return f64::from(radius < 1.0);
        }
        let strip = |index: u32| {
            let offset_m = ((f64::from(index) + 0.5) / f64::from(STRIPS) - 0.5) * side_m;
            self.share_of_segment([centre_m[0], centre_m[1] + offset_m], 0, side_m)
        };
        (0..STRIPS).map(strip).sum::<f64>() / f64::from(STRIPS)
    }

    /// Under 1 inside the outline.
    pub(super) fn relative_radius(self, [x, y]: [f64; 2]) -> f64 {
        ((x / self.semi_axes_m[0]).powi(2) + (y / self.semi_axes_m[1]).powi(2)).sqrt()
    }
}
