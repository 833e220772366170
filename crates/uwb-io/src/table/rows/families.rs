//! The runs of cells in a row that make up a response, and whether a table is of that kind at all.

use std::collections::HashMap;

use super::sample::{LEAST_RUN, Sample, pair};
use crate::axis::{self, counts_up, evident_domain, is_even, is_monotonic};
use crate::error::{Parsed, Problem, quoted};
use crate::kinship::{numbers_points, numbers_responses};
use crate::labels::STORED_PREFIX;
use crate::names::{Domain, Name, Part};
use crate::options::Request;
use crate::table::lists::{self, Written, list_length};
use crate::table::numbers::{self, is_missing, is_numeric, plain};
use crate::table::order::Order;
use crate::table::{Cell, header};

/// With no header, fewer numbers than this in a row are left to the reader of small tables.
const LEAST_BARE_RUN: usize = 32;
/// People rarely set more responses than this side by side, and responses rarely have fewer points.
const MANY: usize = 64;

/// How a family's cells hold its numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// One in each cell.
    Cells,
    /// Two in each cell.
    Pairs,
    /// All in one cell.
    List(Written),
}

/// Cells such as `CIR0` to `CIR1015`.
#[derive(Clone, Debug)]
pub(super) struct Family {
    /// Its name without the numbers.
    pub(super) title: String,
    /// In the order of the points.
    pub(super) columns: Vec<usize>,
    /// The numbers in the names of the columns.
    pub(super) numbering: Vec<f64>,
    pub(super) shape: Shape,
    /// Its numbers in each row; a complex one counts once.
    pub(super) length: usize,
    pub(super) is_complex: bool,
}

impl Family {
    fn of_cells(title: &str, mut numbered: Vec<(f64, usize)>, sample: &Sample) -> Self {
        numbered.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (numbering, columns): (Vec<f64>, Vec<usize>) = numbered.into_iter().unzip();
        let is_complex = |cell: &str| {
            cell.ends_with(['i', 'j', 'I', 'J', ')'])
                && matches!(numbers::cell(cell, sample.decimal), Cell::Complex(_))
        };
        let is_complex = columns.iter().any(|&column| sample.cells(column).any(is_complex));
        Self {
            title: title.to_owned(),
            length: columns.len(),
            columns,
            numbering,
            shape: Shape::Cells,
            is_complex,
        }
    }

    fn of_list(column: usize, sample: &Sample) -> Option<Parsed<Self>> {
        let cell = without_key(sample.cells(column).next()?);
        list_length(cell).filter(|_| !is_numeric(cell))?;
        let mut values = Vec::new();
        let Ok(written) = lists::parse(cell, &mut values) else {
            let cause = "its list has \"...\" in place of most of its numbers, as NumPy prints a long array";
            return Some(Err(
                Problem::unsupported(cause, "save it again with tolist()").at_line(sample.rows[0].line)
            ));
        };
        let title = sample.title(column).to_owned();
        let is_complex = written == Written::Complex;
        Some(Ok(Self {
            title,
            columns: vec![column],
            numbering: Vec::new(),
            shape: Shape::List(written),
            length: values.len(),
            is_complex,
        }))
    }

    pub(super) fn name(&self) -> Name {
        Name::new(&self.title)
    }

    fn is_of_points(&self) -> bool {
        numbers_points(&self.name())
    }

    fn is_of_parts(&self) -> bool {
        matches!(self.name().part(), Some(Part::Real | Part::Imaginary))
    }
}

/// A cell without what a logger put around its first or last value: `CIR:`, a time stamp, brackets.
pub(super) fn without_key(cell: &str) -> &str {
    let cell = cell.trim_start_matches(['<', '{']).trim_end_matches(['>', '}', ';']);
    let start = cell.find(['[', '(']).filter(|_| cell.ends_with([']', ')'])).unwrap_or(cell.len());
    let names_taps =
        |key: &str| numbers_points(&Name::new(key)) || Name::new(key).has(&["acc", "data", "values", "iq"]);
    match cell[..start].trim_end().rfind([':', '=', '>', ' ']) {
        Some(mark) if cell[..=mark].trim_end().ends_with('>') || names_taps(&cell[..mark]) => {
            cell[mark + 1..].trim()
        }
        _ => cell,
    }
}

