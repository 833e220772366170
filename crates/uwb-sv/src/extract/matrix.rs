//! The little linear algebra that a fit of a few parameters needs.

pub(super) type Rows = Vec<Vec<f64>>;

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub(super) fn column_means(rows: &[Vec<f64>]) -> Vec<f64> {
    (0..rows[0].len()).map(|column| super::mean(rows.iter().map(|row| row[column]))).collect()
}

/// The covariance within groups of rows, each about its own mean.
pub(super) fn covariance<'a>(groups: impl IntoIterator<Item = &'a [Vec<f64>]>) -> Rows {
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
pub(super) fn gram(vectors: &[Vec<f64>], ridge: f64) -> Rows {
    let row = |(i, a): (usize, &Vec<f64>)| {
        vectors.iter().enumerate().map(|(j, b)| dot(a, b) + if i == j { ridge } else { 0.0 }).collect()
    };
    vectors.iter().enumerate().map(row).collect()
}

/// The lower factor L of `A = L Lᵀ`.
pub(super) struct Cholesky(Rows);

impl Cholesky {
    /// `None` unless the matrix is positive definite.
    pub(super) fn of(matrix: &[Vec<f64>]) -> Option<Self> {
        let mut factor = Self(Vec::new());
        for (index, row) in matrix.iter().enumerate() {
            let mut lower = factor.whiten(&row[..index]);
            lower.push(Some(row[index] - dot(&lower, &lower)).filter(|&pivot| pivot > 0.0)?.sqrt());
            factor.0.push(lower);
        }
        Some(factor)
    }

    /// `L⁻¹ x`.
    pub(super) fn whiten(&self, vector: &[f64]) -> Vec<f64> {
        let mut solved = Vec::with_capacity(vector.len() + 1);
        for (index, (row, value)) in self.0.iter().zip(vector).enumerate() {
            solved.push((value - dot(&row[..index], &solved)) / row[index]);
        }
        solved
    }

    /// `A⁻¹ x`.
    pub(super) fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut solved = self.whiten(vector);
        for index in (0..solved.len()).rev() {
            let later: f64 =
                (index + 1..solved.len()).map(|other| self.0[other][index] * solved[other]).sum();
            solved[index] = (solved[index] - later) / self.0[index][index];
        }
        solved
    }
}
