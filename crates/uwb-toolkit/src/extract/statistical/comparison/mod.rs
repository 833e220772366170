//! A model's channels beside measured ones that it was not fitted to: one verdict for every kind.

mod classifier;
mod presets;
mod statistics;

use serde::Serialize;
use uwb_core::matrix::Rows;
use uwb_core::{Ensemble, Error, Note, quantile};
use uwb_fit::goodness::two_sample;

pub use classifier::Classification;
pub use presets::NearPreset;
pub(super) use presets::nearest_presets;
pub use statistics::Statistics;
use statistics::{KINDS, Kind};

use super::Split;

/// Channels drawn from the model.
pub(crate) const MODEL_DRAWS: usize = 1000;
/// Long responses are judged against fewer, which bounds the time and the memory.
const VALUES_DRAWN: usize = 1 << 22;
/// How far a median may be off. The 10% and 90% points may be off by twice that.
const TOLERANCE: f64 = 0.15;
const TOLERANCE_DB: f64 = 1.5;
const PROBABILITIES: [f64; 3] = [0.1, 0.5, 0.9];
/// The chance that any statistic refuses a true model. With the next two it stays under 5%.
const SIGNIFICANCE: f64 = 0.03;
/// The standard errors by which the mean delay spread, or the classifier, has to speak against a model.
const STANDARD_ERRORS: f64 = 2.8;
/// A classifier that surely does better than this finds the sets to overlap by under a half.
const TELLING_ACCURACY: f64 = 0.75;
/// With fewer independent responses to judge on, next to nothing could be refused.
const FEWEST_JUDGES: usize = 8;

/// How well a model reproduces a measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Every statistic agrees, and a classifier cannot well tell the channels from measured ones.
    Fits,
    /// The mean delay spread and every median agree, but the channels do not vary as the measured ones do.
    MeanOnly,
    /// Nothing speaks against the model, but the responses are too few for much to.
    Inconclusive,
    /// The mean delay spread or a median is off by more than the tolerance and chance.
    DoesNotFit,
}

/// One statistic of a response, measured and simulated.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Agreement {
    /// Its name, which ends in its unit.
    pub name: &'static str,
    /// The same in words.
    pub meaning: &'static str,
    /// The 10%, 50% and 90% points over the held-out responses.
    pub held_out: [f64; 3],
    /// And over the model's.
    pub simulated: [f64; 3],
    /// Their differences, over what is allowed.
    pub errors: [f64; 3],
    /// The largest gap between the CDFs.
    pub cdf_gap: f64,
    /// Whether the points are within their tolerances, or the gap is within chance.
    pub agrees: bool,
}

/// The model fitted to half of the responses, against the other half.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The verdict.
    pub verdict: Verdict,
    /// If the model is refused: a kind that fits these responses, as `uwb extract` names it.
    pub fitting_kind: Option<&'static str>,
    /// Each statistic.
    pub statistics: Vec<Agreement>,
    /// All of them together.
    pub classifier: Classification,
    /// The simulated mean rms delay spread over the held-out one, less 1.
    pub delay_spread_error: f64,
    /// How far that may be from 0: 15%, or what chance gives few responses.
    pub tolerance: f64,
    /// The largest gap between the CDFs of delay spread.
    pub delay_spread_cdf_gap: f64,
    /// The largest gap between the CDFs of path count.
    pub path_count_cdf_gap: f64,
    /// The responses that the model was not fitted to.
    pub held_out: Statistics,
    /// The model's, through the same band and noise.
    pub simulated: Statistics,
    /// The standard models, nearest first. A site model has none.
    pub presets: Vec<NearPreset>,
}

/// Whether a model has a level to be judged by.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Level {
    Modelled,
    Arbitrary,
}

/// The channels of a model that responses of so many points are judged against.
pub(crate) fn draws(points: usize) -> usize {
    (VALUES_DRAWN / points).clamp(MODEL_DRAWS / 4, MODEL_DRAWS)
}

pub(super) fn no_multipath() -> Error {
    Error::Unsuitable("each response is a single tap, which leaves no multipath to model".to_owned())
}

