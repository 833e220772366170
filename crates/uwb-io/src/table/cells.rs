//! Lines of text to rows of cells, whatever separates them.

use std::borrow::Cow;

use super::lists::list_length;
use super::numbers::{is_missing, is_numeric};
use crate::text::lines;
use crate::units::Unit;

const COMMENT_MARKS: [&str; 4] = ["#", "!", "%", "//"];
/// The lines, spread over the file, on which separators are tried.
const SAMPLED_LINES: usize = 200;

#[derive(Clone, Debug)]
pub(super) struct Row<'a> {
    pub(super) line: usize,
    pub(super) is_comment: bool,
    /// The line without its comment mark.
    pub(super) text: &'a str,
    pub(super) cells: Vec<Cow<'a, str>>,
}

impl<'a> Row<'a> {
    /// The cells up to the last that holds anything.
    pub(super) fn filled(&self) -> &[Cow<'a, str>] {
        &self.cells[..self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)]
    }

    pub(super) fn has_numbers(&self) -> bool {
        !self.is_comment && self.cells.iter().any(|cell| is_numeric(cell))
    }

    pub(super) fn starts_with_number(&self) -> bool {
        !self.is_comment && self.cells.first().is_some_and(|cell| is_numeric(cell))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Separator {
    Letter(u8),
    Spaces,
}

impl Separator {
    pub(super) fn is(self, byte: u8) -> bool {
        match self {
            Self::Letter(letter) => byte == letter,
            Self::Spaces => byte == b' ' || byte == b'\t',
        }
    }
}

/// The rows that hold anything, and what separates their cells, which is found unless it is `known`.
pub(super) fn rows(text: &str, known: Option<Separator>) -> (Vec<Row<'_>>, Separator) {
    let row = |(line, text)| {
        let comment = comment(text);
        Row { line, is_comment: comment.is_some(), text: comment.unwrap_or(text), cells: Vec::new() }
    };
    let mut rows = Vec::from_iter(records(text).filter(|(_, line)| !line.trim().is_empty()).map(row));
    let separator = known.unwrap_or_else(|| separator(&rows));
    rows.iter_mut().for_each(|row| row.cells = split(row.text, separator));
    rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
    (rows, separator)
}

/// The text of a comment, if the line is one.
pub(super) fn comment(line: &str) -> Option<&str> {
    let start = line.trim_start();
    let is_value = || start.split([',', ';', '\t', ' ', '|']).next().is_some_and(is_missing);
    COMMENT_MARKS.iter().find_map(|mark| start.strip_prefix(mark)).filter(|_| !is_value()).map(str::trim)
}

/// Whether a line ends within a quoted cell, as against having a stray quote such as `5"`.
pub(super) fn ends_in_quotes(line: &[u8]) -> bool {
    let mut open = None;
    for at in memchr::memchr_iter(b'"', line) {
        open = if open.is_some() { None } else { Some(at) };
    }
    open.is_some_and(|at| {
        line[..at].trim_ascii_end().last().is_none_or(|byte| b",;|\"".contains(byte)) || line[at - 1] == b'\t'
    })
}

/// The lines, with those of a quoted cell that has line breaks as one.
fn records(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let offset = |line: &str| line.as_ptr() as usize - text.as_ptr() as usize;
    let mut lines = lines(text);
    std::iter::from_fn(move || {
        let (number, line) = lines.next()?;
        if !ends_in_quotes(line.as_bytes()) || comment(line).is_some() {
            return Some((number, line));
        }
        let mut ahead = lines.clone();
        let closes = |last: &str| {
            last.split_once('"')
                .is_some_and(|(_, rest)| rest.is_empty() || rest.starts_with([',', ';', '\t', '|', '"']))
        };
        match ahead.find(|(_, next)| next.matches('"').count() % 2 == 1) {
            Some((_, last)) if closes(last) => {
                lines = ahead;
                Some((number, &text[offset(line)..offset(last) + last.len()]))
            }
            _ => Some((number, line)),
        }
    })
}

fn separator(rows: &[Row]) -> Separator {
    let data: Vec<&str> = rows.iter().filter(|row| !row.is_comment).map(|row| row.text).collect();
    let sample = || data.iter().rev().step_by(data.len().div_ceil(SAMPLED_LINES).max(1));
    let numbers = |separator: Separator| -> usize {
        let rows = sample()
            .map(|line| split(line, separator))
            .filter(|cells| cells.len() > 1 && !cells.iter().any(|cell| cell.ends_with(',')));
        let is_value = |cell: &&Cow<str>| {
            is_numeric(cell)
                || super::numbers::measured(cell).is_some()
                || cell.starts_with('[') && list_length(cell).is_some()
        };
        rows.map(|cells| cells.iter().filter(is_value).count()).sum()
    };
    if has_lists_between_commas(&data) {
        return Separator::Letter(b',');
    }
    let by_commas = numbers(Separator::Letter(b','));
    // A comma comes last, for it may be a decimal one.
    let others =
        [Separator::Letter(b';'), Separator::Letter(b'\t'), Separator::Letter(b'|'), Separator::Spaces];
    let is_clear = |separator: &Separator| {
        let count = numbers(*separator);
        count > 0 && if *separator == Separator::Spaces { count } else { 2 * count } >= by_commas
    };
    match others.into_iter().find(is_clear) {
        Some(separator) => separator,
        None if by_commas > 0 && !is_one_column_with_decimal_commas(&data) => Separator::Letter(b','),
        // With no numbers to go by, there is one column, or a header alone.
        None => Separator::Letter(if data.iter().any(|line| is_numeric(line.trim()) || line.contains(';')) {
            b';'
        } else {
            b','
        }),
    }
}

/// A header with commas over a row such as `7,12;15;9`, whose semicolons are within one cell.
fn has_lists_between_commas(lines: &[&str]) -> bool {
    let [header, row, ..] = lines else { return false };
    let [header, row] = [header, row].map(|line| split(line, Separator::Letter(b',')));
    let is_name = |cell: &Cow<str>| !is_numeric(cell) && !cell.contains([';', '\t', '|', ' ']);
    header.len() > 1
        && header.len() == row.len()
        && header.iter().all(is_name)
        && row.iter().any(|cell| list_length(cell).is_some())
}

/// A header of one name over rows such as `0,42`; or no header, and a row such as `1,02`, whose
/// second number nobody would write so.
fn is_one_column_with_decimal_commas(lines: &[&str]) -> bool {
    let [header, rows @ ..] = lines else { return false };
    let is_decimal = |row: &&str| is_numeric(row.trim()) && !row.contains('.');
    let has_leading_zero = |row: &&str| {
        row.trim().split_once(",0").is_some_and(|(_, rest)| !rest.is_empty() && !rest.starts_with(['e', 'E']))
    };
    rows.iter().all(is_decimal)
        && (!header.contains(',') || is_decimal(header) && lines.iter().any(has_leading_zero))
}

/// The cells of a line as they stand. A separator within quotes or brackets separates nothing.
#[derive(Clone)]
pub(super) struct Cells<'a> {
    /// `None` after the last cell.
    pub(super) rest: Option<&'a str>,
    pub(super) separator: Separator,
    /// Cleared by a bracket that never closes, so that a line is searched only once.
    minds_brackets: bool,
}

