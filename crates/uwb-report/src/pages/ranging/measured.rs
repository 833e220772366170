//! The page of ranges from measured responses.

use uwb_toolkit::ranging::{Errors, Ranges};

use super::{errors, length, name_of, sight};
use crate::Report;
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::table::{Cell, Table};
use crate::words::some_of;

impl Report {
    /// The ranges, their errors, and which responses have a line of sight.
    pub fn of_ranges(results: &Ranges) -> Self {
        let sources = if results.sources.is_empty() {
            String::new()
        } else {
            format!("{}: ", some_of(&results.sources))
        };
        let mut findings = vec![overview(results)];
        findings.extend(errors::findings(results));
        findings.extend(sight::findings(&results.nlos));
        Self {
            title: "Ranging".to_owned(),
            subject: format!("{sources}{} responses of {}", results.range_m.len(), results.axis),
            findings,
            sections: errors::sections(results)
                .into_iter()
                .chain([ranges(results)])
                .chain(sight::section(results))
                .collect(),
            warnings: results.warnings.clone(),
            steps: results.steps.clone(),
            ..Self::default()
        }
    }
}

fn overview(results: &Ranges) -> String {
    let summary = |values: &[Option<f64>]| Errors::of(values.iter().flatten().copied());
    let Some(ranges) = summary(&results.range_m) else { return "No response has a range.".to_owned() };
    let spread = ranges
        .deviation_m
        .map_or_else(String::new, |deviation_m| format!(", with a deviation of {}", length(deviation_m)));
    let bound = summary(&results.bound_m).map_or_else(String::new, |bounds| {
        format!(
            " Noise alone would allow {} on the typical first path (the Cramér-Rao bound).",
            length(bounds.median_m)
        )
    });
    let has_no_origin = results.warnings.iter().any(|warning| warning.code == "no_time_origin");
    let origin = if has_no_origin { ", counted from the first tap and so no distance" } else { "" };
    format!(
        "{} of {} responses have a range by {}{origin}. The median is {:.3} m{spread}.{bound}",
        ranges.count,
        results.range_m.len(),
        name_of(results.default_estimator),
        ranges.median_m
    )
}

fn ranges(results: &Ranges) -> Section {
    let points = |ranges_m: &[Option<f64>]| {
        Vec::from_iter(
            ranges_m
                .iter()
                .enumerate()
                .filter_map(|(response, range_m)| Some((response as f64, (*range_m)?))),
        )
    };
    let figure = Figure::new("range-by-response", "The range of each response.", "Response", "Range (m)")
        .with(Mark::Dots, name_of(results.default_estimator), points(&results.range_m))
        .with(Mark::Dots, "chip", results.chip.iter().flat_map(|chip| points(&chip.range_m)))
        .with(Mark::Dots, "truth", results.truth.iter().flat_map(|truth| points(&truth.range_m)));
    Section::new("Ranges")
        .text("ranges.csv has a row for each response, with every estimator's range, the features and the labels.")
        .figure(figure)
        .data(per_response(results))
}

/// A label that counts is written as a count.
fn number(value: f64) -> Cell {
    if value as u32 as f64 == value { (value as usize).into() } else { value.into() }
}

fn per_response(results: &Ranges) -> Table {
    let count = results.range_m.len();
    let numbers = |values: &[Option<f64>]| Vec::from_iter(values.iter().copied().map(Cell::from));
    let mut columns: Vec<(String, Vec<Cell>)> =
        vec![("response".to_owned(), (0..count).map(Cell::from).collect())];
    let mut add =
        |name: &str, cells: Vec<Cell>| columns.extend((!cells.is_empty()).then(|| (name.to_owned(), cells)));
    add("range_m", numbers(&results.range_m));
    if let Some(truth) = &results.truth {
        add("true_range_m", numbers(&truth.range_m));
        add("error_m", numbers(&results.default_estimates().errors_m(&truth.range_m)));
    }
    add("bound_m", numbers(&results.bound_m));
    add("delay_s", numbers(&results.default_estimates().delay_s));
    add("first_path_snr_db", numbers(&results.first_path_snr_db));
    for (estimator, estimates) in &results.estimators {
        add(&format!("{}_m", estimator.name()), numbers(&estimates.range_m));
    }
    add("chip_m", results.chip.iter().flat_map(|chip| numbers(&chip.range_m)).collect());
    add("nlos_by_rule", results.nlos.by_rule.iter().map(|verdict| verdict.map(usize::from).into()).collect());
    add("nlos_probability", numbers(&results.nlos.probability));
    for (feature, values) in &results.features {
        add(feature.name(), numbers(values));
    }
    for (name, label) in results.labels.iter() {
        let cells = match results.labels.numbers(name) {
            Ok(values) => values.iter().copied().map(number).collect(),
            Err(_) => (0..count).map(|response| label.text(response).into()).collect(),
        };
        add(&format!("label_{name}"), cells);
    }
    let header: Vec<&str> = columns.iter().map(|(name, _)| name.as_str()).collect();
    let rows = (0..count).map(|response| columns.iter().map(|(_, cells)| cells[response].clone()).collect());
    Table::new("ranges", "", &header, rows)
}
