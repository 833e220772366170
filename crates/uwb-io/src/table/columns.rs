//! A table's columns, each with its entry in the ledger.

use uwb_core::Complex64;

use super::order::Order;
use super::{Cell, Table, label_of, not_a_number};
use crate::Label;
use crate::error::{Problem, quoted};
use crate::labels::STORED_PREFIX;
use crate::ledger::{Entry, Ledger};
use crate::names::{Domain, Name, Part};
use crate::pairing::Member;

/// Columns that count rows, points or responses.
#[rustfmt::skip]
const COUNTERS: &[&str] = &[
    "index", "idx", "n", "no", "nr", "k", "sample", "tap", "bin", "point", "pnt", "response", "row", "unnamed", "sequence",
];

pub(super) struct Column<'a> {
    pub(super) title: String,
    pub(super) name: Name,
    pub(super) cells: Vec<&'a Cell>,
    pub(super) is_numeric: bool,
    pub(super) is_complex: bool,
    /// Its first cell that is no finite number.
    pub(super) flaw: Option<Problem>,
    pub(super) entry: Entry,
}

/// The columns that hold anything. `place` tells those of one block from another's.
pub(super) fn columns<'a>(table: &'a Table, place: &str, ledger: &mut Ledger) -> Vec<Column<'a>> {
    let column = |index: usize| {
        let cells = Vec::from_iter(table.cells_of(index).map(|(_, cell)| cell));
        if cells.iter().all(|cell| **cell == Cell::Empty) {
            return None;
        }
        let title = table.header[index].clone();
        let name = table.name(index);
        let is_numeric = table.is_numeric(index);
        // NumPy writes the frequencies of a complex table as complex numbers too.
        let is_axis = index == 0 && table.header.len() > 1 && cells.iter().all(|cell| cell.value().im == 0.0);
        let is_complex = !is_axis && cells.iter().any(|cell| matches!(cell, Cell::Complex(_)));
        let kind = if is_complex {
            "complex"
        } else if is_numeric {
            "real"
        } else {
            "texts"
        };
        let shown = if title.is_empty() { format!("column {index}") } else { title.clone() };
        let entry = ledger.enter(shown + place, format!("{} {kind}", cells.len()));
        let flaw = flaw(table, index, &name);
        Some(Column { title, name, cells, is_numeric, is_complex, flaw, entry })
    };
    (0..table.header.len()).filter_map(column).collect()
}

fn flaw(table: &Table, column: usize, name: &Name) -> Option<Problem> {
    // Minus infinity in decibels is an exact zero.
    let zero = (name.part() == Some(Part::Decibels)).then_some(Cell::Number(f64::NEG_INFINITY));
    let (line, cell) =
        table.cells_of(column).find(|(_, cell)| !cell.value().is_finite() && Some(*cell) != zero.as_ref())?;
    let problem = match cell {
        Cell::Text(text) => not_a_number(text, column),
        _ => {
            let cause =
                format!("column {column} {} is empty, NaN or infinite", quoted(&table.header[column]));
            Problem::bad_value(cause, "mend or remove that value")
        }
    };
    Some(problem.at_line(line))
}

impl Column<'_> {
    pub(super) fn reals(&self) -> impl Iterator<Item = f64> + Clone {
        self.cells.iter().map(|cell| cell.value().re)
    }

    pub(super) fn values(&self) -> Vec<Complex64> {
        self.cells.iter().map(|cell| cell.value()).collect()
    }

    pub(super) fn member(&self) -> Member {
        Member::new(&self.title, self.name.clone(), self.is_complex)
    }

    /// The name of a label that we wrote, or that `--columns` marks as one.
    pub(super) fn stored_label(&self) -> Option<&str> {
        self.title.strip_prefix(STORED_PREFIX)
    }

    pub(super) fn domain(&self) -> Option<Domain> {
        self.name.domain().filter(|_| self.is_numeric && !self.is_complex && self.stored_label().is_none())
    }

    /// Whether its name says that it holds values of the channel.
    pub(super) fn is_named_as_values(&self) -> bool {
        self.is_complex || self.name.part().is_some() || self.name.parameter.is_some()
    }

    pub(super) fn is_named_as_counter(&self) -> bool {
        self.name.part().is_none() && self.name.has(COUNTERS)
    }

    pub(super) fn is_whole(&self) -> bool {
        self.reals().all(|value| value.fract() == 0.0)
    }

    /// Whether it keeps one value all through each response.
    pub(super) fn is_steady(&self, order: &Order) -> bool {
        let is_nan = |row: usize| matches!(self.cells[row], Cell::Number(number) if number.is_nan());
        order.is_steady(|first, other| {
            self.cells[first] == self.cells[other] || is_nan(first) && is_nan(other)
        })
    }

    pub(super) fn is_constant(&self) -> bool {
        self.is_steady(&Order::in_turn(self.cells.len(), self.cells.len()))
    }

    /// Its value for each response.
    pub(super) fn label(&self, order: &Order) -> Label {
        label_of(&Vec::from_iter((0..order.count()).map(|response| self.cells[order.row(response, 0)])))
    }
}