impl<'a> Cells<'a> {
    pub(super) fn new(line: &'a str, separator: Separator) -> Self {
        Self { rest: Some(line), separator, minds_brackets: true }
    }

    /// The length of the cell that `bytes` start with.
    fn length(&mut self, bytes: &[u8]) -> usize {
        let mut at = 0;
        while let Some(&byte) = bytes.get(at).filter(|&&byte| !self.separator.is(byte)) {
            at += match byte {
                b'"' => memchr::memchr(b'"', &bytes[at + 1..]).map_or(bytes.len() - at, |close| close + 2),
                b'(' | b'[' if self.minds_brackets => bracketed(&bytes[at..]).unwrap_or_else(|| {
                    self.minds_brackets = false;
                    1
                }),
                _ => 1,
            };
        }
        at
    }
}

impl<'a> Iterator for Cells<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let mut rest = self.rest?;
        if self.separator == Separator::Spaces {
            rest = Some(rest.trim_start()).filter(|rest| !rest.is_empty())?;
        }
        let (cell, after) = rest.split_at(self.length(rest.as_bytes()));
        self.rest = after.get(1..);
        Some(cell.trim())
    }
}

/// The length of the bracket that `bytes` start with, if it closes.
fn bracketed(bytes: &[u8]) -> Option<usize> {
    let mut depth = 0usize;
    let closes = |byte: &u8| {
        depth = depth + usize::from(matches!(byte, b'(' | b'[')) - usize::from(matches!(byte, b')' | b']'));
        depth == 0
    };
    bytes.iter().position(closes).map(|last| last + 1)
}

/// A cell without its quotes; within them, two quotes stand for one.
pub(super) fn unquoted(cell: &str) -> Cow<'_, str> {
    match cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')) {
        _ if !cell.contains('"') => Cow::Borrowed(cell),
        Some(inner) if !inner.contains('"') => Cow::Borrowed(inner.trim()),
        Some(inner) if !inner.replace("\"\"", "").contains('"') => {
            Cow::Owned(inner.replace("\"\"", "\"").trim().to_owned())
        }
        _ => Cow::Owned(cell.replace('"', "").trim().to_owned()),
    }
}

pub(super) fn split(line: &str, separator: Separator) -> Vec<Cow<'_, str>> {
    let mut cells: Vec<Cow<str>> = Vec::new();
    for cell in Cells::new(line, separator).map(unquoted) {
        match cells.last_mut() {
            Some(last) if separator == Separator::Spaces && belongs_to(last, &cell) => {
                last.to_mut().push_str(&format!(" {cell}"));
            }
            _ => cells.push(cell),
        }
    }
    cells
}

/// Between spaces, "Freq (GHz)" and "Freq / GHz" are each one name, and "1 + 2i" and "3 GHz" one number.
fn belongs_to(last: &str, cell: &str) -> bool {
    let is_bracketed_unit = cell.starts_with(['(', '[']) && !is_numeric(cell) && list_length(cell).is_none();
    let is_unit_of_number = || {
        cell.starts_with(char::is_alphabetic)
            && (cell.len() > 1 || cell == "m")
            && Unit::of(&cell.to_lowercase()).is_some()
            && is_numeric(last)
    };
    is_bracketed_unit
        || ["+", "-", "/"].contains(&cell)
        || last.ends_with(['+', '-', '/'])
        || is_unit_of_number()
}
