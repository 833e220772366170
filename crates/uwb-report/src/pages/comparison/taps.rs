//! The page of a tap model.

use uwb_toolkit::extract::statistical::Tapped;

use super::compared;
use crate::Report;

impl Report {
    /// A model of Gaussian taps against its measurement.
    pub fn of_tapped(results: &Tapped) -> Self {
        let mut report = compared("Tap model", &results.comparison);
        let kind = if results.components > 0 {
            format!("Gaussian taps with {} correlated components", results.components)
        } else {
            "uncorrelated Ricean taps".to_owned()
        };
        let levels = match results.level_deviation_db {
            0.0 => String::new(),
            deviation_db => format!(", at a level that varies by {deviation_db:.1} dB"),
        };
        report.findings.insert(1, format!("The model has {} {kind}{levels}.", results.taps));
        if results.comparison.objection().is_some() {
            let reason = "Gaussian taps describe one small area. Responses from several places, or with clusters that \
                come and go, are a mixture that they blur into one.";
            report.findings.insert(2, reason.to_owned());
        }
        Self { warnings: results.warnings.clone(), steps: results.steps.clone(), ..report }
    }
}
