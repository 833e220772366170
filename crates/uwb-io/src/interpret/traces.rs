//! Choosing among the traces of an instrument file or a table.

use std::collections::BTreeSet;

use uwb_core::Note;

use super::Selection;
use crate::contents::{Contents, Trace};
use crate::error::{Parsed, Problem, listed, quoted};
use crate::kinship::{CORRECTED, mark};
use crate::ledger::Ledger;
use crate::names::{Name, is_reflection};
use crate::options::{Flag, Request};
use crate::{ReadOptions, Role};

pub(super) fn select(contents: &mut Contents, request: &Request) -> Parsed<Selection> {
    let chosen = choose_traces(contents, request)?;
    // Traces run down the rows of their file.
    if request.axis == Some(0) {
        request.honour(Flag::Axis);
    }
    joined(&chosen, contents)
}

/// The traces of an array that is laid out as a table, which `--var` has already picked.
pub(super) fn select_all(contents: &mut Contents, request: &Request) -> Parsed<Selection> {
    let options = ReadOptions { parameter: request.parameter.clone(), ..ReadOptions::default() };
    let chosen = choose_traces(contents, &Request::new(&options))?;
    request.honour(Flag::Parameter);
    joined(&chosen, contents)
}

fn joined(chosen: &[usize], contents: &Contents) -> Parsed<Selection> {
    let mut selections = chosen.iter().map(|&index| {
        let trace = &contents.traces[index];
        Selection {
            parameters: trace.parameter.iter().cloned().collect(),
            axis: trace.axis.as_deref().cloned(),
            labels: trace.labels.clone(),
            ..Selection::new(trace.numbers.clone(), trace.points, trace.form)
        }
    });
    let mut all = selections.next().ok_or_else(|| no_such("S21", &contents.traces))?;
    if !selections.all(|next| all.append(next)) {
        let remedy = format!("pick one with --param: {}", offered(&contents.traces));
        return Err(Problem::ambiguous("its traces are on different grids", remedy));
    }
    Ok(all)
}

/// The indices of those that the options name. By default: S21 where traces are of several
/// S-parameters, and otherwise all that are alike. Never none. The rest are left out, with their reasons.
pub(crate) fn choose_traces(contents: &mut Contents, request: &Request) -> Parsed<Vec<usize>> {
    let mut chooser = Chooser { traces: &contents.traces, ledger: &mut contents.ledger };
    let chosen = chooser.choose(request)?;
    let traces = Vec::from_iter(chosen.iter().map(|&index| &contents.traces[index]));
    if let Some(flaw) = traces.iter().find_map(|trace| trace.flaw.clone()) {
        return Err(flaw);
    }
    let is_named = request.variable.is_some() || request.parameter.is_some();
    if !is_named && traces.len() > 1 && !contents.unplaced_parameters.is_empty() {
        let cause = format!(
            "its settings name {}, but not which column is which",
            listed(contents.unplaced_parameters.clone())
        );
        return Err(Problem::ambiguous(
            cause,
            format!("pick one with --param: {}", offered(&contents.traces)),
        ));
    }
    for trace in &traces {
        let reason = match &trace.parameter {
            _ if is_named => "asked for".to_owned(),
            Some(parameter) if contents.traces.len() > traces.len() => {
                format!("{parameter} is read by default")
            }
            _ => "it holds the values".to_owned(),
        };
        trace.entries.iter().for_each(|&entry| contents.ledger.assign(entry, Role::Data, &reason));
        contents.warnings.extend_from_slice(&trace.guesses);
    }
    let names =
        BTreeSet::from_iter(traces.iter().map(|trace| trace.name.clone()).filter(|name| !name.is_empty()));
    let kinds = BTreeSet::from_iter(
        names.iter().map(|name| Name::new(name).bare()).filter(|kind| kind.chars().count() > 1),
    );
    if !is_named && kinds.len() > 1 && traces.iter().all(|trace| trace.parameter.is_none()) {
        let message = format!(
            "Columns of unlike names were joined as responses: {}. --param picks among them.",
            listed(names.clone())
        );
        contents.warnings.push(Note::new("traces_joined", message));
    }
    if contents.traces.len() > 1 && !names.is_empty() {
        contents
            .steps
            .push(Note::new("traces", format!("Read {} from the {} file.", listed(names), contents.format)));
    }
    Ok(chosen)
}

