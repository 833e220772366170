//! Tables that come in another shape: lying on their side, or as a bare array.

use super::{Cell, Table, traces};
use crate::Array;
use crate::axis::{evident_domain, is_even};
use crate::contents::{Contents, Variable};
use crate::error::Parsed;
use crate::names::Name;
use crate::options::{Flag, Request};

/// Turns a table whose rows each start with their name, one of them that of an axis.
pub(super) fn upright(table: Table) -> Table {
    let names = table
        .cells_of(0)
        .map(|(_, cell)| if let Cell::Text(name) = cell { Some(name.to_string()) } else { None });
    let is_on_its_side = |names: &Vec<String>| {
        table.header.len() > 2
            && !table.is_named()
            && names.iter().take(4).any(|name| Name::new(name).domain().is_some())
    };
    let Some(header) = names.collect::<Option<Vec<String>>>().filter(is_on_its_side) else { return table };
    let columns = 1..table.header.len();
    Table {
        cells: columns
            .clone()
            .flat_map(|column| table.cells_of(column).map(|(_, cell)| cell.clone()))
            .collect(),
        lines: vec![table.lines[0]; columns.len()],
        header,
        units: Vec::new(),
        ..table
    }
}

/// The axis along which a matrix has frequencies or delays as its first column or row, if it plainly has.
pub(crate) fn axis_of_array(array: &Array, request: &Request) -> Option<usize> {
    /// Fewer values may rise evenly by chance.
    const LEAST_POINTS: usize = 4;
    let &[rows, columns] = &array.shape[..] else { return None };
    let has_axis = |&axis: &usize| {
        let (step, points) = if axis == 0 { (columns, rows) } else { (1, columns) };
        let first = Vec::from_iter(array.values.iter().step_by(step.max(1)).take(points));
        let values = Vec::from_iter(first.iter().map(|value| value.re));
        let is_plain =
            evident_domain(&values).is_some() || request.axis_unit.is_some() || !request.gives_axis();
        points >= LEAST_POINTS && first.iter().all(|value| value.im == 0.0) && is_even(&values) && is_plain
    };
    (0..2)
        .filter(|&axis| rows.min(columns) > 1 && request.axis.is_none_or(|given| given == axis))
        .find(has_axis)
}

/// Adds the traces of a matrix that [`axis_of_array`] has found an axis in.
pub(crate) fn traces_of_array(variable: &Variable, contents: &mut Contents, request: &Request) -> Parsed<()> {
    let array = &variable.array;
    let axis = axis_of_array(array, request).unwrap_or(0);
    request.honour(Flag::Axis);
    let width = array.shape[1 - axis];
    let cell = |value: uwb_core::Complex64| {
        if array.is_complex { Cell::Complex(value) } else { Cell::Number(value.re) }
    };
    let table = Table {
        preamble: Vec::from_iter(variable.words().parameter),
        header: super::header::asked_names(width, request)?.unwrap_or_else(|| vec![String::new(); width]),
        lines: (1..=array.shape[axis]).collect(),
        cells: array.clone().into_rows(1 - axis)?.into_iter().map(cell).collect(),
        ..Table::default()
    };
    traces::add_traces(&[table], contents, request)
}
