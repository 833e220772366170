//! Which axis of an array is frequency or delay, and what gives its values.

use uwb_core::{Grid, Note};

use super::array_choice::OWN_NAMES;
use super::array_shapes::is_named_as_matrix;
use crate::axis::{FileAxis, Scaled, is_monotonic, scaled};
use crate::contents::{Contents, Variable};
use crate::error::{Parsed, Problem, listed};
use crate::names::{Domain, Name};
use crate::options::{Flag, Request};
use crate::{ReadOptions, Role};

/// A vector that could be an axis.
pub(super) struct Candidate {
    pub(super) index: usize,
    pub(super) points: usize,
    domain: Domain,
    /// An error if its unit is not understood.
    scaled: Parsed<Scaled>,
}

/// The axis of an array that is frequency or delay, and its values with the names that gave them.
pub(super) struct Found {
    pub(super) axis: usize,
    pub(super) values: Option<(String, FileAxis)>,
}

pub(super) fn candidates(contents: &Contents, options: &ReadOptions) -> Vec<Candidate> {
    /// Keeps the search short in a file of thousands of vectors.
    const MOST: usize = 1024;
    let takes_clock = contents.array("signal").is_some();
    let candidate = |(index, variable): (usize, &Variable)| {
        let words = variable.words();
        let is_own = variable.name == "frequency_hz" || variable.name == "delay_s";
        let domain = words.domain().filter(|_| variable.array.values.len() > 1 || is_own)?;
        let values = variable.array.as_real_vector().filter(|values| is_monotonic(values))?;
        let scaled = scaled(&words, domain, &values, options).transpose()?;
        let is_clock = |scaled: &Scaled| {
            scaled.is_clock() && !scaled.is_as_asked && !takes_clock && !words.has(&["delay", "tau"])
        };
        (!scaled.as_ref().is_ok_and(is_clock)).then_some(Candidate {
            index,
            points: values.len(),
            domain,
            scaled,
        })
    };
    contents.arrays.iter().enumerate().filter_map(candidate).take(MOST).collect()
}

pub(super) fn find(data: &Variable, contents: &mut Contents, request: &Request) -> Parsed<Found> {
    let array = &data.array;
    let last = array.shape.len().saturating_sub(1);
    if let Some(axis) = request.axis.filter(|&axis| axis > last) {
        return Err(Problem::ambiguous(
            format!("it is {}, and has no axis {axis}", array.describe()),
            "--axis counts from 0",
        ));
    }
    request.honour(Flag::Axis);
    let fitting_axes = |points: usize| {
        Vec::from_iter((0..=last).filter(|&axis| {
            array.shape.get(axis) == Some(&points) && request.axis.is_none_or(|given| given == axis)
        }))
    };
    let is_own = OWN_NAMES.contains(&data.name.as_str());
    let Some(vector) = fitting_vector(data, contents, request, |points| !fitting_axes(points).is_empty())?
    else {
        let axis = guessed_axis(data, is_own, contents, request);
        let points = array.shape.get(axis).copied().unwrap_or(1);
        return Ok(Found {
            axis,
            values: from_settings(data, points, contents).filter(|_| !request.gives_axis()),
        });
    };
    let name = contents.arrays[vector.index].name.clone();
    let axis = match fitting_axes(vector.points)[..] {
        [axis] => axis,
        [.., axis] if is_own || vector.points == 1 => axis,
        _ => {
            let cause = format!("it is {}, and {name} fits more than one axis", array.describe());
            return Err(Problem::ambiguous(cause, "name it with --axis N, from 0"));
        }
    };
    let scaled = vector.scaled.map_err(|problem| problem.in_variable(&name))?;
    if scaled.is_as_asked {
        request.honour(Flag::AxisUnit);
    }
    contents.warnings.extend(scaled.guess);
    contents.assign(vector.index, Role::Axis, "its name and its length fit the data");
    Ok(Found { axis, values: Some((name, scaled.axis)) })
}