/// A way for a trace to fit a name, given its index and its own name in lower case.
type Way<'a> = &'a dyn Fn(usize, &Trace, &str) -> bool;

struct Chooser<'a> {
    traces: &'a [Trace],
    ledger: &'a mut Ledger,
}

impl Chooser<'_> {
    fn choose(&mut self, request: &Request) -> Parsed<Vec<usize>> {
        let mut pool = Vec::from_iter(0..self.traces.len());
        let Some(wanted) = request.parameter.as_deref().or(request.variable.as_deref()) else {
            let is_measurement = |trace: &Trace| {
                trace
                    .entries
                    .iter()
                    .any(|&entry| request.besides.iter().any(|name| name == self.ledger.name(entry)))
            };
            pool.retain(|&index| !is_measurement(&self.traces[index]));
            return self.narrowed(pool);
        };
        for entry in self.traces.iter().flat_map(|trace| &trace.entries) {
            self.ledger.set_aside(*entry, "another trace is asked for");
        }
        if let (Some(variable), Some(_)) = (&request.variable, &request.parameter) {
            pool = self.listed(&pool, variable)?.concat();
        }
        request.honour(Flag::Variable);
        // A table that names its parameters in a column, and not in its header, is parted later.
        if request.variable.is_none() && self.traces.iter().all(has_label_of_parameters) {
            return self.narrowed(pool);
        }
        request.honour(Flag::Parameter);
        let items = self.listed(&pool, wanted)?.into_iter().map(|item| self.narrowed(item));
        Ok(items.collect::<Parsed<Vec<_>>>()?.concat())
    }

    /// The traces of each item of a list such as `S31,S41`.
    fn listed(&self, pool: &[usize], wanted: &str) -> Parsed<Vec<Vec<usize>>> {
        let whole = self.named(pool, wanted);
        let items = if whole.is_empty() {
            wanted.split(',').map(|item| self.named(pool, item)).collect()
        } else {
            vec![whole]
        };
        if items.iter().any(Vec::is_empty) { Err(no_such(wanted, self.traces)) } else { Ok(items) }
    }

    /// Those that fit `wanted` in the strictest way that any does.
    fn named(&self, pool: &[usize], wanted: &str) -> Vec<usize> {
        let words = Name::new(wanted);
        let wanted = wanted.trim().to_lowercase();
        let parameter = words.parameter.as_ref().filter(|_| words.stem().is_empty());
        let channel = wanted.strip_prefix("ch").unwrap_or(&wanted);
        let starts = |name: &str, start: &str| {
            name.strip_prefix(start).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
        };
        let ways: [Way; 5] = [
            &|index, trace, _| {
                wanted == format!("#{}", index + 1)
                    || words.parameter.is_none() && is_title(&trace.package, &wanted)
            },
            &|_, _, name| name.split('(').next().map(str::trim) == Some(&wanted) || name == wanted,
            &|_, trace, _| parameter.is_some() && trace.parameter.as_ref() == parameter,
            &|_, _, name| !channel.is_empty() && (starts(name, &wanted) || starts(name, channel)),
            &|_, trace, _| {
                let own = Name::new(&trace.name);
                !words.stem().is_empty() && own.stem() == words.stem() && own.parameter == words.parameter
            },
        ];
        let fitting = |way: Way| {
            let fits =
                |&index: &usize| way(index, &self.traces[index], &self.traces[index].name.to_lowercase());
            Vec::from_iter(pool.iter().copied().filter(fits))
        };
        ways.into_iter().map(fitting).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// Leaves what can be joined: one parameter, in its fullest form, and of one kind.
    fn narrowed(&mut self, mut pool: Vec<usize>) -> Parsed<Vec<usize>> {
        let traces = self.traces;
        let parameters =
            BTreeSet::from_iter(pool.iter().filter_map(|&index| traces[index].parameter.as_deref()));
        if !parameters.is_empty() {
            let wanted = default_parameter(&parameters).ok_or_else(|| no_such("S21", traces))?;
            self.prefer(&mut pool, |trace| {
                trace
                    .parameter
                    .is_none()
                    .then(|| format!("it names no S-parameter, as {wanted} does. --param picks it"))
            });
            for &index in pool.iter().filter(|&&index| traces[index].parameter.as_deref() != Some(wanted)) {
                traces[index]
                    .entries
                    .iter()
                    .for_each(|&entry| self.ledger.set_aside(entry, "--param picks another parameter"));
            }
            pool.retain(|&index| traces[index].parameter.as_deref() == Some(wanted));
        }
        self.prefer(&mut pool, |trace| trace.standby.clone());
        let unlike = |kind: &str| format!("it holds {kind}, unlike the rest. --param or --var picks it");
        self.prefer(&mut pool, |trace| kind_of(trace).filter(|kind| *kind != CORRECTED).map(unlike));
        let kinship = |&index: &usize| {
            let name = Name::new(&traces[index].name);
            (kind_of(&traces[index]), name.volts().or(name.watts()).map(f64::to_bits))
        };
        match BTreeSet::from_iter(pool.iter().map(kinship)).len() {
            0 => Err(no_such("beside the measurement", traces)),
            1 => Ok(pool),
            _ => {
                let remedy = format!("pick one with --param: {}", offered(traces));
                Err(Problem::ambiguous("its traces are of different kinds or in different units", remedy))
            }
        }
    }

    /// Leaves out those that have a reason against them, unless all have.
    fn prefer(&mut self, pool: &mut Vec<usize>, against: impl Fn(&Trace) -> Option<String>) {
        let reasons = Vec::from_iter(pool.iter().map(|&index| (index, against(&self.traces[index]))));
        if reasons.iter().all(|(_, reason)| reason.is_some()) {
            return;
        }
        pool.clear();
        for (index, reason) in reasons {
            match reason {
                Some(reason) => {
                    self.traces[index].entries.iter().for_each(|&entry| self.ledger.doubt(entry, &reason))
                }
                None => pool.push(index),
            }
        }
    }
}

