//! A file's arrays as responses.

use uwb_core::Note;

use super::array_choice::{OWN_NAMES, choose_couples, merge_parts};
use super::{Selection, array_axes, array_labels, array_shapes};
use crate::contents::{Contents, Variable};
use crate::error::{Parsed, Problem};
use crate::names::Part;
use crate::options::Request;
use crate::values::{Form, Scale, asked_pairs};
use crate::{Array, Label, Labels, PhaseUnit, Role, table};

pub(super) fn select(contents: &mut Contents, request: &Request) -> Parsed<Selection> {
    let stored = array_labels::take_stored(contents);
    merge_parts(contents);
    let couples = choose_couples(contents, request)?;
    if let [(index, None)] = couples[..]
        && is_table(index, contents, request)?
    {
        let variable = take(index, contents);
        contents.assign(index, Role::Data, "it is laid out as a table, with its axis first");
        table::traces_of_array(&variable, contents, request)?;
        array_labels::account_for_the_rest(contents, "", request);
        return super::traces::select_all(contents, request);
    }

    let mut all: Option<Selection> = None;
    let mut source = String::new();
    for &(index, second) in &couples {
        let name = contents.arrays[index].name.clone();
        let mut selection = of_variable(index, second, &mut source, contents, request)
            .map_err(|problem| problem.in_variable(&name))?;
        if couples.len() > 1 {
            selection.labels.insert("variable", Label::Text(vec![name.clone(); selection.count()]));
        }
        match &mut all {
            Some(all) => {
                if !all.append(selection) {
                    let cause = format!("it is not on the axis of {}", all.name);
                    return Err(Problem::ambiguous(cause, "name with --var only variables that are alike")
                        .in_variable(&name));
                }
            }
            None => all = Some(selection),
        }
    }
    let mut all = all.ok_or_else(|| {
        Problem::ambiguous("--var names only second parts", "name the magnitudes or real parts too")
    })?;
    let count = all.count();
    let beside = array_labels::find(contents, count);
    for labels in [stored.unwrap_or_default(), std::mem::take(&mut contents.labels), beside] {
        add_labels(&mut all, &labels, &mut contents.warnings);
    }
    if contents.has_fill_values {
        leave_out_unwritten(&mut all, contents);
    }
    array_labels::account_for_the_rest(contents, &source, request);
    Ok(all)
}

/// Moves the values out, and leaves the name.
fn take(index: usize, contents: &mut Contents) -> Variable {
    let array = std::mem::replace(&mut contents.arrays[index].array, Array::real(&[]));
    Variable { array, ..contents.arrays[index].clone() }
}

/// Whether an array has its axis as its first column or row, as `[f re im]` has.
fn is_table(index: usize, contents: &Contents, request: &Request) -> Parsed<bool> {
    let variable = &contents.arrays[index];
    let axes = array_axes::candidates(contents, request);
    if request.variable.is_none() && axes.iter().any(|axis| axis.index == index) {
        let cause = format!("it holds only the axis {}", variable.name);
        return Err(Problem::ambiguous(
            cause,
            "save the responses with it; if these are they, say so with --var",
        ));
    }
    let has_axis =
        contents.chip.is_some() || axes.iter().any(|axis| variable.array.shape.contains(&axis.points));
    Ok(!has_axis && table::axis_of_array(&variable.array, request).is_some())
}

fn of_variable(
    index: usize,
    second: Option<usize>,
    source: &mut String,
    contents: &mut Contents,
    request: &Request,
) -> Parsed<Selection> {
    let mut data = take(index, contents);
    let reason = if request.variable.is_some() {
        "asked for"
    } else {
        "of all the arrays it looks most like responses"
    };
    contents.assign(index, Role::Data, reason);
    let description = data.array.describe();
    let form = match second {
        Some(second) => couple(&mut data, second, contents, request)?,
        None if data.array.is_complex => Form::Complex,
        None => array_shapes::fold_pairs(&mut data, contents, request)?
            .unwrap_or(Form::Single(Scale::of(&data.words()))),
    };
    let found = array_axes::find(&data, contents, request)?;
    let (from, axis) = found.values.unzip();
    if !OWN_NAMES.contains(&data.name.as_str()) {
        let what =
            if data.name.is_empty() { "the array".to_owned() } else { format!("the variable {}", data.name) };
        let from = from.as_ref().map_or_else(String::new, |from| format!(", given by {from}"));
        contents.steps.push(Note::new(
            "variable",
            format!("Read {what} ({description}) along its axis {}{from}.", found.axis),
        ));
    }
    *source = from.unwrap_or_default();

    let mut sides = data.array.shape.clone();
    let points = if found.axis < sides.len() { sides.remove(found.axis) } else { 1 };
    let rows = std::mem::replace(&mut data.array, Array::real(&[])).into_rows(found.axis)?;
    let mut selection = Selection {
        name: data.name.clone(),
        axis,
        is_from_array: true,
        ..Selection::new(rows, points, form)
    };
    if !selection.values.is_empty() {
        array_shapes::pick_parameters(&mut selection, &data, &sides, contents, request)?;
    }
    Ok(selection)
}

/// Puts a second array beside the first, as its phases or as `--pairs` says.
fn couple(data: &mut Variable, second: usize, contents: &mut Contents, request: &Request) -> Parsed<Form> {
    let other = &contents.arrays[second];
    if other.array.shape != data.array.shape {
        let cause =
            format!("it is {}, but {} is {}", data.array.describe(), other.name, other.array.describe());
        return Err(Problem::ambiguous(cause, "the two parts of a pair have one shape"));
    }
    data.array.values.iter_mut().zip(&other.array.values).for_each(|(value, part)| value.im = part.re);
    let unit = match other.words().part() {
        Some(Part::Degrees) => Some(PhaseUnit::Degrees),
        Some(Part::Radians) => Some(PhaseUnit::Radians),
        _ => None,
    };
    let reason = format!("the second part of {}", data.name);
    contents.steps.push(Note::new("two_variables", format!("Took {} as {reason}.", other.name)));
    contents.assign(second, Role::Data, &reason);
    let scale =
        Some(Scale::of(&data.words())).filter(|scale| *scale != Scale::Unstated).unwrap_or(Scale::Magnitude);
    Ok(if asked_pairs(request) == Some(Form::Complex) { Form::Complex } else { Form::Polar(scale, unit) })
}

fn add_labels(selection: &mut Selection, labels: &Labels, warnings: &mut Vec<Note>) {
    for (name, label) in labels.iter() {
        if label.len() == selection.count() {
            selection.labels.insert(name, label.clone());
        } else {
            let message = format!(
                "Left out the label {name}: it has {} values for {} responses.",
                label.len(),
                selection.count()
            );
            warnings.push(Note::new("left_out", message));
        }
    }
}

fn leave_out_unwritten(selection: &mut Selection, contents: &mut Contents) {
    let rows = selection.values.chunks_exact(selection.points.max(1)).enumerate();
    let written = Vec::from_iter(
        rows.filter(|(_, row)| !row.iter().all(|value| value.is_nan())).map(|(response, _)| response),
    );
    if written.len() < selection.count() {
        let count = selection.count() - written.len();
        let entry = contents.ledger.enter(format!("{count} responses of {}", selection.name), "fill values");
        contents.ledger.doubt(entry, "they hold only the fill value, and so were never written");
        selection.keep(&written);
    }
}
