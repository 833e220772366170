//! How often a classifier is right about links that it has not seen.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{Error, check};

use super::classifier::link_sizes;
use super::{Classifier, Example};

/// Up to this many links are left out one at a time, so that no choice of folds enters.
const MOST_SINGLE_LINKS: usize = 30;
/// More links are dealt into this many folds.
const FOLDS: usize = 10;
/// The normal quantile of a 95% interval.
const Z: f64 = 1.959_964;

/// The share of right verdicts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// The mean of the two recalls: 0.5 for a guess, however common either class is.
    pub balanced_accuracy: f64,
    /// Its 95% interval. Each link counts as one trial, however often it was repeated.
    pub interval: [f64; 2],
    /// The share of line-of-sight responses that were called so.
    pub los_recall: f64,
    /// The share of blocked ones that were called so.
    pub nlos_recall: f64,
}

impl Accuracy {
    /// Judges one verdict for each example, true for blocked; those without one are left out. `None`
    /// unless both classes have verdicts.
    ///
    /// Each recall gets Wilson's interval, and the two are joined as in Newcombe's method.
    pub fn of(examples: &[Example], verdicts: impl IntoIterator<Item = Option<bool>>) -> Option<Self> {
        Self::with_inflation(examples, verdicts, 1.0)
    }

    /// The same for the probabilities of [`cross_validate`]. Its folds share most of their training, so
    /// their verdicts err together, and the variance is doubled (Nadeau and Bengio's correction).
    pub fn of_held_out(examples: &[Example], probabilities: &[Option<f64>]) -> Option<Self> {
        Self::with_inflation(
            examples,
            probabilities.iter().map(|probability| probability.map(|p| p > 0.5)),
            2.0,
        )
    }

    fn with_inflation(
        examples: &[Example],
        verdicts: impl IntoIterator<Item = Option<bool>>,
        inflation: f64,
    ) -> Option<Self> {
        let (judged, verdicts): (Vec<Example>, Vec<bool>) =
            examples.iter().zip(verdicts).filter_map(|(example, verdict)| Some((*example, verdict?))).unzip();
        let sizes = link_sizes(&judged);
        let [los, nlos] = [false, true].map(|class| {
            let sizes = &sizes[usize::from(class)];
            let total: f64 = sizes.values().sum();
            let right = judged
                .iter()
                .zip(&verdicts)
                .filter(|&(example, &verdict)| example.is_nlos == class && verdict == class);
            // Kish's effective number, for links of unequal size.
            let links = total * total / sizes.values().map(|size| size * size).sum::<f64>();
            Recall::new(right.count() as f64 / total, links / inflation)
        });
        let balanced_accuracy = 0.5 * (los.share + nlos.share);
        let interval = [
            balanced_accuracy - 0.5 * los.below.hypot(nlos.below),
            balanced_accuracy + 0.5 * los.above.hypot(nlos.above),
        ];
        balanced_accuracy.is_finite().then(|| Self {
            balanced_accuracy,
            interval: interval.map(|end| end.clamp(0.0, 1.0)),
            los_recall: los.share,
            nlos_recall: nlos.share,
        })
    }
}

/// A share, and how far Wilson's interval reaches to either side.
struct Recall {
    share: f64,
    below: f64,
    above: f64,
}

impl Recall {
    fn new(share: f64, trials: f64) -> Self {
        let middle = (share * trials + 0.5 * Z * Z) / (trials + Z * Z);
        let reach = Z * (share * (1.0 - share) * trials + 0.25 * Z * Z).sqrt() / (trials + Z * Z);
        Self { share, below: share - (middle - reach), above: middle + reach - share }
    }
}

/// For each example, the probability of a blocked path by a [`Classifier`] that was trained without its link.
///
/// Up to 30 links are left out one at a time; more are dealt into ten folds, class by class.
///
/// # Errors
/// Fails unless each class has two links or more, and as [`Classifier::train`].
pub fn cross_validate(examples: &[Example]) -> Result<Vec<Option<f64>>, Error> {
    let sizes = link_sizes(examples);
    check::at_least("links with a line of sight", sizes[0].len(), 2)?;
    check::at_least("links without a line of sight", sizes[1].len(), 2)?;
    let mut places: BTreeMap<usize, usize> = BTreeMap::new();
    for &link in sizes.iter().flat_map(BTreeMap::keys) {
        let next = places.len();
        places.entry(link).or_insert(next);
    }
    let folds = if places.len() <= MOST_SINGLE_LINKS { places.len() } else { FOLDS };
    let fold_of = |example: &Example| places[&example.link] % folds;
    let without =
        |fold: usize| Vec::from_iter(examples.iter().filter(|example| fold_of(example) != fold).copied());
    let classifiers: Vec<Result<Classifier, Error>> =
        (0..folds).into_par_iter().map(|fold| Classifier::train(&without(fold))).collect();
    let classifiers = classifiers.into_iter().collect::<Result<Vec<_>, _>>()?;
    Ok(examples.iter().map(|example| classifiers[fold_of(example)].probability(&example.features)).collect())
}
