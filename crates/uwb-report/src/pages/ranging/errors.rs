//! How wrong the ranges are, and why.

use uwb_toolkit::core::quantile;
use uwb_toolkit::ranging::{Comparison, Errors, Estimates, Group, Ranges};

use super::{ERROR_TITLES, error_cells, length, name_of};
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::table::{Cell, Table};

/// More values of a label than a figure has colours for are not told apart, nor named in a finding.
const MOST_CLASSES: usize = 8;
/// Longer tables go to their CSV file only.
const MOST_ROWS: usize = 40;
/// The figures of distributions end where this share of the default estimator's errors lie beyond.
const TAIL_SHARE: f64 = 0.005;

/// Ours, the default first, and then the chip's.
fn named(results: &Ranges) -> Vec<(&'static str, &Estimates)> {
    let others = results.estimators.iter().filter(|(estimator, _)| **estimator != results.default_estimator);
    let others = others.map(|(&estimator, estimates)| (name_of(estimator), estimates));
    let chip = results.chip.iter().map(|chip| ("chip", chip));
    [(name_of(results.default_estimator), results.default_estimates())]
        .into_iter()
        .chain(chip)
        .chain(others)
        .collect()
}

pub(super) fn findings(results: &Ranges) -> Vec<String> {
    let ours = results.default_estimates();
    let (Some(truth), Some(errors)) = (&results.truth, ours.errors) else { return Vec::new() };
    let deviation = errors
        .deviation_m
        .map_or_else(String::new, |deviation_m| format!(" and a deviation of {}", length(deviation_m)));
    let mut findings = vec![format!(
        "The errors have a bias of {}{deviation}. Half are under {}, and 90% under {}.",
        length(errors.bias_m),
        length(errors.p50_m),
        length(errors.p90_m)
    )];
    if (2..=MOST_CLASSES).contains(&ours.by_label.len()) {
        let class = |group: &Group| format!("{} for {}", length(group.errors.bias_m), shown(&group.value));
        let name = results.label.as_deref().unwrap_or("label");
        findings.push(format!(
            "By {name}, the bias is {}.",
            Vec::from_iter(ours.by_label.iter().map(class)).join(", ")
        ));
    }
    if let (Some(within_m), Some(all_m), 2..) =
        (ours.deviation_within_links_m(), errors.deviation_m, ours.by_link.len())
    {
        let cause = if within_m < 0.5 * all_m {
            ": most of the error belongs to the link, and averaging will not remove it"
        } else {
            ""
        };
        findings.push(format!("Within a link the deviation is {}{cause}.", length(within_m)));
    }
    findings.extend(against_chip(results, truth));
    findings.extend(ranking(results, truth));
    findings
}

/// Over the responses that all of them ranged, so that none gains by passing over the hard ones.
fn ranking(results: &Ranges, truth: &Comparison) -> Option<String> {
    let all = Vec::from_iter(
        named(results).into_iter().map(|(name, estimates)| (name, estimates.errors_m(&truth.range_m))),
    );
    let is_shared = |response: &usize| all.iter().all(|(_, errors_m)| errors_m[*response].is_some());
    let shared = Vec::from_iter((0..truth.range_m.len()).filter(is_shared));
    let size_m = |errors_m: &[Option<f64>]| {
        Some(Errors::of(shared.iter().filter_map(|&response| errors_m[response]))?.mean_absolute_m)
    };
    let mut ranked =
        all.iter().map(|(name, errors_m)| Some((name, size_m(errors_m)?))).collect::<Option<Vec<_>>>()?;
    ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
    let ranked = Vec::from_iter(ranked.iter().map(|(name, size_m)| format!("{name} {}", length(*size_m))));
    Some(format!(
        "Mean absolute errors on the same {} responses, least first: {}.",
        shared.len(),
        ranked.join(", ")
    ))
}

fn against_chip(results: &Ranges, truth: &Comparison) -> Option<String> {
    let chip = results.chip.as_ref()?.errors?;
    let own = format!(
        "The chip's own ranges have a bias of {}, and 90% are within {}.",
        length(chip.bias_m),
        length(chip.p90_m)
    );
    let Some(excess) = truth.excess_over_chip_m else { return Some(own) };
    let verdict = match (excess.high < 0.0, excess.low > 0.0) {
        (true, _) => "Ours beat them",
        (_, true) => "Ours are worse",
        _ => "Ours are neither clearly better nor worse",
    };
    Some(format!(
        "{own} {verdict}: our mean absolute error less the chip's is {} (95% interval {} to {}).",
        length(excess.value),
        length(excess.low),
        length(excess.high)
    ))
}

fn shown(value: &str) -> &str {
    if value.is_empty() { "(none)" } else { value }
}

pub(super) fn sections(results: &Ranges) -> Vec<Section> {
    let Some(truth) = results.truth.as_ref().filter(|_| results.default_estimates().errors.is_some()) else {
        return Vec::new();
    };
    let errors_m = results.default_estimates().errors_m(&truth.range_m);
    let span_m = span_m(&errors_m);
    let caption = "The distribution of the errors. Curves are cut off where the default estimator's ends.";
    let figure =
        named(results).iter().fold(distribution("error-cdf", caption), |figure, (name, estimates)| {
            with_errors(figure, name, estimates.errors_m(&truth.range_m), span_m)
        });
    let rows = named(results)
        .into_iter()
        .filter_map(|(name, estimates)| Some(row(&[name], error_cells(&estimates.errors?))));
    let all = Section::new("Errors")
        .text("An error is a range less its truth, so a blocked or missed first path makes it positive. The percentiles are of its size.")
        .figure(figure)
        .table(table("errors", "The errors of each estimator.", &["Estimator"], rows));
    [Some(all), by_label(results, &errors_m, span_m), by_distance(results, truth, &errors_m)]
        .into_iter()
        .flatten()
        .collect()
}

