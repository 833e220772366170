//! The page of a Saleh-Valenzuela model.

use uwb_toolkit::core::Ray;
use uwb_toolkit::extract::statistical::Clustered;
use uwb_toolkit::sv::extract::{ArrivalStatistics, ClusterPowers, GapDistribution, PowerAgainstDelay};
use uwb_toolkit::sv::{Arrivals, Fading};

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
        report.sections.splice(1..1, arrivals(&results.arrivals));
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
    if let Some(deviation_db) = results.fading_deviation_db {
        sentence += &format!(" Ray levels vary by σ = {deviation_db:.1} dB.");
        sentence += &match results.parameters.fading {
            Fading::Rayleigh => " Their amplitudes are nearest to Rayleigh.".to_owned(),
            Fading::Lognormal { .. } => " Their amplitudes are nearest to lognormal.".to_owned(),
            Fading::Nakagami { log_m_mean, .. } => {
                format!(" Their amplitudes are nearest to Nakagami, with m = {:.2}.", log_m_mean.exp())
            }
            Fading::Weibull { shape, .. } => {
                format!(" Their amplitudes are nearest to Weibull, of shape {shape:.2}.")
            }
            _ => String::new(),
        };
    }
    sentence
}

/// `None` if no response has two rays.
fn arrivals(statistics: &ArrivalStatistics) -> Option<Section> {
    let ArrivalStatistics { cluster_gaps, ray_gaps, .. } = statistics;
    let introduction = match statistics.threshold_db {
        None => "The ray lists are complete, so they stand beside the model's own laws. The distributions count the waits \
            that the end of a cluster or of a realisation cut short."
            .to_owned(),
        Some(threshold_db) => format!(
            "These are the rays or peaks within {threshold_db:.0} dB of each response's strongest. That cut, a finite \
             band and the finding of clusters all bend the model's laws, so its curves come from simulated channels \
             that went through the same steps. Their slopes are not Λ, λ and Γ."
        ),
    };
    (cluster_gaps.count + ray_gaps.count > 0).then(|| {
        Section::new("Arrivals")
            .text(introduction)
            .figure(gaps("cluster-gaps", "the starts of successive clusters", cluster_gaps))
            .figure(gaps("ray-gaps", "successive rays of a cluster", ray_gaps))
            .figure(cluster_powers(&statistics.cluster_powers))
    })
}

fn gaps(name: &str, between: &str, gaps: &GapDistribution) -> Figure {
    // A fitted rate that is far off would stretch the axis over decades that hold no measurement.
    let least = 0.1 * gaps.measured.last().unwrap_or(&0.0);
    let curve = |probabilities: &[f64]| {
        let points =
            gaps.gap_s.iter().zip(probabilities).map(|(gap_s, &probability)| (gap_s * NS, probability));
        Vec::from_iter(points.filter(|&(_, probability)| probability > least))
    };
    let caption =
        format!("The {} gaps between {between}. Poisson arrivals give a straight line.", gaps.count);
    let figure = Figure::new(name, caption, "Gap (ns)", "Probability of a longer gap")
        .with_log_y()
        .with(Mark::Markers, "Measured", curve(&gaps.measured))
        .with(Mark::Line, "Model", curve(&gaps.model));
    let is_the_model =
        gaps.model.iter().zip(&gaps.poisson).all(|(model, poisson)| (model - poisson).abs() < 1e-9);
    if is_the_model { figure } else { figure.with(Mark::Dashed, "One Poisson rate", curve(&gaps.poisson)) }
}

fn cluster_powers(powers: &ClusterPowers) -> Figure {
    let points = |curve: &PowerAgainstDelay| {
        Vec::from_iter(
            curve.delay_s.iter().zip(&curve.power_db).map(|(delay_s, &power_db)| (delay_s * NS, power_db)),
        )
    };
    let caption = "The power of each later cluster at its start, relative to the first cluster of its response. \
        Up to 300 are shown; the means are of all.";
    Figure::new("cluster-powers", caption, "Delay after the first cluster (ns)", "Relative power (dB)")
        .with(Mark::Dots, "Clusters", points(&powers.clusters))
        .with(Mark::Markers, "Their means", points(&powers.measured))
        .with(Mark::Line, "Model", points(&powers.model))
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
