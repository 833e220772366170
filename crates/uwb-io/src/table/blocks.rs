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

/// The first column of a block so far.
#[derive(Clone, Copy, Default)]
struct Keys {
    first: f64,
    last: f64,
    count: usize,
    has_risen: bool,
    has_fallen: bool,
}

impl Keys {
    fn with(self, key: f64) -> Self {
        if self.count == 0 {
            return Self { first: key, last: key, count: 1, ..self };
        }
        let has_risen = self.has_risen || key > self.last;
        Self {
            last: key,
            count: self.count + 1,
            has_risen,
            has_fallen: self.has_fallen || key < self.last,
            ..self
        }
    }

    /// Whether they have run one way, as an axis does, and start again at `key`.
    fn start_again(self, key: f64) -> bool {
        let is_one_way = !(self.has_risen && self.has_fallen);
        is_one_way
            && (key == self.first || self.has_risen && key < self.last || self.has_fallen && key > self.last)
    }
}

/// Cuts where text among the numbers starts another table: the first column starts again after it, or
/// it names other columns, or it is the first block's title with another number.
fn stacked<'a, 'b>(rows: &'a [Row<'b>]) -> Vec<&'a [Row<'b>]> {
    let wording = |row: &Row| row.text.replace(|letter: char| letter.is_ascii_digit(), "");
    let mut blocks = Vec::new();
    let mut start = 0;
    let mut header: Option<&Row> = None;
    let mut title = None;
    let mut keys = Keys::default();
    let mut gap_start = 0;
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| row.starts_with_number()) {
        let key = plain(&row.cells[0]).unwrap_or(f64::NAN);
        let gap = &rows[gap_start..index];
        let names = gap.iter().rfind(|above| names_an_axis(above, row));
        let is_renamed = names.is_some_and(|names| header.is_none_or(|header| header.cells != names.cells));
        let starts_again = row.filled().len() > 1 && keys.start_again(key);
        // A row with a bad first cell is no title, and has to be refused as a row.
        let has_text = gap.iter().any(|above| !above.has_numbers());
        let is_titled_alike = header.is_none()
            && row.filled().len() <= 2
            && title.is_some()
            && gap.last().map(wording) == title;
        let is_long_enough = keys.count > 1 || keys.count == 1 && header.is_some();
        if is_long_enough && (has_text && (starts_again || is_renamed) || is_titled_alike) {
            blocks.push(&rows[start..gap_start]);
            start = gap_start;
            keys = Keys::default();
        } else if names.is_some() && keys.count == 1 {
            keys = Keys::default();
        }
        if gap_start == 0 {
            title = gap.last().map(wording);
        }
        header = names.or(header);
        keys = keys.with(key);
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
