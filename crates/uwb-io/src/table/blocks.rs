//! Several tables in one file, one under the other.

use super::cells::Row;
use super::numbers::{is_numeric, plain};
use crate::error::{Parsed, Problem};
use crate::names::Name;

/// The rows of each block, with the titles and settings above it.
pub(super) fn blocks<'a, 'b>(rows: &'a [Row<'b>]) -> Parsed<Vec<Vec<&'a Row<'b>>>> {
    if !rows.iter().any(|row| is_keyword(row, "BEGIN")) {
        return Ok(stacked(rows).into_iter().map(|block| block.iter().collect()).collect());
    }
    let mut blocks = Vec::new();
    for block in rows.split_inclusive(|row| is_keyword(row, "END")) {
        match (block.iter().find(|row| is_keyword(row, "BEGIN")), block.split_last()) {
            (Some(_), Some((last, rows))) if is_keyword(last, "END") => {
                blocks.push(rows.iter().filter(|row| !is_keyword(row, "BEGIN")).collect());
            }
            (Some(begin), _) => return Err(Problem::corrupt("this block has no END").at_line(begin.line)),
            (None, _) if block.iter().any(Row::has_numbers) => blocks.push(block.iter().collect()),
            (None, _) => {}
        }
    }
    Ok(blocks)
}

fn is_keyword(row: &Row, keyword: &str) -> bool {
    !row.is_comment
        && row.cells[0].split(' ').next() == Some(keyword)
        && row.cells[1..].iter().all(|cell| !is_numeric(cell))
}

/// Cuts where text among the numbers starts another table: the first column starts again after it,
/// or it names other columns.
fn stacked<'a, 'b>(rows: &'a [Row<'b>]) -> Vec<&'a [Row<'b>]> {
    let mut blocks = Vec::new();
    let mut start = 0;
    let mut header: Option<&Row> = None;
    // The first and the last key of the block so far, and its number of rows.
    let mut keys = (0.0, 0.0, 0usize);
    let mut gap_start = 0;
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| row.starts_with_number()) {
        let key = plain(&row.cells[0]).unwrap_or(f64::NAN);
        let gap = &rows[gap_start..index];
        let names = gap.iter().rfind(|above| names_an_axis(above, row));
        let (first, last, count) = keys;
        let starts_again = key == first || (last > first && key < last) || (last < first && key > last);
        let is_renamed = names.is_some_and(|names| header.is_none_or(|header| header.cells != names.cells));
        // A row with a bad first cell is no title, and has to be refused as a row.
        let has_text = gap.iter().any(|above| !above.has_numbers());
        if has_text && (count > 1 || count == 1 && header.is_some()) && (starts_again || is_renamed) {
            blocks.push(&rows[start..gap_start]);
            start = gap_start;
            keys = (key, key, 0);
        }
        header = names.or(header);
        keys = if keys.2 == 0 || names.is_some() && count == 1 {
            (key, key, 1)
        } else {
            (keys.0, key, keys.2 + 1)
        };
        gap_start = index + 1;
    }
    blocks.push(&rows[start..]);
    blocks
}

/// Whether a row could be the header of `data`, with a frequency or a time among its names.
fn names_an_axis(row: &Row, data: &Row) -> bool {
    let fits = if row.is_comment {
        row.filled().len() == data.filled().len() && !row.text.contains(": ")
    } else {
        row.filled().len() > 1
    };
    fits && !row.cells.iter().any(|cell| is_numeric(cell))
        && row.cells.iter().any(|cell| Name::new(cell).domain().is_some())
}
