//! CITIfile: the Common Instrumentation Transfer and Interchange format.

use std::sync::Arc;

use uwb_core::{Complex64, MAX_POINTS};

use crate::axis::FileAxis;
use crate::contents::{Contents, Trace};
use crate::error::{Parsed, Problem, quoted};
use crate::limits::element_count;
use crate::names::Name;
use crate::text::{count, lines, number};
use crate::values::{Form, Scale, guess_pair};
use crate::{Array, Label, Labels, Role};

/// The packages of an analyser that hold no measurement.
const NO_MEASUREMENTS: [&str; 3] = ["CAL_SET", "CAL_KIT", "DELAY_TABLE"];

struct Variable {
    name: String,
    points: usize,
    values: Option<Vec<f64>>,
}

/// One `CITIFILE` header with its data; a file may hold several.
#[derive(Default)]
struct Package {
    name: String,
    variables: Vec<Variable>,
    traces: Vec<Trace>,
    filled: usize,
}

type Rows<'a> = Vec<(usize, &'a str)>;

pub(super) fn parse(text: &str) -> Parsed<Contents> {
    let mut lines = lines(text)
        .map(|(number, line)| (number, line.trim()))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with(['#', '!']));
    let (mut contents, mut package) = (Contents::of("CITI"), Package::default());
    while let Some((line_number, line)) = lines.next() {
        let words: Vec<&str> = line.split_whitespace().collect();
        let mut block = || -> Parsed<Rows> {
            let mut rows = Vec::new();
            for row in lines.by_ref() {
                if row.1.to_uppercase().ends_with("END") {
                    return Ok(rows);
                }
                rows.push(row);
            }
            Err(Problem::corrupt("this block has no END"))
        };
        let done = match (words[0].to_uppercase().as_str(), &words[1..]) {
            ("CITIFILE", _) => std::mem::take(&mut package).add_to(&mut contents),
            ("NAME", name) => {
                package.name = name.join(" ");
                Ok(())
            }
            ("VAR", [name, _, points]) => count(points).map(|points| {
                package.variables.push(Variable { name: (*name).to_owned(), points, values: None })
            }),
            ("DATA", [name, form]) => {
                form_of(form).map(|form| package.traces.push(Trace::new(name, form, Vec::new(), Vec::new())))
            }
            ("VAR_LIST_BEGIN", _) => block().and_then(|rows| package.set_values(listed_values(&rows)?)),
            ("SEG_LIST_BEGIN", _) => {
                block().and_then(|rows| package.set_values(segments(&rows, text.len())?))
            }
            ("BEGIN", _) => block().and_then(|rows| package.fill(&rows)),
            // The format has keywords that a reader does not know passed over.
            (keyword, _)
                if keyword.starts_with(char::is_alphabetic) && !["VAR", "DATA", "END"].contains(&keyword) =>
            {
                Ok(())
            }
            _ => Err(Problem::corrupt(format!("{} is no CITI statement", quoted(line)))),
        };
        done.map_err(|problem| problem.at_line(line_number))?;
    }
    package.add_to(&mut contents)?;
    if contents.traces.is_empty() { Err(Problem::corrupt("it has no data")) } else { Ok(contents) }
}

fn form_of(word: &str) -> Parsed<Form> {
    match word.to_uppercase().as_str() {
        "RI" => Ok(Form::Complex),
        "MAGANGLE" | "MA" => Ok(Form::with_degrees(Scale::Linear)),
        "DBANGLE" => Ok(Form::with_degrees(Scale::Decibels)),
        "MAG" => Ok(Form::Single(Scale::Linear)),
        "DB" => Ok(Form::Single(Scale::Decibels)),
        _ => Err(Problem::unsupported(
            format!("the data format {} is not read", quoted(word)),
            "export it as RI",
        )),
    }
}

fn listed_values(rows: &Rows) -> Parsed<Vec<f64>> {
    rows.iter().map(|(line, word)| number(word).map_err(|problem| problem.at_line(*line))).collect()
}

/// `most` is more points than the file could have data for.
fn segments(rows: &Rows, most: usize) -> Parsed<Vec<f64>> {
    let mut values = Vec::new();
    for (line, row) in rows {
        let [_, start, stop, points] = Vec::from_iter(row.split_whitespace())[..] else {
            return Err(Problem::corrupt("expected SEG with a start, a stop and a count").at_line(*line));
        };
        let (start, stop, points) = (number(start)?, number(stop)?, count(points)?);
        if points.saturating_add(values.len()) > most.min(MAX_POINTS) {
            return Err(Problem::corrupt("the segment has more points than the file has data").at_line(*line));
        }
        values.extend(
            (0..points).map(|index| start + (stop - start) * index as f64 / (points - 1).max(1) as f64),
        );
    }
    Ok(values)
}

impl Package {
    fn set_values(&mut self, values: Vec<f64>) -> Parsed<()> {
        match self.variables.iter_mut().find(|variable| variable.values.is_none()) {
            Some(variable) if variable.points == values.len() => variable.values = Some(values),
            _ => {
                return Err(Problem::corrupt(format!(
                    "no VAR is declared with the {} values of this list",
                    values.len()
                )));
            }
        }
        Ok(())
    }

