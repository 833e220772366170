//! The page of `uwb pathloss`.

use uwb_toolkit::path_loss::PathLoss;

use crate::Report;
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::table::Table;

/// More links than this go to the CSV file only.
const LISTED_LINKS: usize = 40;

impl Report {
    /// The log-distance fit.
    pub fn of_path_loss(results: &PathLoss) -> Self {
        let rows = results.links.iter().map(|link| {
            let quality_range_db = link.quality_db.map(|quality| quality.q90 - quality.q10);
            vec![
                link.label.as_str().into(),
                link.distance_m.into(),
                link.loss_db.into(),
                link.frequency_exponent.into(),
                quality_range_db.into(),
            ]
        });
        let header = ["Link", "Distance (m)", "Loss (dB)", "Frequency exponent", "Q, 10% to 90% (dB)"];
        let table = Table::new("links", "The points of the fit.", &header, rows);
        let section = Section::new("Path loss").figure(figure("path-loss", &[("", results)]));
        Self {
            title: "Path loss".to_owned(),
            subject: format!("{} links", results.links.len()),
            findings: findings(results),
            sections: vec![if results.links.len() > LISTED_LINKS {
                section.data(table)
            } else {
                section.table(table)
            }],
            warnings: results.warnings.clone(),
            steps: results.steps.clone(),
            ..Self::default()
        }
    }
}

pub(super) fn findings(results: &PathLoss) -> Vec<String> {
    let (exponent, at_1m, shadowing) =
        (results.fit.exponent, results.fit.loss_at_1m_db, results.fit.shadowing_db);
    let (quantity, [value, low, high]) = if results.from_levels {
        ("level", [-at_1m.value, -at_1m.high, -at_1m.low])
    } else {
        ("loss", [at_1m.value, at_1m.low, at_1m.high])
    };
    let mut findings = vec![format!(
        "The path-loss exponent is {:.3} (95% interval {:.3} to {:.3}), the {quantity} at 1 m is {value:.2} dB ({low:.2} to {high:.2}), \
         and the shadowing has a deviation of {:.2} dB ({:.2} to {:.2}).",
        exponent.value, exponent.low, exponent.high, shadowing.value, shadowing.low, shadowing.high
    )];
    findings.extend(results.frequency_exponent.map(|kappa| {
        format!("The amplitude goes as f^(−κ) with κ = {:.2} on average, antennas included.", kappa.mean)
    }));
    let widest_db = results
        .links
        .iter()
        .filter_map(|link| link.quality_db)
        .map(|quality| quality.q90 - quality.q10)
        .reduce(f64::max);
    findings.extend(widest_db.map(|range_db| format!("Within an area, 80% of the responses lie within {range_db:.1} dB of each other in energy (signal quality Q).")));
    findings
}

/// The links and the fitted line of each named set.
pub(super) fn figure(name: &str, sets: &[(&str, &PathLoss)]) -> Figure {
    let sign = if sets.iter().any(|(_, results)| results.from_levels) { -1.0 } else { 1.0 };
    let axis = if sign < 0.0 { "Received level (dB)" } else { "Loss (dB)" };
    sets.iter().fold(
        Figure::new(name, "The links and the fitted law.", "Distance (m)", axis).with_log_x(),
        |figure, (label, results)| {
            let distances_m = results.links.iter().map(|link| link.distance_m);
            let ends_m = [distances_m.clone().fold(f64::INFINITY, f64::min), distances_m.fold(0.0, f64::max)];
            figure
                .with(
                    Mark::Markers,
                    label,
                    results.links.iter().map(|link| (link.distance_m, sign * link.loss_db)),
                )
                .with(
                    Mark::Line,
                    label,
                    ends_m.map(|distance_m| (distance_m, sign * results.fit.loss_db(distance_m))),
                )
        },
    )
}
