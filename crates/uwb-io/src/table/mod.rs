//! Tables as instruments and people save them: CSV of any dialect, and spreadsheets.

mod axis_column;
mod blocks;
mod cell_units;
mod cells;
mod columns;
mod header;
mod layout;
mod lists;
mod numbers;
mod order;
mod plain;
mod roles;
mod rows;
mod scopes;
mod settings;
mod sheets;
#[cfg(feature = "xlsx")]
mod spreadsheet;
mod traces;
mod turned;

use std::path::{Path, PathBuf};

use uwb_core::{Complex64, Note};

pub use plain::read_table;
pub(crate) use plain::{of_arrays, of_text};
pub(crate) use scopes::settings_file;
pub(crate) use turned::{axis_of_array, traces_of_array};

use self::cells::{Row, Separator};
use crate::contents::Contents;
use crate::error::{Parsed, Problem, listed, quoted};
use crate::ledger::Ledger;
use crate::limits::{MAX_TEXT_BYTES, make_room};
use crate::names::{Domain, Name};
use crate::options::Request;
use crate::{Error, Label, axis, text};

#[derive(Clone, Debug, PartialEq)]
enum Cell {
    Empty,
    Number(f64),
    Complex(Complex64),
    Text(Box<str>),
}

/// Lines that hold numbers, above or under the data.
#[derive(Clone, Debug)]
struct Aside {
    place: String,
    count: usize,
    /// Whether one starts with a number, as a row of data does and a setting does not.
    may_be_data: bool,
}

impl Aside {
    fn of<'a>(rows: impl Iterator<Item = &'a Row<'a>>, side: &str) -> Option<Self> {
        let rows = Vec::from_iter(rows.filter(|row| row.has_numbers()));
        let lines = line_range(rows.first()?.line, rows.last()?.line);
        let may_be_data = rows.iter().any(|row| row.starts_with_number());
        Some(Self { place: format!("{lines}, {side} the data"), count: rows.len(), may_be_data })
    }

    fn enter(&self, ledger: &mut Ledger) {
        let entry = ledger.enter(&self.place, format!("{} lines", self.count));
        if self.may_be_data {
            ledger.doubt(entry, "the numbers there do not have the columns of the data");
        } else {
            ledger.set_aside(entry, "settings or summaries");
        }
    }
}

fn line_range(first: usize, last: usize) -> String {
    if first == last { format!("line {first}") } else { format!("lines {first} to {last}") }
}

/// The data rows of a table, without its titles, comments and footer.
#[derive(Clone, Debug, Default)]
pub struct Table {
    path: PathBuf,
    /// The lines above the header, without their comment marks.
    preamble: Vec<String>,
    header: Vec<String>,
    /// The unit that a column's cells had, if they had one.
    units: Vec<Option<String>>,
    lines: Vec<usize>,
    /// Row after row.
    cells: Vec<Cell>,
    footer_lines: usize,
    asides: Vec<Aside>,
    warnings: Vec<Note>,
}

/// What a file of text holds.
pub(crate) fn parse(path: &Path, request: &Request) -> Parsed<Contents> {
    if let Some(contents) = rows::of_file(path, request)? {
        return Ok(contents);
    }
    let mut tables = tables(&text::decode(&request.read_bytes(path, MAX_TEXT_BYTES)?), None, Some(request))?;
    let settings = request.memory.is_none().then(|| settings_file(path)).flatten();
    if let Some((settings, table)) = settings.zip(tables.first_mut()) {
        scopes::add_settings_file(table, &text::decode(&text::read_bytes(&settings, MAX_TEXT_BYTES)?));
    }
    traces::contents(tables, request)
}

/// What each chosen sheet of a workbook holds.
pub(crate) fn parse_workbook(path: &Path, request: &Request) -> Parsed<Vec<Contents>> {
    sheets::contents(&sheets::read(&request.read_bytes(path, MAX_TEXT_BYTES)?)?, request)
}

