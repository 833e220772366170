//! `extract taps`: the place itself, as Schuster, Bölcskei and Durisi (2005) recommend.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::matrix::mean;
use uwb_core::random::{complex_normal, stream};
use uwb_core::{Complex64, Ensemble, Error, ImpulseResponses, Note, Progress, Responses, Stage};
use uwb_eigen::KarhunenLoeve;
use uwb_sounding::Normalisation;

use super::comparison::{Level, MODEL_DRAWS, draws, nearest_presets};
use super::{Comparison, Place, RoomOptions, Statistics, as_sweeps, room, select};
use crate::model::Model;
use crate::model::taps::{Parameters, Taps};
use crate::{Measurement, RESULTS_FORMAT_VERSION};

/// Without a window a path spills further than the taps that were kept.
const MARGIN_TAPS: usize = 16;
const CAPTURED: f64 = 0.99;
const MOST_COMPONENTS: usize = 256;
/// Levels vary if the energies' variance is this many standard errors over what Gaussian taps give.
const STANDARD_ERRORS: f64 = 3.0;

/// How far the extraction has come when each of its jobs ends.
mod percent {
    pub(super) const VERDICT: u64 = 20;
    pub(super) const PRESETS: u64 = 35;
    pub(super) const OTHER_KIND: u64 = 85;
    pub(super) const WHOLE_FIT: u64 = 100;
}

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
    /// The label of each response's link, as in [`RoomOptions::link`].
    pub link: Option<String>,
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
    /// The deviation of a response's level, beyond the fading of the taps.
    pub level_deviation_db: f64,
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
    /// Of the responses, at the peak: 6.9 were measured on 3000 sweeps.
    const WORKING_COPIES: f64 = 8.0;
    super::ensure_memory(measurement, WORKING_COPIES)?;
    let stage = Stage::begin(progress, "extracting");
    let plan = Plan::new(measurement, options)?;
    stage.until(percent::VERDICT).check()?;
    let mut comparison = plan.judge(options.seed)?;
    progress.check()?;
    // The presets' sweeps are compared with sweeps, also where the model's magnitudes were with magnitudes.
    let held_out = Statistics::of(&as_sweeps(&select(&plan.place.whole, &plan.place.split.halves[1])?)?)?;
    comparison.presets =
        nearest_presets(&plan.place.sounder, &held_out, options.seed, stage.until(percent::PRESETS));
    comparison.point_to("room", || {
        let (link, preparation) = (options.link.clone(), options.preparation);
        room::verdict(
            measurement,
            &RoomOptions { link, distance: None, preparation, seed: options.seed },
            stage.until(percent::OTHER_KIND),
        )
    });
    stage.until(percent::WHOLE_FIT).check()?;

    let parameters = plan.fit(&plan.place.whole)?;
    stage.finish();
    let Plan { mut place, range, .. } = plan;
    let (components, level_deviation_db) = (parameters.components.len(), parameters.level_deviation_db);
    let message = if place.has_phase {
        format!(
            "Took the mean and {components} Karhunen-Loève components of {} unwindowed taps, each scaled to its power net of noise; what \
             varies beyond the components is independent from tap to tap.",
            range.len()
        )
    } else {
        format!(
            "Took {} independent Ricean taps from the second and fourth moments of their magnitudes.",
            range.len()
        )
    };
    place.steps.push(Note::new("taps", message));
    if level_deviation_db > 0.0 {
        let message = format!(
            "The levels vary by {level_deviation_db:.1} dB more than fading explains. They were taken out, and are drawn."
        );
        place.steps.push(Note::new("levels", message));
    }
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
        level_deviation_db,
        comparison,
    })
}

/// The verdict that [`taps`] would give.
pub(super) fn judge(measurement: &Measurement, options: &TapOptions) -> Result<Comparison, Error> {
    Plan::new(measurement, options)?.judge(options.seed)
}

struct Plan {
    place: Place,
    /// The taps that are modelled.
    range: Range<usize>,
    /// What is taken off each tap.
    noise_power: f64,
    components: Option<usize>,
}

impl Plan {
    fn new(measurement: &Measurement, options: &TapOptions) -> Result<Self, Error> {
        let mut preparation = options.preparation;
        if !measurement.frames.is_empty() {
            // A chip's gain control makes the level of a frame mean nothing.
            preparation.normalisation = Normalisation::Response;
        }
        let place = Place::of(measurement, &preparation, options.link.as_deref())?;
        let (points, kept) = (place.whole.responses().points(), place.prepared.kept());
        let window_gain = mean(place.prepared.window().weights(points)?.iter().map(|weight| weight * weight));
        let removed =
            place.prepared.noise_power().filter(|_| preparation.noise == uwb_sounding::Noise::Remove);
        Ok(Self {
            range: kept.start.saturating_sub(MARGIN_TAPS)..points.min(kept.end + MARGIN_TAPS),
            noise_power: removed.unwrap_or(0.0) / window_gain,
            components: options.components,
            place,
        })
    }

