//! Line of sight or not.

use uwb_toolkit::ranging::{Accuracy, Basis, Errors, Feature, Ranges, Sight};

use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::table::{Cell, Table};
use crate::words::percent;

pub(super) fn findings(sight: &Sight) -> Vec<String> {
    let scored = |accuracy: &Accuracy| {
        let [low, high] = accuracy.interval.map(percent);
        format!(
            "a balanced accuracy of {} (95% interval {low} to {high})",
            percent(accuracy.balanced_accuracy)
        )
    };
    let tested = match sight.basis {
        Basis::HeldOutLinks => "on links that it was not trained on",
        Basis::HeldOutResponses => {
            "on responses that it was not trained on (repeats of a link would flatter it)"
        }
        _ => "on these labels",
    };
    let classifier = match &sight.accuracy {
        Some(accuracy) => Some(format!(
            "The classifier tells a blocked path from a line of sight with {}, {tested}.",
            scored(accuracy)
        )),
        None => blocked_share(
            sight.probability.iter().map(|probability| probability.map(|probability| probability > 0.5)),
        )
        .map(|share| format!("The classifier calls {share} of the responses blocked.")),
    };
    let source = if sight.rule_uses_chip_levels { "the chip's levels" } else { "the taps" };
    let rule = match &sight.rule {
        Some(accuracy) => Some(format!("The 6 dB rule, on {source}, has {}.", scored(accuracy))),
        None => blocked_share(sight.by_rule.iter().copied()).map(|share| {
            format!("By the 6 dB rule, on {source}, {share} of the responses have a blocked first path.")
        }),
    };
    classifier.into_iter().chain(rule).collect()
}

fn blocked_share(verdicts: impl Iterator<Item = Option<bool>>) -> Option<String> {
    let verdicts = Vec::from_iter(verdicts.flatten());
    (!verdicts.is_empty()).then(|| {
        percent(verdicts.iter().filter(|&&is_blocked| is_blocked).count() as f64 / verdicts.len() as f64)
    })
}

pub(super) fn section(results: &Ranges) -> Option<Section> {
    let sight = &results.nlos;
    let (rule_feature, sign) = if sight.rule_uses_chip_levels {
        (Feature::LevelDifferenceDb, 1.0)
    } else {
        (Feature::FirstPathShareDb, -1.0)
    };
    let differences_db = Vec::from_iter(
        results.features.get(&rule_feature)?.iter().map(|value| value.map(|value| sign * value)),
    );
    let rule = Figure::new(
        "level-difference",
        "The 6 dB rule calls a response blocked to the right of 6 dB.",
        "Total level less the first path's (dB)",
        "Share of responses",
    );
    let probability = Figure::new(
        "nlos-probability",
        "The classifier calls a response blocked to the right of 0.5.",
        "Probability of a blocked path",
        "Share of responses",
    );
    let mut section = Section::new("Line of sight")
        .figure(by_class(rule, sight, &differences_db))
        .figure(by_class(probability, sight, &sight.probability));
    if sight.rule.is_some() || sight.accuracy.is_some() {
        section = section.table(accuracies(sight));
    }
    Some(section.table(features(results)))
}

/// Each class by its name, or all responses as one without labels.
fn classes(sight: &Sight) -> Vec<(&'static str, Option<bool>)> {
    if sight.by_label.is_empty() {
        vec![("all", None)]
    } else {
        vec![("line of sight", Some(false)), ("blocked", Some(true))]
    }
}

fn of_class(sight: &Sight, class: Option<bool>, values: &[Option<f64>]) -> Vec<f64> {
    let is_member = |response: usize| class.is_none() || sight.by_label[response] == class;
    values.iter().enumerate().filter_map(|(response, value)| value.filter(|_| is_member(response))).collect()
}

fn by_class(figure: Figure, sight: &Sight, values: &[Option<f64>]) -> Figure {
    classes(sight).into_iter().fold(figure, |figure, (name, class)| {
        figure.with_cdf(Mark::Line, name, of_class(sight, class, values))
    })
}

fn accuracies(sight: &Sight) -> Table {
    let row = |(name, accuracy): (&str, Option<Accuracy>)| {
        let Accuracy { balanced_accuracy, interval: [low, high], los_recall, nlos_recall, .. } = accuracy?;
        Some(
            [name.into()]
                .into_iter()
                .chain([balanced_accuracy, low, high, los_recall, nlos_recall].map(Cell::from))
                .collect(),
        )
    };
    let header =
        ["Method", "Balanced accuracy", "95% from", "95% to", "Right on line of sight", "Right on blocked"];
    let rows = [("classifier", sight.accuracy), ("6 dB rule", sight.rule)].into_iter().filter_map(row);
    Table::new(
        "nlos-accuracy",
        "The share of right verdicts. A guess has a balanced accuracy of 0.5.",
        &header,
        rows,
    )
}

fn features(results: &Ranges) -> Table {
    let sight = &results.nlos;
    let mut header = vec!["Feature".to_owned()];
    header.extend(classes(sight).iter().map(|(name, _)| format!("Median, {name}")));
    header.extend(sight.classifier.as_ref().map(|_| "Weight".to_owned()));
    let row = |(&feature, values): (&Feature, &Vec<Option<f64>>)| {
        let median =
            |(_, class)| Errors::of(of_class(sight, class, values)).map(|summary| summary.median_m).into();
        let weight = sight.classifier.iter().map(|classifier| {
            classifier.terms().iter().find(|term| term.feature == feature).map(|term| term.weight).into()
        });
        [feature.name().into()]
            .into_iter()
            .chain(classes(sight).into_iter().map(median))
            .chain(weight)
            .collect()
    };
    let weights = if sight.classifier.is_some() {
        " A weight is what one standard deviation adds to the log-odds of a blocked path."
    } else {
        ""
    };
    Table::new("features", format!("The features.{weights}"), &header, results.features.iter().map(row))
}
