//! The one pass over the rows.

use std::io::{BufRead, Read};

use uwb_core::{Complex64, Note};

use super::families::without_key;
use super::plan::{Plan, Slot};
use super::sample::{Sample, count_numbers, pair};
use crate::contents::Contents;
use crate::error::{Parsed, Problem, listed, quoted};
use crate::interpret::Selection;
use crate::limits::{Budget, MAX_BYTES, MAX_TEXT_BYTES, no_memory};
use crate::options::Request;
use crate::table::cells::{self, Cells, Separator, unquoted};
use crate::table::lists::{self, leading_number};
use crate::table::numbers::{self, is_numeric};
use crate::table::plain::is_summary;
use crate::table::{Cell, label_of, not_a_number};
use crate::values::{Form, Scale};
use crate::{Label, text};

const REMEDY: &str = "mend or remove that row, or leave such rows out with --skip-bad";

/// The lines that gave no response.
#[derive(Default)]
struct Passed {
    remarks: Vec<usize>,
    summaries: Vec<usize>,
    bad: Vec<usize>,
}

struct RowReader<'a> {
    sample: &'a Sample<'a>,
    plan: &'a Plan,
    /// The cells of the labels, row after row.
    label_cells: Vec<Cell>,
    list: Vec<Complex64>,
    /// Whether minus infinity is a value: an exact zero, in decibels.
    allows_silence: bool,
}

pub(super) fn read(
    mut input: impl BufRead,
    length: u64,
    sample: &Sample,
    plan: Plan,
    contents: &mut Contents,
    request: &Request,
) -> Parsed<Selection> {
    let per_row = plan.points * plan.traces.len();
    let mut values = with_room(length, sample, per_row);
    let mut budget = Budget::for_file(length);
    let is_linear = |form: Form| {
        matches!(form, Form::Complex | Form::Real | Form::Imaginary | Form::Single(Scale::Linear))
    };
    let allows_silence = !is_linear(plan.traces[0].form);
    let mut reader =
        RowReader { sample, plan: &plan, label_cells: Vec::new(), list: Vec::new(), allows_silence };
    let mut passed = Passed::default();
    let mut record = Vec::new();
    let mut lines_read = 0;
    while let Some(line) = next_record(&mut input, &mut record, &mut lines_read, sample.first_line)? {
        let text = text::decode(&record);
        let text = text.trim_matches(['\n', '\r', '\0', '\x1a', '\u{feff}']);
        if line < sample.first_line || cells::comment(text).is_some() || sample.header.contains(&text.trim())
        {
            continue;
        }
        budget.spend(per_row * size_of::<Complex64>() + plan.labels.len() * size_of::<Cell>(), 1)?;
        let rows = values.len() / per_row;
        values.try_reserve(per_row).map_err(|_| no_memory())?;
        values.resize((rows + 1) * per_row, Complex64::ZERO);
        let result = reader.row(text, bytemuck::cast_slice_mut(&mut values[rows * per_row..]));
        let is_summary = reader.is_summary(text, rows);
        if result.is_ok() && !is_summary {
            continue;
        }
        values.truncate(rows * per_row);
        reader.label_cells.truncate(rows * plan.labels.len());
        budget.refund(per_row * size_of::<Complex64>() + plan.labels.len() * size_of::<Cell>());
        match result {
            _ if is_summary => passed.summaries.push(line),
            _ if reader.is_remark(text) => {
                passed.remarks.extend(text.contains(char::is_numeric).then_some(line))
            }
            Err(problem) if !request.skip_bad => return Err(problem.at_line(line)),
            _ => passed.bad.push(line),
        }
    }
    passed.enter(contents);
    let label_cells = reader.label_cells;
    Ok(selection(values, &label_cells, plan, &mut contents.warnings))
}

/// Room for as many rows as the file seems to have. What stays untouched takes no memory.
fn with_room(length: u64, sample: &Sample, per_row: usize) -> Vec<Complex64> {
    let shortest = sample.rows.iter().map(|row| row.text.len()).min().unwrap_or(1).max(1);
    let rows = length as usize / shortest + 1;
    let mut values = Vec::new();
    // Without that room the buffer grows as it goes.
    let _ = values
        .try_reserve_exact(rows.saturating_mul(per_row).min(MAX_BYTES as usize / size_of::<Complex64>()));
    values
}

