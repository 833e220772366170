//! The little linear algebra that a fit of a few parameters needs.
//!
//! It is shared by the crates of this workspace, and is no part of their public interface.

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
#[derive(Clone, Debug)]
pub struct Cholesky(Rows);

impl Cholesky {
    /// `None` unless the matrix is positive definite.
    pub fn of(matrix: &[Vec<f64>]) -> Option<Self> {
        let mut factor = Self(Vec::new());
        for (index, row) in matrix.iter().enumerate() {
            let mut lower = factor.whiten(&row[..index]);
            lower.push(Some(row[index] - dot(&lower, &lower)).filter(|&pivot| pivot > 0.0)?.sqrt());
            factor.0.push(lower);
        }
        Some(factor)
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
}
