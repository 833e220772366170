//! Finding the data among titles, headers, comments and footers.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::Table;
use super::cells::Row;
use super::numbers::{self, Decimal, is_missing, is_numeric};
use crate::error::{Parsed, Problem, quoted};
use crate::names::Name;

/// The rows, spread over a table, from which the pattern of its data is learnt.
const SAMPLED_ROWS: usize = 400;

/// One table for each `BEGIN` … `END` block, or one for all the rows.
pub(super) fn tables(rows: Vec<Row>) -> Parsed<Vec<Table>> {
    let is = |row: &Row, keyword: &str| {
        !row.is_comment
            && row.cells[1..].iter().all(|cell| !is_numeric(cell))
            && row.cells[0].split(' ').next() == Some(keyword)
    };
    if !rows.iter().any(|row| is(row, "BEGIN")) {
        return Ok(vec![table(&rows.iter().collect::<Vec<_>>())?]);
    }
    let blocks = rows.split_inclusive(|row| is(row, "END")).filter_map(|block| {
        let begin = block.iter().find(|row| is(row, "BEGIN"))?;
        Some(match block.split_last() {
            Some((last, rows)) if is(last, "END") => {
                table(&rows.iter().filter(|row| !is(row, "BEGIN")).collect::<Vec<_>>())
            }
            _ => Err(Problem::corrupt("this block has no END").at_line(begin.line)),
        })
    });
    blocks.collect()
}

fn table(rows: &[&Row]) -> Parsed<Table> {
    let Some(pattern) = data_pattern(rows) else {
        let header = rows.iter().rfind(|row| !row.is_comment).map(|row| owned(filled(row)));
        return Ok(Table { header: header.unwrap_or_default(), ..Table::default() });
    };
    let key = pattern.iter().position(|&numeric| numeric).unwrap_or(0);
    let has_key = |row: &Row| {
        !row.is_comment && row.cells.get(key).is_some_and(|cell| is_numeric(cell) || is_missing(cell))
    };
    // A first or last row with a bad cell is still a row, and has to be refused as one.
    let is_whole = |row: &Row| {
        let numbers = row
            .cells
            .iter()
            .zip(&pattern)
            .filter(|(cell, numeric)| **numeric && (is_numeric(cell) || is_missing(cell)))
            .count();
        has_key(row)
            && row.cells.len() >= pattern.len()
            && 2 * numbers >= pattern.iter().filter(|&&numeric| numeric).count()
    };
    let mut first = rows.iter().position(|row| is_whole(row)).unwrap_or(0);
    if let [.., names, row] = &rows[..first]
        && is_damaged_first_row(row, names, &pattern, key)
    {
        first -= 1;
    }
    let is_cut = |row: &Row| {
        key == 0
            && !row.is_comment
            && (has_key(row)
                || row.cells[0]
                    .strip_suffix(['e', 'E', '+', '-', '.'])
                    .is_some_and(|start| is_numeric(start.trim_end_matches(['e', 'E']))))
    };
    let end = rows.iter().rposition(|row| is_whole(row) || is_cut(row)).map_or(rows.len(), |last| last + 1);
    let header = header(&rows[..first], pattern.len());

    let repeats_header = |row: &Row| rows[..first].iter().rev().take(4).any(|above| above.cells == row.cells);
    let data: Vec<&Row> =
        rows[first..end].iter().copied().filter(|row| !row.is_comment && !repeats_header(row)).collect();
    let decimal = decimal(&data)?;
    let mut cells = Vec::new();
    for row in &data {
        if row.cells.len() < pattern.len() || filled(row).len() > header.len() {
            let cause = format!(
                "expected {} columns, found {} in {}",
                header.len(),
                filled(row).len(),
                quoted(&row.cells.join(" "))
            );
            return Err(Problem::corrupt(cause).at_line(row.line));
        }
        cells.extend(
            (0..header.len())
                .map(|column| numbers::cell(row.cells.get(column).map_or("", |cell| cell), decimal)),
        );
    }
    Ok(Table {
        preamble: rows[..first].iter().map(|row| row.text.to_owned()).collect(),
        lines: data.iter().map(|row| row.line).collect(),
        footer_lines: rows[end..].iter().filter(|row| !row.is_comment).count(),
        header,
        cells,
        ..Table::default()
    })
}

