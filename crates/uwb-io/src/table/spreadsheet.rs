//! The sheets of an `.xlsx` workbook, as lines of cells between tabs.

use std::io::{Cursor, Read};

use calamine::{DataRef, DataType, Reader, Xlsx};

use super::lists::list_length;
use super::numbers::{is_numeric, measured, without_mark};
use super::sheets::Sheet;
use crate::error::{Parsed, Problem};
use crate::limits::Budget;

/// The most rows and columns that a sheet can have.
const MAX_ROWS: usize = 1 << 20;
const MAX_COLUMNS: usize = 1 << 14;
/// What a cell takes once its line is split, be it empty or not.
const CELL_BYTES: usize = 48;

/// A row's index, and its cells up to the last that holds anything.
type Row = (usize, Vec<String>);

/// The sheets that hold numbers.
pub(super) fn sheets(bytes: &[u8]) -> Parsed<Vec<Sheet>> {
    let mut budget = Budget::for_file(bytes.len() as u64);
    check_archive(bytes, &mut budget)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let mut sheets = Vec::new();
    for name in workbook.sheet_names() {
        let mut rows: Vec<Row> = Vec::new();
        // Cell by cell, since a sheet's declared size can be billions of empty cells.
        let mut reader = match workbook.worksheet_cells_reader(&name) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
            reader => reader.map_err(broken)?,
        };
        while let Some(cell) = reader.next_cell().map_err(broken)? {
            let row = (cell.get_position().0 as usize).min(MAX_ROWS);
            let column = (cell.get_position().1 as usize).min(MAX_COLUMNS);
            let text = match cell.get_value() {
                // Numbers that are stored as text may have decimal commas.
                DataRef::Float(number) => without_mark(*number),
                DataRef::Error(error) => error.to_string(),
                other => other.as_string().unwrap_or_default().trim().replace(char::is_control, " "),
            };
            if text.is_empty() {
                continue;
            }
            if rows.last().is_none_or(|(known, _)| *known != row) {
                rows.push((row, Vec::new()));
            }
            let last = rows.len() - 1;
            let cells = &mut rows[last].1;
            budget.spend((column + 1).saturating_sub(cells.len()) * CELL_BYTES + text.len(), 1)?;
            cells.resize(column, String::new());
            cells.push(text);
        }
        if rows.iter().any(has_numbers) {
            sheets.push(Sheet { name, text: as_text(&rows, &mut budget)? });
        }
    }
    Ok(sheets)
}

fn has_numbers((_, cells): &Row) -> bool {
    cells.iter().any(|cell| is_numeric(cell) || measured(cell).is_some() || list_length(cell).is_some())
}

/// Without the empty columns on the left, all rows of one width, and each on the line of its number.
fn as_text(rows: &[Row], budget: &mut Budget) -> Parsed<String> {
    let starts = rows
        .iter()
        .filter(|row| has_numbers(row))
        .filter_map(|(_, cells)| cells.iter().position(|cell| !cell.is_empty()));
    let margin = starts.min().unwrap_or(0);
    let width = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
    budget.spend(rows.len(), width * CELL_BYTES)?;
    let mut text = String::new();
    let mut line = 0;
    for (row, cells) in rows {
        budget.spend(row.saturating_sub(line), 1)?;
        text.extend(std::iter::repeat_n('\n', row.saturating_sub(line)));
        line = line.max(*row) + 1;
        let cell = |column: usize| match cells.get(column) {
            Some(cell) if cell.contains(['"', '(', '[']) && !cell.starts_with(['#', '!', '%']) => {
                format!("\"{}\"", cell.replace('"', "\"\""))
            }
            cell => cell.cloned().unwrap_or_default(),
        };
        text += &Vec::from_iter((margin..width).map(cell)).join("\t");
        text.push('\n');
    }
    Ok(text)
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