/// The families that may hold responses, the longest first; `None` if the rows are no responses.
pub(super) fn find(sample: &Sample, request: &Request) -> Parsed<Option<Vec<Family>>> {
    let mut families = (0..sample.width())
        .filter_map(|column| Family::of_list(column, sample))
        .collect::<Parsed<Vec<_>>>()?;
    match &sample.titles {
        Some(titles) if !sample.has_pairs => families.extend(numbered(titles, sample)),
        _ => families.extend(bare(sample, request)),
    }
    families.retain(|family| !(request.columns.is_some() && header::is_skipped(&family.title)));
    families.sort_by_key(|family| std::cmp::Reverse(family.length));
    let Some(longest) =
        families.first().filter(|longest| runs_along_rows(longest, &families, sample, request))
    else {
        return Ok(None);
    };
    if longest.numbering.len() > 1 && !is_even(&longest.numbering) && numbered_domain(longest).is_none() {
        if !longest.is_of_points() && !longest.is_of_parts() {
            return Ok(None);
        }
        let cause = format!("the numbers of the columns {} have gaps or repeats", quoted(&longest.title));
        return Err(Problem::ambiguous(
            cause,
            "give each tap one column, or name the columns with --columns",
        ));
    }
    // Short runs, such as FP_AMP1 to FP_AMP3, are labels.
    let least = longest.length.min(2 * LEAST_RUN);
    families.retain(|family| family.length >= least);
    Ok(Some(families))
}

/// The domain of a family whose columns are named by their frequencies or delays.
pub(super) fn numbered_domain(family: &Family) -> Option<Domain> {
    let name = family.name();
    let by_unit = name
        .hertz()
        .map(|_| Domain::Frequency)
        .or(name.per_second().filter(|_| name.has(&["ns", "ps"])).map(|_| Domain::Delay));
    by_unit
        .or(evident_domain(&family.numbering))
        .filter(|_| family.numbering.len() > 1 && is_monotonic(&family.numbering))
}

/// By the last number in each name, or by the first if that makes a longer run.
fn numbered(titles: &[String], sample: &Sample) -> Vec<Family> {
    let by = |takes_last: bool| {
        let mut places: HashMap<String, usize> = HashMap::new();
        let mut runs: Vec<(String, Vec<(f64, usize)>)> = Vec::new();
        for (column, title) in
            titles.iter().enumerate().filter(|(_, title)| !title.starts_with(STORED_PREFIX))
        {
            // pandas tells columns of one name apart as "re", "re.1", "re.2".
            let is_first_of_many = || {
                titles.get(column + 1..).is_some_and(|rest| {
                    rest.iter().take(4).any(|next| next.strip_prefix(title.as_str()) == Some(".1"))
                })
            };
            let Some((stem, number)) =
                split_number(title, takes_last).or_else(|| is_first_of_many().then(|| (title.clone(), 0.0)))
            else {
                continue;
            };
            let place = *places.entry(stem).or_insert_with_key(|stem| {
                runs.push((stem.clone(), Vec::new()));
                runs.len() - 1
            });
            runs[place].1.push((number, column));
        }
        runs
    };
    let longest = |runs: &Vec<(String, Vec<(f64, usize)>)>| runs.iter().map(|(_, run)| run.len()).max();
    let runs = [by(false), by(true)].into_iter().max_by_key(longest).unwrap_or_default();
    runs.into_iter()
        .filter(|(_, run)| run.len() > 1)
        .map(|(stem, run)| Family::of_cells(&stem, run, sample))
        .collect()
}

