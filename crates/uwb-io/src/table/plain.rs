//! A file as one table of columns, for callers that give the columns their meaning.

use std::path::Path;

use uwb_core::Note;

use super::{Cell, Table, line_range, sheets, tables};
use crate::contents::Contents;
use crate::error::{Parsed, Problem, listed};
use crate::file_names::is_workbook;
use crate::limits::MAX_TEXT_BYTES;
use crate::options::Request;
use crate::{Error, text};

/// Reads a CSV or `.xlsx` table; of several in one file, the first. Its warnings name the others.
///
/// # Errors
/// Fails if the file cannot be read, or a row among the data is cut short or out of place.
pub fn read_table(path: &Path) -> Result<Table, Error> {
    Ok(of_text(path, None).map_err(|problem| problem.in_file(path))?.in_file(path))
}

impl Table {
    /// With the file that its errors name.
    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self { path: path.to_owned(), ..self }
    }
}

pub(crate) fn of_text(path: &Path, request: Option<&Request>) -> Parsed<Table> {
    let (tables, notes) = if is_workbook(path) {
        sheets::tables(&sheets::read(&text::read_bytes(path, MAX_TEXT_BYTES)?)?, request)?
    } else {
        (tables(&text::decode(&text::read_bytes(path, MAX_TEXT_BYTES)?), None, request)?, Vec::new())
    };
    let mut tables = tables.into_iter();
    let mut first = tables.next().unwrap_or_default();
    for table in tables {
        if table.header == first.header {
            first.footer_lines += table.footer_lines;
            first.asides.extend(table.asides);
            first.lines.extend(table.lines);
            first.cells.extend(table.cells);
        } else if let (Some(&from), Some(&to)) = (table.lines.first(), table.lines.last()) {
            let message = format!(
                "Left out {}: they are a table with other columns than the first.",
                line_range(from, to)
            );
            first.warnings.push(Note::new("left_out", message));
        }
    }
    let doubtful = first.asides.iter().filter(|aside| aside.may_be_data);
    let doubts =
        Vec::from_iter(doubtful.map(|aside| Note::new("left_out", format!("Left out {}.", aside.place))));
    first.warnings.extend(doubts.into_iter().chain(notes));
    leave_out_summaries(&mut first);
    Ok(first)
}

/// Whether a cell calls its row a total or a mean.
pub(super) fn is_summary(text: &str) -> bool {
    #[rustfmt::skip]
    const SUMMARIES: &[&str] = &[
        "total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "mean", "meanvalue", "average", "avg",
        "mittelwert", "median", "std", "stdev", "stddev", "standarddeviation", "variance", "min", "minimum", "max",
        "maximum", "count", "overall", "summary",
    ];
    SUMMARIES.contains(&text.replace([' ', ':', '.', '_'], "").to_lowercase().as_str())
}

/// Leaves out the rows that a spreadsheet's user adds: those called a total or a mean, and a last
/// one that holds the sums of the others.
fn leave_out_summaries(table: &mut Table) {
    let width = table.header.len().max(1);
    let is_summary = |cell: &Cell| matches!(cell, Cell::Text(text) if is_summary(text));
    let mut marked = Vec::from_iter(table.cells.chunks_exact(width).map(|row| row.iter().any(is_summary)));
    if let Some(last) = marked.last_mut() {
        *last |= ends_in_sums(table);
    }
    // A column of such words says what each row is, as "mean" may in all of them.
    let others = table.cells.chunks_exact(width).zip(&marked).filter(|(_, is_marked)| !**is_marked);
    if !marked.contains(&true) || others.count() < 2 {
        return;
    }
    let lines = table.lines.iter().zip(&marked).filter(|(_, is_marked)| **is_marked);
    let message =
        format!("Left out the totals or means in line {}.", listed(lines.map(|(line, _)| line.to_string())));
    table.warnings.push(Note::new("summary_rows", message));
    let mut of_cells = marked.iter().flat_map(|is_marked| std::iter::repeat_n(!is_marked, width));
    table.cells.retain(|_| of_cells.next().unwrap_or(true));
    let mut of_lines = marked.iter();
    table.lines.retain(|_| of_lines.next() != Some(&true));
}

fn ends_in_sums(table: &Table) -> bool {
    /// Sums are printed with few digits.
    const ROUNDING: f64 = 1e-4;
    let is_summed = |&column: &usize| {
        let mut values = Vec::from_iter(table.cells_of(column).map(|(_, cell)| cell.value().re));
        let last = values.pop().unwrap_or(f64::NAN);
        last != 0.0 && (values.iter().sum::<f64>() / last - 1.0).abs() < ROUNDING
    };
    let numeric = table.numeric_columns();
    table.lines.len() > 3 && numeric.iter().filter(|column| is_summed(column)).count() >= 2
}

/// The real vectors of the commonest length, or the columns of the one matrix.
pub(crate) fn of_arrays(contents: Contents, request: &Request) -> Parsed<Table> {
    if !contents.traces.is_empty() || contents.arrays.iter().any(|variable| variable.array.is_complex) {
        return Err(Problem::unsupported(
            "it holds responses, and no table",
            "save one real vector for each column",
        ));
    }
    let mut columns: Vec<(String, Option<String>, Vec<f64>)> = Vec::new();
    let mut others = Vec::from_iter(contents.unread.iter().map(|(name, _)| name.clone()));
    let wanted = |name: &str| {
        request.variable.as_deref().is_none_or(|wanted| {
            crate::options::matching(wanted, &[name]).is_some() || wanted.split(',').any(|item| item == name)
        })
    };
    request.honour(crate::options::Flag::Variable);
    for variable in
        contents.arrays.iter().filter(|variable| variable.array.values.len() > 1 && wanted(&variable.name))
    {
        match (variable.array.as_real_vector(), &variable.array.shape[..]) {
            (Some(values), _) => columns.push((variable.name.clone(), variable.unit.clone(), values)),
            (None, &[rows, width]) if !variable.array.is_complex && rows > width => {
                let column = |at: usize| {
                    variable.array.values.iter().skip(at).step_by(width).map(|value| value.re).collect()
                };
                columns.extend(
                    (0..width).map(|at| {
                        (format!("{}{}", variable.name, at + 1), variable.unit.clone(), column(at))
                    }),
                );
            }
            _ => others.push(variable.name.clone()),
        }
    }
    let lengths = Vec::from_iter(columns.iter().map(|(.., values)| values.len()));
    let sharing =
        |length: &&usize| (lengths.iter().take(1024).filter(|other| other == length).count(), **length);
    let Some(&rows) = lengths.iter().take(1024).max_by_key(sharing) else {
        let none = || {
            Problem::unsupported(
                "it holds no real vectors",
                "save one vector for each column, or a table as CSV",
            )
        };
        return Err(contents.unread.first().map_or_else(none, |(_, problem)| problem.clone()));
    };
    others.extend(columns.extract_if(.., |(.., values)| values.len() != rows).map(|(name, ..)| name));
    let left_out = (!others.is_empty()).then(|| {
        Note::new("left_out", format!("Left out {}: not real vectors of {rows} values.", listed(others)))
    });
    Ok(Table {
        cells: (0..rows)
            .flat_map(|row| columns.iter().map(move |(.., values)| Cell::Number(values[row])))
            .collect(),
        header: super::header::asked_names(columns.len(), request)?
            .unwrap_or_else(|| columns.iter().map(|(name, ..)| name.clone()).collect()),
        units: columns.into_iter().map(|(_, unit, _)| unit).collect(),
        lines: (1..=rows).collect(),
        warnings: Vec::from_iter(left_out),
        ..Table::default()
    })
}
