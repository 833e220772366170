//! The method of the IEEE 802.15.4a measurement procedure, on ray lists or on the peaks of responses.

use uwb_core::{Error, Note, Progress, Ray};

use super::censored;
use super::gaps::Limits;
use super::regression::Regression;
use super::results::Extraction;
use super::selection::{Labels, Procedure, Selected};
use super::sounder::Sounder;

/// Estimates the model from ray lists, one for each realisation.
///
/// # Errors
/// Fails for too few rays, a threshold that is not positive, or start times for another number of lists, and
/// when cancelled.
pub fn from_rays(
    lists: &[Vec<Ray>],
    procedure: &Procedure,
    progress: &dyn Progress,
) -> Result<Extraction, Error> {
    follow(&Selected::of_rays(lists, procedure)?, procedure.seed, progress)
}

impl Sounder {
    /// Estimates the model from the [peaks](Sounder::peaks) of the responses.
    ///
    /// # Errors
    /// As [`from_rays`].
    pub fn follow_procedure(
        &self,
        procedure: &Procedure,
        progress: &dyn Progress,
    ) -> Result<Extraction, Error> {
        follow(&Selected::of_peaks(self, procedure)?, procedure.seed, progress)
    }
}

fn follow(selected: &Selected, seed: u64, progress: &dyn Progress) -> Result<Extraction, Error> {
    progress.check()?;
    let all = &selected.realizations;
    let Some(selection) = &selected.selection else {
        let mut extraction = Regression::of(all, Limits::of(all))?.extraction(seed, progress)?;
        let message = "Took rates from the gaps and decays from the levels of the labelled rays, which show no threshold.";
        extraction.steps.push(Note::new("procedure", message));
        return Ok(extraction);
    };
    let mut extraction = censored::fit(all, selection, seed, progress)?;
    let source = match selection.labels {
        Labels::Kept => "as labelled",
        Labels::FromStarts(_) => "from the given start times",
        Labels::Found(_) => "found as upward steps of the decaying power",
    };
    let message = format!(
        "Took the rays within {:.1} dB of each response's strongest, with clusters {source}; then moved the parameters until \
         simulated channels, cut and labelled alike, gave the same arrivals and decays.",
        selection.threshold_db
    );
    extraction.steps.push(Note::new("procedure", message));
    Ok(extraction)
}
