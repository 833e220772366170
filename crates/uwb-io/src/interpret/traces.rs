//! Choosing among the traces of an instrument file or a table.

use std::collections::BTreeSet;

use uwb_core::Note;

use super::Selection;
use crate::ReadOptions;
use crate::contents::{Contents, Form, Trace};
use crate::error::{Parsed, Problem, listed, quoted};
use crate::names::Name;

pub(super) fn select(contents: &mut Contents, options: &ReadOptions) -> Parsed<Selection> {
    let chosen =
        choose_traces(&contents.traces, options.variable.as_deref().or(options.parameter.as_deref()))?;
    let family = |trace: &Trace| match trace.form {
        Form::Polar { .. } => Form::RealImaginary,
        Form::Magnitude { .. } => Form::Magnitude { decibels: false },
        form => form,
    };
    let (form, length) = (family(chosen[0]), chosen[0].numbers.len());
    let points = contents.axis.as_ref().map_or(length, |(_, axis)| axis.len());
    if chosen
        .iter()
        .any(|trace| family(trace) != form || points == 0 || !trace.numbers.len().is_multiple_of(points))
    {
        return Err(Problem::ambiguous(
            "its traces are not all of one kind and length",
            "pick one with --param",
        ));
    }
    let names =
        BTreeSet::from_iter(chosen.iter().map(|trace| trace.name.clone()).filter(|name| !name.is_empty()));
    let values = chosen.iter().flat_map(|trace| trace.values()).collect();
    if contents.traces.len() > 1 && !names.is_empty() {
        contents
            .steps
            .push(Note::new("traces", format!("Read {} from the {} file.", listed(names), contents.format)));
    }
    Ok(Selection { name: String::new(), values, points, form, axis: contents.axis.take() })
}

/// Those that `wanted` names, which may be a list such as `S31,S41`. By default: S21 where traces
/// are of several S-parameters, and otherwise all. Never none.
pub(crate) fn choose_traces<'a>(traces: &'a [Trace], wanted: Option<&str>) -> Parsed<Vec<&'a Trace>> {
    let parameters: Vec<Option<String>> =
        traces.iter().map(|trace| Name::new(&trace.name).parameter).collect();
    let named = |wanted: &str| -> Vec<&Trace> {
        let (wanted, parameter) = (wanted.trim().to_lowercase(), Name::new(wanted).parameter);
        let is_exact = |trace: &&Trace| {
            let name = trace.name.to_lowercase();
            name == wanted || name.split('(').next().map(str::trim) == Some(&wanted)
        };
        let exact: Vec<&Trace> = traces.iter().filter(is_exact).collect();
        let is_one_parameter = parameter.is_some() && wanted.matches('s').count() == 1;
        let by_parameter =
            traces.iter().zip(&parameters).filter(|(_, own)| is_one_parameter && **own == parameter);
        if exact.is_empty() { by_parameter.map(|(trace, _)| trace).collect() } else { exact }
    };
    let distinct = BTreeSet::from_iter(parameters.iter().flatten());
    let chosen = match wanted {
        Some(wanted) if !named(wanted).is_empty() => named(wanted),
        Some(list) if list.split(',').all(|wanted| !named(wanted).is_empty()) => {
            list.split(',').flat_map(named).collect()
        }
        Some(_) => Vec::new(),
        None if distinct.len() > 1 => named("S21"),
        None => traces
            .iter()
            .zip(&parameters)
            .filter(|(_, own)| distinct.is_empty() || own.is_some())
            .map(|(trace, _)| trace)
            .collect(),
    };
    if chosen.is_empty() {
        let remedy =
            format!("pick one with --param: {}", listed(traces.iter().map(|trace| trace.name.clone())));
        return Err(Problem::ambiguous(
            format!("it has no trace {}", quoted(wanted.unwrap_or("S21"))),
            remedy,
        ));
    }
    Ok(chosen)
}