/// A name without one of its numbers, and that number.
fn split_number(title: &str, takes_last: bool) -> Option<(String, f64)> {
    if let Some(number) = plain(title).filter(|number| number.is_finite()) {
        return Some((String::new(), number));
    }
    let is_digit = |letter: char| letter.is_ascii_digit();
    let at = if takes_last { title.rfind(is_digit) } else { title.find(is_digit) }?;
    let is_of_number = |letter: char| is_digit(letter) || letter == '.';
    let around = title[..at].trim_end_matches(is_of_number).len()
        ..title.len() - title[at..].trim_start_matches(is_of_number).len();
    let number = title[around.clone()].trim_matches('.').parse::<f64>().ok()?;
    let (before, after) = (&title[..around.start], &title[around.end..]);
    let (before, number) = if before == "-" { ("", -number) } else { (before, number) };
    let stem = format!(
        "{} {}",
        before.trim_end_matches(['_', '[', '(', ' ']),
        after.trim_start_matches(['_', ']', ')', ' '])
    );
    Some((stem.trim().to_owned(), number))
}

/// The longest run of numbers or of pairs in a row with no names.
fn bare(sample: &Sample, request: &Request) -> Option<Family> {
    let is_value = |column: usize| {
        let fits = |cell: &str| {
            if sample.has_pairs { pair(cell).is_some() } else { is_numeric(cell) || is_missing(cell) }
        };
        2 * sample.cells(column).take(5).filter(|cell| fits(without_key(cell))).count()
            > sample.rows.len().min(5)
    };
    let columns = Vec::from_iter((0..sample.width()).map(|column| (column, is_value(column))));
    let run = columns.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1).max_by_key(|run| run.len())?;
    let mut columns = Vec::from_iter(run.iter().map(|(column, _)| *column));
    if sample.has_pairs {
        return Some(Family {
            title: String::new(),
            length: 2 * columns.len(),
            columns,
            numbering: Vec::new(),
            shape: Shape::Pairs,
            is_complex: false,
        });
    }
    if let Some(first) =
        sample.numbers(columns[0]).filter(|first| first.len() > 1 && first.is_sorted_by(|a, b| a < b))
    {
        /// So few rows may rise by chance, though not by counting the seconds since 1970.
        const CHANCE_ROWS: usize = 8;
        let is_sure = first.len() > CHANCE_ROWS || first[0] >= 1e9;
        let has_one_meaning = counts_up(&first) || request.axis == Some(1);
        if is_sure && has_one_meaning {
            columns.remove(0);
        } else if is_sure
            || !request.gives_axis()
            || evident_domain(&first).is_some() && first.len() > 2 && is_even(&first)
        {
            return None;
        }
    }
    let is_long = columns.len() >= LEAST_BARE_RUN
        || columns.len() >= LEAST_RUN && (columns[0] > 0 || sample.numbers(0).is_none());
    is_long.then(|| Family {
        numbering: Vec::new(),
        ..Family::of_cells("", columns.into_iter().map(|column| (column as f64, column)).collect(), sample)
    })
}

/// The columns that are in no family of the longest length.
fn other_columns(families: &[Family], sample: &Sample) -> Vec<usize> {
    let mut is_other = vec![true; sample.width()];
    let longest = families.iter().filter(|family| family.length == families[0].length);
    longest
        .flat_map(|family| &family.columns)
        .for_each(|&column| is_other.get_mut(column).into_iter().for_each(|other| *other = false));
    (0..sample.width()).filter(|&column| is_other[column]).collect()
}

/// Whether some column describes each row, as an axis or a count of the rows does not.
pub(super) fn has_labels(families: &[Family], sample: &Sample) -> bool {
    let is_label = |column: usize| {
        sample.numbers(column).is_none_or(|values| {
            !counts_up(&values) && (!is_even(&values) || !sample.title(column).is_empty())
        })
    };
    families[0].shape != Shape::Cells || other_columns(families, sample).into_iter().any(is_label)
}

