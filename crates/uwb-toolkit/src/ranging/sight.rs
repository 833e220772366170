//! Line of sight or not, by the 6 dB rule and by a classifier.

use serde::Serialize;
use uwb_core::matrix::mean;
use uwb_core::{Error, Note};
use uwb_io::Labels;

use super::{Accuracy, Classifier, Example, Feature, Features, Options, cross_validate};

/// Data lie outside a classifier's training if a feature's mean is this many of its deviations away.
const FAR_DEVIATIONS: f64 = 3.0;
/// Fewer links than this in a class leave an interval of over ±20 points.
const FEW_LINKS: usize = 10;

/// Where the probabilities come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Basis {
    /// There is no classifier, and only the rule.
    RuleAlone,
    /// Classifiers that were trained without the response's link.
    HeldOutLinks,
    /// Classifiers that were trained without the response, but perhaps with its repeats.
    HeldOutResponses,
    /// The classifier that was given.
    GivenClassifier,
}

/// Which responses have a blocked line of sight.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sight {
    /// That of `probability` against the label.
    #[serde(flatten)]
    pub accuracy: Option<Accuracy>,
    /// That of the 6 dB rule against the label.
    pub rule: Option<Accuracy>,
    /// Whether the rule took the chip's levels, and not the taps.
    pub rule_uses_chip_levels: bool,
    /// Where the probabilities come from.
    pub basis: Basis,
    /// The classifier that was given, or that was trained on all labelled responses.
    pub classifier: Option<Classifier>,
    /// For each response, that its line of sight is blocked; empty without a classifier.
    pub probability: Vec<Option<f64>>,
    /// For each response, whether the rule calls it blocked.
    pub by_rule: Vec<Option<bool>>,
    /// For each response, whether the label does; empty without one.
    pub by_label: Vec<Option<bool>>,
}

impl Sight {
    /// `classes` are those of [`classes`].
    pub(super) fn of(
        features: &[Features],
        classes: Vec<Option<bool>>,
        links: Option<&[usize]>,
        options: &Options,
        warnings: &mut Vec<Note>,
    ) -> Self {
        let is_usable =
            |response: &usize| classes[*response].is_some() && features[*response] != Features::default();
        let labelled: Vec<usize> = (0..classes.len()).filter(is_usable).collect();
        let example = |&response: &usize| {
            Example::new(
                features[response],
                classes[response] == Some(true),
                links.map_or(response, |links| links[response]),
            )
        };
        let examples: Vec<Example> = labelled.iter().map(example).collect();
        let mut sight = Self {
            accuracy: None,
            rule: Accuracy::of(&examples, examples.iter().map(|example| example.features.is_nlos_by_rule())),
            rule_uses_chip_levels: features
                .iter()
                .any(|features| features.get(Feature::LevelDifferenceDb).is_some()),
            basis: Basis::RuleAlone,
            classifier: None,
            probability: Vec::new(),
            by_rule: features.iter().map(Features::is_nlos_by_rule).collect(),
            by_label: classes,
        };
        if let Some(classifier) = &options.classifier {
            sight.apply(classifier.clone(), features, Basis::GivenClassifier);
            let verdicts = labelled
                .iter()
                .map(|&response| sight.probability[response].map(|probability| probability > 0.5));
            sight.accuracy = Accuracy::of(&examples, verdicts);
            warnings.extend(unfamiliar(classifier, features));
        } else if !sight.by_label.is_empty() {
            match cross_validate(&examples).and_then(|held_out| Ok((held_out, Classifier::train(&examples)?)))
            {
                Ok((held_out, classifier)) => {
                    let basis = if links.is_some() { Basis::HeldOutLinks } else { Basis::HeldOutResponses };
                    sight.apply(classifier, features, basis);
                    sight.accuracy = Accuracy::of_held_out(&examples, &held_out);
                    labelled
                        .iter()
                        .zip(held_out)
                        .for_each(|(&response, held_out)| sight.probability[response] = held_out);
                }
                Err(error) => {
                    warnings.push(Note::new("no_classifier", format!("No classifier was trained: {error}.")))
                }
            }
        }
        warnings.extend(few_links(&examples).filter(|_| sight.accuracy.is_some()));
        sight
    }

    fn apply(&mut self, classifier: Classifier, features: &[Features], basis: Basis) {
        self.probability = features.iter().map(|features| classifier.probability(features)).collect();
        self.classifier = Some(classifier);
        self.basis = basis;
    }
}

