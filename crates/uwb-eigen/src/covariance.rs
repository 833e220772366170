//! Sample covariances and their eigenvalues, by faer.
//!
//! Each faer call runs on one thread and the work is cut at fixed places, so that no result
//! depends on the number of threads.

use faer::diag::{Diag, DiagRef};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{
    ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch, tridiagonal_self_adjoint_evd,
};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;
use uwb_core::{Complex64, Error, Responses, check};

use crate::tridiagonal;

/// The largest side of a matrix that is formed: the smaller of responses and points, but for
/// [`Covariance`] itself the points.
pub const MAX_DIMENSION: usize = 4096;

/// Columns of a product that one task computes.
const PANEL: usize = 64;
/// Responses that are centred at a time, so that no copy of the whole ensemble is needed.
const BATCH: usize = 1024;

/// The mean and the covariance of an ensemble.
#[derive(Clone, Debug)]
pub struct Covariance {
    mean: Vec<Complex64>,
    pub(crate) matrix: Mat<Complex64>,
}

impl Covariance {
    /// `K = (1/N) Σ (h − m)(h − m)ᴴ`.
    ///
    /// # Errors
    /// Fails for a single response, or more than [`MAX_DIMENSION`] points.
    pub fn of(responses: &Responses) -> Result<Self, Error> {
        let count = check::at_least("responses", responses.count(), 2)?;
        let points = check::at_most("points for a covariance", responses.points() as f64, MAX_DIMENSION)?;
        let mean = responses.mean();
        let mut matrix = Mat::zeros(points, points);
        let mut batch = Vec::new();
        for rows in responses.as_slice().chunks(BATCH * points) {
            deviations(rows, &mean, count, &mut batch);
            add_lower_product(matrix.as_mut(), as_columns(&batch, points));
        }
        Ok(Self { mean, matrix: mirrored(matrix) })
    }

    /// The mean response.
    pub fn mean(&self) -> &[Complex64] {
        &self.mean
    }

    /// `K[row, column]`.
    ///
    /// # Panics
    /// If there is no such point.
    pub fn at(&self, row: usize, column: usize) -> Complex64 {
        self.matrix[(row, column)]
    }

    /// The magnitude of the correlation coefficient of two points; 0 if either does not vary.
    ///
    /// # Panics
    /// If there is no such point.
    pub fn correlation(&self, row: usize, column: usize) -> f64 {
        let deviations = self.at(row, row).re.sqrt() * self.at(column, column).re.sqrt();
        if deviations > 0.0 { (self.at(row, column) / deviations).norm_sqr().sqrt() } else { 0.0 }
    }
}

/// Fills `output` with `(h − mean)/√count` for each of the rows.
pub(crate) fn deviations(rows: &[Complex64], mean: &[Complex64], count: usize, output: &mut Vec<Complex64>) {
    let scale = (count as f64).sqrt().recip();
    output.clear();
    for row in rows.chunks_exact(mean.len()) {
        output.extend(row.iter().zip(mean).map(|(h, m)| (h - m) * scale));
    }
}

/// Rows of `points` values, seen as a matrix with one of them in each column.
pub(crate) fn as_columns(rows: &[Complex64], points: usize) -> MatRef<'_, Complex64> {
    MatRef::from_column_major_slice(rows, points, rows.len() / points)
}

/// `A Aᴴ`.
pub(crate) fn outer_product(factor: MatRef<'_, Complex64>) -> Mat<Complex64> {
    let mut product = Mat::zeros(factor.nrows(), factor.nrows());
    add_lower_product(product.as_mut(), factor);
    mirrored(product)
}

/// Adds `A Aᴴ` to the panels on and below the diagonal.
fn add_lower_product(sum: MatMut<'_, Complex64>, factor: MatRef<'_, Complex64>) {
    sum.par_col_chunks_mut(PANEL).enumerate().for_each(|(index, panel)| {
        let (first, width) = (index * PANEL, panel.ncols());
        let (below, across) = (factor.get(first.., ..), factor.subrows(first, width));
        matmul(panel.get_mut(first.., ..), Accum::Add, below, across.adjoint(), Complex64::ONE, Par::Seq);
    });
}

fn mirrored(mut lower: Mat<Complex64>) -> Mat<Complex64> {
    for column in 0..lower.ncols() {
        for row in 0..column {
            lower[(row, column)] = lower[(column, row)].conj();
        }
    }
    lower
}

/// The eigenvalues of a covariance in ascending order, with their vectors if there is room given.
pub(crate) fn eigenvalues(
    matrix: MatRef<'_, Complex64>,
    vectors: Option<MatMut<'_, Complex64>>,
) -> Result<Vec<f64>, Error> {
    let size = matrix.nrows();
    // The solvers' thresholds suit entries near 1, and channel powers can be 1e-24.
    let trace: f64 = (0..size).map(|index| matrix[(index, index)].re).sum();
    let scale = if trace.is_normal() { trace.recip() } else { 1.0 };
    let values: Result<Vec<f64>, _> = if vectors.is_some() {
        let scaled = Mat::from_fn(size, size, |row, column| matrix[(row, column)] * scale);
        let mut memory = MemBuffer::new(self_adjoint_evd_scratch::<Complex64>(
            size,
            ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        ));
        let mut values = Diag::<Complex64>::zeros(size);
        self_adjoint_evd(
            scaled.as_ref(),
            values.as_mut(),
            vectors,
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .map(|()| values.column_vector().iter().map(|value| value.re).collect())
    } else {
        let (diagonal, off_diagonal) = tridiagonal::reduce(pulp::Arch::new(), matrix, scale);
        let (diagonal, off_diagonal) = (DiagRef::from_slice(&diagonal), DiagRef::from_slice(&off_diagonal));
        let mut memory = MemBuffer::new(self_adjoint_evd_scratch::<f64>(
            size,
            ComputeEigenvectors::No,
            Par::Seq,
            Default::default(),
        ));
        let mut values = Diag::<f64>::zeros(size);
        tridiagonal_self_adjoint_evd(
            diagonal,
            off_diagonal,
            values.as_mut(),
            None,
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .map(|()| values.column_vector().iter().copied().collect())
    };
    let values = values.map_err(|_| {
        Error::Unsuitable("the eigenvalues did not converge: check the data for extreme values".to_owned())
    })?;
    // Rounding leaves a zero eigenvalue slightly either side of zero.
    Ok(values.iter().map(|value| (value / scale).max(0.0)).collect())
}

/// Refuses responses that differ by no more than rounding.
pub(crate) fn ensure_variation(variance: f64, mean: &[Complex64]) -> Result<(), Error> {
    if variance > 1e-26 * mean.iter().map(Complex64::norm_sqr).sum::<f64>() {
        return Ok(());
    }
    Err(Error::Unsuitable(
        "the responses are all the same, so they have no covariance: give responses that differ".to_owned(),
    ))
}