    fn fill(&mut self, rows: &Rows) -> Parsed<()> {
        let expected = element_count(&Vec::from_iter(self.variables.iter().map(|variable| variable.points)))?;
        let trace = self
            .traces
            .get_mut(self.filled)
            .ok_or_else(|| Problem::corrupt("this block has no DATA statement"))?;
        if rows.len() != expected {
            return Err(Problem::corrupt(format!(
                "expected {expected} rows in this block, found {}",
                rows.len()
            )));
        }
        for (line, row) in rows {
            let pair = match (
                Vec::from_iter(row.split([',', ' ', '\t']).filter(|word| !word.is_empty())).as_slice(),
                trace.form,
            ) {
                ([first], Form::Single(_)) | ([first, _], Form::Single(_)) => {
                    number(first).map(Complex64::from)
                }
                ([first, second], _) => {
                    number(first).and_then(|first| Ok(Complex64::new(first, number(second)?)))
                }
                _ => Err(Problem::corrupt("expected two numbers")),
            };
            trace.numbers.push(pair.map_err(|problem| problem.at_line(*line))?);
        }
        self.filled += 1;
        Ok(())
    }

    fn add_to(mut self, contents: &mut Contents) -> Parsed<()> {
        if self.filled < self.traces.len() {
            return Err(Problem::corrupt(format!(
                "it declares {} DATA blocks and has {}",
                self.traces.len(),
                self.filled
            )));
        }
        if self.traces.is_empty() {
            return Ok(());
        }
        let shape: Vec<usize> = self.variables.iter().map(|variable| variable.points).collect();
        let domain = |variable: &Variable| Name::new(&variable.name).domain();
        let swept = self.variables.iter().rposition(|variable| domain(variable).is_some());
        let labels = self.labels(swept, contents);
        let axis = swept.and_then(|index| {
            let variable = &mut self.variables[index];
            Some(Arc::new(FileAxis { domain: domain(variable)?, values: variable.values.take()? }))
        });
        let count = element_count(&shape)?;
        for trace in self.traces {
            if trace.numbers.len() != count {
                return Err(Problem::corrupt("a VAR is declared after the data"));
            }
            // The last variable runs fastest, and the others become responses.
            let numbers = Array { shape: shape.clone(), values: trace.numbers, is_complex: true }
                .into_rows(swept.unwrap_or(shape.len()))?;
            let entry =
                contents.ledger.enter(format!("{} of {}", trace.name, self.name), format!("{count} values"));
            let holds_none = NO_MEASUREMENTS.contains(&self.name.to_uppercase().as_str());
            let trace = Trace {
                package: self.name.clone(),
                points: swept.map_or(count, |index| shape[index]),
                axis: axis.clone(),
                labels: labels.clone(),
                entries: vec![entry],
                standby: holds_none.then(|| "it is no measurement. --var picks its package".to_owned()),
                numbers,
                ..trace
            };
            contents.traces.push(if self.name.eq_ignore_ascii_case("FORMATTED") {
                as_displayed(trace)
            } else {
                trace
            });
        }
        Ok(())
    }

    /// The value of each further swept variable for each response.
    fn labels(&self, swept: Option<usize>, contents: &mut Contents) -> Labels {
        let others = Vec::from_iter(
            self.variables.iter().enumerate().filter(|(index, _)| swept.is_some_and(|swept| swept != *index)),
        );
        let count =
            self.traces[0].numbers.len() / swept.map_or(1, |swept| self.variables[swept].points.max(1));
        let mut labels = Labels::default();
        let mut period = 1usize;
        for (_, variable) in others.into_iter().rev() {
            if let Some(values) = variable.values.as_ref().filter(|values| !values.is_empty()) {
                labels.insert(
                    &variable.name,
                    Label::Numbers(
                        (0..count).map(|response| values[response / period % values.len()]).collect(),
                    ),
                );
                let entry = contents.ledger.enter(&variable.name, format!("{} real", values.len()));
                contents.ledger.assign(entry, Role::Label, "it is swept beside the axis");
            }
            period = period.saturating_mul(variable.points.max(1));
        }
        labels
    }
}

/// The package `FORMATTED` says RI, but holds what the screen showed: decibels, say, beside zeros.
fn as_displayed(trace: Trace) -> Trace {
    if trace.form != Form::Complex {
        return trace;
    }
    if trace.numbers.iter().all(|number| number.im == 0.0) {
        return Trace { form: Form::Single(Scale::Unstated), ..trace };
    }
    let (form, _) = guess_pair(
        trace.numbers.iter().map(|number| number.re),
        trace.numbers.iter().map(|number| number.im),
    );
    let message = "The package FORMATTED holds displayed values, whose form was guessed. Save DATA instead.";
    Trace { form, guesses: vec![uwb_core::Note::new("columns_guessed", message)], ..trace }
}
