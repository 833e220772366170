//! The top of a CSV file: its settings as comments, then the names of its columns.

use std::io::{self, Write};

use super::{Extra, Extras};

pub(super) fn start(file: &mut impl Write, extras: &Extras, columns: &str) -> io::Result<()> {
    for (name, extra) in extras {
        let text = match extra {
            Extra::Whole(number) => number.to_string(),
            Extra::Text(text) => text.clone(),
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
        if cell.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']) {
            format!("'{cell}")
        } else {
            cell.to_owned()
        }
    };
    let mut cells = line.split_inclusive([',', ';', '\t']);
    cells.next().unwrap_or("").to_owned() + &cells.map(guarded).collect::<String>()
}
