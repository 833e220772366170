//! A polynomial response surface: the mean statistics of a response against the parameters.

use uwb_core::matrix::{Cholesky, Rows, column_means, dot, gram};

/// A bound can squeeze the runs into a sliver of the region; a millionth of a response keeps them solvable.
const RIDGE: f64 = 1e-6;

/// The statistics of a few responses that were simulated at one point.
pub(super) struct Run {
    pub(super) point: Vec<f64>,
    pub(super) rows: Rows,
}

/// `xᵀ A x`, for a symmetric A.
pub(super) struct QuadraticForm(Rows);

impl QuadraticForm {
    pub(super) fn at(&self, x: &[f64]) -> f64 {
        let term = |(index, row): (usize, &Vec<f64>)| {
            x[index] * (2.0 * dot(&row[..index], x) + row[index] * x[index])
        };
        self.0.iter().enumerate().map(term).sum()
    }
}

pub(super) struct Surface {
    degree: usize,
    /// Of the monomials, for each statistic.
    coefficients: Rows,
    /// The variance of the surface in units of one response's: `xᵀ (XᵀX)⁻¹ x`, in the monomials.
    pub(super) leverage: QuadraticForm,
    /// Its mean over the responses.
    pub(super) mean_leverage: f64,
}

impl Surface {
    /// Least squares on runs, each with its place in the unit ball.
    pub(super) fn fit(runs: &[(Vec<f64>, &Run)], degree: usize) -> Option<Self> {
        let (first_place, first_run) = runs.first()?;
        let terms = monomials(first_place, degree).len();
        // XᵀX, and Xᵀy for each statistic.
        let mut normal = vec![vec![0.0; terms]; terms];
        let mut moments = vec![vec![0.0; terms]; first_run.rows[0].len()];
        for (place, run) in runs {
            let x = monomials(place, degree);
            let factors = x.iter().copied().chain(column_means(&run.rows));
            for (sums, factor) in normal.iter_mut().chain(&mut moments).zip(factors) {
                let weight = factor * run.rows.len() as f64;
                sums.iter_mut().zip(&x).for_each(|(sum, x)| *sum += weight * x);
            }
        }
        (0..terms).for_each(|term| normal[term][term] += RIDGE);
        let factor = Cholesky::of(&normal)?;
        let unit = |term: usize| Vec::from_iter((0..terms).map(|other| f64::from(other == term)));
        Some(Self {
            degree,
            coefficients: moments.iter().map(|moments| factor.solve(moments)).collect(),
            leverage: QuadraticForm((0..terms).map(|term| factor.solve(&unit(term))).collect()),
            mean_leverage: terms as f64 / normal[0][0],
        })
    }

    pub(super) fn monomials(&self, place: &[f64]) -> Vec<f64> {
        monomials(place, self.degree)
    }

    /// The squared Mahalanobis distance of the surface from `target`, in the monomials.
    pub(super) fn distance_from(&self, target: &[f64], covariance: &Cholesky) -> QuadraticForm {
        // The first monomial is 1, so it carries the target.
        let whitened = |term: usize| {
            let pairs = self.coefficients.iter().zip(target);
            let residuals = pairs.map(|(row, target)| row[term] - if term == 0 { *target } else { 0.0 });
            covariance.whiten(&Vec::from_iter(residuals))
        };
        QuadraticForm(gram(&Vec::from_iter((0..self.leverage.0.len()).map(whitened)), 0.0))
    }
}

/// All products of up to `degree` coordinates, beginning with 1.
fn monomials(place: &[f64], degree: usize) -> Vec<f64> {
    /// Those of a cubic in five coordinates.
    const MOST: usize = 56;
    let mut terms = Vec::with_capacity(MOST);
    terms.push(1.0);
    // For each coordinate, where the newest terms begin that hold no earlier one.
    let mut starts = vec![0; place.len()];
    for _ in 0..degree {
        let end = terms.len();
        for (start, coordinate) in starts.iter_mut().zip(place) {
            for index in std::mem::replace(start, terms.len())..end {
                terms.push(terms[index] * coordinate);
            }
        }
    }
    terms
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extract::likelihood::region::Region;

    #[test]
    fn a_cubic_is_fitted_exactly() {
        let cubic = |p: &[f64]| 1.0 + p[0] - 2.0 * p[0] * p[1] * p[2] + p[2].powi(3);
        let region = Region::ball(&[1.0, 2.0, 3.0], 2.0).unwrap();
        let mut rng = uwb_core::random::stream(0, 0);
        let run = |point: Vec<f64>| Run { rows: vec![vec![cubic(&point)]], point };
        let runs = Vec::from_iter((0..200).map(|_| run(region.draw(&mut rng))));
        let placed = Vec::from_iter(runs.iter().map(|run| (region.to_unit_ball(&run.point).unwrap(), run)));
        let surface = Surface::fit(&placed, 3).unwrap();

        let point = [1.5, 2.0, 2.0];
        let x = surface.monomials(&region.to_unit_ball(&point).unwrap());
        assert_eq!(x.len(), 20);
        // Three deviations of 2 away, but for the ridge.
        let distance = surface.distance_from(&[cubic(&point) + 6.0], &Cholesky::of(&[vec![4.0]]).unwrap());
        assert!((distance.at(&x) - 9.0).abs() < 1e-3);
        // The trace of the hat matrix is the number of terms.
        let trace: f64 = placed.iter().map(|(place, _)| surface.leverage.at(&surface.monomials(place))).sum();
        assert!((trace - 20.0).abs() < 1e-3 && (surface.mean_leverage - 0.1).abs() < 1e-6);
    }
}