/// Whether the label calls each response blocked; empty if there is no label, or it does not say.
pub(super) fn classes(
    labels: &Labels,
    options: &Options,
    steps: &mut Vec<Note>,
    warnings: &mut Vec<Note>,
) -> Result<Vec<Option<bool>>, Error> {
    let Some(name) = &options.label else { return Ok(Vec::new()) };
    let label = labels.get(name)?;
    let groups = label.groups();
    let values: Vec<&str> =
        groups.iter().map(|(value, _)| value.as_str()).filter(|value| !value.is_empty()).collect();
    let listed = |values: &[&str]| {
        const MOST: usize = 8;
        let shown = Vec::from_iter(values.iter().take(MOST).map(|value| format!("{value:?}"))).join(", ");
        if values.len() > MOST { format!("{shown} and {} more", values.len() - MOST) } else { shown }
    };
    let is_clear = |value: &&str| match &options.line_of_sight {
        Some(clear) => clear.trim().eq_ignore_ascii_case(value.trim()),
        None => means_line_of_sight(name, value),
    };
    let (clear, blocked): (Vec<&str>, Vec<&str>) = values.iter().copied().partition(is_clear);
    if let (Some(wanted), []) = (&options.line_of_sight, &clear[..]) {
        return Err(Error::Unsuitable(format!(
            "the label {name:?} is never {wanted:?}: its values are {}",
            listed(&values)
        )));
    }
    if clear.is_empty() {
        let message = format!(
            "No value of {name:?} is known to mean a line of sight, so it only groups the errors. Name the value that does: {}.",
            listed(&values)
        );
        warnings.push(Note::new("no_line_of_sight", message));
        return Ok(Vec::new());
    }
    let others = if blocked.is_empty() {
        "there is no other value".to_owned()
    } else {
        format!("{} for a blocked one", listed(&blocked))
    };
    steps.push(Note::new(
        "classes",
        format!("In {name:?}, took {} for a line of sight, and {others}.", listed(&clear)),
    ));
    let class = |value: String| (!value.is_empty()).then(|| !clear.contains(&value.as_str()));
    Ok((0..label.len()).map(|response| class(label.text(response))).collect())
}

/// `LOS` does in any label; 0 does in one called `NLOS`, and 1 in one called `LOS`.
fn means_line_of_sight(name: &str, value: &str) -> bool {
    let bare = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric() && c != '.', "");
    let says_blocked = ["nlos", "nonlos", "nonlineofsight", "blocked", "obstructed"]
        .iter()
        .any(|word| bare(name).contains(word));
    let words = Vec::from_iter(name.split(|c: char| !c.is_alphabetic()).map(str::to_lowercase));
    let says_clear = words.iter().any(|word| ["los", "islos", "haslos"].contains(&word.as_str()));
    match bare(value).as_str() {
        "los" | "lineofsight" => true,
        "0" | "false" | "no" => says_blocked && !says_clear,
        "1" | "true" | "yes" => says_clear && !says_blocked && !value.contains('-'),
        _ => false,
    }
}

fn few_links(examples: &[Example]) -> Option<Note> {
    let [clear, blocked] = [false, true].map(|class| {
        let links = examples.iter().filter(|example| example.is_nlos == class).map(|example| example.link);
        std::collections::BTreeSet::from_iter(links).len()
    });
    let message = format!(
        "The accuracy rests on {clear} links with a line of sight and {blocked} without: quote its interval."
    );
    (clear.min(blocked) < FEW_LINKS).then(|| Note::new("few_links", message))
}

/// Warnings for features that the data lack, or have far from the classifier's training.
fn unfamiliar(classifier: &Classifier, features: &[Features]) -> Vec<Note> {
    let (mut lacking, mut far) = (Vec::new(), Vec::new());
    for term in classifier.terms() {
        let known = features.iter().filter(|features| features.get(term.feature).is_some());
        match mean(known.map(|features| term.score(features))) {
            score if score.is_nan() => lacking.push(term.feature.name()),
            score if score.abs() > FAR_DEVIATIONS => far.push(term.feature.name()),
            _ => {}
        }
    }
    let notes = [
        (
            "features_missing",
            "needs features that these responses lack, and took its training's means for them",
            lacking,
        ),
        ("unlike_training", "was trained on responses unlike these, so it may not hold here", far),
    ];
    let notes = notes.into_iter().filter(|(_, _, names)| !names.is_empty());
    notes
        .map(|(code, words, names)| Note::new(code, format!("The classifier {words}: {}.", names.join(", "))))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::means_line_of_sight;

    #[test]
    fn a_number_is_a_class_only_where_the_name_says_which() {
        for (name, value) in
            [("CLASS", "LoS"), ("NLOS", "0"), ("is_nlos", "False"), ("LOS", "1"), ("is_los", "yes")]
        {
            assert!(means_line_of_sight(name, value), "{name} = {value}");
        }
        for (name, value) in [
            ("CLASS", "NLOS"),
            ("NLOS", "1"),
            ("LOS", "0"),
            ("LOS", "-1"),
            ("label", "0"),
            ("loss", "1"),
            ("LOS/NLOS", "0"),
        ] {
            assert!(!means_line_of_sight(name, value), "{name} = {value}");
        }
    }
}
