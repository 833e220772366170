//! A trust region: an ellipsoid of log parameters.

use rand::RngExt;
use rand_distr::StandardNormal;
use uwb_core::matrix::{Cholesky, Rows, column_means, covariance, difference, dot};

/// A normal distribution in four dimensions has 99.7% within so many deviations.
const DEVIATIONS: f64 = 4.0;
/// A narrower region would show the gradient poorly.
const LEAST_RADIUS: f64 = 0.25;
/// What is kept of the last region, in case the surface has misled.
const MEMORY: f64 = 0.1;
const MEMORY_ON_THE_MOVE: f64 = 0.5;
/// A mean this far towards the edge has under two deviations of room, if the last region was right.
const OFF_CENTRE: f64 = 0.5;

pub(super) struct Region {
    pub(super) centre: Vec<f64>,
    /// The matrix S of `(x − centre)ᵀ S⁻¹ (x − centre) ≤ 1`, and its factor.
    shape: Rows,
    factor: Cholesky,
}

impl Region {
    pub(super) fn ball(centre: &[f64], radius: f64) -> Option<Self> {
        Self::new(centre.to_vec(), |i, j| if i == j { radius * radius } else { 0.0 })
    }

    fn new(centre: Vec<f64>, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let row = |i: usize| (0..centre.len()).map(|j| entry(i, j)).collect();
        let shape: Rows = (0..centre.len()).map(row).collect();
        Some(Self { factor: Cholesky::of(&shape)?, centre, shape })
    }

    /// Whether `points` crowd against its edge, so that their distribution goes on beyond it.
    pub(super) fn holds_back(&self, points: &Rows) -> bool {
        self.to_unit_ball(&column_means(points)).is_none_or(|place| dot(&place, &place) > OFF_CENTRE.powi(2))
    }

    /// The region that holds nearly all of the distribution that `points` come from.
    ///
    /// Points that were held back show too narrow a spread, so the region then keeps most of its size.
    pub(super) fn moved_to(&self, points: &Rows) -> Option<Self> {
        let memory = if self.holds_back(points) { MEMORY_ON_THE_MOVE } else { MEMORY };
        let spread = covariance([&points[..]]);
        Self::new(column_means(points), |i, j| {
            let least = if i == j { LEAST_RADIUS.powi(2) } else { 0.0 };
            DEVIATIONS.powi(2) * spread[i][j] + memory * self.shape[i][j] + least
        })
    }

    /// Where a point lies when the region is mapped onto the unit ball; `None` outside.
    pub(super) fn to_unit_ball(&self, point: &[f64]) -> Option<Vec<f64>> {
        Some(self.factor.whiten(&difference(point, &self.centre))).filter(|place| dot(place, place) <= 1.0)
    }

    /// A uniform draw.
    pub(super) fn draw(&self, rng: &mut impl RngExt) -> Vec<f64> {
        let direction: Vec<f64> = self.centre.iter().map(|_| rng.sample(StandardNormal)).collect();
        let radius = rng.random::<f64>().powf((direction.len() as f64).recip());
        let scale = radius / dot(&direction, &direction).sqrt();
        let offsets = self.factor.colour(&direction);
        self.centre.iter().zip(offsets).map(|(centre, offset)| centre + scale * offset).collect()
    }
}
