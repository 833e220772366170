//! Columns paired into traces by what their names say.

use std::f64::consts::TAU;

use uwb_core::{Complex64, Note};

use crate::contents::{Form, Trace};
use crate::error::{Parsed, Problem, listed};
use crate::names::{Domain, Name, Part};

pub(super) struct Column {
    pub(super) title: String,
    pub(super) name: Name,
    pub(super) values: Vec<Complex64>,
    pub(super) is_complex: bool,
    pub(super) part: Option<Part>,
}

impl Column {
    pub(super) fn reals(&self) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().map(|value| value.re)
    }

    /// Passive channels have negative levels in decibels, and a linear magnitude has none.
    pub(super) fn looks_like_decibels(&self) -> bool {
        self.reals().all(|value| value < 0.0) && self.reals().any(|value| value < -1.0)
    }

    fn trace(&self, form: Form, second: Option<&Self>) -> Trace {
        let seconds =
            second.into_iter().flat_map(Self::reals).chain(self.values.iter().map(|value| value.im));
        Trace {
            name: self.title.clone(),
            form,
            numbers: self.reals().zip(seconds).map(|(a, b)| [a, b]).collect(),
        }
    }
}

/// Traces from the columns that say what they hold; if none does, each column is one as it stands.
pub(super) fn traces(
    mut columns: Vec<Column>,
    domain: Option<Domain>,
    warnings: &mut Vec<Note>,
) -> Parsed<Vec<Trace>> {
    columns.iter_mut().for_each(|column| settle_unit(column, domain, warnings));
    if columns.iter().any(|column| column.is_complex || column.part.is_some()) {
        columns.retain(|column| column.is_complex || column.part.is_some());
    }
    let mut parameters: Vec<&Option<String>> = columns.iter().map(|column| &column.name.parameter).collect();
    parameters.sort();
    parameters.dedup();
    // In "S21 (dB), Phase (deg)" only one of the two names the parameter.
    let is_one_group = parameters.iter().filter(|parameter| parameter.is_some()).count() < 2;
    let inherited =
        |index: usize| columns[..=index].iter().rev().find_map(|column| column.name.parameter.as_ref());
    if is_one_group {
        return paired(&columns.iter().collect::<Vec<_>>());
    }
    let mut traces = Vec::new();
    for parameter in parameters {
        let group = (0..columns.len()).filter(|&index| inherited(index) == parameter.as_ref());
        traces.extend(paired(&group.map(|index| &columns[index]).collect::<Vec<_>>())?);
    }
    Ok(traces)
}

/// Brings phases to degrees, and finds the decibels that are not labelled so.
fn settle_unit(column: &mut Column, domain: Option<Domain>, warnings: &mut Vec<Note>) {
    let mut guessed = |unit: &str| {
        let what = if column.part == Some(Part::Phase) { "phase" } else { "magnitude" };
        warnings.push(Note::new(
            "unit_guessed",
            format!(
                "A {what} has no unit, and was read as {unit} from its values. Put the unit in its header."
            ),
        ));
    };
    let part = match column.part {
        _ if column.is_complex => None,
        Some(Part::Phase) if column.reals().all(|phase| phase.abs() <= TAU + 1e-3) => {
            guessed("radians");
            Some(Part::Radians)
        }
        Some(Part::Phase) => {
            guessed("degrees");
            Some(Part::Degrees)
        }
        None | Some(Part::Magnitude) if domain == Some(Domain::Frequency) && column.looks_like_decibels() => {
            guessed("decibels");
            Some(Part::Decibels)
        }
        part => part,
    };
    if part == Some(Part::Radians) {
        column.values.iter_mut().for_each(|phase| phase.re = phase.re.to_degrees());
    }
    column.part = part.map(|part| if part == Part::Radians { Part::Degrees } else { part });
}

/// The k-th first part goes with the k-th second part. Of several forms of the same data, the
/// most exact is taken.
fn paired(columns: &[&Column]) -> Parsed<Vec<Trace>> {
    let with = |part: Part| -> Vec<&Column> {
        columns.iter().copied().filter(|column| column.part == Some(part)).collect()
    };
    let singles = |columns: Vec<&Column>, form: Form| {
        Ok(columns.iter().map(|column| column.trace(form, None)).collect())
    };
    if columns.iter().any(|column| column.is_complex) {
        return singles(
            columns.iter().copied().filter(|column| column.is_complex).collect(),
            Form::RealImaginary,
        );
    }
    for (first, second, form) in [
        (Part::Real, Part::Imaginary, Form::RealImaginary),
        (Part::Decibels, Part::Degrees, Form::Polar { decibels: true }),
        (Part::Magnitude, Part::Degrees, Form::Polar { decibels: false }),
    ] {
        match (with(first), with(second)) {
            (firsts, seconds) if firsts.is_empty() || seconds.is_empty() => {}
            (firsts, seconds) if firsts.len() == seconds.len() => {
                return Ok(firsts
                    .iter()
                    .zip(seconds)
                    .map(|(first, second)| first.trace(form, Some(second)))
                    .collect());
            }
            _ => {
                let cause = format!(
                    "the columns do not pair up: {}",
                    listed(columns.iter().map(|column| column.title.clone()))
                );
                return Err(Problem::ambiguous(
                    cause,
                    "give each real part or magnitude its imaginary part or phase",
                ));
            }
        }
    }
    let alone = [
        (Part::Decibels, Form::Magnitude { decibels: true }),
        (Part::Magnitude, Form::Magnitude { decibels: false }),
        (Part::Degrees, Form::Degrees),
        (Part::Real, Form::Real),
        (Part::Imaginary, Form::Imaginary),
    ];
    match alone.into_iter().find(|(part, _)| !with(*part).is_empty()) {
        Some((part, form)) => singles(with(part), form),
        None => singles(columns.to_vec(), Form::Plain),
    }
}
