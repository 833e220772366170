//! Saleh-Valenzuela and tap models of a place, and how well they reproduce it.
//!
//! Each is first fitted to every other response and judged on the rest, and then fitted to all.

mod clustered;
mod comparison;
mod taps;

pub use clustered::{
    Clustered, Method, SvOptions, cluster_starts_s, saleh_valenzuela, saleh_valenzuela_of_rays,
};
pub use comparison::{Comparison, NearPreset, Statistics, Verdict};
pub use taps::{TapOptions, Tapped, taps};

use uwb_core::{Ensemble, Error, ImpulseResponses, Note, check};
use uwb_sounding::{Independence, Options, Prepared};
use uwb_sv::extract::Sounder;

use crate::Measurement;

/// Four to fit and four to judge on.
const FEWEST_RESPONSES: usize = 8;

/// A measurement made ready for an extraction.
struct Place {
    prepared: Prepared,
    /// The responses to fit and those to judge on, unwindowed and with all their taps.
    halves: [ImpulseResponses; 2],
    /// The instrument, as the first half shows it.
    sounder: Sounder,
    independence: Option<Independence>,
    steps: Vec<Note>,
    warnings: Vec<Note>,
}

impl Place {
    fn of(measurement: &Measurement, options: &Options) -> Result<Self, Error> {
        let count = check::at_least("responses", measurement.ensemble.responses().count(), FEWEST_RESPONSES)?;
        let prepared = measurement.prepare(options)?;
        let whole = Ensemble::from(prepared.whole().clone());
        let half = |first: usize| {
            let responses = whole.select(&Vec::from_iter((first..count).step_by(2)))?.responses().clone();
            ImpulseResponses::new(prepared.whole().delay_s(), prepared.whole().centre_hz(), responses)
        };
        let halves = [half(0)?, half(1)?];
        let independence = Independence::of(prepared.taps().responses());
        let mut warnings = [&measurement.warnings, prepared.warnings()].concat();
        warnings.extend(
            independence
                .iter()
                .flat_map(Independence::warnings)
                .filter(|warning| warning.code != "few_responses"),
        );
        if warnings
            .iter()
            .any(|warning| ["static_link", "dependent_responses"].contains(&warning.code.as_str()))
        {
            let message = "Since the responses repeat each other, the half that judges the model is no independent test of it.";
            warnings.push(Note::new("halves_alike", message));
        }
        let steps = [&measurement.steps, prepared.steps()].concat();
        Ok(Self {
            sounder: Sounder::new(&halves[0], prepared.kept())?,
            prepared,
            halves,
            independence,
            steps,
            warnings,
        })
    }

    /// The share of the responses that count as independent. A serial correlation under 0.3 is
    /// within what chance gives a small ensemble.
    fn independent_share(&self) -> f64 {
        let dependent = self
            .independence
            .filter(|independence| independence.is_static || independence.serial_correlation > 0.3);
        dependent.map_or(1.0, |independence| {
            independence.effective_responses / self.prepared.whole().responses().count() as f64
        })
    }
}