fn fitting_vector(
    data: &Variable,
    contents: &Contents,
    request: &Request,
    fits: impl Fn(usize) -> bool,
) -> Parsed<Option<Candidate>> {
    let name = |vector: &Candidate| contents.arrays[vector.index].name.as_str();
    let mut fitting = candidates(contents, request);
    fitting.retain(|vector| name(vector) != data.name);
    let has_own_axis = OWN_NAMES.contains(&data.name.as_str())
        && fitting.iter().any(|vector| ["frequency_hz", "delay_s"].contains(&name(vector)));
    fitting.retain(|vector| fits(vector.points));
    if has_own_axis && fitting.is_empty() {
        let cause =
            format!("it is {}, and its frequencies or delays are of another length", data.array.describe());
        return Err(Problem::bad_value(
            cause,
            "check --axis if it is given, or save it with an axis that fits",
        ));
    }
    // A file may hold both a sweep's and an impulse response's axis, or one for each array.
    let words = data.words();
    let expected = if words.has(&["cir", "impulse", "ir", "taps", "pdp"]) || request.sample_period_s.is_some()
    {
        Some(Domain::Delay)
    } else {
        (words.has(&["ctf", "cfr", "magnitude"]) || words.parameter.is_some() || request.band_hz.is_some())
            .then_some(Domain::Frequency)
    };
    let number = |name: &str| String::from_iter(name.chars().filter(char::is_ascii_digit));
    let preferences: [&dyn Fn(&Candidate) -> bool; 4] = [
        &|vector| Some(vector.domain) == expected,
        &|vector| vector.scaled.is_ok(),
        &|vector| contents.arrays[vector.index].parent() == data.parent(),
        &|vector| number(name(vector)) == number(&data.name),
    ];
    for prefers in preferences {
        if fitting.iter().any(prefers) {
            fitting.retain(prefers);
        }
    }
    if fitting.iter().any(|vector| vector.domain != fitting[0].domain || vector.points != fitting[0].points) {
        let cause = format!(
            "several vectors could be its axis: {}",
            listed(fitting.iter().map(|vector| name(vector).to_owned()))
        );
        let remedy = "give --band F1:F2 for sweeps or --sample-period T for impulse responses, and --axis N";
        return Err(Problem::ambiguous(cause, remedy));
    }
    Ok(fitting.into_iter().next())
}

/// The last axis, where no vector tells; of a matrix of S-parameters, the one that is no port.
fn guessed_axis(data: &Variable, is_own: bool, contents: &mut Contents, request: &Request) -> usize {
    let array = &data.array;
    if let Some(axis) = request.axis {
        return axis;
    }
    if let [.., points, to, from] = array.shape[..]
        && to == from
        && points != to
        && (request.parameter.is_some() || is_named_as_matrix(data))
    {
        return array.shape.len() - 3;
    }
    let axis = array.long_axes().next_back().unwrap_or(array.shape.len().saturating_sub(1));
    let mut sides = array.shape.iter().skip(usize::from(data.is_stacked));
    if !is_own && sides.any(|side| Some(side) > array.shape.get(axis)) {
        let message = format!(
            "The array is {}, and its axis {axis} was taken for frequency or delay, though another is longer. Name it with --axis.",
            array.describe()
        );
        contents.warnings.push(Note::new("axis_guessed", message));
    }
    axis
}

/// An axis from single numbers such as `fstart` and `fstop` or `fs`, with the names that gave it.
fn from_settings(data: &Variable, points: usize, contents: &Contents) -> Option<(String, FileAxis)> {
    let setting = |names: &[&str]| {
        let constant = contents.arrays.iter().filter(|variable| {
            let values = &variable.array.values;
            !values.is_empty() && values.iter().all(|&value| value == values[0])
        });
        let mut found = constant
            .map(|variable| (&variable.name, variable.words(), variable.array.values[0].re))
            .filter(|(_, words, _)| names.contains(&words.bare().as_str()))
            .peekable();
        // Of several, the one beside the data.
        let first = found.peek().cloned();
        found.find(|(name, ..)| name.split(['.', '@']).next() == data.name.split('.').next()).or(first)
    };
    let hertz = |(_, words, value): &(&String, Name, f64)| {
        words.hertz().or((*value >= 1e6).then_some(1.0)).map(|unit| unit * value)
    };
    if let (Some(low), Some(high)) = (
        setting(&["fmin", "fstart", "startfreq", "freqstart"]),
        setting(&["fmax", "fstop", "stopfreq", "freqstop"]),
    ) {
        let values = Grid::spanning(hertz(&low)?, hertz(&high)?, points).ok()?.to_vec();
        return Some((format!("{} and {}", low.0, high.0), FileAxis { domain: Domain::Frequency, values }));
    }
    let (source, start_s, step_s) = if let (Some(start), Some(stop)) =
        (setting(&["tstrt"]), setting(&["tstp"]))
    {
        // A PulsON radar gives the ends of its scan in picoseconds.
        (format!("{} and {}", start.0, stop.0), start.2 * 1e-12, (stop.2 - start.2) * 1e-12 / points as f64)
    } else if let Some(rate) = setting(&["fs", "samplerate", "samplingrate"]) {
        (rate.0.clone(), 0.0, hertz(&rate)?.recip())
    } else {
        let (name, words, value) = setting(&["dt", "ts", "sampleperiod", "tinterval", "xinc"])?;
        let step_s = value / words.per_second().unwrap_or(1.0);
        (name.clone(), 0.0, Some(step_s).filter(|&step_s| step_s < 1e-5 || name == "sample_period_s")?)
    };
    Some((
        source,
        FileAxis { domain: Domain::Delay, values: Grid::new(start_s, step_s, points).ok()?.to_vec() },
    ))
}
