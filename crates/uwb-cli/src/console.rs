//! What a command shows: results on standard output; progress, warnings and errors on standard error.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use uwb_report::Report;
use uwb_toolkit::core::{Note, Progress};
use uwb_toolkit::io::Batch;

use crate::hints;

/// Options that contradict each other in a way that clap cannot see. Exits with code 2.
#[derive(Debug)]
pub(crate) struct Usage(pub(crate) String);

impl std::fmt::Display for Usage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// A terminal gets its bar once a run has taken this long.
const BAR_DELAY: Duration = Duration::from_millis(300);
/// A log file gets a line this often.
const LOG_INTERVAL: Duration = Duration::from_secs(2);

struct Stage {
    name: String,
    done: u64,
    total: u64,
    bar: Option<ProgressBar>,
    last_logged: Instant,
}

pub(crate) struct Console {
    json: bool,
    on_terminal: bool,
    started: Instant,
    stage: Mutex<Stage>,
}

impl Console {
    pub(crate) fn new(json: bool) -> Self {
        let started = Instant::now();
        let stage = Stage { name: String::new(), done: 0, total: 0, bar: None, last_logged: started };
        Self { json, on_terminal: io::stderr().is_terminal(), started, stage: Mutex::new(stage) }
    }

    /// Whether `--json` was given: files are then written only where `-o` asks for them.
    pub(crate) fn json(&self) -> bool {
        self.json
    }

    pub(crate) fn warn(&self, warnings: &[Note]) {
        self.clear_bar();
        for warning in warnings {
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
        add_report(&mut batch, folder, &report, results)?;
        batch.commit()?;
        self.show(results, || {
            format!("{}\nReport: {}", report.summary(), folder.join("report.html").display())
        })
    }

    /// A reader that has gone, as `head` does, is no error.
    pub(crate) fn print(&self, bytes: &[u8]) -> anyhow::Result<()> {
        self.clear_bar();
        let mut stdout = BufWriter::new(io::stdout().lock());
        match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            result => result.context("cannot write to standard output"),
        }
    }

    fn stage(&self) -> MutexGuard<'_, Stage> {
        self.stage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn clear_bar(&self) {
        if let Some(bar) = self.stage().bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.clear_bar();
    }
}

impl Progress for Console {
    fn begin(&self, name: &str, total: u64) {
        self.clear_bar();
        let mut stage = self.stage();
        (stage.name, stage.done, stage.total) = (name.to_owned(), 0, total);
    }

    fn advance(&self, units: u64) {
        let stage = &mut *self.stage();
        stage.done += units;
        if self.on_terminal && self.started.elapsed() > BAR_DELAY {
            stage.bar.get_or_insert_with(|| new_bar(&stage.name, stage.total)).set_position(stage.done);
        } else if stage.last_logged.elapsed() > LOG_INTERVAL {
            stage.last_logged = Instant::now();
            print_to_stderr(&format!("{}: {} of {}", stage.name, stage.done, stage.total));
        }
    }
}

fn new_bar(name: &str, total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left");
    ProgressBar::new(total)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(name.to_owned())
}

/// Adds the page, its figures and tables, and `results.json`.
pub(crate) fn add_report(
    batch: &mut Batch,
    folder: &Path,
    report: &Report,
    results: &impl Serialize,
) -> anyhow::Result<()> {
    batch.make_folder(folder)?;
    report.files().iter().try_for_each(|(name, bytes)| batch.add(&folder.join(name), bytes))?;
    Ok(batch.add(&folder.join("results.json"), &to_json(results)?)?)
}

/// The bytes of `--json` and of `results.json`.
fn to_json(results: &impl Serialize) -> anyhow::Result<Vec<u8>> {
    let mut bytes = serde_json::to_vec_pretty(results)?;
    bytes.push(b'\n');
    Ok(bytes)
}

pub(crate) fn print_error(error: &anyhow::Error) {
    let mut message = String::from("error");
    // Some errors already end with the text of their source.
    for cause in error.chain().map(ToString::to_string) {
        if !message.contains(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    print_to_stderr(&message);
    if let Some(hint) = hints::for_error(error) {
        print_to_stderr(&format!("hint: {hint}"));
    }
}

/// `eprintln!` would panic if standard error were closed or full, where nobody can be told.
fn print_to_stderr(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}
