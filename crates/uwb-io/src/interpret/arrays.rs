//! Choosing the data among a file's arrays, and finding their axis.

use std::collections::BTreeMap;

use uwb_core::{Grid, Note};

use super::{Selection, guessed_unit};
use crate::contents::{Contents, Form};
use crate::error::{Parsed, Problem, listed, quoted};
use crate::names::{Domain, Name, Part, in_hertz, in_seconds, without_part};
use crate::{Array, ReadOptions};

/// The names that we write; each has one response to a row.
const OWN_NAMES: [&str; 4] = ["ctf", "cir", "magnitude", "signal"];

/// A mark of the data among other arrays.
type Preference<'a> = &'a dyn Fn(&str, &Array) -> bool;

/// A vector that could be an axis.
struct Candidate {
    name: String,
    domain: Domain,
    values: Vec<f64>,
    guessed_unit: Option<&'static str>,
}

pub(super) fn select(contents: &mut Contents, options: &ReadOptions) -> Parsed<Selection> {
    merge_parts(contents);
    let index = choose_array(contents, options.variable.as_deref(), options.parameter.as_deref())?;
    let (name, mut array) = contents.arrays.remove(index);
    let (axis, candidate) =
        find_axis(&name, &array, contents, options).map_err(|problem| problem.in_variable(&name))?;
    let points = array.shape.get(axis).copied().unwrap_or(1);
    let found = match candidate {
        Some(candidate) => {
            contents.warnings.extend(candidate.guessed_unit.map(guessed_unit));
            Some((candidate.name, (candidate.domain, candidate.values)))
        }
        None if options.band_hz.is_some() || options.sample_period_s.is_some() => None,
        None => axis_from_settings(&name, points, contents),
    };
    if !OWN_NAMES.contains(&name.as_str()) {
        let what = if name.is_empty() { "the array".to_owned() } else { format!("the variable {name}") };
        let source = found.as_ref().map_or_else(String::new, |(source, _)| format!(", given by {source}"));
        contents.steps.push(Note::new(
            "variable",
            format!("Read {what} ({}) along its axis {axis}{source}.", array.describe()),
        ));
    }

    let in_frequency = options.band_hz.is_some()
        || found.as_ref().is_some_and(|(_, (domain, _))| *domain == Domain::Frequency);
    let negative = || {
        array.values.iter().all(|value| value.re < 0.0) && array.values.iter().any(|value| value.re < -1.0)
    };
    if !array.is_complex
        && (Name::of_variable(&name).part() == Some(Part::Decibels) || in_frequency && negative())
    {
        array.values.iter_mut().for_each(|value| value.re = 10f64.powf(value.re / 20.0));
        contents.warnings.push(Note::new(
            "decibels",
            "The values are real, and were read as decibels from their name or their size.",
        ));
    }
    let form = if array.is_complex { Form::RealImaginary } else { Form::Plain };
    Ok(Selection { name, values: array.into_rows(axis), points, form, axis: found.map(|(_, axis)| axis) })
}

/// Joins `H_re` and `H_im` into one complex array under the first name.
pub(crate) fn merge_parts(contents: &mut Contents) {
    let with_part = |part: Part| -> BTreeMap<String, usize> {
        let arrays =
            contents.arrays.iter().enumerate().filter(|(_, (name, array))| {
                !array.is_complex && Name::of_variable(name).part() == Some(part)
            });
        arrays.map(|(index, (name, _))| (without_part(name), index)).collect()
    };
    let (reals, imaginaries) = (with_part(Part::Real), with_part(Part::Imaginary));
    for (real, imaginary) in reals.iter().filter_map(|(stem, &real)| Some((real, *imaginaries.get(stem)?))) {
        if let Ok([(_, real), (_, imaginary)]) = contents.arrays.get_disjoint_mut([real, imaginary])
            && real.shape == imaginary.shape
        {
            real.values.iter_mut().zip(&imaginary.values).for_each(|(value, part)| value.im = part.re);
            real.is_complex = true;
        }
    }
}

