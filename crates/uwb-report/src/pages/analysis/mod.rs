//! The page of `uwb analyze`. Each section adds its findings and its figures.

mod angles;
mod capacity;
mod conditions;
mod delay;
mod density;
mod doppler;
mod eigen;
mod fading;
mod fit_tests;
mod fitted_cdfs;
mod maximum_entropy;
mod order_criteria;
mod responses;

use uwb_toolkit::analysis::Analysis;

use crate::Report;
use crate::words::some_of;
use conditions::with_cautions;

const NS: f64 = 1e9;
const DELAY_AXIS: &str = "Delay (ns)";

impl Report {
    /// The channel report.
    pub fn of_analysis(analysis: &Analysis) -> Self {
        let input = &analysis.input;
        let origin = if input.sources.is_empty() {
            String::new()
        } else {
            format!(", in {}", some_of(&input.sources))
        };
        let responses = if input.responses == 1 { "response" } else { "responses" };
        let mut report = Self {
            title: "Channel report".to_owned(),
            subject: format!("{} {responses} of {}{origin}", input.responses, input.axis),
            warnings: analysis.warnings.clone(),
            steps: analysis.steps.clone(),
            ..Self::default()
        };
        analysis.response_map.iter().for_each(|map| responses::add(&mut report, map));
        conditions::add_findings(&mut report, analysis);
        analysis.delay.iter().for_each(|section| delay::add(&mut report, section, &input.labels));
        if let Some(conditions) = &analysis.conditions {
            let finding = conditions::fixed_path_finding(&conditions.fixed_paths);
            report
                .findings
                .extend(finding.map(|finding| with_cautions(finding, &analysis.warnings, &["clipped"])));
            conditions::add_section(&mut report, analysis, conditions);
        }
        analysis.fading.iter().for_each(|section| fading::add_taps(&mut report, section));
        analysis.tests.iter().for_each(|section| fit_tests::add(&mut report, section));
        analysis.tones.iter().for_each(|section| fading::add_tones(&mut report, section));
        analysis.density.iter().for_each(|section| density::add(&mut report, section));
        analysis.eigen.iter().for_each(|section| eigen::add(&mut report, section, analysis));
        analysis.capacity.iter().for_each(|section| capacity::add(&mut report, section));
        analysis
            .maxent
            .iter()
            .for_each(|section| maximum_entropy::add(&mut report, section, analysis.delay.as_ref()));
        analysis.doppler.iter().for_each(|section| doppler::add(&mut report, section));
        analysis.angles.iter().for_each(|section| angles::add(&mut report, section));
        report
    }
}

/// Powers against delay, in decibels under `reference`, for a figure.
fn profile_points(delay_s: &[f64], power: &[f64], reference: f64) -> Vec<(f64, f64)> {
    /// Lower levels are rounding, and would squash the rest of the axis.
    const LOWEST_DB: f64 = -100.0;
    delay_s
        .iter()
        .zip(power)
        .map(|(delay_s, power)| (delay_s * NS, crate::figure::db(power / reference).max(LOWEST_DB)))
        .collect()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}
