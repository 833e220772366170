//! The first rows of a table that may have one response to a row, and the names above them.

use uwb_core::Note;

use crate::axis::{evident_domain, is_even, is_monotonic};
use crate::error::Parsed;
use crate::kinship::numbers_points;
use crate::names::Name;
use crate::options::Request;
use crate::table::cells::{self, Cells, Row, Separator};
use crate::table::lists::list_length;
use crate::table::numbers::{self, Decimal, is_missing, is_numeric, plain};
use crate::table::{Aside, header};

/// A run of fewer numbered columns than this needs a name that says they are taps.
pub(super) const LEAST_RUN: usize = 8;

pub(super) struct Sample<'a> {
    pub(super) separator: Separator,
    pub(super) decimal: Decimal,
    /// One for each column, if there is a header.
    pub(super) titles: Option<Vec<String>>,
    /// The lines of the header, which may come again.
    pub(super) header: Vec<&'a str>,
    /// The line after the header.
    pub(super) first_line: usize,
    /// Rows of data with the commonest number of cells; never none.
    pub(super) rows: Vec<Row<'a>>,
    /// Whether cells such as `3,-4` are pairs, and no decimals.
    pub(super) has_pairs: bool,
    pub(super) aside: Option<Aside>,
    pub(super) warnings: Vec<Note>,
}

/// The two numbers of a cell such as `100,-3,` or `(100, -3)`.
pub(super) fn pair(cell: &str) -> Option<[f64; 2]> {
    let (first, second) = cell.trim_matches(['(', ')', ',', ' ']).split_once(',')?;
    Some([fast_float2::parse(first.trim()).ok()?, fast_float2::parse(second.trim()).ok()?])
}

/// What separates the pairs of a serial dump, if the text is one.
fn separator_of_pairs(head: &str, request: &Request) -> Option<Separator> {
    let line = head.lines().max_by_key(|line| line.len())?;
    let separates_pairs = |separator: &Separator| {
        let cells = Vec::from_iter(Cells::new(line, *separator).filter(|cell| !cell.is_empty()));
        let pairs = Vec::from_iter(cells.iter().filter(|cell| pair(cell).is_some()));
        let is_no_decimal = request.pairs.is_some() || pairs.iter().any(|cell| !is_numeric(cell));
        pairs.len() >= LEAST_RUN && 2 * pairs.len() > cells.len() && is_no_decimal
    };
    [Separator::Letter(b'|'), Separator::Letter(b';'), Separator::Letter(b'\t'), Separator::Spaces]
        .into_iter()
        .find(separates_pairs)
}

/// How many numbers a row holds.
pub(super) fn count_numbers(cells: &[impl AsRef<str>]) -> usize {
    let count = |cell: &str| {
        if is_numeric(cell) || pair(cell).is_some() { 1 } else { list_length(cell).unwrap_or(0) }
    };
    cells.iter().map(|cell| count(cell.as_ref())).sum()
}

