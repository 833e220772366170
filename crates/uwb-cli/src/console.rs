//! What a command shows: results on standard output; progress, warnings and errors on standard error.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::Context;
use serde::Serialize;
use uwb_report::Report;
use uwb_toolkit::core::{Note, Progress};
use uwb_toolkit::io::Batch;

use crate::hints;
use crate::progress::Meter;

/// Options that contradict each other in a way that clap cannot see. Exits with code 2.
#[derive(Debug)]
pub(crate) struct Usage(pub(crate) String);

impl std::fmt::Display for Usage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

pub(crate) struct Console {
    json: bool,
    meter: Meter,
}

impl Console {
    pub(crate) fn new(json: bool) -> Self {
        Self { json, meter: Meter::start() }
    }

    /// Whether `--json` was given: files are then written only where `-o` asks for them.
    pub(crate) fn json(&self) -> bool {
        self.json
    }

    pub(crate) fn warn(&self, warnings: &[Note]) {
        for warning in warnings {
            self.meter.clear();
            print_to_stderr(&format!("warning: {}", warning.message));
        }
    }

    /// Prints `results` under `--json`, and otherwise the summary.
    pub(crate) fn show(
        &self,
        results: &impl Serialize,
        summary: impl FnOnce() -> String,
    ) -> anyhow::Result<()> {
        if self.json {
            self.print(&to_json(results)?)
        } else {
            self.print(format!("{}\n", summary().trim_end()).as_bytes())
        }
    }

    /// The usual end of a command with a page: files into `folder` (by default `uwb-report`, and under
    /// `--json` nowhere), then the results or the findings.
    pub(crate) fn publish(
        &self,
        folder: Option<&Path>,
        results: &impl Serialize,
        page: impl FnOnce() -> Report,
    ) -> anyhow::Result<()> {
        self.publish_with(Batch::default(), folder, results, |_, _| Ok(page()))
    }

    /// The same, all or none with the files of `batch`, to which `page` may add others in the folder.
    pub(crate) fn publish_with(
        &self,
        mut batch: Batch,
        folder: Option<&Path>,
        results: &impl Serialize,
        page: impl FnOnce(&Path, &mut Batch) -> anyhow::Result<Report>,
    ) -> anyhow::Result<()> {
        let Some(folder) = folder.or((!self.json).then_some(Path::new("uwb-report"))) else {
            batch.commit()?;
            return self.print(&to_json(results)?);
        };
        batch.make_folder(folder)?;
        let report = page(folder, &mut batch)?;
        report.write_with(batch, folder, results)?;
        self.show(results, || {
            format!("{}\nReport: {}", report.summary(), folder.join("report.html").display())
        })
    }

    /// A reader that has gone, as `head` does, is no error.
    pub(crate) fn print(&self, bytes: &[u8]) -> anyhow::Result<()> {
        self.meter.finish();
        let mut stdout = BufWriter::new(io::stdout().lock());
        match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            result => result.context("cannot write to standard output"),
        }
    }
}

impl Progress for Console {
    fn begin(&self, stage: &str, total: u64) {
        self.meter.begin(stage, total);
    }

    fn advance(&self, units: u64) {
        self.meter.advance(units);
    }
}

/// The bytes of `--json`, which are those of `results.json`.
fn to_json(results: &impl Serialize) -> anyhow::Result<Vec<u8>> {
    let mut bytes = serde_json::to_vec_pretty(results)?;
    bytes.push(b'\n');
    Ok(bytes)
}

pub(crate) fn print_error(error: &anyhow::Error) {
    print_to_stderr(&hints::message(error));
    if let Some(hint) = hints::for_error(error) {
        print_to_stderr(&format!("hint: {hint}"));
    }
}

/// `eprintln!` would panic if standard error were closed or full, where nobody can be told.
fn print_to_stderr(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}
