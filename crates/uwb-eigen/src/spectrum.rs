//! Counts and entropy of a set of eigenvalues.

use serde::Serialize;
use uwb_core::{Error, check};

use crate::criteria::best_order;

/// Sums that are equal on paper, such as nine tenths and 0.9, must compare as equal.
const ROUNDING: f64 = 1e-12;

/// The eigenvalues of noise spread as the sides of the data matrix near each other (Marchenko and
/// Pastur). Past this ratio of the sides, Hannan and Quinn's criterion no longer takes just a few of
/// them for signal, and soon takes all.
const SQUARISH: f64 = 0.5;

/// Eigenvalues in descending order, scaled to sum to 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Spectrum(Vec<f64>);

/// The number of signal components above white noise, by three criteria (Wax and Kailath, 1985).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ModelOrder {
    /// By Akaike's criterion.
    pub aic: usize,
    /// By minimum description length.
    pub mdl: usize,
    /// By Hannan and Quinn's criterion.
    pub hannan_quinn: usize,
    /// Whether responses were no more than dimensions, so that the criteria ran on the non-zero
    /// eigenvalues with the two exchanged.
    pub exchanged: bool,
    /// Whether the criteria hold. They count noise as signal where responses and dimensions are
    /// about as many, AIC and Hannan-Quinn first, and where the responses are not independent.
    pub reliable: bool,
}

impl ModelOrder {
    /// For responses that are worth this share of their number.
    pub(crate) fn among(self, independent_share: f64) -> Self {
        /// The criteria's penalties are then a fifth too light.
        const LEAST_SHARE: f64 = 0.8;
        Self { reliable: self.reliable && independent_share >= LEAST_SHARE, ..self }
    }
}

impl Spectrum {
    /// Sorts and scales eigenvalues, or the powers of uncorrelated taps.
    ///
    /// # Errors
    /// Fails for a negative or non-finite value, or a sum of zero.
    pub fn new(powers: Vec<f64>) -> Result<Self, Error> {
        powers.iter().try_for_each(|&power| check::non_negative("each eigenvalue", power).map(drop))?;
        check::positive("the sum of the eigenvalues", powers.iter().sum())?;
        Ok(Self::of_powers(powers))
    }

    pub(crate) fn of_powers(mut powers: Vec<f64>) -> Self {
        powers.sort_by(|a, b| b.total_cmp(a));
        let total = powers.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        Self(powers.iter().map(|power| power / total).collect())
    }

    /// The fractions.
    pub fn as_slice(&self) -> &[f64] {
        &self.0
    }

    /// The largest count of leading eigenvalues whose sum is at most `fraction`.
    pub fn significant(&self, fraction: f64) -> usize {
        self.running_sums().take_while(|&sum| sum <= fraction + ROUNDING).count()
    }

    /// The smallest count of leading eigenvalues whose sum is at least `fraction`.
    pub fn capturing(&self, fraction: f64) -> usize {
        let short = self.running_sums().take_while(|&sum| sum < fraction - ROUNDING).count();
        (short + usize::from(fraction > 0.0)).min(self.0.len())
    }

    /// `−Σ λ ln λ`.
    pub fn entropy_nat(&self) -> f64 {
        self.0.iter().filter(|&&share| share > 0.0).fold(0.0, |sum, share| sum - share * share.ln())
    }

    /// The model order, if these are the eigenvalues of `responses` responses of `dimension`
    /// points with their mean removed. The noise has to be white, so the data unwindowed.
    pub fn model_order(&self, responses: usize, dimension: usize) -> ModelOrder {
        let criteria = self.order_criteria(responses, dimension);
        ModelOrder {
            aic: best_order(&criteria.aic),
            mdl: best_order(&criteria.mdl),
            hannan_quinn: best_order(&criteria.hannan_quinn),
            exchanged: responses <= dimension,
            reliable: criteria.aic.len() as f64 <= SQUARISH * criteria.snapshots as f64,
        }
    }

    fn running_sums(&self) -> impl Iterator<Item = f64> {
        self.0.iter().scan(0.0, |sum, share| {
            *sum += share;
            Some(*sum)
        })
    }
}
