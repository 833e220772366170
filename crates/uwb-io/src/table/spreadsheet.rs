//! The first sheet with numbers in an `.xlsx` workbook, as rows of cells.

use std::borrow::Cow;
use std::io::{Cursor, Read};

use calamine::{DataRef, DataType, Reader, Xlsx};

use super::cells::Row;
use super::numbers::is_numeric;
use crate::error::{Parsed, Problem};
use crate::limits::Budget;

/// The most columns that a sheet can have.
const MAX_COLUMNS: usize = 16_384;

pub(super) fn rows(bytes: &[u8]) -> Parsed<Vec<Row<'static>>> {
    let mut budget = Budget::for_file(bytes.len() as u64);
    check_archive(bytes, &mut budget)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    for name in workbook.sheet_names() {
        let mut rows: Vec<Row> = Vec::new();
        // Cell by cell, since a sheet's declared size can be billions of empty cells.
        let mut reader = match workbook.worksheet_cells_reader(&name) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
            reader => reader.map_err(broken)?,
        };
        while let Some(cell) = reader.next_cell().map_err(broken)? {
            let (line, column) =
                (cell.get_position().0 as usize + 1, (cell.get_position().1 as usize).min(MAX_COLUMNS));
            let text = match cell.get_value() {
                DataRef::Float(number) => format!("{number:e}"),
                DataRef::Error(error) => error.to_string(),
                other => other.as_string().unwrap_or_default().trim().to_owned(),
            };
            if text.is_empty() {
                continue;
            }
            if rows.last().is_none_or(|row| row.line != line) {
                rows.push(Row {
                    line,
                    is_comment: text.starts_with(['#', '!', '%']),
                    text: "",
                    cells: Vec::new(),
                });
            }
            let last = rows.len() - 1;
            budget.spend(
                (column + 1).saturating_sub(rows[last].cells.len()) + text.len() / 24,
                size_of::<Cow<str>>(),
            )?;
            rows[last].cells.resize(column, Cow::Borrowed(""));
            rows[last].cells.push(Cow::Owned(text));
        }
        if rows.iter().flat_map(|row| &row.cells).any(|cell| is_numeric(cell)) {
            return squared(rows, &mut budget);
        }
    }
    Ok(Vec::new())
}

/// Drops the empty columns on the left, and fills rows out to one width.
fn squared<'a>(mut rows: Vec<Row<'a>>, budget: &mut Budget) -> Parsed<Vec<Row<'a>>> {
    let with_numbers = rows.iter().filter(|row| row.cells.iter().any(|cell| is_numeric(cell)));
    let margin =
        with_numbers.filter_map(|row| row.cells.iter().position(|cell| !cell.is_empty())).min().unwrap_or(0);
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    budget.spend(rows.len(), width * size_of::<Cow<str>>())?;
    for row in &mut rows {
        row.cells.resize(width, Cow::Borrowed(""));
        row.cells.drain(..margin);
    }
    rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
    Ok(rows)
}

/// Unpacks everything once, to hold it to the limits and to its checksums.
fn check_archive(bytes: &[u8], budget: &mut Budget) -> Parsed<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(broken)?;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(broken)?;
        let declared = entry.size();
        budget.spend(declared as usize, 1)?;
        if std::io::copy(&mut entry.take(declared + 1), &mut std::io::sink())? != declared {
            return Err(broken("a part is not of its declared size"));
        }
    }
    Ok(())
}

fn broken(error: impl std::fmt::Display) -> Problem {
    Problem::corrupt(format!("the workbook cannot be read: {error}"))
}
