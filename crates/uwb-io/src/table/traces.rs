//! A table as an axis with traces along it.

use uwb_core::Note;

use super::columns::{self, Column};
use super::{Cell, Table};
use crate::contents::Contents;
use crate::error::{Parsed, Problem, quoted};
use crate::names::{Domain, Name, Part, in_hertz, in_seconds};
use crate::{Array, ReadOptions};

/// Columns that count rows or responses.
const COUNTERS: &[&str] =
    &["index", "idx", "n", "no", "nr", "k", "sample", "tap", "point", "response", "row", "unnamed"];
const RAY_COLUMNS: [&str; 5] = ["realization", "cluster", "delay_s", "gain_re", "gain_im"];

pub(super) fn contents(tables: &[Table], options: &ReadOptions) -> Parsed<Contents> {
    let mut all = Contents::default();
    for table in tables.iter().filter(|table| !table.lines.is_empty()) {
        let contents = of_table(table, options)?;
        if all.format.is_empty() {
            all = contents;
        } else if all.axis == contents.axis {
            all.traces.extend(contents.traces);
        } else {
            let problem = Problem::unsupported(
                "this block is on another grid than the first",
                "save each channel in a file of its own",
            );
            return Err(problem.at_line(table.lines[0]));
        }
    }
    if all.format.is_empty() {
        return Err(Problem::unsupported(
            "it has no rows of numbers",
            "give a table with a column of frequencies or delays, and the values beside it",
        ));
    }
    Ok(all)
}

fn of_table(table: &Table, options: &ReadOptions) -> Parsed<Contents> {
    let mut contents = Contents::of("table");
    contents.steps.extend(table.footer_note());
    read_settings(table, &mut contents);
    let mut columns = columns_of(table)?;
    if table.header.ends_with(&RAY_COLUMNS[2..].iter().map(|&name| name.to_owned()).collect::<Vec<_>>()) {
        contents.arrays = columns
            .iter()
            .map(|column| (column.title.clone(), Array::real(&Vec::from_iter(column.reals()))))
            .collect();
        return Ok(contents);
    }
    let has_titles = columns.iter().any(|column| !column.title.is_empty());
    // A title or a comment can pass for a header, so only names that mean something count as one.
    let has_header = columns.iter().any(|Column { name, part, .. }| {
        part.is_some() || name.domain().is_some() || name.parameter.is_some() || name.has(COUNTERS)
    });
    let axis_given = options.band_hz.is_some() || options.sample_period_s.is_some();
    let named = columns.iter().position(|column| !column.is_complex && column.name.domain().is_some());
    if let Some(index) =
        named.or_else(|| (!has_header && looks_like_an_axis(&columns, axis_given)).then_some(0))
    {
        let axis = columns.remove(index);
        contents.axis = read_axis(&axis, table, &mut contents.warnings)?;
    }
    let counts = |column: &Column| {
        column.part.is_none()
            && (column.name.has(COUNTERS) || has_titles && column.title.is_empty())
            && column.reals().all(|x| x.fract() == 0.0)
    };
    if !columns.iter().all(counts) {
        columns.retain(|column| !counts(column));
    }

    let unlabelled = columns.iter().all(|column| column.part.is_none() && !column.is_complex);
    let in_frequency =
        contents.axis.as_ref().map(|(domain, _)| *domain).or(options.band_hz.map(|_| Domain::Frequency));
    if contents.axis.is_none() && !has_header && columns.len() > 2
        || contents.axis.is_none() && table.lines.len() == 1
    {
        contents.arrays.push((String::new(), matrix(&columns)));
        return Ok(contents);
    }
    if unlabelled && !has_header && columns.len() == 2 {
        guess_pair(&mut columns, &mut contents.warnings);
    } else if unlabelled
        && in_frequency == Some(Domain::Frequency)
        && columns.iter().any(|column| column.reals().any(|x| x < 0.0) && !column.looks_like_decibels())
    {
        let remedy = "name the columns in a header, such as \"frequency (GHz), S21 re, S21 im\" or \"f (Hz), S21 (dB), phase (deg)\"";
        return Err(Problem::ambiguous(
            "nothing says whether its columns are real and imaginary parts, or decibels and degrees",
            remedy,
        ));
    }
    contents.traces = columns::traces(columns, in_frequency, &mut contents.warnings)?;
    Ok(contents)
}

/// What we write above a table, as in `# seed: 7`.
fn read_settings(table: &Table, contents: &mut Contents) {
    for (key, value) in table.preamble.iter().filter_map(|line| line.split_once(": ")) {
        match (key, contents.texts.iter_mut().find(|(known, _)| known == key)) {
            ("model", Some((_, text))) => *text += &format!("\n{value}"),
            ("format_version" | "model" | "seed" | "first" | "centre_hz", None) => {
                contents.texts.push((key.to_owned(), value.to_owned()))
            }
            _ => {}
        }
    }
}

