//! Timing of library calls, whole `uwb` processes and Python baselines.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use tempfile::TempDir;

use super::{Arguments, builds};
use crate::repository;

/// A job is repeated up to this often, and its best time counts.
const REPEATS: usize = 7;
/// Repeating stops once a job has used this long.
const PATIENCE: Duration = Duration::from_secs(3);

/// What one process took.
#[derive(Clone, Copy)]
pub(super) struct Usage {
    megabytes: f64,
    cpu_s: f64,
}

pub(super) struct Bench {
    python: PathBuf,
    uwb: PathBuf,
    /// The command of release 0.1.0, built when a row first needs it.
    release: OnceCell<PathBuf>,
    scratch: TempDir,
    rows: Vec<Vec<String>>,
    growth_rows: Vec<Vec<String>>,
}

impl Bench {
    pub(super) fn new(arguments: &Arguments) -> anyhow::Result<Self> {
        // A relative path would be looked up from the scratch folder.
        let uwb = std::path::absolute(arguments.uwb.clone().map_or_else(builds::current, Ok)?)?;
        let release = arguments.release_uwb.as_ref().map(std::path::absolute).transpose()?;
        let release = release.map_or_else(OnceCell::new, OnceCell::from);
        let python = &arguments.python;
        let python =
            if python.components().count() > 1 { std::path::absolute(python)? } else { python.clone() };
        Ok(Self { python, uwb, release, scratch: TempDir::new()?, rows: Vec::new(), growth_rows: Vec::new() })
    }

    /// A file in the scratch folder, where `uwb` and Python run.
    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// The best wall time of `job`. The library has one thread here.
    pub(super) fn seconds<T>(&self, mut job: impl FnMut() -> anyhow::Result<T>) -> anyhow::Result<f64> {
        let (begun, mut best) = (Instant::now(), Duration::MAX);
        for _ in 0..REPEATS {
            let start = Instant::now();
            std::hint::black_box(job()?);
            best = best.min(start.elapsed());
            if begun.elapsed() > PATIENCE {
                break;
            }
        }
        Ok(best.as_secs_f64())
    }

    /// The best wall time of a whole `uwb` process with the words of `line`.
    pub(super) fn uwb_seconds(&self, line: &str) -> anyhow::Result<f64> {
        self.process_seconds(&self.uwb, line)
    }

    /// The same for release 0.1.0.
    pub(super) fn release_seconds(&self, line: &str) -> anyhow::Result<f64> {
        let release = self.release.get().cloned().map_or_else(builds::release, Ok)?;
        self.process_seconds(self.release.get_or_init(|| release), line)
    }

    /// Times `line` today and in release 0.1.0, and adds the row.
    pub(super) fn against_release(
        &mut self,
        job: &str,
        line: &str,
        target: Option<f64>,
    ) -> anyhow::Result<()> {
        let ours_s = self.uwb_seconds(line)?;
        let release_s = self.release_seconds(line)?;
        self.ratio(job, ours_s, "0.1.0", release_s, target);
        Ok(())
    }

    fn process_seconds(&self, program: &Path, line: &str) -> anyhow::Result<f64> {
        self.seconds(|| {
            self.output(Command::new(program).args(line.split_whitespace()).stdout(Stdio::null()))
        })
    }

    /// The peak resident memory of a `uwb` process.
    pub(super) fn uwb_megabytes(&self, line: &str) -> anyhow::Result<f64> {
        Ok(self.uwb_usage(line, None)?.megabytes)
    }

    /// One run of a `uwb` process, as the operating system tells Python of it. It fails if it
    /// needs more address space than the cap.
    pub(super) fn uwb_usage(&self, line: &str, cap_megabytes: Option<f64>) -> anyhow::Result<Usage> {
        let mut command = Command::new(&self.python);
        command
            .arg(repository("xtask/baselines/peak_memory.py"))
            .arg(cap_megabytes.unwrap_or(0.0).to_string());
        let printed = self.output(command.arg(&self.uwb).args(line.split_whitespace()))?;
        let (megabytes, cpu_s) =
            printed.trim().split_once(' ').context("peak_memory.py printed no two numbers")?;
        Ok(Usage { megabytes: megabytes.parse()?, cpu_s: cpu_s.parse()? })
    }

    /// Runs Python `code` on one thread, with `xtask/baselines` importable, and reads the number
    /// that it prints last.
    pub(super) fn python_number(&self, code: &str) -> anyhow::Result<f64> {
        let mut command = Command::new(&self.python);
        command.args(["-B", "-c", code]).env("PYTHONPATH", repository("xtask/baselines"));
        // Pinning OpenBLAS to an older processor would slow the baseline unfairly.
        command
            .env("OPENBLAS_NUM_THREADS", "1")
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE");
        let printed = self
            .output(&mut command)
            .context("--python must have xtask/baselines/requirements.txt installed")?;
        printed
            .lines()
            .last()
            .unwrap_or("")
            .trim()
            .parse()
            .with_context(|| format!("no number in {printed:?}"))
    }

    /// Adds a row of two times, with the least ratio that we aim for.
    pub(super) fn ratio(
        &mut self,
        job: &str,
        ours_s: f64,
        baseline: &str,
        baseline_s: f64,
        target: Option<f64>,
    ) {
        let ratio = baseline_s / ours_s;
        let target = target.map_or_else(String::new, |least| verdict(format!("≥ {least}×"), ratio >= least));
        let baseline = format!("{baseline_s:.3} s, {baseline}");
        self.rows.push(vec![
            job.to_owned(),
            format!("{ours_s:.4} s"),
            baseline,
            format!("{ratio:.2}×"),
            target,
        ]);
    }

    /// Adds a row of one figure, such as memory, with the most that we aim for.
    pub(super) fn figure(&mut self, job: &str, value: f64, unit: &str, limit: Option<f64>) {
        let target =
            limit.map_or_else(String::new, |most| verdict(format!("≤ {most} {unit}"), value <= most));
        self.rows.push(vec![
            job.to_owned(),
            format!("{value:.1} {unit}"),
            String::new(),
            String::new(),
            target,
        ]);
    }

    /// Adds a row of a job at its usual size, with ten times the responses, and with ten times the points.
    pub(super) fn growth(&mut self, job: &str, usages: &[Usage]) {
        let cells = usages.iter().map(|usage| format!("{:.2} s, {:.0} MB", usage.cpu_s, usage.megabytes));
        self.growth_rows.push(std::iter::once(job.to_owned()).chain(cells).collect());
    }

    pub(super) fn table(self) -> String {
        let tables = [
            (&["job", "ours", "baseline", "ratio", "target"][..], self.rows),
            (&["CPU time and peak memory", "usual size", "10 × responses", "10 × points"], self.growth_rows),
        ];
        let filled = tables.into_iter().filter(|(_, rows)| !rows.is_empty());
        Vec::from_iter(filled.map(|(header, rows)| crate::table::aligned(header, rows))).join("\n")
    }

    fn output(&self, command: &mut Command) -> anyhow::Result<String> {
        let output = command
            .current_dir(self.scratch.path())
            .output()
            .with_context(|| format!("cannot run {command:?}"))?;
        ensure!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
        Ok(String::from_utf8(output.stdout)?)
    }
}

fn verdict(target: String, is_met: bool) -> String {
    target + if is_met { ", met" } else { ", MISSED" }
}
