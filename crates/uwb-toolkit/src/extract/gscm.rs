//! The outdoor geometry model of a site, from sweeps along a rail.

mod verdict;

use serde::Serialize;
use uwb_core::{Ensemble, Note, Progress, Stage};
pub use uwb_gscm::estimate::Options;
use uwb_gscm::estimate::{Estimate, from_rails};

pub use crate::analysis::Positions;
use crate::extract::statistical::Comparison;
use crate::model::Model;
use crate::{Error, Measurement, RESULTS_FORMAT_VERSION};
pub use verdict::Replica;

/// The results of `uwb extract gscm`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Extraction {
    /// The layout version of the JSON.
    pub format_version: u32,
    /// The names of the files.
    pub sources: Vec<String>,
    /// What was done to the data.
    pub steps: Vec<Note>,
    /// The parameters and their evidence. Its warnings start with the measurement's.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// Sites drawn from a fit to half of the rails, against the other half. One rail is judged against its own
    /// fit. `None`, with a warning, if the sweeps allow no verdict.
    pub comparison: Option<Comparison>,
    /// The maps that were found, against the sweeps; `None` as above.
    pub replica: Option<Replica>,
}

/// Fits the model to one or more rails, each with a sweep at every one of its positions.
///
/// # Errors
/// Fails if the positions are not known or do not match the sweeps, and as [`extract`].
pub fn gscm(
    measurement: &Measurement,
    positions: &Positions,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Extraction, Error> {
    let positions_m = positions.on_rail_m(&measurement.labels, measurement.ensemble.responses().count())?;
    extract(measurement, &positions_m, options, progress)
}

/// As [`gscm`], with the positions on one rail in metres.
///
/// # Errors
/// As [`from_rails`], and for impulse responses with no carrier frequency.
pub fn extract(
    measurement: &Measurement,
    positions_m: &[f64],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Extraction, Error> {
    /// How far the extraction has come when the verdict begins.
    const ESTIMATE_PERCENT: u64 = 70;
    let converted;
    let mut steps = measurement.steps.clone();
    let sweeps = match &measurement.ensemble {
        Ensemble::Sweeps(sweeps) => sweeps,
        Ensemble::ImpulseResponses(cir) if cir.centre_hz().is_some() => {
            steps.push(Note::new("to_sweeps", "The impulse responses were turned into sweeps."));
            converted = cir.to_sweeps()?;
            &converted
        }
        _ => {
            let cause = "impulse responses with no carrier frequency cannot place a scatterer: give sweeps";
            return Err(uwb_core::Error::Unsuitable(cause.to_owned()).into());
        }
    };
    let stage = Stage::begin(progress, "extracting");
    let mut estimate = from_rails(sweeps, positions_m, options, stage.until(ESTIMATE_PERCENT))?;
    estimate.warnings.splice(..0, measurement.warnings.iter().cloned());
    let detection = format!(
        "The fitted frequency decay was divided out, and scatterers were cancelled through a Hann window \
         down to {} dB over the background.",
        options.threshold_db
    );
    steps.push(Note::new("scatterer_detection", detection));
    let mut extraction = Extraction {
        format_version: RESULTS_FORMAT_VERSION,
        sources: measurement.sources.clone(),
        steps,
        estimate,
        comparison: None,
        replica: None,
    };
    match verdict::judge(sweeps, &extraction.estimate, options.seed, stage.until(100)) {
        Ok(judgement) => {
            extraction.steps.push(judgement.step);
            extraction.estimate.warnings.extend(judgement.comparison.warning());
            extraction.estimate.warnings.extend(judgement.replica.warning());
            extraction.comparison = Some(judgement.comparison);
            extraction.replica = Some(judgement.replica);
        }
        Err(cancelled @ uwb_core::Error::Cancelled) => return Err(cancelled.into()),
        Err(cause) => {
            let message = format!("The model could not be compared with the sweeps: {cause}.");
            extraction.estimate.warnings.push(Note::new("not_judged", message));
        }
    }
    stage.finish();
    Ok(extraction)
}

impl Extraction {
    /// The model that draws new sites like those measured, or with `rail`, that rail's own site.
    ///
    /// # Errors
    /// Fails if there is no such rail.
    pub fn model(&self, rail: Option<usize>) -> Result<Model, Error> {
        let (mut parameters, rails) = (self.estimate.parameters.clone(), &self.estimate.rails);
        if let Some(index) = rail {
            uwb_core::check::at_least("rails", rails.len(), index.saturating_add(1))?;
            parameters.map = Some(rails[index].map.clone());
        }
        let description = format!("Estimated from sweeps along rails: {}", rails.len());
        Ok(Model::from(uwb_gscm::Model::new(parameters)?).named("outdoor-site", description))
    }

    /// The name and the text of a model file for each rail's own site: `rail-0.toml` and so on.
    ///
    /// # Errors
    /// Fails if a map holds a value out of range.
    pub fn model_files(&self) -> Result<Vec<(String, String)>, Error> {
        let file = |rail: usize| Ok((format!("rail-{rail}.toml"), self.model(Some(rail))?.to_toml()));
        (0..self.estimate.rails.len()).map(file).collect()
    }
}
