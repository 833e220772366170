//! `extract taps`: the place itself, as Schuster, Bölcskei and Durisi (2005) recommend.

use std::ops::Range;

use serde::Serialize;
use uwb_core::random::{complex_normal, stream};
use uwb_core::{Complex64, Error, ImpulseResponses, Note, Progress, Responses};
use uwb_eigen::KarhunenLoeve;
use uwb_sounding::Normalisation;

use super::comparison::MODEL_DRAWS;
use super::{Comparison, Place};
use crate::model::Model;
use crate::model::taps::{Parameters, Taps};
use crate::{Measurement, RESULTS_FORMAT_VERSION};

/// How far the simulated mean delay spread may be from the measured one.
const TOLERANCE: f64 = 0.10;
/// Without a window a path spills further than the taps that were kept.
const MARGIN_TAPS: usize = 16;
const CAPTURED: f64 = 0.99;
const MOST_COMPONENTS: usize = 256;

/// The settings of [`taps`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TapOptions {
    /// The Karhunen-Loève components to keep: by default those for 99% of the varying energy, and at
    /// most 256. With none the taps are uncorrelated and Ricean.
    pub components: Option<usize>,
    /// Gate, alignment, normalisation and noise. Chip frames are always scaled to unit energy.
    pub preparation: uwb_sounding::Options,
    /// The seed of the comparison.
    pub seed: u64,
}

/// A model of Gaussian taps.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tapped {
    format_version: u32,
    /// Where the model fails.
    pub warnings: Vec<Note>,
    /// What was done.
    pub steps: Vec<Note>,
    /// The model, fitted to all responses. It is not serialised.
    #[serde(skip)]
    pub model: Model,
    /// Its taps.
    pub taps: usize,
    /// Its components.
    pub components: usize,
    /// The same fit on half of the responses, against the other half.
    pub comparison: Comparison,
}

/// Fits the mean and covariance of the unwindowed taps, net of noise.
///
/// # Errors
/// Fails for under eight responses or 32 points, sweeps without phase, or identical responses.
pub fn taps(
    measurement: &Measurement,
    options: &TapOptions,
    progress: &dyn Progress,
) -> Result<Tapped, Error> {
    let mut preparation = options.preparation;
    if !measurement.frames.is_empty() {
        // A chip's gain control makes the level of a frame mean nothing.
        preparation.normalisation = Normalisation::Response;
    }
    let mut place = Place::of(measurement, &preparation)?;
    let (whole, kept) = (place.prepared.whole(), place.prepared.kept());
    let points = whole.responses().points();
    let range = kept.start.saturating_sub(MARGIN_TAPS)..points.min(kept.end + MARGIN_TAPS);
    let window_gain =
        place.prepared.window().weights(points)?.iter().map(|weight| weight * weight).sum::<f64>()
            / points as f64;
    let noise_power = place.prepared.noise_power().unwrap_or(0.0) / window_gain;
    let removed = if preparation.noise == uwb_sounding::Noise::Remove { noise_power } else { 0.0 };

    let half = Taps::new(fit(&place.halves[0].taps(range.clone())?, removed, options.components)?)?;
    let simulated = recorded(&half, whole, range.clone(), removed, options.seed)?.to_sweeps()?;
    let comparison = Comparison::of(&place, simulated, TOLERANCE, options.seed, progress)?;

    let parameters = fit(&whole.taps(range.clone())?, removed, options.components)?;
    let components = parameters.components.len();
    let message = format!(
        "Took the mean and {components} Karhunen-Loève components of {} unwindowed taps, each scaled to its power net of noise; what \
         varies beyond the components is independent from tap to tap.",
        range.len()
    );
    place.steps.push(Note::new("taps", message));
    place.warnings.extend(comparison.warning());
    let model = Model::from(Taps::new(parameters)?)
        .named("extracted", "Gaussian taps with the mean and covariance of a measurement");
    let Place { warnings, steps, .. } = place;
    Ok(Tapped {
        format_version: RESULTS_FORMAT_VERSION,
        warnings,
        steps,
        model,
        taps: range.len(),
        components,
        comparison,
    })
}

fn fit(cir: &ImpulseResponses, noise_power: f64, wanted: Option<usize>) -> Result<Parameters, Error> {
    let (total, mean) = (cir.responses().mean_power(), cir.responses().mean());
    let gains: Vec<f64> = total
        .iter()
        .map(|&power| if power > noise_power { (1.0 - noise_power / power).sqrt() } else { 0.0 })
        .collect();
    let scaled = |values: &[Complex64], factor: f64| -> Vec<Complex64> {
        values
            .iter()
            .zip(&gains)
            .map(|(value, gain)| value * gain * factor)
            .map(|value| Complex64::new(short(value.re), short(value.im)))
            .collect()
    };
    let mut components = Vec::new();
    if wanted != Some(0) {
        let expansion = KarhunenLoeve::of(cir.responses())?;
        let count = wanted.unwrap_or_else(|| expansion.spectrum().capturing(CAPTURED).min(MOST_COMPONENTS));
        components.extend(
            expansion
                .signal_subspace(count)
                .zip(expansion.variances())
                .map(|(vector, variance)| scaled(vector, variance.sqrt())),
        );
    }
    let mean = scaled(&mean, 1.0);
    let explained =
        |tap: usize| components.iter().chain([&mean]).map(|values| values[tap].norm_sqr()).sum::<f64>();
    let power = (0..total.len())
        .map(|tap| short((total[tap] * gains[tap].powi(2) - explained(tap)).max(0.0)))
        .collect();
    Ok(Parameters {
        first_delay_s: cir.delay_s().start(),
        sample_period_s: cir.delay_s().step(),
        centre_hz: cir.centre_hz(),
        mean,
        power,
        components,
    })
}

/// Six digits are more than any ensemble determines, and halve the model file.
fn short(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// The model's channels on the measured axis, with the noise put back.
fn recorded(
    model: &Taps,
    like: &ImpulseResponses,
    range: Range<usize>,
    noise_power: f64,
    seed: u64,
) -> Result<ImpulseResponses, Error> {
    let points = like.responses().points();
    let mut values = vec![Complex64::ZERO; MODEL_DRAWS * points];
    for (row, index) in values.chunks_exact_mut(points).zip(0..) {
        let mut rng = stream(seed, index);
        model.draw(&mut rng, &mut row[range.clone()]);
        row.iter_mut().for_each(|tap| *tap += complex_normal(&mut rng) * noise_power.sqrt());
    }
    ImpulseResponses::new(like.delay_s(), like.centre_hz(), Responses::new(values, points)?)?.starting_at(0.0)
}