/// Whether a row right under the names is data but for its `key` cell, which is empty or a garbled
/// number. A second header, as of angles, starts with a word.
fn is_damaged_first_row(row: &Row, names: &Row, pattern: &[bool], key: usize) -> bool {
    let fits = |row: &Row| !row.is_comment && filled(row).len() == pattern.len();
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

/// The cells up to the last that holds anything.
fn filled<'a>(row: &'a Row) -> &'a [Cow<'a, str>] {
    &row.cells[..row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)]
}

fn owned(cells: &[Cow<str>]) -> Vec<String> {
    cells.iter().map(|cell| cell.to_string()).collect()
}

/// Which cells are numbers in the rows that hold most of the table's numbers.
fn data_pattern(rows: &[&Row]) -> Option<Vec<bool>> {
    let mut weights: BTreeMap<Vec<bool>, usize> = BTreeMap::new();
    for row in
        rows.iter().rev().filter(|row| !row.is_comment).step_by(rows.len().div_ceil(SAMPLED_ROWS).max(1))
    {
        let pattern: Vec<bool> = filled(row).iter().map(|cell| is_numeric(cell)).collect();
        // Settings and summaries, such as "Points,801", start with a name.
        let weight = pattern.iter().filter(|&&numeric| numeric).count() * if pattern[0] { 8 } else { 1 };
        *weights.entry(pattern).or_default() += weight;
    }
    weights
        .into_iter()
        .filter(|(_, weight)| *weight > 0)
        .max_by_key(|(_, weight)| *weight)
        .map(|(pattern, _)| pattern)
}

/// The names in the nearest row above that has one for each column, joined with a row of units.
fn header(above: &[&Row], width: usize) -> Vec<String> {
    let names = |row: &&Row| {
        let by_wide_gaps = row
            .text
            .split("  ")
            .flat_map(|name| name.split('\t'))
            .map(str::trim)
            .filter(|name| !name.is_empty());
        let ways = [owned(filled(row)), by_wide_gaps.map(str::to_owned).collect()];
        // A comment counts only if it fits exactly; a header may name columns that stay empty.
        let exact = ways
            .iter()
            .find(|names| names.len() == width && (!row.is_comment || width > 1 && !row.text.contains(": ")))
            .cloned();
        exact.or_else(|| {
            (!row.is_comment && ways[0].len() > width && !row.text.trim().contains(' '))
                .then(|| ways[0].clone())
        })
    };
    let mut nearest = above
        .iter()
        .rev()
        .take(4)
        .skip_while(|row| names(row).is_none() || row.text.starts_with("---"))
        .map(names);
    let Some(lower) = nearest.next().flatten() else { return vec![String::new(); width] };
    let is_unit = |cell: &String| {
        let name = Name::new(cell);
        cell.chars().count() <= 6
            && (cell.len() < 2
                || name.hertz().or(name.per_second()).is_some()
                || name.part().is_some()
                || cell.starts_with(['(', '[']))
    };
    match nearest.next().flatten() {
        Some(upper) if upper.len() == lower.len() && lower.iter().all(is_unit) => {
            upper.iter().zip(&lower).map(|(name, unit)| format!("{name} {unit}").trim().to_owned()).collect()
        }
        _ => lower,
    }
}

fn decimal(rows: &[&Row]) -> Parsed<Decimal> {
    let cells = || rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, cell)));
    if !cells().any(|(_, cell)| cell.contains(',') && is_numeric(cell)) {
        return Ok(Decimal::Point);
    }
    let first_with = |decimal: Decimal| cells().find(|(_, cell)| numbers::evidence(cell) == Some(decimal));
    match (first_with(Decimal::Point), first_with(Decimal::Comma)) {
        (Some(_), None) => Ok(Decimal::Point),
        (None, Some(_)) => Ok(Decimal::Comma),
        (point, comma) => {
            let (line, cell) = point
                .max(comma)
                .or_else(|| cells().find(|(_, cell)| cell.contains(',')))
                .unwrap_or((0, &Cow::Borrowed("")));
            let cause = format!(
                "it is not clear whether a point or a comma marks the decimals, as in {}",
                quoted(cell)
            );
            Err(Problem::ambiguous(cause, "save it with one decimal mark and no thousands separators")
                .at_line(line))
        }
    }
}
