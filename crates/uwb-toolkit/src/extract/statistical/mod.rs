//! Site, Saleh-Valenzuela and tap models of a place, and how well they reproduce it.
//!
//! Each is first fitted to half of the responses and judged on the rest, and then fitted to all.

mod clustered;
pub(crate) mod comparison;
mod distance;
mod room;
pub(crate) mod split;
mod taps;

pub use clustered::*;
pub use comparison::{Agreement, Classification, Comparison, NearPreset, Statistics, Verdict};
pub use room::{RoomOptions, Site, room};
pub use taps::{TapOptions, Tapped, taps};

use rand::RngExt;
use uwb_core::random::side_stream;
use uwb_core::render::phasor;
use uwb_core::{Complex64, Ensemble, Error, ImpulseResponses, Note};
use uwb_sounding::{Independence, Options, Prepared};
use uwb_sv::extract::Sounder;

use crate::Measurement;
use split::Split;

/// A measurement made ready for a Saleh-Valenzuela or a tap model.
struct Place {
    prepared: Prepared,
    split: Split,
    /// All taps of all responses, unwindowed. Magnitudes have been given drawn phases.
    whole: ImpulseResponses,
    has_phase: bool,
    /// The instrument, as the first half shows it.
    sounder: Sounder,
    independence: Option<Independence>,
    steps: Vec<Note>,
    warnings: Vec<Note>,
}

/// Whether these are taps without phase.
fn is_magnitudes(ensemble: &Ensemble) -> bool {
    let is_taps = matches!(ensemble, Ensemble::ImpulseResponses(_));
    is_taps && ensemble.responses().as_slice().iter().all(|tap| tap.im == 0.0 && tap.re >= 0.0)
}

/// Refuses an extraction that would not fit in memory: it holds so many `copies` of the responses, and the
/// channels that its model, or that of the kind that it may point to, is judged by.
fn ensure_memory(measurement: &Measurement, copies: f64) -> Result<(), Error> {
    /// As taps and as sweeps.
    const COPIES_OF_DRAWN: f64 = 2.0;
    /// For simulations of short responses.
    const LEAST_BYTES: f64 = 30e6;
    let responses = measurement.ensemble.responses();
    let rows =
        copies * responses.count() as f64 + COPIES_OF_DRAWN * comparison::draws(responses.points()) as f64;
    let bytes = LEAST_BYTES + rows * size_of_val(responses.row(0)) as f64;
    uwb_core::memory::ensure("the extraction", bytes, "give fewer responses, or a narrower band")
}

fn select(cir: &ImpulseResponses, responses: &[usize]) -> Result<ImpulseResponses, Error> {
    let (_, chosen) = Ensemble::from(cir.clone()).select(responses)?.into_parts();
    ImpulseResponses::new(cir.delay_s(), cir.centre_hz(), chosen)
}

/// As the verdict sees complex taps: as sweeps, so that a window can be applied.
fn as_sweeps(cir: &ImpulseResponses) -> Result<Ensemble, Error> {
    Ok(cir.clone().starting_at(0.0)?.to_sweeps()?.into())
}

/// How alike the responses are beside their strongest path, which makes even independent ones alike.
fn independence(cir: &ImpulseResponses) -> Option<Independence> {
    /// The taps to either side that a path's pulse may cover.
    const PULSE: usize = 4;
    let profile = cir.responses().mean_power();
    let peak = (0..profile.len()).max_by(|&a, &b| profile[a].total_cmp(&profile[b]))?;
    let mut rest = cir.responses().clone();
    for row in rest.as_mut_slice().chunks_exact_mut(profile.len()) {
        row[peak.saturating_sub(PULSE)..profile.len().min(peak + PULSE + 1)].fill(Complex64::ZERO);
    }
    Independence::of(&rest)
}

impl Place {
    fn of(measurement: &Measurement, options: &Options, link: Option<&str>) -> Result<Self, Error> {
        let split = Split::of(measurement, link)?;
        let prepared = measurement.prepare(options)?;
        let power = prepared.whole().responses().mean_power();
        let least = f64::EPSILON * power.iter().sum::<f64>();
        if power.iter().filter(|&&tap| tap > least).count() < 2 {
            return Err(comparison::no_multipath());
        }
        let mut whole = prepared.whole().clone();
        let has_phase = !is_magnitudes(&measurement.ensemble);
        let mut steps = [&measurement.steps, prepared.steps(), std::slice::from_ref(&split.step)].concat();
        if !has_phase {
            let mut rng = side_stream(0, 0, 4);
            whole.values_mut().iter_mut().for_each(|tap| *tap = phasor(rng.random()) * tap.norm());
            steps.push(Note::new(
                "drawn_phases",
                "The taps are magnitudes, so each was given a uniform phase of its own.",
            ));
        }
        let independence = has_phase.then(|| independence(&prepared.taps())).flatten();
        let mut warnings = [&measurement.warnings, prepared.warnings()].concat();
        warnings.extend(split.warnings(independence));
        let sounder = Sounder::new(&select(&whole, &split.halves[0])?, prepared.kept())?;
        Ok(Self { prepared, split, whole, has_phase, sounder, independence, steps, warnings })
    }

    /// The share of the responses that count as independent. A serial correlation under 0.3 is
    /// within what chance gives a small ensemble.
    fn independent_share(&self) -> f64 {
        let dependent = self
            .independence
            .filter(|independence| independence.is_static || independence.serial_correlation > 0.3);
        let groups = self.split.independent.iter().sum::<usize>() as f64;
        let worth = dependent.map_or(groups, |independence| independence.effective_responses.min(groups));
        worth / self.whole.responses().count() as f64
    }
}
