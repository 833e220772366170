//! The page of a Saleh-Valenzuela model.

use uwb_toolkit::core::Ray;
use uwb_toolkit::extract::statistical::Clustered;
use uwb_toolkit::sv::Arrivals;

use super::{NS, compared};
use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::table::Table;
use crate::words::seconds;

/// The symbol, the meaning and the factor to nanoseconds of each parameter.
const PARAMETERS: [(&str, &str, f64); 4] = [
    ("Λ", "cluster rate (1/ns)", 1.0 / NS),
    ("λ", "ray rate (1/ns)", 1.0 / NS),
    ("Γ", "cluster decay (ns)", NS),
    ("γ", "ray decay (ns)", NS),
];

impl Report {
    /// A Saleh-Valenzuela model against its measurement.
    pub fn of_clustered(results: &Clustered) -> Self {
        let estimates = results.intervals.named().map(|(_, interval)| interval);
        let rows = PARAMETERS.iter().zip(estimates).map(|((symbol, meaning, factor), interval)| {
            let [value, low, high] =
                [interval.value, interval.low, interval.high].map(|value| (value * factor).into());
            vec![
                format!("{symbol}, {meaning}").into(),
                value,
                low,
                high,
                if interval.determined { "yes" } else { "no" }.into(),
            ]
        });
        let table = Table::new(
            "parameters",
            "Fitted to all responses, with 95% intervals.",
            &["Parameter", "Estimate", "From", "To", "Determined"],
            rows,
        );
        let m = results.nakagami.iter().map(|at| (at.delay_s * NS, at.m));
        let m = Figure::new(
            "nakagami-m",
            "Nakagami m of the rays about their mean power.",
            "Excess delay (ns)",
            "m",
        )
        .with(Mark::Markers, "", m);
        let mut report = compared("Saleh-Valenzuela model", &results.comparison);
        report.findings.insert(1, parameters_finding(results));
        report
            .sections
            .insert(0, Section::new("The model").table(table).figure(clusters(&results.example)).figure(m));
        Self { warnings: results.warnings.clone(), steps: results.steps.clone(), ..report }
    }
}

fn parameters_finding(results: &Clustered) -> String {
    let each =
        PARAMETERS.iter().zip(results.intervals.named()).map(|((symbol, _, factor), (_, interval))| {
            let value = if *factor < 1.0 {
                format!("{:.3}/ns", interval.value * factor)
            } else {
                seconds(interval.value)
            };
            format!("{symbol} = {value}{}", if interval.determined { "" } else { " (not determined)" })
        });
    let mut sentence = each.collect::<Vec<_>>().join(", ") + ".";
    if let Arrivals::Mixed { probability, second_rate_per_s } = results.parameters.arrivals {
        let (first, second) = (results.parameters.ray_rate_per_s / NS, second_rate_per_s / NS);
        sentence += &format!(
            " AIC prefers two ray rates: λ₁ = {first:.3}/ns with β = {probability:.3}, and λ₂ = {second:.3}/ns."
        );
    }
    sentence
        + &results
            .fading_deviation_db
            .map_or_else(String::new, |deviation_db| format!(" Ray levels vary by σ = {deviation_db:.1} dB."))
}

fn clusters(rays: &[Ray]) -> Figure {
    const COLOURS: u32 = 6;
    let strongest = rays.iter().map(|ray| ray.gain.norm_sqr()).fold(0.0, f64::max);
    let count = rays.iter().map(|ray| ray.cluster.saturating_add(1)).max().unwrap_or(0);
    let caption =
        "The rays or peaks of the first response within 30 dB of its strongest, coloured by cluster.";
    (0..count.min(COLOURS)).fold(
        Figure::new("clusters", caption, "Delay (ns)", "Power under the strongest (dB)"),
        |figure, colour| {
            let members = rays.iter().filter(|ray| ray.cluster % COLOURS == colour);
            let label =
                format!("Cluster {}{}", colour + 1, if colour + COLOURS < count { ", …" } else { "" });
            figure.with(
                Mark::Markers,
                &label,
                members.map(|ray| (ray.delay_s * NS, db(ray.gain.norm_sqr() / strongest))),
            )
        },
    )
}
