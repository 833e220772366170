//! Oscilloscopes' exports, rearranged as settings above a header above the samples.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use uwb_core::Note;

use super::Table;
use super::cells::Row;
use super::numbers::is_numeric;
use crate::axis::is_monotonic;

pub(super) fn rearrange(rows: &mut Vec<Row>, warnings: &mut Vec<Note>) {
    lift_settings_beside_samples(rows);
    lift_settings_beside_names(rows);
    lift_settings_in_header(rows);
    trim_times_without_samples(rows, warnings);
}

fn made<'a>(line: usize, cells: Vec<String>) -> Row<'a> {
    Row { line, is_comment: false, text: "", cells: cells.into_iter().map(Cow::Owned).collect() }
}

/// A comment, so that it cannot pass for names or for data.
fn setting<'a>(line: usize, key: &str, value: &str) -> Row<'a> {
    Row { is_comment: true, ..made(line, vec![format!("{key}: {value}"), String::new(), String::new()]) }
}

/// Tektronix gives each channel three columns of settings, one of times and one of samples.
fn lift_settings_beside_samples(rows: &mut Vec<Row>) {
    const TIME: usize = 3;
    let Some(first) = rows.first() else { return };
    let starts_channel = |&start: &usize| {
        first.cells[start] == "Record Length"
            && first
                .cells
                .get(start + TIME..start + TIME + 2)
                .is_some_and(|pair| pair.iter().all(|cell| is_numeric(cell)))
    };
    let starts = Vec::from_iter((0..first.cells.len()).filter(starts_channel));
    if starts.first() != Some(&0) {
        return;
    }
    let value = |start: usize, key: &str| {
        let row = rows.iter().find(|row| row.cells.get(start).is_some_and(|cell| cell == key))?;
        row.cells.get(start + 1).map(|cell| cell.to_string())
    };
    let mut above =
        Vec::from_iter(value(0, "Sample Interval").map(|step| setting(first.line, "Sample Interval", &step)));
    let names = (1..).zip(&starts).flat_map(|(channel, &start)| {
        let source = value(start, "Source").unwrap_or_else(|| format!("CH{channel}"));
        let units = [("Horizontal Units", "s"), ("Vertical Units", "V")]
            .map(|(key, usual)| value(start, key).unwrap_or(usual.to_owned()));
        // The spectrum of a math channel has its hertz here.
        let axis = if units[0].to_lowercase().ends_with("hz") { "Frequency" } else { "Time" };
        [format!("{axis} ({})", units[0]), format!("{source} ({})", units[1])]
    });
    above.push(made(first.line.saturating_sub(1), names.collect()));
    for row in rows.iter_mut() {
        let columns = starts.iter().flat_map(|start| [start + TIME, start + TIME + 1]);
        row.cells = columns.filter_map(|column| row.cells.get(column).cloned()).collect();
    }
    rows.retain(|row| !row.filled().is_empty());
    rows.splice(..0, above);
}

/// Older Siglents have three columns of settings beside a table with its own header.
fn lift_settings_beside_names(rows: &mut Vec<Row>) {
    const SETTINGS: usize = 3;
    if rows.first().is_none_or(|row| {
        row.cells[0] != "Record Length" || row.cells.get(SETTINGS).is_none_or(|cell| cell != "Source")
    }) {
        return;
    }
    let step = rows.iter().find(|row| row.cells[0] == "Sample Interval").and_then(|row| row.cells.get(1));
    let step = step.map(|step| setting(0, "Sample Interval", step.split(' ').next().unwrap_or(step)));
    for row in rows.iter_mut() {
        row.cells.drain(..SETTINGS.min(row.cells.len()));
        row.text = "";
    }
    rows.retain(|row| !row.filled().is_empty());
    rows.splice(..0, step);
}

/// Rohde & Schwarz puts the bare samples in `NAME.Wfm.csv`, and their settings in `NAME.csv`.
pub(crate) fn settings_file(path: &Path) -> Option<PathBuf> {
    let samples = path.with_extension("");
    let settings = samples.with_extension(path.extension()?);
    (samples.extension()?.eq_ignore_ascii_case("wfm") && settings.is_file()).then_some(settings)
}

/// Gives such samples their step, their start, and a channel for each column that is not their time.
pub(super) fn add_settings_file(table: &mut Table, settings: &str) {
    for (key, usual) in [("Resolution:", "XInc"), ("XStart:", "XOrg")] {
        let value = settings.lines().find_map(|line| line.strip_prefix(key)?.split(':').next());
        table.preamble.extend(value.map(|value| format!("{usual}: {value}")));
    }
    if !table.has_header() {
        let first = Vec::from_iter(table.cells_of(0).map(|(_, cell)| cell.value().re));
        let time = (table.header.len() > 1 && is_monotonic(&first)).then(|| "Time (s)".to_owned());
        table.header = time
            .into_iter()
            .chain((1..).map(|channel| format!("CH{channel} (V)")))
            .take(table.header.len())
            .collect();
    }
}

/// Rigol ends its header with the start and the step of time: as `Start,Increment` over their
/// values, or as `t0 = -5e-4, tInc = 1e-9`.
fn lift_settings_in_header(rows: &mut Vec<Row>) {
    let Some(at) = rows
        .iter()
        .take_while(|row| !row.starts_with_number())
        .position(|row| row.cells.iter().any(|cell| cell == "Increment" || cell.starts_with("tInc")))
    else {
        return;
    };
    let Some(first) = rows[at]
        .cells
        .iter()
        .position(|cell| cell == "Start" || cell.starts_with("t0"))
        .filter(|&first| first > 0)
    else {
        return;
    };
    let line = rows[at].line;
    let keys = rows[at].cells.split_off(first);
    let mut values = Vec::new();
    if let Some(units) =
        rows.get_mut(at + 1).filter(|units| !units.starts_with_number() && units.cells.len() > first)
    {
        values = units.cells.split_off(first);
        units.text = "";
    }
    rows[at].text = "";
    let values = values.iter().map(|value| &**value).chain(std::iter::repeat(""));
    let settings = keys.iter().zip(values).filter(|(key, _)| !key.is_empty()).map(|(key, value)| {
        let (key, value) = key.split_once('=').unwrap_or((key, value));
        setting(line.saturating_sub(1), key.trim(), value.trim())
    });
    let settings = Vec::from_iter(settings);
    rows.splice(at..at, settings);
}

/// Keysight lists the times at the edges of the screen even where it has no samples.
fn trim_times_without_samples(rows: &mut Vec<Row>, warnings: &mut Vec<Note>) {
    if rows.first().is_none_or(|row| row.cells[0] != "x-axis") {
        return;
    }
    let is_bare = |row: &Row| row.starts_with_number() && row.cells.len() > 1 && row.filled().len() == 1;
    let is_sample = |row: &Row| row.starts_with_number() && !is_bare(row);
    let (Some(first), Some(last)) =
        (rows.iter().find(|row| is_sample(row)), rows.iter().rfind(|row| is_sample(row)))
    else {
        return;
    };
    let lines = first.line..=last.line;
    let before = rows.len();
    rows.retain(|row| lines.contains(&row.line) || !is_bare(row));
    if rows.len() < before {
        let message = format!(
            "Left out {} times at the ends of the capture that have no samples.",
            before - rows.len()
        );
        warnings.push(Note::new("left_out", message));
    }
}
