//! The text of a CSV file: its settings as comments, the names of its columns, and its labels.

use std::io::{self, Write};

use super::{Extra, Extras};
use crate::labels::STORED_PREFIX;
use crate::{Label, Labels};

/// A spreadsheet would run a cell that starts with one of these.
pub(crate) const FORMULA_MARKS: [char; 4] = ['=', '+', '-', '@'];

pub(super) fn start(file: &mut impl Write, extras: &Extras, columns: &str) -> io::Result<()> {
    for (name, extra) in extras {
        let text = match extra {
            Extra::Whole(number) => number.to_string(),
            Extra::Text(text) => text.clone(),
            Extra::Texts(texts) => texts.join(" "),
            Extra::Reals(_, values) => {
                values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(" ")
            }
        };
        for line in text.split(['\n', '\r']) {
            writeln!(file, "# {name}: {}", inert(line))?;
        }
    }
    writeln!(file, "{columns}")
}

/// A spreadsheet cuts comments into cells too, and would run one that starts like a formula.
fn inert(line: &str) -> String {
    let guarded = |cell: &str| {
        if cell.trim_start_matches([' ', '"']).starts_with(FORMULA_MARKS) {
            format!("'{cell}")
        } else {
            cell.to_owned()
        }
    };
    let mut cells = line.split_inclusive([',', ';', '\t']);
    cells.next().unwrap_or("").to_owned() + &cells.map(guarded).collect::<String>()
}

/// What the labels add to the names of the columns.
pub(super) fn label_titles(labels: &Labels) -> String {
    labels.iter().map(|(name, _)| format!(",{}", text_cell(&format!("{STORED_PREFIX}{name}")))).collect()
}

/// What the labels add to each row of a response.
pub(super) fn label_cells(labels: &Labels, response: usize) -> String {
    let cell = |(_, label): (&str, &Label)| match label {
        Label::Numbers(_) => format!(",{}", label.text(response)),
        Label::Text(_) => format!(",{}", text_cell(&label.text(response))),
    };
    labels.iter().map(cell).collect()
}

fn text_cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(FORMULA_MARKS) { "'" } else { "" };
    let text = text.replace(char::is_control, " ");
    if text.contains(|letter: char| !letter.is_alphanumeric() && letter != '_') {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}
