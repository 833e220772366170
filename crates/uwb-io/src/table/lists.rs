//! A whole response in one cell, as Python, NumPy and JSON print a list.

use uwb_core::Complex64;

use super::Cell;
use super::numbers::{self, Decimal};

/// Fewer numbers than this, with no brackets, may be a date, a name or a number with its thousands.
const LEAST_UNBRACKETED: usize = 8;

/// How the numbers of a list were written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Written {
    Real,
    Complex,
    /// Real, in inner brackets of two, as in `[[1, 2], [3, 4]]`.
    Pairs,
}

/// The number of values in a cell, if it is a list.
pub(super) fn list_length(cell: &str) -> Option<usize> {
    let is_bracketed =
        cell.ends_with([']', ')']) && (cell.starts_with(['[', '(']) || cell.starts_with("array("));
    if !is_bracketed && cell.len() < 2 * LEAST_UNBRACKETED - 1 {
        return None;
    }
    let mut values = Vec::new();
    let is_list = parse(cell, &mut values).is_ok() || is_bracketed && cell.contains("...");
    Some(values.len()).filter(|&length| is_list && length >= if is_bracketed { 3 } else { LEAST_UNBRACKETED })
}

/// Puts a list's numbers in `values`.
///
/// # Errors
/// The word that is no number.
pub(super) fn parse<'a>(cell: &'a str, values: &mut Vec<Complex64>) -> Result<Written, &'a str> {
    values.clear();
    let bytes = cell.as_bytes();
    let mut is_complex = false;
    let mut brackets = 0;
    // NumPy pads "1.+2.j" to "1. +2.j", so a sign after mere spaces may start the same number's second part.
    let mut may_continue = false;
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        if is_mark(byte) {
            brackets += usize::from(matches!(byte, b'[' | b'('));
            may_continue &= byte.is_ascii_whitespace();
            at += 1;
        } else if let Some((value, length)) = leading_number(&bytes[at..])
            .filter(|(_, length)| bytes.get(at + length).is_none_or(|&next| is_mark(next)))
        {
            values.push(value.into());
            may_continue = true;
            at += length;
        } else {
            let word = &cell
                [at..at + bytes[at..].iter().position(|&byte| is_mark(byte)).unwrap_or(bytes.len() - at)];
            at += word.len();
            match (numbers::cell(word, Decimal::Point), values.last_mut()) {
                (Cell::Complex(part), Some(last)) if may_continue && is_imaginary_part(word) => {
                    last.im = part.im
                }
                (Cell::Complex(value), _) => values.push(value),
                (Cell::Number(value), _) => values.push(value.into()),
                _ if word == "array" || word.starts_with("np.") || word.starts_with("dtype=") => {
                    at += usize::from(bytes.get(at) == Some(&b'('));
                    continue;
                }
                _ => return Err(word),
            }
            is_complex |= word.ends_with(['i', 'j', 'I', 'J']);
            may_continue = false;
        }
    }
    let is_nested = values.len() > 2
        && values.len().is_multiple_of(2)
        && (values.len() / 2..=values.len() / 2 + 1).contains(&brackets)
        && brackets > 2;
    Ok(if is_complex {
        Written::Complex
    } else if is_nested {
        Written::Pairs
    } else {
        Written::Real
    })
}

fn is_mark(byte: u8) -> bool {
    matches!(byte, b',' | b' ' | b';' | b'|' | b'[' | b']' | b'(' | b')' | b'\t' | b'\n' | b'\r' | b'\'')
}

fn is_imaginary_part(word: &str) -> bool {
    word.starts_with(['+', '-'])
        && word.get(..word.len() - 1).is_some_and(|number| fast_float2::parse::<f64, _>(number).is_ok())
}

/// The number that `bytes` start with, and its length. Chips give whole numbers, which go fastest.
#[inline]
pub(super) fn leading_number(bytes: &[u8]) -> Option<(f64, usize)> {
    /// So many digits are exact in a float.
    const EXACT_DIGITS: usize = 15;
    let start = usize::from(bytes.first() == Some(&b'-'));
    let mut end = start;
    let mut whole = 0i64;
    while let Some(digit) = bytes.get(end).map(|byte| byte.wrapping_sub(b'0')).filter(|&digit| digit < 10) {
        whole = whole.wrapping_mul(10).wrapping_add(digit.into());
        end += 1;
    }
    if end == start || end - start > EXACT_DIGITS || matches!(bytes.get(end), Some(b'.' | b'e' | b'E')) {
        return fast_float2::parse_partial(bytes).ok();
    }
    Some((if start == 1 { -(whole as f64) } else { whole as f64 }, end))
}