/// The responses of each value of the label, or all as one if there are none or too many.
fn classes(results: &Ranges) -> Vec<(String, Vec<usize>)> {
    let groups =
        results.label.as_deref().and_then(|name| results.labels.get(name).ok()).map(|label| label.groups());
    let named = |groups: Vec<(String, Vec<usize>)>| {
        groups.into_iter().map(|(value, responses)| (shown(&value).to_owned(), responses)).collect()
    };
    groups
        .filter(|groups| groups.len() <= MOST_CLASSES)
        .map_or_else(|| vec![(String::new(), (0..results.range_m.len()).collect())], named)
}

fn by_label(results: &Ranges, errors_m: &[Option<f64>], span_m: (f64, f64)) -> Option<Section> {
    let name = results.label.as_deref()?;
    let caption = format!("The errors of {}, by {name}.", name_of(results.default_estimator));
    let classes = classes(results).into_iter().filter(|(value, _)| !value.is_empty());
    let figure = classes.fold(distribution("error-cdf-by-label", &caption), |figure, (value, responses)| {
        with_errors(figure, &value, responses.iter().map(|&response| errors_m[response]).collect(), span_m)
    });
    let rows = group_rows(results, |estimates| &estimates.by_label);
    let is_short = rows.len() <= MOST_ROWS;
    let table = table("errors-by-label", &format!("The errors by {name}."), &["Estimator", name], rows);
    let section = Section::new(format!("Errors by {name}")).figure(figure);
    Some(if is_short {
        section.table(table)
    } else {
        section.text("errors-by-label.csv has the errors for each value.").data(table)
    })
}

fn by_distance(results: &Ranges, truth: &Comparison, errors_m: &[Option<f64>]) -> Option<Section> {
    let links = group_rows(results, |estimates| &estimates.by_link);
    if truth.trend.is_none() && links.is_empty() {
        return None;
    }
    let estimator = name_of(results.default_estimator);
    let figure = Figure::new(
        "error-by-distance",
        format!("The errors of {estimator} against the distance."),
        "True distance (m)",
        "Error (m)",
    );
    let figure = classes(results).iter().fold(figure, |figure, (value, responses)| {
        let mut points = Vec::from_iter(
            responses.iter().filter_map(|&response| truth.range_m[response].zip(errors_m[response])),
        );
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        figure.with(Mark::Dots, value, points)
    });
    let rows = truth
        .by_distance
        .iter()
        .map(|bin| [vec![bin.from_m.into(), bin.to_m.into()], error_cells(&bin.errors)].concat());
    let mut section = Section::new("Errors against distance").figure(figure).table(table(
        "errors-by-distance",
        &format!("The errors of {estimator}, in bins of distance."),
        &["From (m)", "To (m)"],
        rows,
    ));
    if let Some(trend) = truth.trend {
        section = section
            .text(format!("The least-squares line changes by {} for each metre.", length(trend.slope)));
    }
    if !links.is_empty() {
        section = section.text("errors-by-link.csv has the errors of each link.").data(table(
            "errors-by-link",
            "",
            &["Estimator", "Link"],
            links,
        ));
    }
    Some(section)
}

fn group_rows(results: &Ranges, groups: impl Fn(&Estimates) -> &Vec<Group>) -> Vec<Vec<Cell>> {
    let rows = named(results).into_iter().flat_map(|(name, estimates)| {
        groups(estimates)
            .iter()
            .map(move |group| row(&[name, shown(&group.value)], error_cells(&group.errors)))
    });
    rows.collect()
}

fn row(names: &[&str], cells: Vec<Cell>) -> Vec<Cell> {
    names.iter().copied().map(Cell::from).chain(cells).collect()
}

fn table(
    name: &str,
    caption: &str,
    first_titles: &[&str],
    rows: impl IntoIterator<Item = Vec<Cell>>,
) -> Table {
    Table::new(name, caption, &[first_titles, &ERROR_TITLES].concat(), rows)
}

fn distribution(name: &str, caption: &str) -> Figure {
    Figure::new(name, caption, "Error (m)", "Share of ranges").with_y_range(0.0, 1.0)
}

fn ascending(errors_m: impl IntoIterator<Item = Option<f64>>) -> Vec<f64> {
    let mut errors_m = Vec::from_iter(errors_m.into_iter().flatten());
    errors_m.sort_by(f64::total_cmp);
    errors_m
}

/// The errors that the figures of distributions show: a few wild ones would leave nothing else to see.
fn span_m(errors_m: &[Option<f64>]) -> (f64, f64) {
    let errors_m = ascending(errors_m.iter().copied());
    let [low_m, high_m] = [TAIL_SHARE, 1.0 - TAIL_SHARE].map(|share| quantile(&errors_m, share));
    let margin_m = 0.1 * (high_m - low_m);
    (low_m - margin_m, high_m + margin_m)
}

fn with_errors(
    figure: Figure,
    label: &str,
    errors_m: Vec<Option<f64>>,
    (low_m, high_m): (f64, f64),
) -> Figure {
    let errors_m = ascending(errors_m);
    let share = |rank: usize| rank as f64 / errors_m.len() as f64;
    let shown = errors_m.partition_point(|&error_m| error_m < low_m)
        ..errors_m.partition_point(|&error_m| error_m <= high_m);
    let stairs =
        shown.clone().flat_map(|rank| [(errors_m[rank], share(rank)), (errors_m[rank], share(rank + 1))]);
    figure.with(
        Mark::Line,
        label,
        [(low_m, share(shown.start))].into_iter().chain(stairs).chain([(high_m, share(shown.end))]),
    )
}
