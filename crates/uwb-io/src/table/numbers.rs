//! Cells to numbers: decimal commas, thousands separators and `1+2i`.

use uwb_core::Complex64;

use super::Cell;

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
pub(super) fn evidence(text: &str) -> Option<Decimal> {
    if !text.contains([',', '.']) {
        return None;
    }
    match (numeric(text, Decimal::Point), numeric(text, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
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
    let bare = text.trim_matches(['(', ')']).strip_suffix(['i', 'j', 'I', 'J'])?;
    let bare = bare.trim_end_matches('*').replace(' ', "").replace('−', "-").replace("+-", "-");
    let is_sign = |(at, _): &(usize, &str)| !bare[..*at].ends_with(['e', 'E']);
    match bare.rmatch_indices(['+', '-']).find(is_sign) {
        Some((at @ 1.., _)) => Some(Complex64::new(real(&bare[..at], decimal)?, real(&bare[at..], decimal)?)),
        _ => Some(Complex64::new(0.0, real(&bare, decimal)?)),
    }
}
