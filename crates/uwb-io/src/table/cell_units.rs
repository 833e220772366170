//! Numbers with their unit in the cell, as in `1.5 m`.

use std::borrow::Cow;
use std::mem::discriminant;

use super::cells::Row;
use super::numbers::{is_numeric, measured, without_mark};
use crate::units::Unit;

/// Rewrites as plain numbers the columns that mostly have units, and returns the unit of each.
/// A cell with a unit of another kind stays text, to be refused as such.
pub(super) fn strip(rows: &mut [Row]) -> Vec<Option<String>> {
    /// The rows, spread over the table, that say whether a column has units.
    const SAMPLED_ROWS: usize = 50;
    let step = rows.len().div_ceil(SAMPLED_ROWS).max(1);
    let sample = Vec::from_iter(rows.iter().rev().step_by(step).filter(|row| !row.is_comment));
    let width = sample.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let unit_of = |column: usize| {
        let cells = || sample.iter().filter_map(|row| row.cells.get(column));
        let units = Vec::from_iter(cells().filter_map(|cell| measured(cell)));
        let (_, unit, word) = *units.first()?;
        (units.len() > 1 && units.len() > cells().filter(|cell| is_numeric(cell)).count())
            .then(|| (unit, word.to_owned()))
    };
    let units = Vec::from_iter((0..width).map(unit_of));
    for row in rows.iter_mut().filter(|row| !row.is_comment) {
        for (cell, (unit, word)) in
            row.cells.iter_mut().zip(&units).filter_map(|(cell, unit)| Some((cell, unit.as_ref()?)))
        {
            if let Some(number) = in_unit(cell, *unit, word) {
                *cell = Cow::Owned(without_mark(number));
            }
        }
    }
    units.into_iter().map(|unit| unit.map(|(_, word)| word)).collect()
}

fn in_unit(cell: &str, wanted: Unit, wanted_word: &str) -> Option<f64> {
    let (number, unit, word) = measured(cell)?;
    match unit {
        // Decibels of one reference do not convert to those of another.
        Unit::Decibels => word.eq_ignore_ascii_case(wanted_word).then_some(number),
        _ if unit == wanted => Some(number),
        _ => (discriminant(&unit) == discriminant(&wanted)).then(|| unit.in_si(number) / wanted.in_si(1.0)),
    }
}
