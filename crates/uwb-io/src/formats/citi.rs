//! CITIfile: the Common Instrumentation Transfer and Interchange format.

use uwb_core::MAX_POINTS;

use crate::Array;
use crate::contents::{Contents, Form, Trace};
use crate::error::{Parsed, Problem, quoted};
use crate::limits::element_count;
use crate::names::Name;
use crate::text::{count, lines, number};

struct Variable {
    name: String,
    points: usize,
    values: Option<Vec<f64>>,
}

/// One `CITIFILE` header with its data; a file may hold several.
#[derive(Default)]
struct Package {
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
            ("NAME" | "COMMENT" | "CONSTANT", _) => Ok(()),
            ("VAR", [name, _, points]) => count(points).map(|points| {
                package.variables.push(Variable { name: (*name).to_owned(), points, values: None })
            }),
            ("DATA", [name, form]) => form_of(form).map(|form| {
                package.traces.push(Trace { name: (*name).to_owned(), form, numbers: Vec::new() })
            }),
            ("VAR_LIST_BEGIN", _) => block().and_then(|rows| package.set_values(listed_values(&rows)?)),
            ("SEG_LIST_BEGIN", _) => {
                block().and_then(|rows| package.set_values(segments(&rows, text.len())?))
            }
            ("BEGIN", _) => block().and_then(|rows| package.fill(&rows)),
            _ => Err(Problem::corrupt(format!("{} is no CITI statement", quoted(line)))),
        };
        done.map_err(|problem| problem.at_line(line_number))?;
    }
    package.add_to(&mut contents)?;
    if contents.traces.is_empty() { Err(Problem::corrupt("it has no data")) } else { Ok(contents) }
}

fn form_of(word: &str) -> Parsed<Form> {
    match word.to_uppercase().as_str() {
        "RI" => Ok(Form::RealImaginary),
        "MAGANGLE" | "MA" => Ok(Form::Polar { decibels: false }),
        "DBANGLE" => Ok(Form::Polar { decibels: true }),
        "MAG" => Ok(Form::Magnitude { decibels: false }),
        "DB" => Ok(Form::Magnitude { decibels: true }),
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
                ([first], Form::Magnitude { .. }) => number(first).map(|first| [first, 0.0]),
                ([first, second], _) => number(first).and_then(|first| Ok([first, number(second)?])),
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
        let axis =
            swept.and_then(|index| domain(&self.variables[index]).zip(self.variables[index].values.take()));
        for trace in &mut self.traces {
            if trace.numbers.len() != element_count(&shape)? {
                return Err(Problem::corrupt("a VAR is declared after the data"));
            }
            // The last variable runs fastest, and the others become responses.
            let pairs = trace
                .numbers
                .iter()
                .map(|&[first, second]| uwb_core::Complex64::new(first, second))
                .collect();
            let rows = Array { shape: shape.clone(), values: pairs, is_complex: true }
                .into_rows(swept.unwrap_or(shape.len()));
            trace.numbers = rows.iter().map(|pair| [pair.re, pair.im]).collect();
        }
        if !contents.traces.is_empty() && contents.axis != axis {
            return Err(Problem::unsupported(
                "its packages are on different grids",
                "save each in a file of its own",
            ));
        }
        contents.axis = axis;
        contents.traces.extend(self.traces);
        Ok(())
    }
}
