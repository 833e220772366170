//! One column of amplitudes, from a table or an array.

use std::path::Path;

use uwb_core::{Complex64, Note};

use crate::error::Problem;
use crate::names::{Name, Part};
use crate::{Error, Table, formats, read_array, read_table};

/// Amplitudes as a file has them: nothing has checked that they are positive.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Amplitudes {
    /// The values; of complex ones, the magnitudes.
    pub values: Vec<f64>,
    /// The line of each in a table; otherwise empty.
    pub lines: Vec<usize>,
    /// What was converted or left out.
    pub warnings: Vec<Note>,
}

/// Reads the column or array called `name`, or the only one. A column headed as decibels is made linear.
///
/// # Errors
/// Fails if the file cannot be read or the choice is not clear, and for an array of several dimensions.
pub fn read_amplitudes(path: &Path, name: Option<&str>) -> Result<Amplitudes, Error> {
    if formats::is_table(path) {
        return of_table(&read_table(path)?, name);
    }
    let array = read_array(path, name)?;
    if array.long_axes().count() > 1 {
        let remedy = "give one vector of amplitudes, or use `uwb analyze` to fit every tap";
        return Err(Problem::ambiguous(format!("the array is {}", array.describe()), remedy).in_file(path));
    }
    Ok(Amplitudes { values: magnitudes(&array.values), lines: Vec::new(), warnings: Vec::new() })
}

fn of_table(table: &Table, name: Option<&str>) -> Result<Amplitudes, Error> {
    let mut columns = table.numeric_columns();
    let mut warnings = Vec::from_iter(table.footer_note());
    if name.is_none() && table.lines().len() == 1 {
        let row = columns.iter().map(|&column| table.values(column)).collect::<Result<Vec<_>, _>>()?.concat();
        return Ok(Amplitudes {
            values: magnitudes(&row),
            lines: vec![table.lines()[0]; row.len()],
            warnings,
        });
    }
    let counts_rows = |column: usize| {
        table.numbers(column).is_ok_and(|values| values.windows(2).all(|pair| pair[1] == pair[0] + 1.0))
    };
    if columns.len() > 1 {
        columns.retain(|&column| !counts_rows(column));
    }
    let column = match (name, &columns[..]) {
        (Some(name), _) => table.column(name)?,
        (None, &[only]) => only,
        _ => return Err(table.no_column("the amplitudes", "--column")),
    };
    let mut values = magnitudes(&table.values(column)?);
    if Name::new(&table.header()[column]).part() == Some(Part::Decibels) {
        values.iter_mut().for_each(|value| *value = 10f64.powf(*value / 20.0));
        warnings.push(Note::new(
            "decibels",
            "The column is headed as decibels, and was made linear by 10^(x/20).",
        ));
    }
    Ok(Amplitudes { values, lines: table.lines().to_vec(), warnings })
}

/// Real values keep their sign, so that a negative one is found out.
fn magnitudes(values: &[Complex64]) -> Vec<f64> {
    let is_complex = values.iter().any(|value| value.im != 0.0);
    values.iter().map(|value| if is_complex { value.norm() } else { value.re }).collect()
}
