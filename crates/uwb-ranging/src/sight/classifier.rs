//! Logistic regression on the features.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use uwb_core::matrix::{Cholesky, dot};
use uwb_core::{Error, check};

use super::{Feature, Features};

/// A feature is used if at least this share of the examples have it.
const LEAST_PRESENT: f64 = 0.9;
/// Newton's method stops when no weight moves by more.
const CONVERGED: f64 = 1e-9;
const MOST_STEPS: usize = 100;

/// A response whose class is known.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Example {
    /// What was measured.
    pub features: Features,
    /// Whether its line of sight is blocked.
    pub is_nlos: bool,
    /// Responses with the same number may be repeats of each other.
    pub link: usize,
}

impl Example {
    /// An example with all of its fields.
    pub fn new(features: Features, is_nlos: bool, link: usize) -> Self {
        Self { features, is_nlos, link }
    }
}

/// What one feature adds to the log-odds: `weight · (value − mean) / deviation`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Term {
    /// The feature.
    pub feature: Feature,
    /// Its mean in training, which also stands in for a missing value.
    pub mean: f64,
    /// Its standard deviation in training.
    pub deviation: f64,
    /// Positive if a high value speaks for a blocked path.
    pub weight: f64,
}

impl Term {
    /// The feature in standard deviations from its mean; 0 if it is missing.
    pub fn score(&self, features: &Features) -> f64 {
        features.get(self.feature).map_or(0.0, |value| (value - self.mean) / self.deviation)
    }
}

/// The probability that a line of sight is blocked, were both classes equally common.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Classifier {
    intercept: f64,
    terms: Vec<Term>,
}

impl Classifier {
    /// A classifier from its stored parts.
    ///
    /// # Errors
    /// Fails for no terms, a number that is not finite, or a deviation that is not positive.
    pub fn new(intercept: f64, terms: Vec<Term>) -> Result<Self, Error> {
        check::finite("intercept", intercept)?;
        check::at_least("terms", terms.len(), 1)?;
        for term in &terms {
            check::finite("mean", term.mean)?;
            check::positive("deviation", term.deviation)?;
            check::finite("weight", term.weight)?;
        }
        Ok(Self { intercept, terms })
    }

    /// The most probable weights under a standard normal prior on each.
    ///
    /// Both classes count alike, and a link counts as one observation however often it was repeated:
    /// otherwise repeats would outvote the prior, and the fit would learn the links by heart.
    ///
    /// # Errors
    /// Fails unless both classes occur and some feature varies.
    pub fn train(examples: &[Example]) -> Result<Self, Error> {
        let counts = observation_weights(examples)?;
        let mut terms: Vec<Term> =
            Feature::ALL.iter().filter_map(|&feature| standardised(feature, examples)).collect();
        check::at_least("features that vary", terms.len(), 1)?;
        let inputs =
            |example: &Example| terms.iter().map(|term| term.score(&example.features)).chain([1.0]).collect();
        let rows: Vec<Vec<f64>> = examples.iter().map(inputs).collect();
        let mut weights = vec![0.0; terms.len() + 1];
        for _ in 0..MOST_STEPS {
            let step = newton_step(&rows, examples, &counts, &weights).ok_or_else(|| {
                Error::Unsuitable("the features are too large to fit a classifier to".to_owned())
            })?;
            let size = step.iter().fold(0.0f64, |size, change| size.max(change.abs()));
            // Far from the optimum a full step can overshoot.
            weights.iter_mut().zip(step).for_each(|(weight, change)| *weight -= change / size.max(1.0));
            if size < CONVERGED {
                break;
            }
        }
        terms.iter_mut().zip(&weights).for_each(|(term, weight)| term.weight = *weight);
        Self::new(weights[terms.len()], terms)
    }

    /// The log-odds of a response whose features are all at their means.
    pub fn intercept(&self) -> f64 {
        self.intercept
    }

    /// What each feature adds.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// `None` for a response that has none of the features.
    pub fn probability(&self, features: &Features) -> Option<f64> {
        let log_odds =
            self.intercept + self.terms.iter().map(|term| term.weight * term.score(features)).sum::<f64>();
        self.terms.iter().any(|term| features.get(term.feature).is_some()).then(|| logistic(log_odds))
    }
}

fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

/// The examples of each link, for the line-of-sight class and the other.
pub(super) fn link_sizes(examples: &[Example]) -> [BTreeMap<usize, f64>; 2] {
    let mut sizes = [BTreeMap::new(), BTreeMap::new()];
    for example in examples {
        *sizes[usize::from(example.is_nlos)].entry(example.link).or_default() += 1.0;
    }
    sizes
}

fn observation_weights(examples: &[Example]) -> Result<Vec<f64>, Error> {
    let sizes = link_sizes(examples);
    check::at_least("links with a line of sight", sizes[0].len(), 1)?;
    check::at_least("links without a line of sight", sizes[1].len(), 1)?;
    let each_class = 0.5 * (sizes[0].len() + sizes[1].len()) as f64;
    let weight = |example: &Example| {
        let class = &sizes[usize::from(example.is_nlos)];
        each_class / (class.len() as f64 * class[&example.link])
    };
    Ok(examples.iter().map(weight).collect())
}

/// The term of a feature, without its weight; `None` if it is too often missing, or constant.
fn standardised(feature: Feature, examples: &[Example]) -> Option<Term> {
    let values: Vec<f64> = examples.iter().filter_map(|example| example.features.get(feature)).collect();
    let mean = crate::numeric::mean(&values);
    let deviation =
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt();
    // Equal values still differ from their computed mean by a rounding.
    let is_useful =
        values.len() as f64 >= LEAST_PRESENT * examples.len() as f64 && deviation > 1e-9 * mean.abs();
    is_useful.then_some(Term { feature, mean, deviation, weight: 0.0 })
}

/// The Hessian's inverse times the gradient of the negative log-posterior. The last weight is the
/// intercept, which has no prior.
fn newton_step(rows: &[Vec<f64>], examples: &[Example], counts: &[f64], weights: &[f64]) -> Option<Vec<f64>> {
    let size = weights.len();
    let mut hessian = vec![vec![0.0; size]; size];
    let mut gradient = vec![0.0; size];
    for index in 0..size - 1 {
        hessian[index][index] = 1.0;
        gradient[index] = weights[index];
    }
    for ((row, example), count) in rows.iter().zip(examples).zip(counts) {
        let probability = logistic(dot(row, weights));
        let curvature = count * probability * (1.0 - probability);
        let slope = count * (probability - f64::from(example.is_nlos));
        for ((sums, sum), input) in hessian.iter_mut().zip(&mut gradient).zip(row) {
            sums.iter_mut().zip(row).for_each(|(sum, other)| *sum += curvature * input * other);
            *sum += slope * input;
        }
    }
    Some(Cholesky::of(&hessian)?.solve(&gradient))
}
