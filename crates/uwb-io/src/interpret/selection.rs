//! The chosen numbers, before they are made linear.

use std::collections::BTreeSet;

use uwb_core::{Complex64, Note};

use crate::axis::FileAxis;
use crate::contents::Contents;
use crate::error::{Parsed, Problem, listed, quoted};
use crate::kinship::mark;
use crate::names::Name;
use crate::options::{Flag, Request};
use crate::values::{Converter, Form, Kind, Purpose};
use crate::{Label, Labels};

/// One response after another.
#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// The variable's name; empty for traces.
    pub(crate) name: String,
    /// The S-parameters among the responses.
    pub(crate) parameters: BTreeSet<String>,
    pub(crate) values: Vec<Complex64>,
    pub(crate) points: usize,
    /// The form of each response.
    pub(crate) forms: Vec<Form>,
    pub(crate) axis: Option<FileAxis>,
    pub(crate) labels: Labels,
    /// How many traces or variables the responses come from.
    pub(crate) traces: usize,
    pub(crate) is_from_array: bool,
}

impl Selection {
    pub(crate) fn new(values: Vec<Complex64>, points: usize, form: Form) -> Self {
        Self {
            name: String::new(),
            parameters: BTreeSet::new(),
            forms: vec![form; values.len() / points.max(1)],
            values,
            points,
            axis: None,
            labels: Labels::default(),
            traces: 1,
            is_from_array: false,
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.forms.len()
    }

    /// Adds responses on the same axis; `false` if theirs is another.
    pub(super) fn append(&mut self, other: Self) -> bool {
        if self.points != other.points || self.axis != other.axis {
            return false;
        }
        self.labels.append(self.count(), &other.labels, other.count());
        self.traces += other.traces;
        self.parameters.extend(other.parameters);
        self.values.extend(other.values);
        self.forms.extend(other.forms);
        true
    }

    /// Keeps the responses with these indices, which ascend.
    pub(super) fn keep(&mut self, responses: &[usize]) {
        for (place, &response) in responses.iter().enumerate() {
            self.values
                .copy_within(response * self.points..(response + 1) * self.points, place * self.points);
        }
        self.values.truncate(responses.len() * self.points);
        self.forms = responses.iter().map(|&response| self.forms[response]).collect();
        self.labels = self.labels.select(responses);
    }

    /// Makes the values linear, and says what they are.
    pub(crate) fn convert(
        &mut self,
        purpose: Purpose,
        request: &Request,
        warnings: &mut Vec<Note>,
    ) -> Parsed<Kind> {
        let mut converter = Converter { purpose, notes_decibels: self.is_from_array, request, warnings };
        let mut rest = self.values.as_mut_slice();
        let mut all = None;
        for run in self.forms.chunk_by(|a, b| a == b) {
            let numbers = rest.split_off_mut(..run.len() * self.points).unwrap_or_default();
            let kind = converter.convert(numbers, run[0])?;
            all = Some(match (all.unwrap_or(kind), kind) {
                (before, _) if before == kind => kind,
                (Kind::Magnitudes, Kind::Samples) | (Kind::Samples, Kind::Magnitudes) => Kind::Samples,
                _ => {
                    return Err(Problem::ambiguous(
                        "its traces are not all of one kind",
                        "pick one with --param or --var",
                    ));
                }
            });
        }
        Ok(all.unwrap_or(Kind::Complex))
    }

    /// A table may say in a label, and not in a header, that its responses are of different things.
    pub(super) fn part_unlike_responses(&mut self, contents: &mut Contents, request: &Request) -> Parsed<()> {
        /// More values than this are names of places, not kinds of data.
        const MOST_KINDS: usize = 64;
        let texts = self.labels.iter().filter(|(_, label)| matches!(label, Label::Text(_)));
        let grouped = Vec::from_iter(texts.map(|(name, label)| (name.to_owned(), label.groups())));
        for (label, groups) in
            grouped.into_iter().filter(|(label, groups)| groups.len() <= MOST_KINDS && label != "variable")
        {
            let names = Vec::from_iter(groups.iter().map(|(value, _)| Name::new(value)));
            let values = listed(groups.iter().map(|(value, _)| value.clone()));
            let is_own = contents.number("format_version").is_some();
            if self.parameters.is_empty()
                && names.iter().all(|name| name.parameter.is_some() && name.words().is_empty())
            {
                let is_wanted = wanted_parameters(request, groups.len() == 1 || is_own);
                let kept = groups.iter().zip(&names).filter(|(_, name)| is_wanted(&name.parameter));
                self.parameters = kept.clone().filter_map(|(_, name)| name.parameter.clone()).collect();
                let mut responses = Vec::from_iter(kept.flat_map(|((_, responses), _)| responses).copied());
                if responses.is_empty() {
                    let cause =
                        format!("it has no trace {}", quoted(request.parameter.as_deref().unwrap_or("S21")));
                    return Err(Problem::ambiguous(cause, format!("pick one with --param: {values}")));
                }
                if responses.len() < self.count() {
                    let entry = contents.ledger.enter(
                        format!("the rows whose {label} is not {}", listed(self.parameters.iter().cloned())),
                        format!("{} responses", self.count() - responses.len()),
                    );
                    // Under another name, S11 and S21 may be sites.
                    let reason = "--param picks another parameter";
                    if request.parameter.is_some() || label.to_lowercase().contains("param") {
                        contents.ledger.set_aside(entry, reason);
                    } else {
                        contents.ledger.doubt(entry, reason);
                    }
                }
                responses.sort_unstable();
                self.keep(&responses);
                request.honour(Flag::Parameter);
                return Ok(());
            }
            let differ =
                |kind: &dyn Fn(&Name) -> String| names.iter().any(|name| kind(name) != kind(&names[0]));
            let is_part = |name: &Name| name.part().is_some() && name.stem().is_empty();
            if !is_own && names.iter().all(is_part) && differ(&|name| format!("{:?}", name.part())) {
                let cause = format!(
                    "its column {} says that its rows hold different parts: {values}",
                    quoted(&label)
                );
                return Err(Problem::unsupported(cause, "save the parts of a response side by side"));
            }
            if names.iter().all(|name| name.words().len() == 1) && differ(&|name| format!("{:?}", mark(name)))
            {
                let message = format!(
                    "The label {label} ({values}) suggests responses of different kinds. `uwb analyze --group-by` takes them apart."
                );
                contents.warnings.push(Note::new("unlike_responses", message));
            }
        }
        Ok(())
    }
}

/// Those that `--param` lists; by default S21, or all if `takes_all`.
fn wanted_parameters(request: &Request, takes_all: bool) -> impl Fn(&Option<String>) -> bool + use<> {
    let list = request.parameter.as_deref().unwrap_or("S21");
    let wanted = Vec::from_iter(list.split(',').chain([list]).map(|item| Name::new(item).parameter));
    let takes_all = takes_all && request.parameter.is_none();
    move |parameter| takes_all || wanted.contains(parameter)
}