/// Reads a line, and from `first_line` on those after it while a quoted cell goes on; returns its number.
fn next_record(
    input: &mut impl BufRead,
    record: &mut Vec<u8>,
    lines_read: &mut usize,
    first_line: usize,
) -> Parsed<Option<usize>> {
    record.clear();
    let line = *lines_read + 1;
    let mut read_line = |record: &mut Vec<u8>| {
        *lines_read += 1;
        input.by_ref().take(MAX_TEXT_BYTES).read_until(b'\n', record)
    };
    if read_line(record)? == 0 {
        return Ok(None);
    }
    let mut is_open = line >= first_line && !record.starts_with(b"#") && cells::ends_in_quotes(record);
    while is_open {
        let start = record.len();
        if read_line(record)? == 0 {
            return Err(Problem::corrupt("a quoted cell never ends").at_line(line));
        }
        is_open = memchr::memchr_iter(b'"', &record[start..]).count().is_multiple_of(2);
    }
    Ok(Some(line))
}

/// Takes a plain number off the front of `cells`, if one is there. Nearly every cell goes this way.
#[inline]
fn take_plain_number(cells: &mut Cells) -> Option<f64> {
    let mut rest = cells.rest?;
    while let Some(after) = rest.strip_prefix(' ') {
        rest = after;
    }
    let (number, length) = leading_number(rest.as_bytes()).filter(|(number, _)| number.is_finite())?;
    cells.rest = match rest.as_bytes().get(length) {
        None => None,
        Some(&next) if cells.separator.is(next) => rest.get(length + 1..),
        Some(_) => return None,
    };
    Some(number)
}

impl RowReader<'_> {
    /// Fills `parts`, the real and imaginary parts of the row's responses, and adds its labels.
    fn row(&mut self, text: &str, parts: &mut [f64]) -> Parsed<()> {
        let mut cells = Cells::new(text, self.sample.separator);
        // With decimal commas, "1.000" is a thousand.
        let has_points = self.sample.decimal == numbers::Decimal::Point;
        for (column, &slot) in self.plan.slots.iter().enumerate() {
            if let Slot::Number(offset) = slot
                && has_points
                && let Some(number) = take_plain_number(&mut cells)
            {
                parts[offset] = number;
                continue;
            }
            let cell = cells
                .next()
                .or((column >= self.sample.width()).then_some(""))
                .ok_or_else(|| self.wrong_width(text))?;
            self.cell(&unquoted(cell), column, slot, parts)?;
        }
        if cells.any(|cell| !unquoted(cell).is_empty()) { Err(self.wrong_width(text)) } else { Ok(()) }
    }

    fn cell(&mut self, cell: &str, column: usize, slot: Slot, parts: &mut [f64]) -> Parsed<()> {
        let decimal = self.sample.decimal;
        let no_number = |text: &str| not_a_number(text, column).with_remedy(REMEDY);
        let allows_silence = self.allows_silence;
        let sound = |number: f64| match number {
            _ if number.is_finite() || allows_silence && number == f64::NEG_INFINITY => Ok(number),
            _ => Err(Problem::bad_value(format!("column {column} is empty, NaN or infinite"), REMEDY)),
        };
        match slot {
            Slot::Number(offset) | Slot::Complex(offset) => {
                let parsed =
                    Some(numbers::cell(cell, decimal)).filter(|parsed| !matches!(parsed, Cell::Text(_)));
                match (parsed.unwrap_or_else(|| numbers::cell(without_key(cell), decimal)), slot) {
                    (Cell::Complex(value), Slot::Complex(_)) => {
                        parts[offset..][..2].copy_from_slice(&[sound(value.re)?, sound(value.im)?])
                    }
                    (Cell::Complex(_) | Cell::Text(_), _) => return Err(no_number(cell)),
                    (real, _) => parts[offset] = sound(real.value().re)?,
                }
            }
            Slot::Pair(offset) => {
                let [first, second] = pair(without_key(cell)).ok_or_else(|| no_number(cell))?;
                parts[offset..][..2].copy_from_slice(&[sound(first)?, sound(second)?]);
            }
            Slot::List { offset, stride, length } => {
                let written = lists::parse(without_key(cell), &mut self.list).map_err(no_number)?;
                let is_complex = written == lists::Written::Complex;
                if self.list.len() != length || is_complex && (stride == 1 || offset % 2 == 1) {
                    let cause = format!(
                        "the list in column {column} has {} numbers, and the first has {length}, or is of another kind",
                        self.list.len()
                    );
                    return Err(Problem::bad_value(cause, REMEDY));
                }
                for (value, place) in self.list.iter().zip(parts[offset..].chunks_mut(stride)) {
                    place[0] = sound(value.re)?;
                    if is_complex {
                        place[1] = sound(value.im)?;
                    }
                }
            }
            Slot::Axis if self.sample.cells(column).next() != Some(cell) => {
                return Err(Problem::unsupported(
                    format!("the axis in column {column} is not that of the first row"),
                    REMEDY,
                ));
            }
            Slot::Label(index) => self.label_cells.push(self.label_cell(cell, index)),
            Slot::Axis | Slot::Skip => {}
        }
        Ok(())
    }

    fn label_cell(&self, cell: &str, index: usize) -> Cell {
        /// A float does not hold more digits: a serial number stays text.
        const EXACT_DIGITS: usize = 15;
        let keyed = cell
            .strip_prefix(self.plan.labels[index].as_str())
            .and_then(|rest| rest.trim_start().strip_prefix(['=', ':']));
        match keyed.map_or(cell, str::trim) {
            digits if digits.len() > EXACT_DIGITS && digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                Cell::Text(digits.into())
            }
            cell => numbers::cell(cell, self.sample.decimal),
        }
    }

    fn wrong_width(&self, text: &str) -> Problem {
        let cells = Vec::from_iter(Cells::new(text, self.sample.separator));
        let found = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        Problem::bad_value(
            format!("expected {} columns, found {found} in {}", self.sample.width(), quoted(text)),
            REMEDY,
        )
    }

    /// Whether a row after the first starts with a word such as "Mean".
    fn is_summary(&self, text: &str, rows_before: usize) -> bool {
        let starts_so = |text: &str| {
            text.starts_with(['"', 'A', 'M', 'S', 'T', 'a', 'm', 's', 't'])
                && Cells::new(text, self.sample.separator)
                    .next()
                    .is_some_and(|cell| is_summary(&unquoted(cell)))
        };
        rows_before > 0 && starts_so(text) && !starts_so(self.sample.rows[0].text)
    }

    /// Whether a line that gave no response is a message or a footer, as against a damaged row or another header.
    fn is_remark(&self, text: &str) -> bool {
        let mut cells = cells::split(text, self.sample.separator);
        let template = self.sample.rows[0].filled();
        if cells.iter().all(|cell| cell.is_empty()) {
            return true;
        }
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        let starts_alike = if is_numeric(&template[0]) || template.len() == 1 {
            cells[0].starts_with(|first: char| first.is_ascii_digit() || "-+[(".contains(first))
        } else {
            cells[0] == template[0] || cells.len() > 2 && count_numbers(&cells) > 0
        };
        let is_header =
            cells.len() > 2 && 2 * cells.len() > template.len() && self.sample.separator != Separator::Spaces;
        !starts_alike && !is_header && 4 * count_numbers(&cells) < count_numbers(template)
    }
}

