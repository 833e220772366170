//! A classifier's two-sample test (Lopez-Paz and Oquab, ICLR 2017): can held-out responses be told from
//! simulated ones? It sees what single statistics do not: how they vary together.

use rand::RngExt;
use serde::Serialize;
use uwb_core::matrix::{Cholesky, Rows, column_means, covariance, difference, dot, mean};
use uwb_core::random::{complex_normal, side_stream};

/// Each statistic is blurred by this share of its tolerance. Two sets that differ by less are alike for any
/// use, though a room's own fine structure would always give its responses away.
const BLUR: f64 = 0.5;
/// Each response is classified under this many blurs.
const TRIALS: usize = 16;
/// A few responses give a poor covariance, so the simulated one counts as this many more.
const PRIOR_RESPONSES: f64 = 8.0;

/// How well a quadratic discriminant tells measured responses from simulated ones.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Classification {
    /// The balanced accuracy on held-out responses: 0.5 if they cannot be told apart, and 1 if always.
    pub accuracy: f64,
    /// Its standard error if they are alike.
    pub standard_error: f64,
}

struct Gaussian {
    mean: Vec<f64>,
    factor: Cholesky,
}

impl Gaussian {
    fn new(rows: &[Vec<f64>], prior: &Rows, own_share: f64) -> Option<Self> {
        let mut blended = covariance([rows]);
        for (i, row) in blended.iter_mut().enumerate() {
            row.iter_mut()
                .zip(&prior[i])
                .for_each(|(own, prior)| *own = own_share * *own + (1.0 - own_share) * prior);
            row[i] += BLUR * BLUR;
        }
        Some(Self { mean: column_means(rows), factor: Cholesky::of(&blended)? })
    }

    /// Less twice the log density, but for a constant.
    fn surprise(&self, row: &[f64]) -> f64 {
        let whitened = self.factor.whiten(&difference(row, &self.mean));
        dot(&whitened, &whitened) + self.factor.log_determinant()
    }
}

impl Classification {
    /// Learns from the fitted half and half of the simulated rows, and is scored on the others. Values are
    /// in tolerances, and `independent` says what the fitted and the held-out rows are worth.
    pub(super) fn of([fitted, held_out, simulated]: [&Rows; 3], independent: [usize; 2]) -> Option<Self> {
        let (learnt, scored) = simulated.split_at(simulated.len() / 2);
        let prior = covariance([learnt]);
        let own_share = independent[0] as f64 / (independent[0] as f64 + PRIOR_RESPONSES);
        let (measured, model) =
            (Gaussian::new(fitted, &prior, own_share)?, Gaussian::new(learnt, &prior, 1.0)?);
        let mut rng = side_stream(0, 0, 3);
        let mut taken_for_measured = |rows: &[Vec<f64>]| {
            mean(rows.iter().cycle().take(TRIALS * rows.len()).map(|row| {
                let blurred = Vec::from_iter(row.iter().map(|value| value + BLUR * normal(&mut rng)));
                f64::from(measured.surprise(&blurred) < model.surprise(&blurred))
            }))
        };
        Some(Self {
            accuracy: 0.5 * (1.0 + taken_for_measured(held_out) - taken_for_measured(scored)),
            standard_error: 0.25 * ((independent[1] as f64).recip() + (scored.len() as f64).recip()).sqrt(),
        })
    }
}

fn normal(rng: &mut impl RngExt) -> f64 {
    complex_normal(rng).re * std::f64::consts::SQRT_2
}