/// The index of the array called `variable`, or of the one plausible array.
pub(crate) fn choose_array(
    contents: &Contents,
    variable: Option<&str>,
    parameter: Option<&str>,
) -> Parsed<usize> {
    let arrays = &contents.arrays;
    let list = |indices: &[usize]| {
        listed(indices.iter().map(|&index| format!("{} ({})", arrays[index].0, arrays[index].1.describe())))
    };
    let mut left: Vec<usize> =
        (0..arrays.len()).filter(|&index| !arrays[index].1.values.is_empty()).collect();
    if let Some(variable) = variable {
        let wanted = variable.trim_start_matches('/').replace('/', ".");
        let missing = || {
            Problem::ambiguous(
                format!("it has no numeric variable {}", quoted(variable)),
                format!("pick one with --var: {}", list(&left)),
            )
        };
        return arrays.iter().position(|(name, _)| *name == wanted).ok_or_else(missing);
    }
    let (all, axes) = (left.clone(), candidates(contents));
    let parameter = Name::new(parameter.unwrap_or("S21")).parameter;
    let preferences: [Preference; 8] = [
        &|name, _| OWN_NAMES.contains(&name),
        &|_, array| array.values.len() > 1,
        &|name, _| axes.iter().all(|axis| axis.name != name),
        &|_, array| axes.iter().any(|axis| array.shape.contains(&axis.values.len())),
        &|name, _| Name::of_variable(name).parameter == parameter,
        &|_, array| array.is_complex,
        &|_, array| array.long_axes().count() > 1,
        &|_, array| array.shape.iter().any(|&side| side >= 16),
    ];
    for prefers in preferences {
        let kept: Vec<usize> =
            left.iter().copied().filter(|&index| prefers(&arrays[index].0, &arrays[index].1)).collect();
        if !kept.is_empty() {
            left = kept;
        }
    }
    match left[..] {
        [index] => Ok(index),
        [] => Err(Problem::unsupported(
            "it holds no numeric array",
            "save the responses as a plain, full array",
        )),
        _ => {
            let others =
                all.into_iter().filter(|index| !left.contains(index) && arrays[*index].1.values.len() > 1);
            let ranked = Vec::from_iter(left.iter().copied().chain(others.take(12)));
            Err(Problem::ambiguous(
                "several variables could be the data",
                format!("pick one with --var: {}", list(&ranked)),
            ))
        }
    }
}

fn candidates(contents: &Contents) -> Vec<Candidate> {
    let candidate = |(name, array): &(String, Array)| {
        let words = Name::of_variable(name);
        let domain = words
            .domain()
            .filter(|_| array.values.len() > 1 || name == "frequency_hz" || name == "delay_s")?;
        let values = array
            .as_real_vector()
            .filter(|values| values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b))?;
        let (values, guessed_unit) = match domain {
            Domain::Frequency => in_hertz(&words, &values),
            Domain::Delay => (in_seconds(&words, &values, contents.array("signal").is_some())?, None),
        };
        Some(Candidate { name: name.clone(), domain, values, guessed_unit })
    };
    contents.arrays.iter().filter_map(candidate).take(64).collect()
}

