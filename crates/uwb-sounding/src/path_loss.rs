//! Large-scale behaviour: the log-distance law, the frequency exponent and signal quality.
//!
//! After the Newcom survey (2006), sections 4.2, 4.3 and 6.3.

use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF, StudentsT};
use uwb_core::{Error, Line, Responses, Sweeps, check};

use crate::numeric::{db, energy, mean};
pub use crate::received::Received;

/// An estimate with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// `PL(d) = PL(1 m) + 10 n log₁₀(d / 1 m) + X`, with X normal and independent from point to point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LogDistance {
    /// n.
    pub exponent: Estimate,
    /// PL(1 m).
    pub loss_at_1m_db: Estimate,
    /// The deviation of X, on `points − 2` degrees of freedom.
    pub shadowing_db: Estimate,
    /// The root of the mean squared residual over all points, as many papers quote it.
    pub residual_rms_db: f64,
}

impl LogDistance {
    /// Least squares on `(distance in metres, loss in dB)`.
    ///
    /// # Errors
    /// Fails for under three points, a single distance, or a value out of range.
    pub fn fit(points: &[(f64, f64)]) -> Result<Self, Error> {
        let count = check::at_least("points for a path-loss fit", points.len(), 3)? as f64;
        for &(distance_m, loss_db) in points {
            check::positive("distance_m", distance_m)?;
            check::finite("loss_db", loss_db)?;
        }
        let line = Line::fit(points.iter().map(|&(distance_m, loss_db)| (db(distance_m), loss_db)))
            .ok_or_else(|| {
                Error::Unsuitable("all points are at one distance: a path-loss fit needs several".to_owned())
            })?;
        let abscissae: Vec<f64> = points.iter().map(|point| db(point.0)).collect();
        let centre = mean(&abscissae);
        let spread: f64 = abscissae.iter().map(|x| (x - centre).powi(2)).sum();

        let freedom = count - 2.0;
        let sigma = line.residual_rms * (count / freedom).sqrt();
        let t = StudentsT::new(0.0, 1.0, freedom).map_or(f64::NAN, |law| law.inverse_cdf(0.975));
        let about =
            |value: f64, error: f64| Estimate { value, low: value - t * error, high: value + t * error };
        let sigma_at = |p: f64| {
            ChiSquared::new(freedom).map_or(f64::NAN, |law| sigma * (freedom / law.inverse_cdf(p)).sqrt())
        };
        Ok(Self {
            exponent: about(line.slope, sigma / spread.sqrt()),
            loss_at_1m_db: about(line.intercept, sigma * (1.0 / count + centre * centre / spread).sqrt()),
            shadowing_db: Estimate { value: sigma, low: sigma_at(0.975), high: sigma_at(0.025) },
            residual_rms_db: line.residual_rms,
        })
    }

    /// The mean loss at a distance.
    pub fn loss_db(&self, distance_m: f64) -> f64 {
        self.loss_at_1m_db.value + self.exponent.value * db(distance_m)
    }
}

/// The loss of the mean power over all tones and sweeps, noise included: see [`Received`].
pub fn mean_loss_db(sweeps: &Sweeps) -> f64 {
    -db(mean(&sweeps.responses().mean_power()))
}

/// κ in `|H(f)| ∝ f^(−κ)`, by least squares on the mean power in decibels. It includes the
/// antennas: two of constant gain in free space give 1.
///
/// `None` for a single tone, a frequency that is not positive, or a tone without power.
pub fn frequency_exponent(sweeps: &Sweeps) -> Option<f64> {
    let power = sweeps.responses().mean_power();
    Line::fit(sweeps.frequency_hz().iter().zip(&power).map(|(f, p)| (db(*f), db(*p))))
        .map(|line| -0.5 * line.slope)
}

/// `Q = 10 log₁₀(E/E₀)` of each response, with E₀ the mean energy of all. Across a grid of
/// positions it varies little if the band is wide enough to average the fading out.
pub fn signal_quality_db(responses: &Responses) -> Vec<f64> {
    let energies: Vec<f64> = responses.rows().map(energy).collect();
    let mean_energy = mean(&energies);
    energies.iter().map(|energy| db(energy / mean_energy)).collect()
}
