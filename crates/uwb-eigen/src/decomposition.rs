//! The Karhunen-Loève decomposition, by faer. It runs on one thread, so that no result depends on
//! their number.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use uwb_core::{Complex64, Error, Responses, Silent, check};

use crate::covariance::{deviations, ensure_variation};
use crate::linear::{Hermitian, Precision, no_convergence};
use crate::{Covariance, MAX_DIMENSION, Spectrum};

/// An eigenvalue under this fraction of the largest is rounding, and its vector means nothing.
const NEGLIGIBLE: f64 = 1e-13;

/// `h = m + Σ √λₖ zₖ ψₖ`, with uncorrelated zₖ of unit power and orthonormal ψₖ.
///
/// Only components that the data hold are kept: at most one fewer than the responses.
#[derive(Clone, Debug)]
pub struct KarhunenLoeve {
    mean: Vec<Complex64>,
    variances: Vec<f64>,
    /// One vector after another.
    vectors: Vec<Complex64>,
}

impl KarhunenLoeve {
    /// Decomposes the sample covariance, working on its smaller side.
    ///
    /// # Errors
    /// Fails for a single response or identical ones, or if both sides exceed [`MAX_DIMENSION`].
    pub fn of(responses: &Responses) -> Result<Self, Error> {
        let (count, points) = (check::at_least("responses", responses.count(), 2)?, responses.points());
        let size = check::at_most("responses and points at once", count.min(points) as f64, MAX_DIMENSION)?;
        let mean = responses.mean();
        let (ascending, basis) = if count > points {
            decompose(&Covariance::of(responses)?.matrix)?
        } else {
            // If v is an eigenvector of XᴴX, then Xv is one of XXᴴ.
            let centred = deviations(responses, &mean);
            let columns = MatRef::from_column_major_slice(&centred, points, count);
            let fill = |point: usize, first: usize, entries: &mut [Complex64]| {
                entries
                    .iter_mut()
                    .zip(columns.row(point).iter().skip(first))
                    .for_each(|(entry, value)| *entry = value.conj());
            };
            let (ascending, small) =
                decompose(&Hermitian::gram(count, points, &fill, Precision::Double, &Silent)?)?;
            let mut basis = Mat::zeros(points, size);
            matmul(basis.as_mut(), Accum::Replace, columns, small.as_ref(), Complex64::ONE, Par::Seq);
            (ascending, basis)
        };
        ensure_variation(ascending.iter().sum(), &mean)?;

        let kept =
            (0..size).rev().take(count - 1).take_while(|&k| ascending[k] > NEGLIGIBLE * ascending[size - 1]);
        let (mut variances, mut vectors) = (Vec::new(), Vec::new());
        for k in kept {
            let norm = basis.col(k).norm_l2();
            variances.push(ascending[k]);
            vectors.extend(basis.col(k).iter().map(|value| value / norm));
        }
        Ok(Self { mean, variances, vectors })
    }

    /// The mean response m.
    pub fn mean(&self) -> &[Complex64] {
        &self.mean
    }

    /// The eigenvalues λₖ, descending, as powers in the data's own unit.
    pub fn variances(&self) -> &[f64] {
        &self.variances
    }

    /// The eigenvalues as fractions of their sum.
    pub fn spectrum(&self) -> Spectrum {
        Spectrum::of_powers(self.variances.clone())
    }

    /// The first `order` vectors ψₖ, or all if there are fewer.
    pub fn signal_subspace(&self, order: usize) -> impl ExactSizeIterator<Item = &[Complex64]> {
        self.vectors.chunks_exact(self.mean.len()).take(order)
    }

    /// The vectors after the first `order`.
    pub fn noise_subspace(&self, order: usize) -> impl ExactSizeIterator<Item = &[Complex64]> {
        self.vectors.chunks_exact(self.mean.len()).skip(order)
    }
}

/// The eigenvalues of a covariance in ascending order, and their vectors.
fn decompose(matrix: &Hermitian) -> Result<(Vec<f64>, Mat<Complex64>), Error> {
    let size = matrix.size();
    let (scaled, scale) = matrix.to_scaled();
    let scratch =
        self_adjoint_evd_scratch::<Complex64>(size, ComputeEigenvectors::Yes, Par::Seq, Default::default());
    let mut values = Diag::<Complex64>::zeros(size);
    let mut vectors = Mat::zeros(size, size);
    let mut memory = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut memory);
    self_adjoint_evd(
        scaled.as_ref(),
        values.as_mut(),
        Some(vectors.as_mut()),
        Par::Seq,
        stack,
        Default::default(),
    )
    .map_err(|_| no_convergence())?;
    // Rounding leaves a zero eigenvalue slightly either side of zero.
    Ok((values.column_vector().iter().map(|value| (value.re / scale).max(0.0)).collect(), vectors))
}
