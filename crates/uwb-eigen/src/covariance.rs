//! Sample covariances.

use uwb_core::{Complex64, Error, Progress, Responses, Silent, check};

use crate::linear::{Hermitian, Precision};

/// The largest side of a matrix that is formed: the smaller of responses and points, but for
/// [`Covariance`] itself the points.
pub const MAX_DIMENSION: usize = 4096;

/// The mean and the covariance of an ensemble.
#[derive(Clone, Debug)]
pub struct Covariance {
    mean: Vec<Complex64>,
    pub(crate) matrix: Hermitian,
}

impl Covariance {
    /// `K = (1/N) Σ (h − m)(h − m)ᴴ`.
    ///
    /// # Errors
    /// Fails for a single response, or more than [`MAX_DIMENSION`] points.
    pub fn of(responses: &Responses) -> Result<Self, Error> {
        Self::unless_cancelled(responses, &Silent)
    }

    pub(crate) fn unless_cancelled(responses: &Responses, progress: &dyn Progress) -> Result<Self, Error> {
        let count = check::at_least("responses", responses.count(), 2)?;
        let points = check::at_most("points for a covariance", responses.points() as f64, MAX_DIMENSION)?;
        let mean = responses.mean();
        let scale = (count as f64).sqrt().recip();
        let fill = |index: usize, first: usize, deviations: &mut [Complex64]| {
            let pairs = responses.row(index)[first..].iter().zip(&mean[first..]);
            deviations
                .iter_mut()
                .zip(pairs)
                .for_each(|(deviation, (h, mean))| *deviation = (h - mean) * scale);
        };
        let matrix = Hermitian::gram(points, count, &fill, Precision::Double, progress)?;
        Ok(Self { mean, matrix })
    }

    /// The mean response.
    pub fn mean(&self) -> &[Complex64] {
        &self.mean
    }

    /// The number of rows, and of columns.
    pub fn points(&self) -> usize {
        self.mean.len()
    }

    /// `K[row, column]`.
    ///
    /// # Panics
    /// If there is no such point.
    pub fn at(&self, row: usize, column: usize) -> Complex64 {
        self.matrix.at(row, column)
    }

    /// The whole matrix, row after row.
    pub fn to_vec(&self) -> Vec<Complex64> {
        let points = self.points();
        (0..points).flat_map(|row| (0..points).map(move |column| self.at(row, column))).collect()
    }

    /// The diagonal: the power of each point about its mean.
    pub fn variances(&self) -> Vec<f64> {
        (0..self.points()).map(|point| self.at(point, point).re).collect()
    }

    /// The eigenvalues, descending, as powers in the data's own unit. It is several times as fast
    /// as [`KarhunenLoeve`](crate::KarhunenLoeve), which has their vectors too.
    ///
    /// # Errors
    /// Fails if they do not converge, as for values whose squares overflow.
    pub fn eigenvalues(&self) -> Result<Vec<f64>, Error> {
        let mut values = self.matrix.eigenvalues(0..self.points(), Precision::Double, &Silent)?;
        values.sort_by(|a, b| b.total_cmp(a));
        Ok(values)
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

/// `(h − mean)/√count` for each response.
pub(crate) fn deviations(responses: &Responses, mean: &[Complex64]) -> Vec<Complex64> {
    let scale = (responses.count() as f64).sqrt().recip();
    let mut values = Vec::with_capacity(responses.as_slice().len());
    for row in responses.rows() {
        values.extend(row.iter().zip(mean).map(|(h, mean)| (h - mean) * scale));
    }
    values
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
