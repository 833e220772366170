//! The little linear algebra that a fit of a few parameters needs.
//!
//! It is shared by the crates of this workspace, and is no part of their public interface.

use std::convert::Infallible;

/// A matrix, row by row.
pub type Rows = Vec<Vec<f64>>;

/// The mean; NaN of no values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The scalar product.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `a − b`.
pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The mean of at least one row.
pub fn column_means(rows: &[Vec<f64>]) -> Vec<f64> {
    (0..rows[0].len()).map(|column| mean(rows.iter().map(|row| row[column]))).collect()
}

/// The covariance within groups of rows, each about its own mean.
pub fn covariance<'a>(groups: impl IntoIterator<Item = &'a [Vec<f64>]>) -> Rows {
    let (mut sums, mut count): (Rows, f64) = (Vec::new(), 0.0);
    for rows in groups {
        let means = column_means(rows);
        sums.resize(means.len(), vec![0.0; means.len()]);
        count += rows.len() as f64;
        for centred in rows.iter().map(|row| difference(row, &means)) {
            for (sums, factor) in sums.iter_mut().zip(&centred) {
                sums.iter_mut().zip(&centred).for_each(|(sum, other)| *sum += factor * other);
            }
        }
    }
    sums.iter().map(|row| row.iter().map(|sum| sum / count).collect()).collect()
}

/// The products of every two vectors, with `ridge` added on the diagonal.
pub fn gram(vectors: &[Vec<f64>], ridge: f64) -> Rows {
    let row = |(i, a): (usize, &Vec<f64>)| {
        vectors.iter().enumerate().map(|(j, b)| dot(a, b) + if i == j { ridge } else { 0.0 }).collect()
    };
    vectors.iter().enumerate().map(row).collect()
}

/// The lower factor L of `A = L Lᵀ`.
#[derive(Clone, Debug, PartialEq)]
pub struct Cholesky(Rows);

impl Cholesky {
    /// `None` unless the matrix is positive definite.
    pub fn of(matrix: &[Vec<f64>]) -> Option<Self> {
        let diagonal = |pivot: f64| if pivot > 0.0 { Ok(pivot.sqrt()) } else { Err(()) };
        Self::factor(matrix, 0.0, 0.0, diagonal).ok()
    }

    /// The factor of a matrix that may be singular, for [`colour`](Self::colour). A pivot within
    /// `rounding` under zero counts as zero.
    ///
    /// # Errors
    /// The first pivot that is lower, or NaN.
    pub fn semidefinite(matrix: &[Vec<f64>], rounding: f64) -> Result<Self, f64> {
        let diagonal = |pivot: f64| if pivot >= -rounding { Ok(pivot.max(0.0).sqrt()) } else { Err(pivot) };
        // A pivot of 0 belongs to a row that others fix; only a rest of 0 then stays small.
        Self::factor(matrix, 0.0, rounding, diagonal)
    }

    /// Marquardt's step `(A + damping · diag A)⁻¹ x`. An unknown with no positive pivot stays 0.
    pub fn solve_damped(matrix: &[Vec<f64>], vector: &[f64], damping: f64) -> Vec<f64> {
        let diagonal = |pivot: f64| Ok(if pivot > 0.0 { pivot.sqrt() } else { f64::INFINITY });
        let Ok(factor) = Self::factor::<Infallible>(matrix, damping, 0.0, diagonal);
        let mut solved = factor.whiten(vector);
        for (index, row) in factor.0.iter().enumerate().rev() {
            let value = solved[index] / row[index];
            solved[index] = value;
            solved[..index].iter_mut().zip(row).for_each(|(earlier, entry)| *earlier -= entry * value);
        }
        solved
    }

    /// Reads the lower triangle only. `diagonal` turns each pivot into the factor's entry.
    fn factor<E>(
        matrix: &[Vec<f64>],
        damping: f64,
        least_divisor: f64,
        diagonal: impl Fn(f64) -> Result<f64, E>,
    ) -> Result<Self, E> {
        let mut rows = Rows::with_capacity(matrix.len());
        for (index, given) in matrix.iter().enumerate() {
            let mut row = Vec::with_capacity(index + 1);
            for (column, above) in rows.iter().enumerate() {
                row.push((given[column] - dot(&row, above)) / above[column].max(least_divisor));
            }
            row.push(diagonal(given[index] * (1.0 + damping) - dot(&row, &row))?);
            rows.push(row);
        }
        Ok(Self(rows))
    }

    /// The rows of L, each up to the diagonal.
    pub fn rows(&self) -> &[Vec<f64>] {
        &self.0
    }

    /// `L⁻¹ x`.
    pub fn whiten(&self, vector: &[f64]) -> Vec<f64> {
        let mut solved = Vec::with_capacity(vector.len() + 1);
        for (index, (row, value)) in self.0.iter().zip(vector).enumerate() {
            solved.push((value - dot(&row[..index], &solved)) / row[index]);
        }
        solved
    }

    /// `L x`, which gives independent standard normal values the covariance A.
    pub fn colour(&self, vector: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| dot(row, vector)).collect()
    }

    /// `A⁻¹ x`.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut solved = self.whiten(vector);
        for index in (0..solved.len()).rev() {
            let later: f64 =
                (index + 1..solved.len()).map(|other| self.0[other][index] * solved[other]).sum();
            solved[index] = (solved[index] - later) / self.0[index][index];
        }
        solved
    }

    /// `ln det A`.
    pub fn log_determinant(&self) -> f64 {
        self.0.iter().enumerate().map(|(index, row)| 2.0 * row[index].ln()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_solves_colours_and_gives_the_determinant() {
        let factor = Cholesky::of(&[vec![4.0, 2.0], vec![2.0, 10.0]]).unwrap();
        assert_eq!(factor.solve(&[8.0, 22.0]), [1.0, 2.0]);
        assert_eq!(factor.colour(&[1.0, 1.0]), [2.0, 4.0]);
        assert!((factor.log_determinant() - 36f64.ln()).abs() < 1e-12);
        assert!(Cholesky::of(&[vec![1.0, 2.0], vec![2.0, 1.0]]).is_none());
    }

    #[test]
    fn a_zero_pivot_is_refused_allowed_or_left_out() {
        let singular = [vec![4.0], vec![2.0, 1.0], vec![0.0, 0.0, 16.0]];
        assert_eq!(Cholesky::of(&singular), None);
        assert_eq!(Cholesky::semidefinite(&singular, 1e-9).unwrap().colour(&[1.0; 3]), [2.0, 1.0, 4.0]);
        assert_eq!(Cholesky::semidefinite(&[vec![1.0], vec![2.0, 1.0]], 1e-9), Err(-3.0));
        assert_eq!(Cholesky::solve_damped(&singular, &[8.0, 4.0, 16.0], 0.0), [2.0, 0.0, 1.0]);
        // With a damping of 1 the matrix is [[4, 2], [2, 10]].
        assert_eq!(Cholesky::solve_damped(&[vec![2.0], vec![2.0, 5.0]], &[8.0, 22.0], 1.0), [1.0, 2.0]);
    }
}