fn columns_of(table: &Table) -> Parsed<Vec<Column>> {
    let titles = fieldfox_titles(table).unwrap_or_else(|| table.header.clone());
    let column = |index: usize| {
        let (title, values) = (titles[index].clone(), table.parsed(index)?);
        let name = Name::new(&title);
        // Minus infinity in decibels is an exact zero.
        let is_bad = |value: &uwb_core::Complex64| {
            !(value.is_finite() || value.re == f64::NEG_INFINITY && name.part() == Some(Part::Decibels))
        };
        if let Some(row) = values.iter().position(is_bad) {
            let problem = Problem::new(
                crate::ErrorKind::Malformed,
                format!("column {index} {} is empty, NaN or infinite", quoted(&title)),
                "mend or remove that value",
            );
            return Err(problem.at_line(table.lines[row]));
        }
        // NumPy writes the frequencies of a complex table as complex numbers too.
        let is_axis = index == 0 && titles.len() > 1 && values.iter().all(|value| value.im == 0.0);
        let is_complex = !is_axis && table.cells_of(index).any(|(_, cell)| matches!(cell, Cell::Complex(_)));
        Ok(Column { part: name.part(), title, name, values, is_complex })
    };
    table.numeric_columns().into_iter().map(column).collect()
}

/// A FieldFox names its columns and their units in comments, as `! DATA Freq,S21` and `! DATA UNIT dB`.
fn fieldfox_titles(table: &Table) -> Option<Vec<String>> {
    let settings = |key: &'static str| {
        table
            .preamble
            .iter()
            .filter_map(move |line| line.strip_prefix(key))
            .map(|rest| rest.trim_matches([' ', ',', ';', '\t']))
    };
    let list = |text: &'_ str| -> Vec<String> {
        text.split([',', ';', '\t']).map(|item| item.trim().to_owned()).collect()
    };
    let names = list(settings("DATA ").find(|rest| !rest.starts_with("UNIT"))?);
    let units = list(settings("DATA UNIT").next()?);
    let mut titles = vec![format!("{} ({})", names[0], settings("FREQ UNIT").next().unwrap_or(""))];
    for (name, unit) in names[1..].iter().zip(units.iter().cycle()) {
        if unit.eq_ignore_ascii_case("ri") {
            titles.extend([format!("{name} (re)"), format!("{name} (im)")]);
        } else {
            titles.push(format!("{name} ({unit})"));
        }
    }
    (titles.len() == table.header.len()).then_some(titles)
}

/// Whether an unnamed first column rises as frequencies or delays do.
fn looks_like_an_axis(columns: &[Column], axis_given: bool) -> bool {
    let [first, _, ..] = columns else { return false };
    let rises = first.reals().zip(first.reals().skip(1)).all(|(a, b)| a < b);
    !first.is_complex && rises && first.values.len() > if axis_given { 8 } else { 0 }
}

fn read_axis(column: &Column, table: &Table, warnings: &mut Vec<Note>) -> Parsed<Option<(Domain, Vec<f64>)>> {
    let values: Vec<f64> = column.reals().collect();
    let (first, last) = (values[0], values[values.len() - 1]);
    // In a long table the axis starts again for each response, and it may run downwards.
    let period =
        values.iter().skip(1).position(|&value| value == first).map_or(values.len(), |index| index + 1);
    let rising = values[period - 1] >= first;
    let is_odd = |row: usize| match row.checked_sub(period) {
        Some(earlier) => values[row] != values[earlier],
        None => row > 0 && (values[row] == values[row - 1] || (values[row] > values[row - 1]) != rising),
    };
    if let Some(row) = (0..values.len())
        .find(|&row| is_odd(row))
        .or((!values.len().is_multiple_of(period)).then_some(values.len() - 1))
    {
        return Err(Problem::corrupt(
            "the frequency or delay here neither moves on nor repeats that of a whole earlier response",
        )
        .at_line(table.lines[row]));
    }
    let values = &values[..period];
    let unnamed = if last.abs() < 1e-3 {
        Some(Domain::Delay)
    } else {
        (first > 0.0 && (first != 1.0 || last != period as f64)).then_some(Domain::Frequency)
    };
    Ok(match column.name.domain().or(unnamed) {
        Some(Domain::Frequency) => {
            let (frequency_hz, guessed) = in_hertz(&column.name, values);
            warnings.extend(guessed.map(crate::interpret::guessed_unit));
            Some((Domain::Frequency, frequency_hz))
        }
        Some(Domain::Delay) => in_seconds(&column.name, values, true).map(|delay_s| (Domain::Delay, delay_s)),
        None => None,
    })
}

fn guess_pair(columns: &mut [Column], warnings: &mut Vec<Note>) {
    let in_degrees =
        columns[1].reals().any(|x| x.abs() > 7.0) && columns[1].reals().all(|x| x.abs() <= 360.0);
    let (parts, guess) = if columns[0].looks_like_decibels() {
        ([Part::Decibels, Part::Phase], "decibels and phase")
    } else if in_degrees && columns[0].reals().all(|x| (0.0..=1.0).contains(&x)) {
        ([Part::Magnitude, Part::Degrees], "magnitude and degrees")
    } else {
        ([Part::Real, Part::Imaginary], "real and imaginary parts")
    };
    columns.iter_mut().zip(parts).for_each(|(column, part)| column.part = Some(part));
    warnings.push(Note::new(
        "columns_guessed",
        format!("No header says what two columns hold, and they were read as {guess} from their values."),
    ));
}

fn matrix(columns: &[Column]) -> Array {
    let rows = columns.first().map_or(0, |column| column.values.len());
    let values = (0..rows).flat_map(|row| columns.iter().map(move |column| column.values[row])).collect();
    Array {
        shape: vec![rows, columns.len()],
        values,
        is_complex: columns.iter().any(|column| column.is_complex),
    }
}
