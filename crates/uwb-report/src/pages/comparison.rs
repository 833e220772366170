//! The page that compares an extracted model with its measurement.

use uwb_toolkit::core::Ray;
use uwb_toolkit::extract::statistical::{Clustered, Comparison, Statistics, Tapped, Verdict};
use uwb_toolkit::sv::Arrivals;

use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::table::Table;
use crate::words::{percent, seconds};

const NS: f64 = 1e9;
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
            "Fitted to all responses, with 95% bootstrap intervals.",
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

    /// A model of Gaussian taps against its measurement.
    pub fn of_tapped(results: &Tapped) -> Self {
        let mut report = compared("Tap model", &results.comparison);
        let kind = if results.components > 0 {
            format!("Gaussian taps with {} correlated components", results.components)
        } else {
            "uncorrelated Ricean taps".to_owned()
        };
        report.findings.insert(1, format!("The model has {} {kind}.", results.taps));
        if matches!(results.comparison.verdict, Verdict::MeanOnly | Verdict::DoesNotFit) {
            report.findings.insert(2, "Gaussian taps describe one small area. Responses from several places, or with clusters that come and go, are a mixture that they blur into one.".to_owned());
        }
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

fn compared(title: &str, comparison: &Comparison) -> Report {
    let (measured, simulated) = (&comparison.held_out, &comparison.simulated);
    let spreads = format!(
        "its mean rms delay spread is {} against the measured {} ({:+.1}%, with {} allowed)",
        seconds(simulated.mean_rms_delay_spread_s),
        seconds(measured.mean_rms_delay_spread_s),
        100.0 * comparison.delay_spread_error,
        percent(comparison.tolerance)
    );
    let gaps = format!(
        "the CDFs of delay spread and path count are up to {:.2} and {:.2} apart",
        comparison.delay_spread_cdf_gap, comparison.path_count_cdf_gap
    );
    let mut findings = vec![match comparison.verdict {
        Verdict::Fits => format!("The model reproduces the held-out responses: {spreads}, and {gaps}."),
        Verdict::MeanOnly => format!("The model fits only in the mean: {spreads}, but {gaps}."),
        Verdict::Inconclusive => format!("The responses are too few to judge the model: {spreads}."),
        _ => format!("The model does not fit: {spreads}."),
    }];
    findings.extend(comparison.presets.first().map(|preset| {
        let closeness = if preset.distance < 0.2 { "" } else { ", but it is not close" };
        format!("Nearest standard model: {} ({}){closeness}.", preset.name, preset.description)
    }));

    let sets = [("Measured", measured), ("Simulated", simulated)];
    let profile = Figure::new(
        "profiles",
        "Mean profiles from the first path, each response at unit energy.",
        "Excess delay (ns)",
        "Power (dB)",
    );
    let profile = sets.iter().fold(profile, |figure, (label, set)| {
        figure.with(Mark::Line, label, set.profile.iter().map(|&(delay_s, share)| (delay_s * NS, db(share))))
    });
    let cdf = |name: &str, axis: &str, values: fn(&Statistics) -> Vec<f64>| {
        sets.iter()
            .fold(Figure::new(name, "Over the responses.", axis, "Probability"), |figure, (label, set)| {
                figure.with_cdf(Mark::Line, label, values(set))
            })
    };
    let rows = comparison.presets.iter().map(|preset| {
        vec![
            preset.name.as_str().into(),
            preset.description.as_str().into(),
            (preset.mean_rms_delay_spread_s * NS).into(),
            preset.distance.into(),
        ]
    });
    let caption = "Through the same band and noise. The distance is the rms log ratio of delay spread, excess delay and path count.";
    Report {
        title: title.to_owned(),
        subject: format!(
            "Fitted to every other response, and judged on the other {}",
            measured.rms_delay_spread_s.len()
        ),
        findings,
        sections: vec![
            Section::new("Measured against simulated")
                .figure(profile)
                .figure(cdf("delay-spread-cdf", "Rms delay spread (ns)", |set| {
                    set.rms_delay_spread_s.iter().map(|spread_s| spread_s * NS).collect()
                }))
                .figure(cdf("path-count-cdf", "Paths within 10 dB", |set| set.paths_within_10_db.clone())),
            Section::new("Standard models").table(Table::new(
                "presets",
                caption,
                &["Preset", "Setting", "Rms delay spread (ns)", "Distance"],
                rows,
            )),
        ],
        ..Report::default()
    }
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