/// Whether the longest family runs along one response, and is not several responses side by side.
fn runs_along_rows(longest: &Family, families: &[Family], sample: &Sample, request: &Request) -> bool {
    let name = longest.name();
    let is_from_zero = longest.numbering.first() == Some(&0.0);
    let least = match longest.shape {
        _ if longest.is_of_points() => 2,
        Shape::Cells if longest.title.is_empty() || numbered_domain(longest).is_some() => 3,
        Shape::Cells if longest.is_of_parts() && is_from_zero => 4,
        _ if request.axis == Some(1) => 2,
        _ => LEAST_RUN,
    };
    // The rows of a table on its side start with their names, one of them that of the axis.
    let is_on_its_side =
        sample.cells(0).chain([sample.title(0)]).any(|cell| Name::new(cell).domain().is_some())
            && sample.cells(0).all(|cell| cell.starts_with(char::is_alphabetic))
            && longest.title.is_empty()
            && longest.shape == Shape::Cells;
    if longest.length < least || is_on_its_side {
        return false;
    }
    if request.axis == Some(1) || sample.titles.is_none() {
        return true;
    }
    // pandas numbers the columns of an array that has its axis first.
    let is_plain_axis =
        |values: Vec<f64>| values.len() > 3 && is_even(&values) && evident_domain(&values).is_some();
    if longest.title.is_empty() && sample.numbers(longest.columns[0]).is_some_and(is_plain_axis) {
        return false;
    }
    let others = other_columns(families, sample);
    if others.iter().any(|&column| is_axis(column, longest, sample, request))
        || numbers_responses(&name) && !longest.is_of_points() && longest.shape == Shape::Cells
    {
        return false;
    }
    let counts_points = |&column: &usize| {
        Name::new(sample.title(column)).has(&["tap", "bin", "sample", "point"])
            && sample.numbers(column).is_some_and(|values| counts_up(&values))
    };
    let is_tall =
        longest.length < MANY && sample.rows.len() > longest.length && !has_labels(families, sample);
    let is_named_along_rows = longest.is_of_points()
        || longest.title.is_empty()
        || is_from_zero && longest.is_of_parts()
        || numbered_domain(longest).is_some();
    !is_tall || is_named_along_rows && !others.iter().any(counts_points)
}

/// Whether a column beside the `longest` family is the frequency or delay of its rows.
fn is_axis(column: usize, longest: &Family, sample: &Sample, request: &Request) -> bool {
    let name = Name::new(sample.title(column));
    let Some(mut values) = sample.numbers(column) else { return false };
    // Rows may be sorted by frequency and then by position, and the head may end within a response.
    values.dedup();
    let runs = values.len() > 1
        && Order::of_repeating(&values, false).map_or_else(|odd| odd + 1 == values.len(), |_| true);
    let is_of_taps = longest.is_of_points() || longest.is_of_parts() && longest.length >= MANY;
    match name.domain() {
        _ if sample.rows.len() == 1 => name.domain() == Some(Domain::Frequency) && !is_of_taps,
        _ if !runs => false,
        Some(Domain::Frequency) => !is_of_taps || values.len() > 3 && is_even(&values),
        Some(Domain::Delay) => {
            let is_delay = axis::scaled(&name, Domain::Delay, &values, request)
                .is_ok_and(|scaled| scaled.is_some_and(|scaled| !scaled.is_clock()));
            is_even(&values[..values.len().min(3)])
                && (is_delay
                    || name.has(&["delay", "tau"])
                    || !is_of_taps && !longest.is_of_parts() && longest.length < MANY.min(sample.rows.len()))
        }
        None => {
            let is_nameless =
                name.words().is_empty() || name.has(&["unnamed", "x", "stimulus"]) && name.words().len() == 1;
            column == 0
                && is_nameless
                && !is_of_taps
                && (evident_domain(&values).is_some()
                    || request.axis_unit.is_some() && !(longest.title.is_empty() && counts_up(&values))
                    || is_even(&values) && values.iter().any(|value| value.fract() != 0.0))
        }
    }
}
