//! One column of amplitudes, from a table or an array.

use std::path::Path;

use uwb_core::{Complex64, Note};

use crate::error::{Parsed, Problem, quoted};
use crate::interpret::{choose_array, merge_parts};
use crate::names::{Name, Part};
use crate::options::Request;
use crate::values::{Converter, Form, Purpose, Scale};
use crate::{Error, ReadOptions, Table, formats, read_array, read_columns};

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

/// Reads the column or array called `name`, or the only one. Decibels and powers, where their name
/// shows them, are made amplitudes.
///
/// # Errors
/// Fails if the file cannot be read or the choice is not clear, and for an array of several dimensions.
pub fn read_amplitudes(path: &Path, name: Option<&str>) -> Result<Amplitudes, Error> {
    read_amplitudes_with(path, name, &ReadOptions::default())
}

/// As [`read_amplitudes`], with the options for values, sheets and headers.
///
/// # Errors
/// Also fails for an option that does not apply.
pub fn read_amplitudes_with(
    path: &Path,
    name: Option<&str>,
    options: &ReadOptions,
) -> Result<Amplitudes, Error> {
    let of_file = ReadOptions { values: None, ..options.clone() };
    let column = if crate::file_names::is_table(path) {
        of_table(&read_columns(path, &of_file)?, name)?
    } else {
        of_array(path, name, &of_file)?
    };
    let of_values = ReadOptions { values: options.values, ..ReadOptions::default() };
    column.into_amplitudes(&Request::new(&of_values)).map_err(|problem| problem.in_file(path))
}

/// The chosen numbers as they stand.
struct Column {
    name: Name,
    numbers: Vec<Complex64>,
    lines: Vec<usize>,
    warnings: Vec<Note>,
}

impl Column {
    /// Real values keep their sign, so that a negative one is found out.
    fn into_amplitudes(mut self, request: &Request) -> Parsed<Amplitudes> {
        let is_complex = self.numbers.iter().any(|number| number.im != 0.0);
        let form = if is_complex { Form::Complex } else { Form::Single(Scale::of(&self.name)) };
        Converter { purpose: Purpose::Fit, notes_decibels: true, request, warnings: &mut self.warnings }
            .convert(&mut self.numbers, form)?;
        request.check()?;
        let values =
            self.numbers.iter().map(|number| if is_complex { number.norm() } else { number.re }).collect();
        Ok(Amplitudes { values, lines: self.lines, warnings: self.warnings })
    }
}

fn of_array(path: &Path, name: Option<&str>, options: &ReadOptions) -> Result<Column, Error> {
    let request = Request::new(options);
    let chosen = formats::parse_one(path, &request).and_then(|mut contents| {
        request.check()?;
        if !contents.traces.is_empty() {
            return Ok(None);
        }
        merge_parts(&mut contents);
        let index = choose_array(&contents, name)?;
        contents.assign(index, crate::Role::Data, "it holds the amplitudes");
        let mut warnings = Vec::new();
        if name.is_none() {
            contents.ledger.report(&mut Vec::new(), &mut warnings);
        }
        let variable = contents.arrays.swap_remove(index);
        Ok(Some((variable.words(), variable.array, warnings)))
    });
    let (name, array, warnings) = match chosen.map_err(|problem| problem.in_file(path))? {
        Some(chosen) => chosen,
        None => (Name::new("linear"), read_array(path, name)?, Vec::new()),
    };
    if array.long_axes().count() > 1 {
        let remedy = "give one vector of amplitudes, or use `uwb analyze` to fit every tap";
        return Err(Problem::ambiguous(format!("the array is {}", array.describe()), remedy).in_file(path));
    }
    Ok(Column { name, numbers: array.values, lines: Vec::new(), warnings })
}

fn of_table(table: &Table, name: Option<&str>) -> Result<Column, Error> {
    let mut columns = table.numeric_columns();
    let mut warnings = Vec::from_iter(table.footer_note());
    warnings.extend_from_slice(table.warnings());
    if name.is_none() && table.lines().len() == 1 {
        let numbers =
            columns.iter().map(|&column| table.values(column)).collect::<Result<Vec<_>, _>>()?.concat();
        return Ok(Column {
            name: Name::default(),
            lines: vec![table.lines()[0]; numbers.len()],
            numbers,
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
        _ if table.may_have_decimal_commas() => {
            return Err(table.no_column(
                "the amplitudes (if its commas are decimal commas, put a name above them)",
                "--column",
            ));
        }
        _ => return Err(table.no_column("the amplitudes", "--column")),
    };
    if name
        .and_then(|name| name.parse::<usize>().ok())
        .is_some_and(|number| number != column && number < table.header().len())
    {
        let title = quoted(&table.header()[column]);
        warnings.push(Note::new(
            "column_guessed",
            format!("--column took the column named {title}, and not the one with that number from 0."),
        ));
    }
    if matches!(
        table.name(column).part(),
        Some(Part::Real | Part::Imaginary | Part::Phase | Part::Degrees | Part::Radians)
    ) {
        warnings.push(Note::new(
            "not_amplitudes",
            "The column is named as a phase, or as one part of a complex value.",
        ));
    }
    Ok(Column {
        name: table.name(column),
        numbers: table.values(column)?,
        lines: table.lines().to_vec(),
        warnings,
    })
}