/// The only one, or S21, or the one transmission between ports that have names.
fn default_parameter<'a>(parameters: &BTreeSet<&'a str>) -> Option<&'a str> {
    let transmissions =
        Vec::from_iter(parameters.iter().copied().filter(|parameter| !is_reflection(parameter)));
    match transmissions[..] {
        _ if parameters.len() == 1 => parameters.first().copied(),
        [only] if only.contains(char::is_lowercase) => Some(only),
        _ => parameters.get("S21").copied(),
    }
}

/// Whether `wanted`, in lower case, is a title or its value, as CH2 is of "Channel,CH2".
fn is_title(title: &str, wanted: &str) -> bool {
    let title = title.to_lowercase();
    !wanted.is_empty()
        && (title == wanted || title.rsplit([',', ';', ':', '=', '\t']).next().map(str::trim) == Some(wanted))
}

fn kind_of(trace: &Trace) -> Option<&'static str> {
    mark(&Name::new(&trace.package)).or_else(|| mark(&Name::new(&trace.name)))
}

fn has_label_of_parameters(trace: &Trace) -> bool {
    trace.parameter.is_none()
        && trace.labels.iter().any(|(_, label)| Name::new(&label.text(0)).parameter.is_some())
}

/// The names that `--param` takes; a trace whose name is not its own alone is offered by its number.
fn offered(traces: &[Trace]) -> String {
    let name = |(index, trace): (usize, &Trace)| {
        let is_shared = || traces.iter().take(64).filter(|other| other.name == trace.name).count() > 1;
        match &trace.parameter {
            Some(parameter) if Name::new(&trace.name).parameter.is_none() => {
                format!("{parameter} ({})", trace.name)
            }
            _ if trace.name.is_empty() || is_shared() => {
                format!("'#{}' ({})", index + 1, trace.name).replace(" ()", "")
            }
            _ => trace.name.clone(),
        }
    };
    listed(traces.iter().enumerate().map(name))
}

fn no_such(wanted: &str, traces: &[Trace]) -> Problem {
    Problem::ambiguous(
        format!("it has no trace {}", quoted(wanted)),
        format!("pick one with --param: {}", offered(traces)),
    )
}
