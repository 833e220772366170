//! Scores and weights, for any set of models.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;

/// An information criterion; the lowest score wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Criterion {
    /// Akaike's.
    #[default]
    Aic,
    /// Akaike's, corrected for small samples; infinite unless `observations > parameters + 1`.
    Aicc,
    /// The Bayesian one, which ranks as minimum description length does.
    Bic,
}

impl Criterion {
    /// The score of a model with that many free parameters, fitted to that many observations.
    pub fn score(self, log_likelihood: f64, parameters: usize, observations: usize) -> f64 {
        let (u, n) = (parameters as f64, observations as f64);
        let penalty = match self {
            Self::Aic => 2.0 * u,
            Self::Aicc if n > u + 1.0 => 2.0 * u * n / (n - u - 1.0),
            Self::Aicc => f64::INFINITY,
            Self::Bic => u * n.ln(),
        };
        penalty - 2.0 * log_likelihood
    }
}

/// The name as prose has it, such as "AICc"; in JSON it is in lower case.
impl fmt::Display for Criterion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Aic => "AIC",
            Self::Aicc => "AICc",
            Self::Bic => "BIC",
        })
    }
}

/// Reads `aic`, `aicc` or `bic` (also `mdl`), in any letter case.
impl FromStr for Criterion {
    type Err = uwb_core::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().to_ascii_lowercase().as_str() {
            "aic" => Ok(Self::Aic),
            "aicc" => Ok(Self::Aicc),
            "bic" | "mdl" => Ok(Self::Bic),
            _ => {
                Err(uwb_core::Error::Unsuitable(format!("unknown criterion {text:?}: use aic, aicc or bic")))
            }
        }
    }
}

/// Each score less the lowest. A score that is not finite is infinitely far behind.
pub fn differences(scores: &[f64]) -> Vec<f64> {
    let lowest = scores.iter().copied().filter(|score| score.is_finite()).fold(f64::INFINITY, f64::min);
    scores.iter().map(|score| if score.is_finite() { score - lowest } else { f64::INFINITY }).collect()
}

/// The Akaike weights of the scores. They sum to 1, unless no score is finite: then all are 0.
pub fn weights(scores: &[f64]) -> Vec<f64> {
    let likelihoods: Vec<f64> =
        differences(scores).iter().map(|difference| (-0.5 * difference).exp()).collect();
    let total = likelihoods.iter().sum::<f64>().max(1.0);
    likelihoods.iter().map(|likelihood| likelihood / total).collect()
}