impl Passed {
    fn enter(self, contents: &mut Contents) {
        let kinds = [
            (self.remarks, "they are no rows of the table"),
            (self.summaries, "they are totals or means"),
            (self.bad, "they are damaged, and --skip-bad is given"),
        ];
        for (lines, reason) in kinds.into_iter().filter(|(lines, _)| !lines.is_empty()) {
            let entry = contents.ledger.enter(
                format!("line {}", listed(lines.iter().map(usize::to_string))),
                format!("{} lines", lines.len()),
            );
            contents.ledger.doubt(entry, reason);
        }
    }
}

fn selection(
    values: Vec<Complex64>,
    label_cells: &[Cell],
    plan: Plan,
    warnings: &mut Vec<Note>,
) -> Selection {
    let mut selection = Selection::new(values, plan.points, plan.traces[0].form);
    let count = selection.count();
    let each = plan.traces.len();
    if count / each > plan.points && !plan.is_surely_by_rows {
        let message = format!(
            "Each of the {} rows was taken for a response, though it has only {} points. If each column is one, give --axis 0.",
            count / each,
            plan.points
        );
        warnings.push(Note::new("axis_guessed", message));
    }
    for (index, name) in plan.labels.iter().enumerate() {
        let cells = label_cells
            .iter()
            .skip(index)
            .step_by(plan.labels.len())
            .flat_map(|cell| std::iter::repeat_n(cell, each));
        selection.labels.insert(name, label_of(&Vec::from_iter(cells)));
    }
    if each > 1 {
        selection.forms = plan.traces.iter().map(|trace| trace.form).cycle().take(count).collect();
        selection.labels.insert(
            "trace",
            Label::Text(plan.traces.iter().map(|trace| trace.name.clone()).cycle().take(count).collect()),
        );
    }
    selection.parameters = plan.traces.iter().filter_map(|trace| trace.parameter.clone()).collect();
    selection.axis = plan.axis;
    selection
}
