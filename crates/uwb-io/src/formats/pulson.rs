//! Logs of Time Domain's PulsON radios: messages of several types, each type under its own header.

use std::sync::Arc;

use uwb_core::{Complex64, Grid};

use crate::axis::FileAxis;
use crate::contents::{Contents, Trace};
use crate::error::{Parsed, Problem};
use crate::names::Domain;
use crate::text::{lines, number};
use crate::values::{Form, Scale};
use crate::{Label, Role};

const SCAN: &str = "FullScanInfo";
/// The unit of `ScanStepBins`: 1.907 ps.
const BIN_S: f64 = 1e-6 / (1 << 19) as f64;
/// The values of `Filtering`. A log may hold each scan in all three forms.
const FILTERS: [(f64, &str); 3] = [(1.0, "raw"), (2.0, "bandpass"), (4.0, "motion")];
/// Scans that differ in one of these fields are not alike.
const SETTINGS: [&str; 4] = ["Filtering", "ScanStartPs", "ScanStepBins", "NumSamplesTotal"];

/// Scans with the same settings.
struct Scans {
    settings: [f64; 4],
    /// The fields before the samples, scan after scan.
    fields: Vec<Vec<f64>>,
    samples: Vec<Complex64>,
}

pub(super) fn is_log(head: &str) -> bool {
    let is_header = |line: &str, kind: &str| line.starts_with("Timestamp,") && line.contains(kind);
    lines(head).any(|(_, line)| is_header(line, SCAN) || is_header(line, "Config, NodeId"))
}

pub(super) fn parse(text: &str) -> Parsed<Contents> {
    /// Different settings in one log; more than this is not a log of one measurement.
    const MOST_KINDS: usize = 256;
    let mut names: Vec<&str> = Vec::new();
    let mut kinds: Vec<Scans> = Vec::new();
    let mut other_messages = 0;
    for (line_number, line) in lines(text).filter(|(_, line)| !line.trim().is_empty()) {
        let cells = Vec::from_iter(line.trim_end_matches([',', ' ']).split(',').map(str::trim));
        match (cells[0], cells.get(1).is_some_and(|kind| kind.ends_with(SCAN))) {
            ("Timestamp", true) if kinds.is_empty() => names = cells[..cells.len() - 1].to_vec(),
            ("Timestamp", _) => {}
            (_, true) if kinds.len() <= MOST_KINDS => {
                add_scan(&cells, &names, &mut kinds).map_err(|problem| problem.at_line(line_number))?
            }
            (_, true) => {
                return Err(Problem::unsupported(
                    "its scans have too many different settings",
                    "split the log",
                ));
            }
            (_, false) => other_messages += 1,
        }
    }
    let mut contents = Contents::of("PulsON log");
    if other_messages > 0 {
        let entry =
            contents.ledger.enter("the messages that are no full scans", format!("{other_messages} lines"));
        contents.ledger.set_aside(entry, "settings and detections");
    }
    let least_filtered = kinds.iter().map(|scans| scans.settings[0]).reduce(f64::min);
    let least_filtered = least_filtered.ok_or_else(|| {
        Problem::unsupported("the log has no full scan", "log again with full scans turned on")
    })?;
    let labels = Vec::from_iter(
        (0..names.len())
            .filter(|&field| field != 1 && names[field] != "Reserved" && !SETTINGS.contains(&names[field])),
    );
    for &field in &labels {
        let entry = contents.ledger.enter(names[field], "1 in each scan");
        contents.ledger.assign(entry, Role::Label, "it is a field of each scan");
    }
    for Scans { settings: [filter, start_ps, step_bins, points], fields, samples } in kinds {
        let name = FILTERS.iter().find(|(known, _)| *known == filter).map_or("other", |(_, name)| name);
        let entry =
            contents.ledger.enter(format!("the {name} scans"), format!("{} × {points} real", fields.len()));
        let values = Grid::new(start_ps / 1e12, step_bins * BIN_S, points as usize)?.to_vec();
        let mut trace = Trace {
            points: values.len(),
            axis: Some(Arc::new(FileAxis { domain: Domain::Delay, values })),
            standby: (filter > least_filtered)
                .then(|| "they are the same scans, filtered. --param picks them".to_owned()),
            ..Trace::new(name, Form::Single(Scale::Linear), samples, vec![entry])
        };
        for &field in &labels {
            trace
                .labels
                .insert(names[field], Label::Numbers(fields.iter().map(|fields| fields[field]).collect()));
        }
        contents.traces.push(trace);
    }
    Ok(contents)
}

fn add_scan(cells: &[&str], names: &[&str], kinds: &mut Vec<Scans>) -> Parsed<()> {
    let (fields, samples) = cells
        .split_at_checked(names.len())
        .ok_or_else(|| Problem::corrupt("this scan ends before its samples"))?;
    let fields = Vec::from_iter(fields.iter().map(|field| number(field).unwrap_or(f64::NAN)));
    let field = |name: &str| {
        names
            .iter()
            .position(|known| *known == name)
            .map(|index| fields[index])
            .filter(|value| value.is_finite())
    };
    let settings = match SETTINGS.map(field) {
        [filter, Some(start_ps), Some(step_bins), Some(points)] => {
            [filter.unwrap_or(FILTERS[0].0), start_ps, step_bins, points]
        }
        _ => {
            let cause = "no header before this scan gives its ScanStartPs, ScanStepBins and NumSamplesTotal";
            return Err(Problem::unsupported(cause, "keep the log's lines that start with \"Timestamp\""));
        }
    };
    if samples.len() as f64 != settings[3] {
        return Err(Problem::corrupt(format!(
            "this scan declares {} samples and has {}",
            settings[3],
            samples.len()
        )));
    }
    let index = kinds.iter().position(|scans| scans.settings == settings).unwrap_or_else(|| {
        kinds.push(Scans { settings, fields: Vec::new(), samples: Vec::new() });
        kinds.len() - 1
    });
    kinds[index].fields.push(fields);
    for sample in samples {
        kinds[index].samples.push(number(sample)?.into());
    }
    Ok(())
}
