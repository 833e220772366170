//! Lines of text to rows of cells, whatever separates them.

use std::borrow::Cow;

use super::numbers::{is_missing, is_numeric};
use crate::text::lines;

const COMMENT_MARKS: [&str; 4] = ["#", "!", "%", "//"];
/// The lines, spread over the file, on which separators are tried.
const SAMPLED_LINES: usize = 200;

pub(super) struct Row<'a> {
    pub(super) line: usize,
    pub(super) is_comment: bool,
    /// The line without its comment mark.
    pub(super) text: &'a str,
    pub(super) cells: Vec<Cow<'a, str>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Letter(char),
    Spaces,
}

/// The rows that hold anything.
pub(super) fn rows(text: &str) -> Vec<Row<'_>> {
    let mut rows: Vec<Row> = lines(text)
        .filter(|(_, line)| !line.trim().is_empty())
        .map(|(line, text)| {
            let start = text.trim_start();
            let is_value = || start.split([',', ';', '\t', ' ', '|']).next().is_some_and(is_missing);
            let comment =
                COMMENT_MARKS.iter().find_map(|mark| start.strip_prefix(mark)).filter(|_| !is_value());
            Row {
                line,
                is_comment: comment.is_some(),
                text: comment.map_or(text, str::trim),
                cells: Vec::new(),
            }
        })
        .collect();
    let separator = separator(&rows);
    rows.iter_mut().for_each(|row| row.cells = split(row.text, separator));
    rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
    rows
}

fn separator(rows: &[Row]) -> Separator {
    let data: Vec<&str> = rows.iter().filter(|row| !row.is_comment).map(|row| row.text).collect();
    let sample = || data.iter().rev().step_by(data.len().div_ceil(SAMPLED_LINES).max(1));
    let numbers = |separator: Separator| -> usize {
        let rows = sample()
            .map(|line| split(line, separator))
            .filter(|cells| cells.len() > 1 && !cells.iter().any(|cell| cell.ends_with(',')));
        rows.map(|cells| cells.iter().filter(|cell| is_numeric(cell)).count()).sum()
    };
    let by_commas = numbers(Separator::Letter(','));
    // A comma comes last, for it may be a decimal one.
    let others = [Separator::Letter(';'), Separator::Letter('\t'), Separator::Letter('|'), Separator::Spaces];
    let scored = others.map(|separator| (separator, numbers(separator)));
    let clear = scored.iter().find(|(separator, count)| {
        *count > 0 && if *separator == Separator::Spaces { *count } else { 2 * count } >= by_commas
    });
    match clear {
        Some((separator, _)) => *separator,
        None if by_commas > 0 && !is_one_column_with_decimal_commas(&data) => Separator::Letter(','),
        // With no numbers to go by, there is one column, or a header alone.
        None => Separator::Letter(if data.iter().any(|line| is_numeric(line.trim()) || line.contains(';')) {
            ';'
        } else {
            ','
        }),
    }
}

/// A header of one name, over rows such as `0,42`.
fn is_one_column_with_decimal_commas(lines: &[&str]) -> bool {
    let [header, rows @ ..] = lines else { return false };
    !header.contains(',') && rows.iter().all(|row| is_numeric(row.trim()) && !row.contains('.'))
}

fn split(line: &str, separator: Separator) -> Vec<Cow<'_, str>> {
    let mut quoted = false;
    let pieces = line.split(|letter: char| {
        quoted ^= letter == '"';
        !quoted
            && if let Separator::Letter(separator) = separator {
                letter == separator
            } else {
                letter == ' ' || letter == '\t'
            }
    });
    let mut cells: Vec<Cow<str>> = Vec::new();
    for piece in pieces.map(str::trim).filter(|piece| separator != Separator::Spaces || !piece.is_empty()) {
        let cell = if piece.contains('"') {
            Cow::Owned(piece.replace('"', "").trim().to_owned())
        } else {
            Cow::Borrowed(piece)
        };
        match cells.last_mut() {
            // Between spaces, "Freq (GHz)" is one name and "1 + 2i" one number.
            Some(last)
                if separator == Separator::Spaces
                    && (is_unit(&cell) || cell == "+" || cell == "-" || last.ends_with(['+', '-'])) =>
            {
                last.to_mut().push_str(&format!(" {cell}"));
            }
            _ => cells.push(cell),
        }
    }
    cells
}

fn is_unit(cell: &str) -> bool {
    cell.starts_with(['(', '[']) && !is_numeric(cell)
}
