//! The paths of each response, by SAGE.

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{
    Complex64, Ensemble, Grid, ImpulseResponses, Note, Progress, Quantity, Ray, Responses, Sweeps, Window,
};
use uwb_physics::sage::{Criterion, Estimate, Estimator, Options};
use uwb_physics::sweep;

use crate::model::{Model, paths::playback};
use crate::{Error, Measurement, RESULTS_FORMAT_VERSION};

/// Paths whose own energies add up to this many times the response's are mostly cancelling each other.
const CANCELLING: f64 = 4.0;

/// The paths of a measurement.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Paths {
    /// The layout version of these results.
    pub format_version: u32,
    /// What to know before quoting them.
    pub warnings: Vec<Note>,
    /// What was done to the data.
    pub steps: Vec<Note>,
    /// The settings.
    pub options: Options,
    /// The tone that decays are the baseband of; 0 for taps with no known carrier.
    pub centre_hz: f64,
    /// One for each response.
    pub responses: Vec<Estimate>,
    /// Plays the responses back from their paths. It is not serialised.
    #[serde(skip)]
    pub model: Model,
    /// The first response, its paths' sum and what they leave, in this order, under a Hann window.
    #[serde(skip)]
    pub first_response: ImpulseResponses,
}

impl Paths {
    /// The delays and gains of each response's paths, in order of delay. These are the whole of Dirac
    /// paths; dispersive ones lose their decays.
    pub fn rays(&self) -> impl Iterator<Item = Vec<Ray>> {
        self.responses.iter().map(|response| response.paths.iter().map(|path| path.without_decay()).collect())
    }
}

/// Estimates the paths of every response, as it stands: nothing is windowed, aligned or normalised.
///
/// # Errors
/// Fails for sweeps without phase or on an uneven grid, and as [`Estimator::new`].
pub fn extract(measurement: &Measurement, options: Options, progress: &dyn Progress) -> Result<Paths, Error> {
    let (mut steps, mut warnings) = (measurement.steps.clone(), measurement.warnings.clone());
    let transformed;
    let (sweeps, start_s) = match &measurement.ensemble {
        Ensemble::Sweeps(sweeps) if !sweeps.has_phase() => return Err(uwb_core::Error::NoPhase.into()),
        Ensemble::Sweeps(sweeps) => (sweeps, 0.0),
        Ensemble::ImpulseResponses(cir) => {
            steps.push(Note::new("to_frequency", "The taps were transformed to tones."));
            warnings.push(Note::new(
                "pulse_in_paths",
                "The input is impulse responses: any pulse, window or real carrier left in them is fitted as \
                 further paths; give unwindowed sweeps over the band that holds signal if you can.",
            ));
            transformed = cir.to_sweeps()?;
            (&transformed, cir.delay_s().start())
        }
    };
    let (tones_hz, values) = (sweeps.grid_hz()?, sweeps.responses());
    let estimator = Estimator::new(tones_hz, start_s, options)?;
    progress.begin("Responses", values.count() as u64);
    let responses = (0..values.count())
        .into_par_iter()
        .map(|row| {
            estimator.estimate_unless_cancelled(values.row(row), progress).inspect(|_| progress.advance(1))
        })
        .collect::<Result<Vec<_>, _>>()?;
    let period = Quantity(tones_hz.step().recip(), "s");
    steps.push(Note::new(
        "sage",
        format!("Paths were fitted to unwindowed tones; delays repeat every {period}."),
    ));
    warnings.extend(doubts(&responses, options));
    Ok(Paths {
        format_version: RESULTS_FORMAT_VERSION,
        warnings,
        steps,
        options,
        centre_hz: tones_hz.centre(),
        model: playback(responses.iter().map(|response| &response.paths[..]), tones_hz)?
            .named("extracted", "The paths of measured responses"),
        first_response: compared(values.row(0), &responses[0], tones_hz, start_s)?,
        responses,
    })
}

fn doubts(responses: &[Estimate], options: Options) -> Vec<Note> {
    let note = |code: &str, applies: fn(&Estimate) -> bool, what: &str| {
        let count = responses.iter().filter(|response| applies(response)).count();
        (count > 0).then(|| Note::new(code, format!("In {count} of {} responses {what}.", responses.len())))
    };
    let aic = "AIC takes peaks of the noise for paths; MDL gives a count that can be quoted.";
    let notes = [
        note(
            "path_limit",
            |response| response.reached_limit,
            "the search ended at the limit on paths (the maximum, or a quarter of the tones), so weaker paths may be missing",
        ),
        note("no_paths", |response| response.paths.is_empty(), "no path stands out of the noise"),
        note(
            "cancelling_paths",
            |response| response.summed_energy > CANCELLING,
            "paths largely cancel each other, so their single gains mean little",
        ),
        (options.criterion == Criterion::Aic).then(|| Note::new("aic_overfits", aic)),
    ];
    notes.into_iter().flatten().collect()
}

fn compared(
    measured: &[Complex64],
    estimate: &Estimate,
    tones_hz: Grid,
    start_s: f64,
) -> Result<ImpulseResponses, uwb_core::Error> {
    let rebuilt = sweep(&estimate.paths, tones_hz);
    let residual: Vec<_> =
        measured.iter().zip(&rebuilt).map(|(measured, rebuilt)| measured - rebuilt).collect();
    let advance = |hz: f64| Complex64::cis(std::f64::consts::TAU * (hz - tones_hz.centre()) * start_s);
    let rows = [measured, &rebuilt, &residual].into_iter().flat_map(|row| row.iter().zip(tones_hz.iter()));
    let responses = Responses::new(rows.map(|(value, hz)| value * advance(hz)).collect(), measured.len())?;
    Sweeps::new(tones_hz.to_vec(), responses)?.to_impulse_responses(Window::Hann)?.starting_at(start_s)
}
