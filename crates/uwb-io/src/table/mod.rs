//! Tables as instruments and people save them: CSV of any dialect, and spreadsheets.

mod cells;
mod columns;
mod layout;
mod numbers;
#[cfg(feature = "xlsx")]
mod spreadsheet;
mod traces;

use std::path::{Path, PathBuf};

use uwb_core::{Complex64, Note};

use crate::contents::Contents;
use crate::error::{Parsed, Problem, listed, quoted};
use crate::limits::MAX_TEXT_BYTES;
use crate::{Error, ReadOptions, formats, text};

#[derive(Clone, Debug, PartialEq)]
enum Cell {
    Empty,
    Number(f64),
    Complex(Complex64),
    Text(Box<str>),
}

/// The data rows of a table, without its titles, comments and footer.
#[derive(Clone, Debug, Default)]
pub struct Table {
    path: PathBuf,
    /// The lines above the data, without their comment marks.
    preamble: Vec<String>,
    header: Vec<String>,
    lines: Vec<usize>,
    /// Row after row.
    cells: Vec<Cell>,
    footer_lines: usize,
}

/// Reads a CSV or `.xlsx` table; of several in one file, the first.
///
/// # Errors
/// Fails if the file cannot be read, or a row among the data is cut short or out of place.
pub fn read_table(path: &Path) -> Result<Table, Error> {
    let mut tables = read_all(path).map_err(|problem| problem.in_file(path))?;
    Ok(Table {
        path: path.to_owned(),
        ..if tables.is_empty() { Table::default() } else { tables.swap_remove(0) }
    })
}

pub(crate) fn parse(path: &Path, options: &ReadOptions) -> Parsed<Contents> {
    traces::contents(&read_all(path)?, options)
}

fn read_all(path: &Path) -> Parsed<Vec<Table>> {
    let bytes = text::read_bytes(path, MAX_TEXT_BYTES)?;
    if !formats::extension(path).starts_with("xls") {
        return layout::tables(cells::rows(&text::decode(&bytes)));
    }
    #[cfg(feature = "xlsx")]
    return layout::tables(formats::guarded(|| spreadsheet::rows(&bytes))?);
    #[cfg(not(feature = "xlsx"))]
    Err(Problem::unsupported(
        "this build does not read spreadsheets",
        "save it as CSV, or turn on the feature xlsx of uwb-io",
    ))
}

impl Table {
    /// The name of each column; empty ones if the table has no header.
    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// The line of each data row, counted from 1.
    pub fn lines(&self) -> &[usize] {
        &self.lines
    }

    /// Says how many lines under the data were left out, if any were.
    pub(crate) fn footer_note(&self) -> Option<Note> {
        (self.footer_lines > 0)
            .then(|| Note::new("footer", format!("Left out {} lines under the data.", self.footer_lines)))
    }

    /// The index of the column of this name, in any letter case, or of this number from 0.
    ///
    /// # Errors
    /// Lists the columns if there is no such one.
    pub fn column(&self, name: &str) -> Result<usize, Error> {
        let plain = |text: &str| text.to_lowercase().replace(char::is_whitespace, "");
        let found = self.header.iter().position(|title| plain(title) == plain(name));
        found
            .or(name.parse().ok().filter(|&index| index < self.header.len()))
            .ok_or_else(|| self.no_column(&quoted(name), "--column"))
    }

    /// An error that no column is clearly `what`, which lists the columns and the option that names one.
    pub fn no_column(&self, what: &str, option: &str) -> Error {
        let names =
            self.header.iter().enumerate().map(|(index, title)| format!("{index} {title}").trim().to_owned());
        let remedy = format!("pick one with {option}, by name or number: {}", listed(names));
        Problem::ambiguous(format!("no single column is {what}"), remedy).in_file(&self.path)
    }

    /// The columns that hold a number in some row.
    pub fn numeric_columns(&self) -> Vec<usize> {
        let is_numeric = |column: &usize| {
            self.cells_of(*column).any(|(_, cell)| matches!(cell, Cell::Number(_) | Cell::Complex(_)))
        };
        (0..self.header.len()).filter(is_numeric).collect()
    }

    /// The values of a column. An empty cell is NaN, and `inf` and `nan` are kept as they are.
    ///
    /// # Errors
    /// Names the line of a cell that holds text.
    pub fn values(&self, column: usize) -> Result<Vec<Complex64>, Error> {
        self.parsed(column).map_err(|problem| problem.in_file(&self.path))
    }

    /// As [`Table::values`], for a column of real numbers.
    ///
    /// # Errors
    /// Also names the line of a complex cell.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Error> {
        if let Some((line, _)) = self.cells_of(column).find(|(_, cell)| matches!(cell, Cell::Complex(_))) {
            return Err(Problem::unsupported("expected a real number", "pick another column")
                .at_line(line)
                .in_file(&self.path));
        }
        Ok(self.values(column)?.iter().map(|value| value.re).collect())
    }

    /// Whether it runs over frequency, as a table of sweeps does.
    pub fn holds_sweeps(&self) -> bool {
        let varies =
            |column: usize| self.cells_of(column).any(|(_, cell)| Some(cell) != self.cells.get(column));
        let names_frequency =
            |title: &String| crate::names::Name::new(title).domain() == Some(crate::names::Domain::Frequency);
        self.preamble.iter().any(|line| line.starts_with("DATA Freq"))
            || self.header.iter().enumerate().any(|(column, title)| names_frequency(title) && varies(column))
    }

    /// The seconds in the unit that a column's name gives, if it gives a unit of time.
    pub fn seconds_in_unit(&self, column: usize) -> Option<f64> {
        crate::names::Name::new(self.header.get(column)?).per_second().map(f64::recip)
    }

    fn cells_of(&self, column: usize) -> impl Iterator<Item = (usize, &Cell)> {
        let cells = self.cells.chunks_exact(self.header.len().max(1)).filter_map(move |row| row.get(column));
        self.lines.iter().copied().zip(cells)
    }

    fn parsed(&self, column: usize) -> Parsed<Vec<Complex64>> {
        let value = |(line, cell): (usize, &Cell)| match cell {
            Cell::Empty => Ok(f64::NAN.into()),
            Cell::Number(number) => Ok(number.into()),
            Cell::Complex(value) => Ok(*value),
            Cell::Text(text) => {
                Err(Problem::corrupt(format!("{} in column {column} is not a number", quoted(text)))
                    .at_line(line))
            }
        };
        self.cells_of(column).map(value).collect()
    }
}