    fn judge(&self, seed: u64) -> Result<Comparison, Error> {
        let Place { whole, split, has_phase, .. } = &self.place;
        let half = Taps::new(self.fit(&select(whole, &split.halves[0])?)?)?;
        let simulated = recorded(&half, whole, self.range.clone(), self.noise_power, seed)?;
        let seen = |cir: ImpulseResponses| -> Result<Ensemble, Error> {
            Ok(if *has_phase { cir.starting_at(0.0)?.to_sweeps()?.into() } else { cir.into() })
        };
        let simulated = seen(simulated)?;
        Comparison::of(&seen(whole.clone())?, split, &simulated, Level::Modelled)
    }

    /// With a drawn level, if the responses' energies vary by more than the taps' fading explains.
    fn fit(&self, whole: &ImpulseResponses) -> Result<Parameters, Error> {
        let fit = |cir: &ImpulseResponses, noise_power: f64| {
            let components = if self.place.has_phase { self.components } else { Some(0) };
            let parameters = gaussian(cir, noise_power, components)?;
            Ok::<_, Error>(if self.place.has_phase { parameters } else { ricean(parameters, cir) })
        };
        let cir = whole.taps(self.range.clone())?;
        let noise = self.noise_power * self.range.len() as f64;
        let net = |row: &[Complex64]| (energy(row) - noise).max(0.1 * energy(row)).max(f64::MIN_POSITIVE);
        let energies = Vec::from_iter(cir.responses().rows().map(net));
        let (typical, variance_db2) = log_moments(&energies);
        let mut levelled = cir.clone();
        for (row, energy) in levelled.values_mut().chunks_exact_mut(self.range.len()).zip(&energies) {
            row.iter_mut().for_each(|tap| *tap *= (typical / energy).sqrt());
        }
        let mut parameters =
            fit(&levelled, self.noise_power * mean(energies.iter().map(|energy| typical / energy)))?;

        let (model, mut taps) = (Taps::new(parameters.clone())?, vec![Complex64::ZERO; self.range.len()]);
        let drawn = (0..MODEL_DRAWS as u64).map(|index| {
            model.draw(&mut stream(0, index), &mut taps);
            energy(&taps).max(f64::MIN_POSITIVE)
        });
        let (_, fading_db2) = log_moments(&Vec::from_iter(drawn));
        let chance = 1.0 + STANDARD_ERRORS * (2.0 / energies.len() as f64).sqrt();
        // Under a decibel, the covariance itself holds the variation well enough.
        if variance_db2 <= (fading_db2 * chance).max(fading_db2 + 1.0) {
            return fit(&cir, self.noise_power);
        }
        parameters.level_deviation_db = short((variance_db2 - fading_db2).sqrt().min(40.0));
        Ok(parameters)
    }
}

fn energy(taps: &[Complex64]) -> f64 {
    taps.iter().map(Complex64::norm_sqr).sum()
}

/// The geometric mean, and the variance in decibels.
fn log_moments(energies: &[f64]) -> (f64, f64) {
    let typical = mean(energies.iter().map(|energy| energy.ln())).exp();
    (typical, mean(energies.iter().map(|energy| (10.0 * (energy / typical).log10()).powi(2))))
}

/// Parts each tap's power anew: the steady part of a Ricean tap has the power `√(2 E²|h|² − E|h|⁴)`.
fn ricean(mut parameters: Parameters, cir: &ImpulseResponses) -> Parameters {
    let count = cir.responses().count() as f64;
    for (tap, (steady, varying)) in parameters.mean.iter_mut().zip(&mut parameters.power).enumerate() {
        let moment = |order: i32| mean(cir.responses().column(tap).map(|h| h.norm_sqr().powi(order)));
        let square = 2.0 * moment(1).powi(2) - moment(2);
        // For a Rayleigh tap that has the standard error 2 E²|h|²/√n.
        let is_steady = square > 2.0 * moment(1).powi(2) / count.sqrt();
        let total = steady.norm_sqr() + *varying;
        let power = if is_steady { square.sqrt().min(total) } else { 0.0 };
        *steady = short(power.sqrt()).into();
        *varying = short(total - power);
    }
    Parameters { drawn_phases: true, ..parameters }
}

fn gaussian(cir: &ImpulseResponses, noise_power: f64, wanted: Option<usize>) -> Result<Parameters, Error> {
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
        level_deviation_db: 0.0,
        drawn_phases: false,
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
    let mut values = uwb_core::vector::zeros(draws(points) * points);
    values.par_chunks_exact_mut(points).enumerate().for_each(|(index, row)| {
        let mut rng = stream(seed, index as u64);
        model.draw(&mut rng, &mut row[range.clone()]);
        row.iter_mut().for_each(|tap| *tap += complex_normal(&mut rng) * noise_power.sqrt());
    });
    ImpulseResponses::new(like.delay_s(), like.centre_hz(), Responses::new(values, points)?)?.starting_at(0.0)
}
