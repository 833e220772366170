//! Choosing among the sheets of a workbook.

use uwb_core::Note;

use super::cells::Separator;
use super::{Table, rows, traces};
use crate::contents::Contents;
use crate::error::{Parsed, Problem, listed, quoted};
use crate::names::Name;
use crate::options::{Flag, Request, matching};

pub(super) const SEPARATOR: Separator = Separator::Letter(b'\t');
const HOW_TO_PICK: &str =
    "one sheet is read by default. --sheet NAME picks another, and --sheet '*' joins all";

/// A sheet that holds numbers, as lines of cells between tabs.
pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) text: String,
}

#[cfg(feature = "xlsx")]
pub(super) fn read(bytes: &[u8]) -> Parsed<Vec<Sheet>> {
    crate::limits::guarded(|| super::spreadsheet::sheets(bytes))
}

#[cfg(not(feature = "xlsx"))]
pub(super) fn read(_bytes: &[u8]) -> Parsed<Vec<Sheet>> {
    Err(Problem::unsupported(
        "this build does not read spreadsheets",
        "save it as CSV, or turn on the feature xlsx of uwb-io",
    ))
}

/// The sheets that `--sheet` names, if it is given.
fn asked(sheets: &[Sheet], request: &Request) -> Parsed<Option<Vec<usize>>> {
    let Some(wanted) = &request.sheet else { return Ok(None) };
    request.honour(Flag::Sheet);
    let names = Vec::from_iter(sheets.iter().map(|sheet| sheet.name.as_str()));
    let missing = || {
        let remedy =
            format!("pick one with --sheet: {}", listed(sheets.iter().map(|sheet| sheet.name.clone())));
        Problem::ambiguous(format!("it has no sheet {} with numbers", quoted(wanted)), remedy)
    };
    matching(wanted, &names).ok_or_else(missing).map(Some)
}

/// By default the sheet named for the wanted S-parameter, or else the first with responses on an axis.
pub(super) fn contents(sheets: &[Sheet], request: &Request) -> Parsed<Vec<Contents>> {
    let of_sheet = |index: usize| {
        let sheet = &sheets[index];
        let mut contents = match rows::of_text(&sheet.text, Some(SEPARATOR), request)? {
            Some(contents) => contents,
            None => {
                let mut tables = super::tables(&sheet.text, Some(SEPARATOR), Some(request))?;
                tables.iter_mut().for_each(|table| table.preamble.extend(Name::new(&sheet.name).parameter));
                traces::contents(tables, request)?
            }
        };
        contents.sheet = Some(sheet.name.clone());
        Ok(contents)
    };
    let (chosen, mut all) = match asked(sheets, request)? {
        Some(chosen) => (chosen.clone(), chosen.into_iter().map(of_sheet).collect::<Parsed<Vec<_>>>()?),
        None if sheets.is_empty() => return Err(traces::no_rows()),
        None => {
            let wanted = Name::new(request.parameter.as_deref().unwrap_or("S21")).parameter;
            let by_name = sheets
                .iter()
                .position(|sheet| wanted.is_some() && Name::new(&sheet.name).parameter == wanted);
            // A sheet of settings has no axis; one with a bad cell is refused, not passed over.
            let has_axis = |sheet: &Sheet| {
                sheet
                    .text
                    .lines()
                    .take(64)
                    .flat_map(|line| line.split('\t'))
                    .any(|cell| Name::new(cell).domain().is_some())
            };
            let has_responses = |&index: &usize| match of_sheet(index) {
                Ok(contents) => {
                    contents.selection.is_some() || contents.traces.iter().any(|trace| trace.axis.is_some())
                }
                Err(_) => has_axis(&sheets[index]),
            };
            let is_clear = sheets.len() == 1 || request.gives_axis();
            let index = by_name
                .or_else(|| (0..sheets.len()).find(|index| is_clear || has_responses(index)))
                .unwrap_or(0);
            (vec![index], vec![of_sheet(index)?])
        }
    };
    for (_, sheet) in sheets.iter().enumerate().filter(|(index, _)| !chosen.contains(index)) {
        let ledger = &mut all[0].ledger;
        let entry =
            ledger.enter(format!("the sheet {}", sheet.name), format!("{} rows", sheet.text.lines().count()));
        if request.sheet.is_some() {
            ledger.set_aside(entry, "another sheet is asked for");
        } else {
            ledger.doubt(entry, HOW_TO_PICK);
        }
    }
    Ok(all)
}

/// The tables of the sheets that are asked for, or of the first; and a warning that names the others.
pub(super) fn tables(sheets: &[Sheet], request: Option<&Request>) -> Parsed<(Vec<Table>, Vec<Note>)> {
    let asked = request.map(|request| asked(sheets, request)).transpose()?.flatten();
    let others =
        sheets.iter().skip(1).filter(|_| asked.is_none()).map(|sheet| format!("the sheet {}", sheet.name));
    let note = Some(listed(others))
        .filter(|names| !names.is_empty())
        .map(|names| Note::new("left_out", format!("Left out {names}: {HOW_TO_PICK}.")));
    let chosen = asked.unwrap_or_else(|| (0..sheets.len().min(1)).collect());
    let tables = chosen.iter().map(|&index| super::tables(&sheets[index].text, Some(SEPARATOR), request));
    Ok((tables.collect::<Parsed<Vec<_>>>()?.concat(), Vec::from_iter(note)))
}
