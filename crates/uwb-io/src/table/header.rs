//! The names of a table's columns.

use std::borrow::Cow;

use uwb_core::Note;

use super::cells::Row;
use super::numbers::{is_numeric, plain};
use crate::FirstRow;
use crate::axis::counts_up;
use crate::error::{Parsed, Problem};
use crate::names::Name;
use crate::options::{Flag, Request};
use crate::units::Unit;

pub(super) fn owned(cells: &[Cow<str>]) -> Vec<String> {
    cells.iter().map(|cell| cell.to_string()).collect()
}

/// The names in the nearest row above that has one for each column, joined with a row of units; and
/// the lines that they stand in.
pub(super) fn names_above(above: &[&Row], width: usize) -> Option<(Vec<String>, Vec<usize>)> {
    /// Rules and remarks may stand between the names and the data, but not many.
    const REACH: usize = 4;
    let is_rule = |row: &Row| row.text.trim_start().starts_with("---");
    let mut nearest = above
        .iter()
        .rev()
        .take(REACH)
        .skip_while(|row| names(row, width).is_none() || is_rule(row))
        .map(|row| Some((names(row, width)?, row.line)));
    let (lower, line) = nearest.next()??;
    Some(match nearest.next().flatten() {
        Some((upper, upper_line)) if upper.len() == lower.len() && lower.iter().all(|cell| is_unit(cell)) => {
            (
                upper.iter().zip(&lower).map(|(name, unit)| with_unit(name, unit)).collect(),
                vec![upper_line, line],
            )
        }
        _ => (lower, vec![line]),
    })
}

fn names(row: &Row, width: usize) -> Option<Vec<String>> {
    let by_wide_gaps =
        row.text.split("  ").flat_map(|name| name.split('\t')).map(str::trim).filter(|name| !name.is_empty());
    let ways = [owned(row.filled()), by_wide_gaps.map(str::to_owned).collect()];
    // A comment counts only if it fits exactly; a header may name columns that stay empty.
    let fits = |names: &&Vec<String>| {
        names.len() == width && (!row.is_comment || width > 1 && !row.text.contains(": "))
    };
    let is_longer = !row.is_comment && ways[0].len() > width && !row.text.trim().contains(' ');
    let lacks_last = || {
        !row.is_comment
            && row.cells.len() == width
            && width > 2
            && ways[0].len() == width - 1
            && !row.has_numbers()
    };
    ways.iter()
        .find(fits)
        .or(is_longer.then_some(&ways[0]))
        .cloned()
        .or_else(|| lacks_last().then(|| owned(&row.cells)))
}

fn is_unit(cell: &str) -> bool {
    const LONGEST_SYMBOL: usize = 6;
    let name = Name::new(cell);
    let is_symbol = cell.len() < 2
        || name.hertz().or(name.per_second()).is_some()
        || name.part().is_some()
        || cell.starts_with(['(', '[']);
    let word = cell.trim_matches(['(', ')', '[', ']']).to_lowercase();
    cell.chars().count() <= LONGEST_SYMBOL && is_symbol
        || Unit::of(&word).is_some()
        || ["value", "sequence"].contains(&word.as_str())
}

fn with_unit(name: &str, unit: &str) -> String {
    let unit = unit.trim_matches('-');
    let is_bare_unit =
        matches!(Unit::of(&unit.to_lowercase()), Some(Unit::Volts(_) | Unit::Watts(_) | Unit::PerSecond(_)));
    if is_bare_unit { format!("{name} ({unit})") } else { format!("{name} {unit}") }.trim().to_owned()
}

/// Whether a first row of numbers, with no names above it, is itself the names, as pandas writes
/// them. Unless `--first-row` says, a row that counts its columns is a guess either way.
pub(super) fn is_numbered(row: &Row, below: &[&Row], request: &Request, warnings: &mut Vec<Note>) -> bool {
    /// No measured row counts up for this long.
    const SURE_LENGTH: usize = 16;
    if let Some(first_row) = request.first_row {
        request.honour(Flag::FirstRow);
        return first_row == FirstRow::Names;
    }
    let numbers = row.cells.iter().filter(|cell| is_numeric(cell));
    let Some(counts) =
        numbers.map(|cell| cell.parse::<u32>().ok().map(f64::from)).collect::<Option<Vec<f64>>>()
    else {
        return false;
    };
    let names_an_axis = !row.starts_with_number() && Name::new(&row.cells[0]).domain().is_some();
    // pandas calls a lone column "0", but a pulse may start so too.
    if row.filled() == ["0"]
        && below.len() > 1
        && below.iter().all(|row| row.cells[0].parse::<i64>().is_err())
    {
        warnings.push(first_row_guessed(row.line, false));
    }
    if counts.len() < 2 || !counts_up(&counts) || counts == [1.0, 2.0] || below.is_empty() || names_an_axis {
        return false;
    }
    let is_fraction = |cell: &Cow<str>| is_numeric(cell) && cell.parse::<i64>().is_err();
    let has_fractions = below.iter().flat_map(|row| &row.cells).any(is_fraction);
    // "0,1" is also how a pulse at time 0 starts.
    let keys = Vec::from_iter([&row].into_iter().chain(below).filter_map(|row| plain(&row.cells[0])));
    let starts_an_axis = keys.len() > 2 && crate::axis::is_even(&keys);
    if starts_an_axis && counts.len() < SURE_LENGTH {
        return false;
    }
    let is_names = has_fractions || counts.len() >= SURE_LENGTH;
    warnings.push(first_row_guessed(row.line, is_names));
    is_names
}

pub(super) fn first_row_guessed(line: usize, is_names: bool) -> Note {
    let (taken, other) = if is_names { ("the names of the columns", "data") } else { ("data", "names") };
    Note::new(
        "header_guessed",
        format!("The numbers of line {line} were taken for {taken}. --first-row {other} says otherwise."),
    )
}

/// The names that `--columns` gives to `width` columns, if it is given.
pub(super) fn asked_names(width: usize, request: &Request) -> Parsed<Option<Vec<String>>> {
    let Some(mut names) = request.columns.clone() else { return Ok(None) };
    if let Some(stem) = names.pop_if(|last| last.ends_with("...")) {
        let rest = 0..width.saturating_sub(names.len());
        names.extend(rest.map(|index| format!("{}{index}", stem.trim_end_matches('.'))));
    }
    if names.len() != width {
        let cause = format!("--columns gives {} names for {width} columns", names.len());
        return Err(Problem::ambiguous(cause, "give one for each, and skip for one that is not wanted"));
    }
    request.honour(Flag::Columns);
    Ok(Some(names))
}

/// Whether `--columns` has asked for a column of this name to be left out.
pub(super) fn is_skipped(title: &str) -> bool {
    title.trim_end_matches(|letter: char| letter.is_ascii_digit()) == "skip"
}
