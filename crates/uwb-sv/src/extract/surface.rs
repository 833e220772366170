//! A polynomial response surface: the mean statistics of a response against the parameters.

use rand::RngExt;
use rand_distr::StandardNormal;
use uwb_core::matrix::{Cholesky, Rows, column_means, covariance, difference, dot};

/// An ellipsoid of log parameters.
pub(super) struct Region {
    pub(super) centre: Vec<f64>,
    /// Its Cholesky factor maps the unit ball onto the region.
    shape: Rows,
    factor: Cholesky,
}

impl Region {
    pub(super) fn ball(centre: &[f64], radius: f64) -> Option<Self> {
        let row = |i: usize| (0..centre.len()).map(|j| if i == j { radius * radius } else { 0.0 }).collect();
        Self::new(centre.to_vec(), (0..centre.len()).map(row).collect())
    }

    fn new(centre: Vec<f64>, shape: Rows) -> Option<Self> {
        Some(Self { factor: Cholesky::of(&shape)?, centre, shape })
    }

    /// The region that holds nearly all of the distribution that `points` come from.
    pub(super) fn about(&self, points: &Rows) -> Option<Self> {
        /// A normal distribution in four dimensions has 99.7% within so many deviations.
        const DEVIATIONS: f64 = 4.0;
        /// A narrower region would show the slopes poorly.
        const LEAST_RADIUS: f64 = 0.25;
        /// What is kept of the last region, in case the surface has misled.
        const KEPT: f64 = 0.1;
        let spread = covariance([&points[..]]);
        let entry = |i: usize, j: usize| {
            DEVIATIONS.powi(2) * spread[i][j]
                + KEPT * self.shape[i][j]
                + if i == j { LEAST_RADIUS.powi(2) } else { 0.0 }
        };
        let size = self.centre.len();
        Self::new(column_means(points), (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect())
    }

    /// The place of a point in the unit ball; `None` outside.
    pub(super) fn place(&self, point: &[f64]) -> Option<Vec<f64>> {
        Some(self.factor.whiten(&difference(point, &self.centre))).filter(|place| dot(place, place) <= 1.0)
    }

    /// A uniform draw.
    pub(super) fn draw(&self, rng: &mut impl RngExt) -> Vec<f64> {
        let direction: Vec<f64> = self.centre.iter().map(|_| rng.sample(StandardNormal)).collect();
        let scale =
            rng.random::<f64>().powf((direction.len() as f64).recip()) / dot(&direction, &direction).sqrt();
        self.factor
            .colour(&direction)
            .iter()
            .zip(&self.centre)
            .map(|(offset, centre)| centre + scale * offset)
            .collect()
    }
}

/// The statistics of a few responses that were simulated at one point.
pub(super) struct Run {
    pub(super) point: Vec<f64>,
    pub(super) rows: Rows,
}

pub(super) struct Surface {
    degree: usize,
    /// Of `XᵀX`, for the monomials X of all responses.
    design: Cholesky,
    /// For each statistic.
    coefficients: Rows,
    /// The mean of [`Surface::at`]'s variance over the responses.
    pub(super) usual_variance: f64,
}

impl Surface {
    /// Least squares on runs with their places.
    pub(super) fn fit(runs: &[(Vec<f64>, &Run)], degree: usize) -> Option<Self> {
        let terms = monomials(&runs.first()?.0, degree).len();
        let mut products = vec![vec![0.0; terms]; terms];
        let mut moments = vec![vec![0.0; terms]; runs[0].1.rows[0].len()];
        for (place, run) in runs {
            let (x, count) = (monomials(place, degree), run.rows.len() as f64);
            let sums = products
                .iter_mut()
                .zip(x.iter().copied())
                .chain(moments.iter_mut().zip(column_means(&run.rows)));
            for (sums, factor) in sums {
                sums.iter_mut().zip(&x).for_each(|(sum, x)| *sum += count * factor * x);
            }
        }
        // A bound can squeeze the runs into a sliver of the region.
        (0..terms).for_each(|term| products[term][term] += 1e-6);
        let design = Cholesky::of(&products)?;
        let coefficients = moments.iter().map(|moments| design.solve(moments)).collect();
        Some(Self { degree, usual_variance: terms as f64 / products[0][0], design, coefficients })
    }

    /// The mean statistics at a place, and their variance in units of one response's.
    pub(super) fn at(&self, place: &[f64]) -> (Vec<f64>, f64) {
        let x = monomials(place, self.degree);
        let whitened = self.design.whiten(&x);
        (
            self.coefficients.iter().map(|coefficients| dot(coefficients, &x)).collect(),
            dot(&whitened, &whitened),
        )
    }
}

/// All products of up to `degree` coordinates, beginning with 1.
fn monomials(place: &[f64], degree: usize) -> Vec<f64> {
    // Each with the first coordinate that it may still be multiplied by.
    let mut terms = vec![(1.0, 0)];
    let mut newest = 0..1;
    for _ in 0..degree {
        for index in newest.clone() {
            let (value, first) = terms[index];
            terms.extend((first..place.len()).map(|next| (value * place[next], next)));
        }
        newest = newest.end..terms.len();
    }
    terms.into_iter().map(|(value, _)| value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_fitted_exactly() {
        let cubic = |p: &[f64]| 1.0 + p[0] - 2.0 * p[0] * p[1] * p[2] + p[2].powi(3);
        let (region, mut rng) =
            (Region::ball(&[1.0, 2.0, 3.0], 2.0).unwrap(), uwb_core::random::stream(0, 0));
        let run = |point: Vec<f64>| Run { rows: vec![vec![cubic(&point)]], point };
        let runs = Vec::from_iter((0..200).map(|_| run(region.draw(&mut rng))));
        let placed = Vec::from_iter(runs.iter().map(|run| (region.place(&run.point).unwrap(), run)));
        let (means, _) = Surface::fit(&placed, 3).unwrap().at(&region.place(&[1.5, 2.0, 2.0]).unwrap());
        // The ridge is a millionth of one response.
        assert!((means[0] - cubic(&[1.5, 2.0, 2.0])).abs() < 1e-4);
    }
}