/// The table of each block of `text`. With no `request`, a first row of numbers is always data.
fn tables(text: &str, separator: Option<Separator>, request: Option<&Request>) -> Parsed<Vec<Table>> {
    /// What a line and a cell take at most, through all the forms that they pass.
    const LINE_BYTES: usize = 160;
    const CELL_BYTES: usize = 80;
    let lines = memchr::memchr_iter(b'\n', text.as_bytes()).count();
    let is_gap = |byte: u8| matches!(byte, b',' | b';' | b'\t' | b' ' | b'\n' | b'\r');
    let cells = text.as_bytes().windows(2).filter(|pair| !is_gap(pair[0]) && is_gap(pair[1])).count();
    make_room(lines * LINE_BYTES + cells * CELL_BYTES)?;
    let (mut rows, _) = cells::rows(text, separator);
    let mut warnings = Vec::new();
    scopes::rearrange(&mut rows, &mut warnings);
    let units = cell_units::strip(&mut rows);
    let mut tables: Vec<Table> = Vec::new();
    for block in blocks::blocks(&rows)? {
        let mut table = layout::table(&block, request)?;
        table.units.clone_from(&units);
        table.warnings.append(&mut warnings);
        if let Some(request) = request.filter(|_| !table.lines.is_empty()) {
            table.header = header::asked_names(table.header.len(), request)?.unwrap_or(table.header);
        }
        // A block under a mere remark goes on with the columns of the one before.
        if let Some(before) = tables.last().filter(|before| before.header.len() == table.header.len())
            && table.goes_on_from(before)
        {
            table.preamble.push(table.header.join(","));
            table.header.clone_from(&before.header);
        }
        tables.push(table);
    }
    Ok(tables)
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

    /// What was guessed about the table, and the rows, blocks and sheets that were left out of it.
    pub fn warnings(&self) -> &[Note] {
        &self.warnings
    }

    /// Says how many lines under the data were left out, if any were.
    pub fn footer_note(&self) -> Option<Note> {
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
        (0..self.header.len()).filter(|&column| self.is_numeric(column)).collect()
    }

    /// The values of a column. An empty cell is NaN, and `inf` and `nan` are kept as they are.
    ///
    /// # Errors
    /// Names the line of a cell that holds text.
    pub fn values(&self, column: usize) -> Result<Vec<Complex64>, Error> {
        let value = |(line, cell): (usize, &Cell)| match cell {
            Cell::Text(text) => Err(not_a_number(text, column).at_line(line).in_file(&self.path)),
            cell => Ok(cell.value()),
        };
        self.cells_of(column).map(value).collect()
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

    /// A column as numbers, or as text if it holds any.
    pub fn label(&self, column: usize) -> Label {
        label_of(&Vec::from_iter(self.cells_of(column).map(|(_, cell)| cell)))
    }

    /// Whether it runs over frequency, as a table of sweeps does.
    pub fn holds_sweeps(&self) -> bool {
        let varies =
            |column: usize| self.cells_of(column).any(|(_, cell)| Some(cell) != self.cells.get(column));
        self.preamble.iter().any(|line| line.starts_with("DATA Freq"))
            || (0..self.header.len())
                .any(|column| self.name(column).domain() == Some(Domain::Frequency) && varies(column))
    }

    /// Whether it runs over frequency or over delay, as a table of responses does and a log over time does not.
    pub fn holds_responses(&self) -> bool {
        let is_delay = |column: usize| {
            let values = Vec::from_iter(self.cells_of(column).map(|(_, cell)| cell.value().re));
            let scaled = axis::scaled(&self.name(column), Domain::Delay, &values, &Default::default());
            axis::is_even(&values)
                && scaled.is_ok_and(|scaled| scaled.is_some_and(|scaled| !scaled.is_clock()))
        };
        self.holds_sweeps()
            || (0..self.header.len())
                .any(|column| self.name(column).domain() == Some(Domain::Delay) && is_delay(column))
    }

    /// The words of a column's name and unit, in lower case: `RxPower(dBm)` has `rx`, `power` and `dbm`.
    pub fn words(&self, column: usize) -> Vec<String> {
        self.name(column).words().to_vec()
    }

    /// The seconds in the unit that a column's name or cells give, if they give a unit of time.
    pub fn seconds_in_unit(&self, column: usize) -> Option<f64> {
        self.name(column).per_second().map(f64::recip)
    }

    /// The watts in a column's unit, if it has a unit of linear power.
    pub fn watts_in_unit(&self, column: usize) -> Option<f64> {
        self.name(column).watts()
    }

    /// The metres in a column's unit, if it has a unit.
    ///
    /// # Errors
    /// Fails for a unit that is not understood as one of length.
    pub fn metres_in_unit(&self, column: usize) -> Result<Option<f64>, Error> {
        self.name(column).length_unit().map_err(|unit| {
            let cause = format!("{} is not understood as a unit of length", quoted(&unit));
            Problem::ambiguous(cause, "give the unit with --distance-unit, such as m or ft")
                .in_file(&self.path)
        })
    }

    pub(crate) fn name(&self, column: usize) -> Name {
        let name = Name::new(self.header.get(column).map_or("", String::as_str));
        self.units.get(column).into_iter().flatten().fold(name, |name, unit| name.with_unit(unit))
    }

    /// Whether it is two columns of whole numbers with no names, as one of decimals would come out.
    pub(crate) fn may_have_decimal_commas(&self) -> bool {
        self.header.len() == 2
            && !self.has_header()
            && self.cells.iter().all(|cell| cell.value().re.fract() == 0.0)
    }

    fn has_header(&self) -> bool {
        self.header.iter().any(|title| !title.is_empty())
    }

    /// Whether nothing in or above it says that its columns are other than those of the block `before`.
    fn goes_on_from(&self, before: &Self) -> bool {
        let names = |table: &Self| Vec::from_iter(table.header.iter().map(|title| Name::new(title)));
        let is_telling =
            |name: &Name| name.domain().is_some() || name.part().is_some() || name.parameter.is_some();
        let is_other_parameter = !settings::parameters(self).is_empty()
            && names(before).iter().any(|name| name.parameter.is_some());
        (!self.has_header() || before.is_named() && !names(self).iter().any(is_telling))
            && !is_other_parameter
    }

    /// Whether its header names an axis.
    fn is_named(&self) -> bool {
        self.header.iter().any(|title| Name::new(title).domain().is_some())
    }

    fn is_numeric(&self, column: usize) -> bool {
        self.cells_of(column).any(|(_, cell)| matches!(cell, Cell::Number(_) | Cell::Complex(_)))
    }

    fn cells_of(&self, column: usize) -> impl Iterator<Item = (usize, &Cell)> + Clone {
        let cells = self.cells.chunks_exact(self.header.len().max(1)).filter_map(move |row| row.get(column));
        self.lines.iter().copied().zip(cells)
    }
}

impl Cell {
    /// NaN if it holds no number.
    fn value(&self) -> Complex64 {
        match self {
            Self::Number(number) => number.into(),
            Self::Complex(value) => *value,
            Self::Empty | Self::Text(_) => f64::NAN.into(),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Number(number) => crate::labels::written(*number),
            Self::Complex(value) => value.to_string(),
            Self::Text(text) => crate::interpret::unguarded(text).to_owned(),
        }
    }
}

/// Numbers, unless a cell holds text other than a mark for a missing value.
fn label_of(cells: &[&Cell]) -> Label {
    let is_text = |cell: &&Cell| match cell {
        Cell::Text(text) => !numbers::is_missing(text),
        cell => matches!(cell, Cell::Complex(_)),
    };
    let has_numbers = cells.iter().any(|cell| matches!(cell, Cell::Number(_)));
    if cells.iter().any(is_text) || !has_numbers && cells.iter().any(|cell| **cell != Cell::Empty) {
        Label::Text(cells.iter().map(|cell| cell.text()).collect())
    } else {
        Label::Numbers(cells.iter().map(|cell| cell.value().re).collect())
    }
}

fn not_a_number(text: &str, column: usize) -> Problem {
    Problem::bad_value(
        format!("{} in column {column} is not a number", quoted(text)),
        "mend or remove that row",
    )
}