/// The axis of `array` that is frequency or delay, and the vector that says so.
fn find_axis(
    name: &str,
    array: &Array,
    contents: &mut Contents,
    options: &ReadOptions,
) -> Parsed<(usize, Option<Candidate>)> {
    let last = array.shape.len().saturating_sub(1);
    if let Some(axis) = options.axis.filter(|&axis| axis > last) {
        return Err(Problem::ambiguous(
            format!("it is {}, and has no axis {axis}", array.describe()),
            "--axis counts from 0",
        ));
    }
    let mut fitting = candidates(contents);
    let has_own_axis = OWN_NAMES.contains(&name)
        && fitting.iter().any(|axis| axis.name == "frequency_hz" || axis.name == "delay_s");
    let fits = |vector: &Candidate, axis: usize| {
        array.shape.get(axis) == Some(&vector.values.len()) && options.axis.is_none_or(|given| given == axis)
    };
    fitting.retain(|vector| (0..=last).any(|axis| fits(vector, axis)));
    if has_own_axis && fitting.is_empty() {
        return Err(Problem::corrupt(format!(
            "it is {}, and its frequencies or delays are of another length",
            array.describe()
        )));
    }
    // A file may hold both a sweep's and an impulse response's axis.
    let words = Name::of_variable(name);
    let expected = if words.has(&["cir", "impulse", "ir", "taps"]) || options.sample_period_s.is_some() {
        Some(Domain::Delay)
    } else {
        (words.has(&["ctf", "cfr", "magnitude"]) || words.parameter.is_some() || options.band_hz.is_some())
            .then_some(Domain::Frequency)
    };
    if fitting.iter().any(|vector| Some(vector.domain) == expected) {
        fitting.retain(|vector| Some(vector.domain) == expected);
    }
    if fitting
        .iter()
        .any(|vector| vector.domain != fitting[0].domain || vector.values.len() != fitting[0].values.len())
    {
        let cause = format!(
            "several vectors could be its axis: {}",
            listed(fitting.iter().map(|vector| vector.name.clone()))
        );
        return Err(Problem::ambiguous(
            cause,
            "give --band F1:F2 for sweeps or --sample-period T for impulse responses, and --axis N",
        ));
    }
    if let Some(vector) = fitting.into_iter().next() {
        return match Vec::from_iter((0..=last).filter(|&axis| fits(&vector, axis)))[..] {
            [axis] => Ok((axis, Some(vector))),
            [.., axis] if OWN_NAMES.contains(&name) || vector.values.len() == 1 => Ok((axis, Some(vector))),
            _ => Err(Problem::ambiguous(
                format!("it is {}, and {} fits more than one axis", array.describe(), vector.name),
                "name it with --axis N, from 0",
            )),
        };
    }
    let axis = options.axis.or(array.long_axes().next_back()).unwrap_or(last);
    if options.axis.is_none()
        && !OWN_NAMES.contains(&name)
        && array
            .shape
            .iter()
            .skip(usize::from(contents.stacked.iter().any(|stacked| stacked == name)))
            .any(|side| Some(side) > array.shape.get(axis))
    {
        let message = format!(
            "The array is {}, and its axis {axis} was taken for frequency or delay, though another is longer. Name it with --axis.",
            array.describe()
        );
        contents.warnings.push(Note::new("axis_guessed", message));
    }
    Ok((axis, None))
}

/// An axis from single numbers such as `fstart` and `fstop` or `fs`, with the names that gave it.
fn axis_from_settings(
    data_name: &str,
    points: usize,
    contents: &Contents,
) -> Option<(String, (Domain, Vec<f64>))> {
    let setting = |names: &[&str]| {
        let constant = contents.arrays.iter().filter(|(_, array)| {
            !array.values.is_empty() && array.values.iter().all(|&value| value == array.values[0])
        });
        let mut found = constant
            .map(|(name, array)| (name, Name::of_variable(name), array.values[0].re))
            .filter(|(_, words, _)| names.contains(&words.bare().as_str()))
            .peekable();
        // Of several, the one beside the data.
        let first = found.peek().cloned();
        found.find(|(name, ..)| name.split(['.', '@']).next() == data_name.split('.').next()).or(first)
    };
    let hertz = |(_, words, value): &(&String, Name, f64)| {
        words.hertz().or((*value >= 1e6).then_some(1.0)).map(|unit| unit * value)
    };
    if let (Some(low), Some(high)) = (
        setting(&["fmin", "fstart", "startfreq", "freqstart"]),
        setting(&["fmax", "fstop", "stopfreq", "freqstop"]),
    ) {
        return Some((
            format!("{} and {}", low.0, high.0),
            (Domain::Frequency, Grid::spanning(hertz(&low)?, hertz(&high)?, points).ok()?.to_vec()),
        ));
    }
    let (source, start_s, step_s) = if let (Some(start), Some(stop)) =
        (setting(&["tstrt"]), setting(&["tstp"]))
    {
        // A PulsON radar gives the ends of its scan in picoseconds.
        (format!("{} and {}", start.0, stop.0), start.2 * 1e-12, (stop.2 - start.2) * 1e-12 / points as f64)
    } else if let Some(rate) = setting(&["fs", "samplerate", "samplingrate"]) {
        (rate.0.clone(), 0.0, hertz(&rate)?.recip())
    } else {
        let (name, words, value) = setting(&["dt", "ts", "sampleperiod"])?;
        (
            name.clone(),
            0.0,
            Some(value / words.per_second().unwrap_or(1.0))
                .filter(|&step_s| step_s < 1e-5 || name == "sample_period_s")?,
        )
    };
    Some((source, (Domain::Delay, Grid::new(start_s, step_s, points).ok()?.to_vec())))
}
