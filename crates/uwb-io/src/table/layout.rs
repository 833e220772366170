//! Finding the data among titles, headers, comments and footers.

use std::collections::BTreeMap;

use super::cells::Row;
use super::header::{self, owned};
use super::numbers::{self, is_missing, is_numeric};
use super::{Aside, Table, settings};
use crate::error::{Parsed, Problem, quoted};
use crate::options::Request;

/// The rows, spread over a table, from which the pattern of its data is learnt.
const SAMPLED_ROWS: usize = 400;

/// The table in the rows of one block. With no `request`, a first row of numbers is always data.
pub(super) fn table(rows: &[&Row], request: Option<&Request>) -> Parsed<Table> {
    let Some(pattern) = data_pattern(rows) else {
        let header = rows.iter().rfind(|row| !row.is_comment).map(|row| owned(row.filled()));
        return Ok(Table { header: header.unwrap_or_default(), ..Table::default() });
    };
    let mut table = Table::default();
    let std::ops::Range { start: mut first, end } = data_rows(rows, &pattern);
    let mut names = header::names_above(&rows[..first], pattern.len());
    let texts = Vec::from_iter(rows[..first].iter().map(|row| row.text));
    if let Some(titles) = settings::fieldfox_titles(&texts).filter(|titles| titles.len() == pattern.len()) {
        names = Some((titles, Vec::new()));
    }
    let may_be_names = |request: &&Request| names.is_none() || request.first_row.is_some();
    if let Some(request) = request.filter(may_be_names).filter(|_| first + 1 < end)
        && header::is_numbered(rows[first], &rows[first + 1..end], request, &mut table.warnings)
    {
        let mut numbers = owned(&rows[first].cells);
        numbers.resize(pattern.len(), String::new());
        names = Some((numbers, vec![rows[first].line]));
        first += 1;
    }
    let (header, header_lines) = names.unwrap_or_else(|| (vec![String::new(); pattern.len()], Vec::new()));

    let repeats_header = |row: &Row| rows[..first].iter().rev().take(4).any(|above| above.cells == row.cells);
    let data = Vec::from_iter(
        rows[first..end].iter().copied().filter(|row| !row.is_comment && !repeats_header(row)),
    );
    let decimal =
        numbers::decimal(data.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, &**cell))))?;
    for row in &data {
        if row.cells.len() < pattern.len() || row.filled().len() > header.len() {
            let found = quoted(&row.cells.join(" "));
            let cause = format!("expected {} columns, found {} in {found}", header.len(), row.filled().len());
            let remedy = "the file may be cut off; if not, mend or remove that row";
            return Err(Problem::bad_value(cause, remedy).at_line(row.line));
        }
        let cell = |column: usize| numbers::cell(row.cells.get(column).map_or("", |cell| cell), decimal);
        table.cells.extend((0..header.len()).map(cell));
    }
    let above = rows[..first].iter().filter(|row| !header_lines.contains(&row.line));
    Ok(Table {
        preamble: above
            .clone()
            .map(|row| if row.text.is_empty() { row.cells.join(",") } else { row.text.to_owned() })
            .collect(),
        asides: [Aside::of(above.copied(), "above"), Aside::of(rows[end..].iter().copied(), "under")]
            .into_iter()
            .flatten()
            .collect(),
        lines: data.iter().map(|row| row.line).collect(),
        footer_lines: rows[end..].iter().filter(|row| !row.is_comment).count(),
        header,
        ..table
    })
}

/// From the first row of data to the last. One with a bad cell is still a row, and has to be refused as one.
fn data_rows(rows: &[&Row], pattern: &[bool]) -> std::ops::Range<usize> {
    let key = pattern.iter().position(|&numeric| numeric).unwrap_or(0);
    let is_value = |cell: &str| is_numeric(cell) || is_missing(cell);
    let has_key = |row: &Row| !row.is_comment && row.cells.get(key).is_some_and(|cell| is_value(cell));
    let is_whole = |row: &Row| {
        let numbers =
            row.cells.iter().zip(pattern).filter(|(cell, numeric)| **numeric && is_value(cell)).count();
        has_key(row)
            && row.cells.len() >= pattern.len()
            && 2 * numbers >= pattern.iter().filter(|&&numeric| numeric).count()
    };
    let mut first = rows.iter().position(|row| is_whole(row)).unwrap_or(0);
    if let [.., names, row] = &rows[..first]
        && is_damaged_first_row(row, names, pattern, key)
    {
        first -= 1;
    }
    let is_cut = |row: &Row| {
        let start = row.cells[0].strip_suffix(['e', 'E', '+', '-', '.']);
        key == 0
            && !row.is_comment
            && (has_key(row) || start.is_some_and(|start| is_numeric(start.trim_end_matches(['e', 'E']))))
    };
    let end = rows.iter().rposition(|row| is_whole(row) || is_cut(row)).map_or(rows.len(), |last| last + 1);
    first..end.max(first)
}

/// Whether a row right under the names is data but for its `key` cell, which is empty or a garbled
/// number. A second header, as of angles, starts with a word.
fn is_damaged_first_row(row: &Row, names: &Row, pattern: &[bool], key: usize) -> bool {
    let fits = |row: &Row| !row.is_comment && row.filled().len() == pattern.len();
    let is_garbled = |cell: &str| match pattern.len() {
        // Alone, "tap 7" is a name under a title.
        1 => cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic),
        _ => cell.is_empty() || cell.contains(char::is_numeric),
    };
    fits(row)
        && fits(names)
        && !names.cells.iter().any(|cell| is_numeric(cell))
        && is_garbled(&row.cells[key])
        && (0..pattern.len()).all(|column| column == key || is_numeric(&row.cells[column]) == pattern[column])
}

/// Which cells are numbers in the rows that hold most of the table's numbers.
fn data_pattern(rows: &[&Row]) -> Option<Vec<bool>> {
    let mut weights: BTreeMap<Vec<bool>, usize> = BTreeMap::new();
    for row in
        rows.iter().rev().filter(|row| !row.is_comment).step_by(rows.len().div_ceil(SAMPLED_ROWS).max(1))
    {
        let pattern: Vec<bool> = row.filled().iter().map(|cell| is_numeric(cell)).collect();
        // Settings and summaries, such as "Points,801", start with a name.
        let weight = pattern.iter().filter(|&&numeric| numeric).count()
            * if pattern.first() == Some(&true) { 8 } else { 1 };
        *weights.entry(pattern).or_default() += weight;
    }
    weights
        .into_iter()
        .filter(|(_, weight)| *weight > 0)
        .max_by_key(|(_, weight)| *weight)
        .map(|(pattern, _)| pattern)
}
