//! Goodness-of-fit tests and the Q-Q plot.

use uwb_toolkit::analysis::{FitTests, SIGNIFICANCE, TestedPoint};

use crate::Report;
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::table::Table;
use crate::words::{hertz, percent, seconds};

pub(super) fn add(report: &mut Report, tests: &FitTests) {
    let points = format!(
        "{} {}",
        tests.points.len(),
        if tests.points[0].delay_s.is_some() { "taps" } else { "tones" }
    );
    let rates: Vec<String> = tests
        .pass_rates
        .iter()
        .map(|(family, rates)| format!("{family} {}", percent(rates.kolmogorov_smirnov)))
        .collect();
    report.findings.push(format!(
        "Of {points} tested, the Kolmogorov-Smirnov test passes: {}. A true family passes about {}.",
        rates.join(", "),
        percent(1.0 - SIGNIFICANCE)
    ));
    let rows = tests.pass_rates.iter().map(|(family, rates)| {
        let passes = [Some(rates.kolmogorov_smirnov), rates.chi_squared_low, rates.chi_squared_high];
        let passes = passes.map(|rate| rate.map(|rate| 100.0 * rate).into());
        [family.to_string().into(), rates.mean_weight.into()].into_iter().chain(passes).collect()
    });
    let header = [
        "Family",
        "Mean weight",
        "Kolmogorov-Smirnov passes (%)",
        "χ² passes, at least (%)",
        "χ² passes, at most (%)",
    ];
    let method = format!(
        "Tests at the {} level on {points}, evenly spread. Parameters come from the same data, so the Kolmogorov-Smirnov p-value \
         is from a bootstrap of {} draws, and that of χ² is known only between two bounds.",
        percent(SIGNIFICANCE),
        tests.bootstrap_draws
    );
    let table = Table::new("fit-tests", "Pass rates beside the Akaike weights.", &header, rows);
    report.sections.push(
        Section::new("Fit tests")
            .text(method)
            .table(table)
            .figure(quantiles(&tests.points[tests.points.len() / 4])),
    );
}

fn quantiles(point: &TestedPoint) -> Figure {
    let place = point.delay_s.map(seconds).or(point.frequency_hz.map(hertz)).unwrap_or_default();
    let unit =
        point.families.values().next().map_or(1.0, |tests| tests.quantiles[tests.quantiles.len() / 2].1);
    let caption = format!("Q-Q plot at {place}: a family that fits follows the dashed line.");
    let figure = Figure::new(
        "quantiles",
        caption,
        "Fitted amplitude over the median",
        "Measured amplitude over the median",
    );
    let figure = point.families.iter().fold(figure, |figure, (family, tests)| {
        figure.with(
            Mark::Line,
            &family.to_string(),
            tests.quantiles.iter().map(|(fitted, measured)| (fitted / unit, measured / unit)),
        )
    });
    let measured = point.families.values().take(1).flat_map(|tests| &tests.quantiles);
    figure.with(Mark::Dashed, "", measured.map(|(_, measured)| (measured / unit, measured / unit)))
}
