//! An intended campaign, checked against the IEEE 802.15.4a measurement procedure.

use serde::Serialize;
use uwb_core::Note;
pub use uwb_sounding::plan::{Assessment, Plan};

use crate::{Error, RESULTS_FORMAT_VERSION};

/// The results of [`check`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Checked {
    format_version: u32,
    /// One for each requirement that is not met.
    pub warnings: Vec<Note>,
    /// Every requirement, with its verdict.
    #[serde(flatten)]
    pub assessment: Assessment,
}

/// Checks each requirement that the plan says enough about.
///
/// # Errors
/// As [`Plan::assess`].
pub fn check(plan: &Plan) -> Result<Checked, Error> {
    let assessment = plan.assess()?;
    let missed = assessment.requirements.iter().filter(|requirement| requirement.met == Some(false));
    let warnings = missed.map(|requirement| Note::new(requirement.code, &requirement.message)).collect();
    Ok(Checked { format_version: RESULTS_FORMAT_VERSION, warnings, assessment })
}
