//! The pages of `uwb range`.

mod errors;
mod measured;
mod sight;
mod study;

use uwb_toolkit::core::Quantity;
use uwb_toolkit::ranging::{Errors, Estimator};

use crate::table::Cell;

/// The titles of [`error_cells`].
const ERROR_TITLES: [&str; 8] = [
    "Ranges",
    "Bias (m)",
    "Median (m)",
    "Deviation (m)",
    "Rms (m)",
    "50% under (m)",
    "90% under (m)",
    "95% under (m)",
];

fn error_cells(errors: &Errors) -> Vec<Cell> {
    let sizes = [errors.rms_m, errors.p50_m, errors.p90_m, errors.p95_m].map(Cell::from);
    let first =
        [errors.count.into(), errors.bias_m.into(), errors.median_m.into(), errors.deviation_m.into()];
    first.into_iter().chain(sizes).collect()
}

fn name_of(estimator: Estimator) -> &'static str {
    match estimator {
        Estimator::Strongest => "strongest path",
        Estimator::LeadingEdge => "leading edge",
        Estimator::SearchBack => "search-back",
        other => other.name(),
    }
}

/// A length as a range error is spoken of.
fn length(value_m: f64) -> String {
    match value_m.abs() {
        size if size >= 1.0 => format!("{value_m:.2} m"),
        size if size >= 0.01 => format!("{:.1} cm", 1e2 * value_m),
        _ => format!("{:.2}", Quantity(value_m, "m")),
    }
}