impl<'a> Sample<'a> {
    /// `None` if the head shows another kind of table.
    pub(super) fn of(head: &'a str, known: Option<Separator>, request: &Request) -> Parsed<Option<Self>> {
        let of_pairs = separator_of_pairs(head, request).filter(|_| known.is_none());
        let (all, separator) = cells::rows(head, known.or(of_pairs));
        let counts =
            Vec::from_iter(all.iter().map(|row| if row.is_comment { 0 } else { count_numbers(&row.cells) }));
        let most = counts.iter().copied().max().unwrap_or(0);
        let is_data = |index: usize| 2 * counts[index] > most;
        let Some(first) =
            (0..all.len()).find(|&index| is_data(index)).filter(|_| most > 1 && request.axis != Some(0))
        else {
            return Ok(None);
        };
        let mut rows =
            Vec::from_iter((first..all.len()).filter(|&index| is_data(index)).map(|index| &all[index]));
        let above = Vec::from_iter(&all[..first]);
        let width = commonest(rows.iter().map(|row| row.filled().len()));

        let mut warnings = Vec::new();
        let mut names = header::names_above(&above, width).or_else(|| spanning_names(above.last()?, width));
        if (names.is_none() || request.first_row.is_some())
            && is_names(rows[0], &rows[1..], request, &mut warnings)
        {
            let row = rows.remove(0);
            names = Some((header::owned(&row.cells), vec![row.line]));
        }
        let (titles, header_lines) = names.unzip();
        let header_lines = header_lines.unwrap_or_default();
        let Some(first_line) = header_lines.last().map(|line| line + 1).or(rows.first().map(|row| row.line))
        else {
            return Ok(None);
        };
        rows.retain(|row| row.filled().len() == width);
        // Names among the numbers show several headers, or several blocks.
        let names_an_axis =
            |row: &Row| !row.has_numbers() && !row.is_comment && Name::new(&row.cells[0]).domain().is_some();
        let has_later_names = titles.is_none() && all[first..].iter().any(names_an_axis);
        let is_split_alike = |row: &&Row| {
            separator != Separator::Spaces || Cells::new(row.text, separator).count() == row.cells.len()
        };
        if rows.is_empty() || has_later_names || !rows.iter().all(is_split_alike) {
            return Ok(None);
        }
        let cells = rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, &**cell)));
        let Ok(decimal) = (if of_pairs.is_some() { Ok(Decimal::Point) } else { numbers::decimal(cells) })
        else {
            return Ok(None);
        };
        let asked = header::asked_names(width, request).ok().flatten();
        if request.columns.is_some() && asked.is_none() {
            return Ok(None);
        }
        Ok(Some(Self {
            separator,
            decimal,
            titles: asked.or(titles).map(|mut titles| {
                titles.resize(titles.len().max(width), String::new());
                titles
            }),
            header: all
                .iter()
                .filter(|row| header_lines.contains(&row.line))
                .map(|row| row.text.trim())
                .collect(),
            first_line,
            aside: Aside::of(
                all.iter().filter(|row| row.line < first_line && !header_lines.contains(&row.line)),
                "above",
            ),
            rows: rows.into_iter().cloned().collect(),
            has_pairs: of_pairs.is_some(),
            warnings,
        }))
    }

    /// The columns up to the last that the rows fill.
    pub(super) fn width(&self) -> usize {
        self.rows[0].filled().len()
    }

    pub(super) fn title(&self, column: usize) -> &str {
        self.titles.as_ref().and_then(|titles| titles.get(column)).map_or("", String::as_str)
    }

    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.cells.get(column).map_or("", |cell| cell))
    }

    /// A column's values, if they are all real numbers.
    pub(super) fn numbers(&self, column: usize) -> Option<Vec<f64>> {
        self.cells(column).map(plain).collect()
    }
}

fn commonest(values: impl Iterator<Item = usize>) -> usize {
    let mut sorted = Vec::from_iter(values);
    sorted.sort_unstable();
    sorted.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

/// A header such as `time,fp_idx,CIR`, whose last name stands for all the remaining columns.
fn spanning_names(row: &Row, width: usize) -> Option<(Vec<String>, Vec<usize>)> {
    let (last, labels) = row.filled().split_last()?;
    let name = Name::new(last);
    let is_of_taps = numbers_points(&name) || !labels.is_empty() && name.has(&["data", "values", "scan"]);
    let taps = (0..width.saturating_sub(labels.len())).map(|tap| format!("{last} {tap}"));
    let is_brief = !row.has_numbers() && name.words().len() <= 2 && !last.contains(char::is_numeric);
    (is_of_taps && is_brief && taps.len() >= LEAST_RUN)
        .then(|| (header::owned(labels).into_iter().chain(taps).collect(), vec![row.line]))
}

/// Whether a first row of numbers names the columns: by their numbers, frequencies or delays.
fn is_names(row: &Row, below: &[&Row], request: &Request, warnings: &mut Vec<Note>) -> bool {
    let Some(next) = below.first() else { return false };
    let numbers = |row: &Row| Vec::from_iter(row.cells.iter().filter_map(|cell| plain(cell)));
    let own = numbers(row);
    let is_name_of_numbers = |(own, next): (&std::borrow::Cow<str>, &std::borrow::Cow<str>)| {
        !is_numeric(own) && !is_missing(own) && is_numeric(next)
    };
    if request.first_row.is_none()
        && own.len() > 2
        && is_monotonic(&own)
        && row.cells.iter().zip(&next.cells).any(is_name_of_numbers)
    {
        return true;
    }
    if header::is_numbered(row, below, request, warnings) {
        return true;
    }
    let is_long = own.len() >= LEAST_RUN || own.len() > 2 && evident_domain(&own).is_some();
    // A row that starts with the name of an axis is that of a table on its side.
    let is_axis = request.first_row.is_none()
        && is_long
        && is_even(&own)
        && !crate::axis::counts_up(&own)
        && !below.iter().any(|row| is_even(&numbers(row)))
        && Name::new(&row.cells[0]).domain().is_none();
    warnings.extend(is_axis.then(|| header::first_row_guessed(row.line, true)));
    is_axis
}
