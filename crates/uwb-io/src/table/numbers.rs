//! Cells to numbers: decimal commas, thousands separators and `1+2i`.

use uwb_core::Complex64;

use super::Cell;
use crate::error::{Parsed, Problem, quoted};
use crate::units::Unit;

/// Which letter marks the decimals in a table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Decimal {
    Point,
    Comma,
}

pub(super) fn is_numeric(text: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|decimal| numeric(text, decimal).is_some())
}

/// What spreadsheets and scripts write where a number is missing.
const MISSING: [&str; 12] =
    ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "N/A", "n/a", "NA", "None", "null"];

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.contains(&cell)
}

/// The mark that a cell can only be read with: `0.5` and `1,234.5` tell, and `1.234` does not.
fn evidence(text: &str) -> Option<Decimal> {
    if !text.contains([',', '.']) {
        return None;
    }
    match (numeric(text, Decimal::Point), numeric(text, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

/// The mark of a table with these cells, each with its line.
pub(super) fn decimal<'a>(cells: impl Iterator<Item = (usize, &'a str)> + Clone) -> Parsed<Decimal> {
    let Some(with_comma) =
        cells.clone().find(|(_, cell)| cell.contains(',') && is_numeric(cell) && !is_bracketed_pair(cell))
    else {
        return Ok(Decimal::Point);
    };
    let first_with = |decimal: Decimal| cells.clone().find(|(_, cell)| evidence(cell) == Some(decimal));
    match (first_with(Decimal::Point), first_with(Decimal::Comma)) {
        (Some(_), None) => Ok(Decimal::Point),
        (None, Some(_)) => Ok(Decimal::Comma),
        (point, comma) => {
            let (line, cell) = point.max(comma).unwrap_or(with_comma);
            let cause = format!(
                "it is not clear whether a point or a comma marks the decimals, as in {}",
                quoted(cell)
            );
            Err(Problem::ambiguous(cause, "save it with one decimal mark and no thousands separators")
                .at_line(line))
        }
    }
}

/// Whether its comma stands between a real and an imaginary part, as in `(1,2)`.
fn is_bracketed_pair(cell: &str) -> bool {
    cell.starts_with('(') && !cell.trim_end_matches(')').ends_with(['i', 'j', 'I', 'J'])
}

/// A real number, with whichever mark it can be read.
pub(super) fn plain(text: &str) -> Option<f64> {
    real(text, evidence(text).unwrap_or(Decimal::Point))
}

/// A number with no decimal mark, so that it reads the same in any table.
pub(super) fn without_mark(number: f64) -> String {
    let scientific = format!("{number:e}");
    match scientific.split_once('.').and_then(|(whole, rest)| Some((whole, rest.split_once('e')?))) {
        _ if number.fract() == 0.0 && number.abs() < 1e15 => format!("{number}"),
        Some((whole, (fraction, exponent))) => {
            format!("{whole}{fraction}e{}", exponent.parse::<i32>().unwrap_or(0) - fraction.len() as i32)
        }
        None => scientific,
    }
}

/// A number with its unit, such as `1.5 m`: the number, the unit and the unit's word.
pub(super) fn measured(text: &str) -> Option<(f64, Unit, &str)> {
    let number = text.trim_end_matches(|letter: char| letter.is_alphabetic() || letter == '°');
    let word = Some(&text[number.len()..]).filter(|word| !word.is_empty() && !number.is_empty())?;
    let number = number.trim_end();
    // Before a unit, "1,500" may be a thousand times what it seems.
    let is_clear = !number.contains(',') || evidence(number).is_some();
    Some((plain(number).filter(|_| is_clear)?, Unit::of(&word.to_lowercase())?, word))
}

pub(super) fn cell(text: &str, decimal: Decimal) -> Cell {
    numeric(text, decimal)
        .unwrap_or_else(|| if text.is_empty() { Cell::Empty } else { Cell::Text(text.into()) })
}

fn numeric(text: &str, decimal: Decimal) -> Option<Cell> {
    real(text, decimal).map(Cell::Number).or_else(|| complex(text, decimal).map(Cell::Complex))
}

fn real(text: &str, decimal: Decimal) -> Option<f64> {
    if (decimal == Decimal::Point || !text.contains('.'))
        && let Ok(value) = fast_float2::parse(text)
    {
        return Some(value);
    }
    let (mark, group) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let text = text.trim_start_matches('\'').replace('−', "-");
    let (whole, fraction) = text.split_once(mark).unwrap_or((&text, "0"));
    let mut groups = whole.split([group, ' ', '\u{a0}', '\u{202f}', '\'']);
    let leading = groups.next()?.trim_start_matches(['-', '+']);
    let mut rest = groups.peekable();
    let is_grouped = (1..=3).contains(&leading.len()) && !leading.starts_with('0');
    if fraction.is_empty() || rest.peek().is_some() && !(is_grouped && rest.all(|digits| digits.len() == 3)) {
        return None;
    }
    let plain: String =
        whole.chars().filter(|letter| letter.is_alphanumeric() || "+-".contains(*letter)).collect();
    let is_plain =
        whole.chars().all(|letter| letter.is_ascii_digit() || "+-eE.,' \u{a0}\u{202f}".contains(letter));
    fast_float2::parse(if text.contains(mark) { format!("{plain}.{fraction}") } else { plain })
        .ok()
        .filter(|_| is_plain)
}

fn complex(text: &str, decimal: Decimal) -> Option<Complex64> {
    // As Octave, C++ and Fortran print it.
    if let Some((re, im)) = text.strip_prefix('(').and_then(|text| text.strip_suffix(')')?.split_once(',')) {
        let parts = fast_float2::parse(re.trim()).ok().zip(fast_float2::parse(im.trim()).ok());
        if let Some((re, im)) = parts {
            return Some(Complex64::new(re, im));
        }
    }
    let bare = text.trim_matches(['(', ')']).strip_suffix(['i', 'j', 'I', 'J'])?;
    let bare = bare.trim_end_matches('*').replace(' ', "").replace('−', "-").replace("+-", "-");
    let is_sign = |(at, _): &(usize, &str)| !bare[..*at].ends_with(['e', 'E']);
    match bare.rmatch_indices(['+', '-']).find(is_sign) {
        Some((at @ 1.., _)) => Some(Complex64::new(real(&bare[..at], decimal)?, real(&bare[at..], decimal)?)),
        _ => Some(Complex64::new(0.0, real(&bare, decimal)?)),
    }
}
