//! The Karhunen-Loève decomposition.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use uwb_core::{Complex64, Error, Responses, check};

use crate::covariance::{as_columns, deviations, eigenvalues, ensure_variation, outer_product};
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
        let mut basis = Mat::zeros(size, size);
        let ascending = if count > points {
            eigenvalues(Covariance::of(responses)?.matrix.as_ref(), Some(basis.as_mut()))?
        } else {
            // If v is an eigenvector of XᴴX, then Xv is one of XXᴴ.
            let mut centred = Vec::new();
            deviations(responses.as_slice(), &mean, count, &mut centred);
            let columns = as_columns(&centred, points);
            let gram = outer_product(columns.adjoint().to_owned().as_ref());
            let ascending = eigenvalues(gram.as_ref(), Some(basis.as_mut()))?;
            let small = std::mem::replace(&mut basis, Mat::zeros(points, size));
            matmul(basis.as_mut(), Accum::Replace, columns, small.as_ref(), Complex64::ONE, Par::Seq);
            ascending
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
