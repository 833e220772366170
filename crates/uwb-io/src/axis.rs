//! A file's own frequencies or delays, brought to SI units.

use uwb_core::Note;

use crate::ReadOptions;
use crate::error::{Parsed, Problem, quoted};
use crate::names::{Domain, Name};
use crate::units::Unit;

/// No sounder's taps are this far apart: such steps are a clock's, or a count's.
const CLOCK_STEP_S: f64 = 1e-5;
/// Numbers of no name that end below this are seconds, for no frequency is so small in any unit.
const SMALL: f64 = 1e-3;
/// Frequencies of no unit from here up are hertz, and from 400 up megahertz.
const LARGE: f64 = 1e6;

/// Frequencies in hertz or delays in seconds, in the file's order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FileAxis {
    pub(crate) domain: Domain,
    pub(crate) values: Vec<f64>,
}

/// An axis, and what was assumed to get it.
pub(crate) struct Scaled {
    pub(crate) axis: FileAxis,
    pub(crate) guess: Option<Note>,
    /// Whether its unit is that of `--axis-unit`.
    pub(crate) is_as_asked: bool,
}

impl Scaled {
    /// Whether it is a time whose steps are too long for taps.
    pub(crate) fn is_clock(&self) -> bool {
        self.axis.domain == Domain::Delay && has_clock_steps(&self.axis.values)
    }
}

/// `values` as an axis of `domain`; `None` for times of no unit whose steps are a clock's or a count's.
///
/// # Errors
/// Refuses a unit that is not understood.
pub(crate) fn scaled(
    name: &Name,
    domain: Domain,
    values: &[f64],
    options: &ReadOptions,
) -> Parsed<Option<Scaled>> {
    const COUNTS: &[&str] = &["sample", "samples", "tap", "taps", "bin", "bins", "index", "points", "n"];
    let asked = asked_unit(options)?.filter(|(asked, _)| *asked == domain).map(|(_, unit)| unit);
    let stated = match domain {
        Domain::Frequency => name.hertz().map(Unit::Hertz),
        Domain::Delay => name.per_second().map(Unit::PerSecond),
    };
    let (unit, guess) = match (asked.or(stated), name.unit_text(), domain) {
        (Some(unit), ..) => (unit, None),
        (None, Some(word), _) if COUNTS.contains(&word.as_str()) => return Ok(None),
        (None, Some(word), _) => {
            let kind = if domain == Domain::Frequency { "frequency" } else { "time" };
            let cause = format!("{} is not understood as a unit of {kind}", quoted(&word));
            return Err(Problem::ambiguous(cause, "give the unit with --axis-unit, such as MHz or ns"));
        }
        (None, None, Domain::Delay) if has_clock_steps(values) => return Ok(None),
        (None, None, Domain::Delay) => (Unit::PerSecond(1.0), None),
        (None, None, Domain::Frequency) => guessed_hertz(values),
    };
    let values = values.iter().map(|&value| unit.in_si(value)).collect();
    Ok(Some(Scaled { axis: FileAxis { domain, values }, guess, is_as_asked: asked.is_some() }))
}

/// The domain and the unit of `--axis-unit`.
pub(crate) fn asked_unit(options: &ReadOptions) -> Parsed<Option<(Domain, Unit)>> {
    let Some(word) = &options.axis_unit else { return Ok(None) };
    match Unit::of(&word.trim().to_lowercase()) {
        Some(unit @ Unit::Hertz(_)) => Ok(Some((Domain::Frequency, unit))),
        Some(unit @ Unit::PerSecond(_)) => Ok(Some((Domain::Delay, unit))),
        _ => Err(Problem::ambiguous(
            format!("--axis-unit {} is no unit of frequency or time", quoted(word)),
            "give one such as MHz or ns",
        )),
    }
}

/// The domain of numbers with no name that are too small or too large to be anything else.
pub(crate) fn evident_domain(values: &[f64]) -> Option<Domain> {
    match largest(values) {
        largest if largest < SMALL => Some(Domain::Delay),
        largest => (largest >= LARGE).then_some(Domain::Frequency),
    }
}

/// The likeliest domain of an axis with no name; `None` if it seems to count its points.
pub(crate) fn guessed_domain(values: &[f64], options: &ReadOptions) -> Parsed<Option<Domain>> {
    let could_be_frequency = values[0] > 0.0 && !counts_up(values) && options.sample_period_s.is_none();
    let asked = asked_unit(options)?.map(|(domain, _)| domain);
    Ok(asked.or(evident_domain(values)).or(could_be_frequency.then_some(Domain::Frequency)))
}

/// Whether they are 0, 1, 2, ... or 1, 2, 3, ...
pub(crate) fn counts_up(values: &[f64]) -> bool {
    matches!(values.first(), Some(0.0 | 1.0)) && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
}

pub(crate) fn is_monotonic(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)
}

/// Whether they rise in even steps.
pub(crate) fn is_even(values: &[f64]) -> bool {
    uwb_core::Grid::from_values(values, "").is_ok()
}

fn has_clock_steps(seconds: &[f64]) -> bool {
    seconds.iter().map(|second| (second - seconds[0]).abs()).find(|&step| step > 0.0) >= Some(CLOCK_STEP_S)
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| largest.max(value.abs()))
}

fn guessed_hertz(values: &[f64]) -> (Unit, Option<Note>) {
    /// As kilohertz these would be above 100 GHz, so they can only be hertz.
    const SURELY_HERTZ: f64 = 1e8;
    let (hertz, word) = match largest(values) {
        SURELY_HERTZ.. => return (Unit::Hertz(1.0), None),
        LARGE.. => (1.0, "Hz"),
        400.0.. => (1e6, "MHz"),
        _ => (1e9, "GHz"),
    };
    let message = format!(
        "The frequencies have no unit, and were read as {word} from their size. --axis-unit says otherwise."
    );
    (Unit::Hertz(hertz), Some(Note::new("unit_guessed", message)))
}