impl Comparison {
    /// `measured` and `simulated` have to be in one domain.
    pub(crate) fn of(
        measured: &Ensemble,
        split: &Split,
        simulated: &Ensemble,
        level: Level,
    ) -> Result<Self, Error> {
        let fitted = Statistics::of(&measured.select(&split.halves[0])?)?;
        let held_out = Statistics::of(&measured.select(&split.halves[1])?)?;
        let simulated = Statistics::of(simulated)?;
        if held_out.mean_rms_delay_spread_s == 0.0 {
            return Err(no_multipath());
        }
        // The fitted half scatters about the truth as the held-out one does, and the model with it.
        let counts = [split.independent[0], split.independent[1], simulated.rows.len()];
        let worth = counts.iter().map(|&count| (count as f64).recip()).sum::<f64>().recip();
        let kinds = &KINDS[..KINDS.len() - usize::from(level == Level::Arbitrary)];
        let chance_gap = ((2.0 * kinds.len() as f64 / SIGNIFICANCE).ln() / (2.0 * worth)).sqrt();
        let agreement = |(index, kind)| Agreement::of(kind, index, [&held_out, &simulated], chance_gap);
        let statistics = kinds.iter().enumerate().map(agreement).collect::<Result<Vec<_>, Error>>()?;

        let scaled = |set: &Statistics| -> Rows {
            let row = |row: &Vec<f64>| {
                kinds.iter().zip(row).map(|(kind, &value)| set.in_tolerances(value, kind.scale)).collect()
            };
            set.rows.iter().map(row).collect()
        };
        let classifier = Classification::of(
            [&scaled(&fitted), &scaled(&held_out), &scaled(&simulated)],
            split.independent,
        )
        .ok_or_else(|| Error::Unsuitable("the statistics of the responses are not finite".to_owned()))?;
        // Near an accuracy of 3/4 the standard error is √3/2 of that at 1/2.
        let is_told_apart = classifier.accuracy
            - STANDARD_ERRORS * 0.75f64.sqrt() * classifier.standard_error
            > TELLING_ACCURACY;
        let are_alike = !is_told_apart && statistics.iter().all(|statistic| statistic.agrees);

        // A few responses understate their own scatter. A model that varies as they do knows better.
        let own = if are_alike { simulated.spread_variance() } else { 0.0 };
        let error = (held_out.spread_variance().max(fitted.spread_variance()).max(own) / worth).sqrt();
        let tolerance = TOLERANCE.max(STANDARD_ERRORS * error);
        let delay_spread_error = simulated.mean_rms_delay_spread_s / held_out.mean_rms_delay_spread_s - 1.0;
        let is_off =
            |statistic: &Agreement| (is_told_apart || !statistic.agrees) && statistic.errors[1].abs() > 1.0;
        let verdict = if delay_spread_error.abs() > tolerance || statistics.iter().any(is_off) {
            Verdict::DoesNotFit
        } else if !are_alike {
            Verdict::MeanOnly
        } else if split.independent[1] < FEWEST_JUDGES || error > 1.5 * TOLERANCE {
            Verdict::Inconclusive
        } else {
            Verdict::Fits
        };
        Ok(Self {
            verdict,
            fitting_kind: None,
            delay_spread_cdf_gap: statistics[0].cdf_gap,
            path_count_cdf_gap: statistics[1].cdf_gap,
            statistics,
            classifier,
            delay_spread_error,
            tolerance,
            held_out,
            simulated,
            presets: Vec::new(),
        })
    }

    /// If the model is refused, tries another kind on the same responses.
    pub(super) fn point_to(&mut self, kind: &'static str, judge: impl FnOnce() -> Result<Self, Error>) {
        if matches!(self.verdict, Verdict::MeanOnly | Verdict::DoesNotFit) {
            self.fitting_kind = judge().is_ok_and(|other| other.verdict == Verdict::Fits).then_some(kind);
        }
    }

    /// What speaks against the model, and what to do about it; `None` unless it is refused.
    pub fn objection(&self) -> Option<String> {
        let finding = match self.verdict {
            Verdict::MeanOnly => {
                "The model's typical channel is right, but its channels do not vary as the measured ones do"
            }
            Verdict::DoesNotFit => "The model does not fit",
            _ => return None,
        };
        let differing =
            Vec::from_iter(self.statistics.iter().filter(|one| !one.agrees).map(|one| one.meaning));
        let reason = if self.delay_spread_error.abs() > self.tolerance {
            format!("its mean delay spread is off by {:+.0}%", 100.0 * self.delay_spread_error)
        } else if differing.is_empty() {
            format!("a classifier tells them apart {:.0}% of the time", 100.0 * self.classifier.accuracy)
        } else {
            format!("they differ in {}", differing.join(", "))
        };
        let remedy = match self.fitting_kind {
            Some(kind) => format!("`uwb extract {kind}` fits these responses."),
            None => "If the responses come from unlike places, extract a site model (`uwb extract room`) from each.".to_owned(),
        };
        Some(format!("{finding}: {reason}. {remedy}"))
    }

    pub(crate) fn warning(&self) -> Option<Note> {
        if self.verdict == Verdict::Inconclusive {
            let message = format!(
                "The responses are too few to judge the model: an error of {:.0}% in the mean delay spread would pass.",
                100.0 * self.tolerance
            );
            return Some(Note::new("few_responses", message));
        }
        self.objection().map(|message| Note::new("poor_fit", message))
    }
}

impl Agreement {
    /// Of the held-out and the simulated set.
    fn of(kind: &Kind, index: usize, sets: [&Statistics; 2], chance_gap: f64) -> Result<Self, Error> {
        let columns = sets.map(|set| {
            let mut values = Vec::from_iter(set.rows.iter().map(|row| row[index]));
            values.sort_by(f64::total_cmp);
            values
        });
        let [held_out, simulated] = [0, 1].map(|set| PROBABILITIES.map(|p| quantile(&columns[set], p)));
        let errors = [(0, 2.0), (1, 1.0), (2, 2.0)].map(|(point, allowed)| {
            (sets[1].in_tolerances(simulated[point], kind.scale)
                - sets[0].in_tolerances(held_out[point], kind.scale))
                / allowed
        });
        let cdf_gap = two_sample(&columns[0], &columns[1])
            .map_err(|error| Error::Unsuitable(error.to_string()))?
            .statistic;
        let agrees = errors.iter().all(|error| error.abs() <= 1.0) || cdf_gap <= chance_gap;
        Ok(Self { name: kind.name, meaning: kind.meaning, held_out, simulated, errors, cdf_gap, agrees })
    }
}
