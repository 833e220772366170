//! Which row of a long table is which point of which response.

use std::collections::HashMap;

use crate::axis::is_monotonic;

/// The rows of a table as responses of equally many points.
#[derive(Clone, Debug)]
pub(super) struct Order {
    pub(super) points: usize,
    /// The row of each point, response after response; `None` if that is the rows' own order.
    rows: Option<Vec<usize>>,
    length: usize,
}

impl Order {
    /// `length` rows that hold one response after another.
    pub(super) fn in_turn(length: usize, points: usize) -> Self {
        Self { points: points.max(1), rows: None, length }
    }

    /// From an axis that runs up or down, and starts again for each response.
    ///
    /// # Errors
    /// The first row that does not fit.
    pub(super) fn of_repeating(axis: &[f64], allows_repeats: bool) -> Result<Self, usize> {
        let after_repeats =
            if allows_repeats { axis.iter().position(|&value| value != axis[0]).unwrap_or(1) } else { 1 };
        let period = (after_repeats..axis.len()).find(|&row| axis[row] == axis[0]).unwrap_or(axis.len());
        let is_rising = axis[period - 1] >= axis[0];
        let is_odd = |row: usize| match row.checked_sub(period) {
            Some(earlier) => axis[row] != axis[earlier],
            None if row == 0 => false,
            None if axis[row] == axis[row - 1] => !allows_repeats,
            None => (axis[row] > axis[row - 1]) != is_rising,
        };
        let odd = (0..axis.len())
            .find(|&row| is_odd(row))
            .or((!axis.len().is_multiple_of(period)).then_some(axis.len() - 1));
        odd.map_or(Ok(Self::in_turn(axis.len(), period)), Err)
    }

    /// From an axis on which every value occurs equally often, its k-th time being response k's.
    /// That may be chance, so the caller looks for a label that agrees.
    pub(super) fn of_interleaved(axis: &[f64]) -> Option<Self> {
        let mut places: HashMap<u64, usize> = HashMap::new();
        let mut rows_of: Vec<Vec<usize>> = Vec::new();
        for (row, value) in axis.iter().enumerate() {
            let place = *places.entry((value + 0.0).to_bits()).or_insert(rows_of.len());
            rows_of.resize(rows_of.len().max(place + 1), Vec::new());
            rows_of[place].push(row);
        }
        let count = rows_of[0].len();
        let distinct = Vec::from_iter(rows_of.iter().map(|rows| axis[rows[0]]));
        if count < 2 || rows_of.iter().any(|rows| rows.len() != count) || !is_monotonic(&distinct) {
            return None;
        }
        let rows = (0..count).flat_map(|response| rows_of.iter().map(move |rows| rows[response])).collect();
        Some(Self { points: rows_of.len(), rows: Some(rows), length: axis.len() })
    }

    pub(super) fn count(&self) -> usize {
        self.length / self.points
    }

    pub(super) fn row(&self, response: usize, point: usize) -> usize {
        let place = response * self.points + point;
        self.rows.as_ref().map_or(place, |rows| rows[place])
    }

    /// A column's values, response after response.
    pub(super) fn arranged<T: Copy>(&self, values: Vec<T>) -> Vec<T> {
        self.rows.as_ref().map(|rows| rows.iter().map(|&row| values[row]).collect()).unwrap_or(values)
    }

    /// Whether `same` holds between the rows of each response and its first.
    pub(super) fn is_steady(&self, same: impl Fn(usize, usize) -> bool) -> bool {
        (0..self.count()).all(|response| {
            (1..self.points).all(|point| same(self.row(response, 0), self.row(response, point)))
        })
    }
}
