//! `uwb info`.

use std::path::PathBuf;

use serde::Serialize;
use uwb_toolkit::RESULTS_FORMAT_VERSION;
use uwb_toolkit::core::{Ensemble, Note};
use uwb_toolkit::io::{self, ErrorKind, Item, Recording};

use crate::console::Console;
use crate::input::Reading;

/// Files whose contents are listed; those of a folder are all alike.
const LISTED_FILES: usize = 3;

/// Show what files hold, the role that each part is given, and why
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb info sweeps/ --param S31")]
pub(crate) struct Arguments {
    /// Files or folders
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Serialize)]
struct File {
    path: String,
    format: &'static str,
    items: Vec<Item>,
}

#[derive(Serialize)]
struct Input {
    responses: usize,
    points: usize,
    /// `frequency` or `time`.
    domain: &'static str,
    has_phase: bool,
    axis: String,
    sources: Vec<String>,
    labels: Vec<String>,
    model: Option<String>,
    seed: Option<u64>,
}

#[derive(Serialize)]
struct Results {
    format_version: u32,
    warnings: Vec<Note>,
    steps: Vec<Note>,
    files: Vec<File>,
    /// Null if the options do not yet say enough to read responses; a warning tells what is missing.
    input: Option<Input>,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let options = self.reading.options();
        let paths = io::list_files_with(&self.inputs, &options)?.files;
        let (files, input, steps, warnings) = match io::read(&self.inputs, &options, console) {
            Ok(recording) => {
                (File::of(&recording), Some(Input::of(&recording)), recording.steps, recording.warnings)
            }
            Err(error) => {
                let inventory = |path: &PathBuf| {
                    let inventory = io::inventory(path, &options).ok()?;
                    Some(File {
                        path: path.display().to_string(),
                        format: inventory.format,
                        items: inventory.roles,
                    })
                };
                let files = Vec::from_iter(paths.iter().take(LISTED_FILES).filter_map(inventory));
                // Telling what is missing is this command's job.
                if files.is_empty() || !matches!(error.kind(), ErrorKind::Ambiguous | ErrorKind::RayLists) {
                    return Err(error.into());
                }
                (files, None, Vec::new(), vec![Note::new("not_read", error.to_string())])
            }
        };
        let results = Results { format_version: RESULTS_FORMAT_VERSION, warnings, steps, files, input };
        console.show(&results, || results.summary(paths.len()))?;
        console.warn(&results.warnings);
        Ok(())
    }
}

impl File {
    fn of(recording: &Recording) -> Vec<Self> {
        let file = |sheets: &[io::Source]| Self {
            path: sheets[0].path.display().to_string(),
            format: sheets[0].format,
            items: sheets.iter().flat_map(|source| source.items.iter().cloned()).collect(),
        };
        recording.sources.chunk_by(|a, b| a.path == b.path).take(LISTED_FILES).map(file).collect()
    }
}

impl Input {
    fn of(recording: &Recording) -> Self {
        let ensemble = &recording.ensemble;
        Self {
            responses: ensemble.responses().count(),
            points: ensemble.responses().points(),
            domain: if matches!(ensemble, Ensemble::Sweeps(_)) { "frequency" } else { "time" },
            has_phase: !matches!(ensemble, Ensemble::Sweeps(sweeps) if !sweeps.has_phase()),
            axis: ensemble.describe_axis(),
            sources: recording.sources.iter().map(|source| source.path.display().to_string()).collect(),
            labels: recording.labels.iter().map(|(name, _)| name.to_owned()).collect(),
            model: recording.provenance.model.clone(),
            seed: recording.provenance.seed,
        }
    }
}

impl Results {
    fn summary(&self, file_count: usize) -> String {
        const LISTED_ITEMS: usize = 40;
        let mut lines = Vec::new();
        for file in &self.files {
            lines.push(format!("{}: {}", file.path, file.format));
            let items = &file.items[..file.items.len().min(LISTED_ITEMS)];
            let name = |item: &Item| item.name.replace(char::is_control, " ");
            let name_width = items.iter().map(|item| name(item).chars().count()).max().unwrap_or(0);
            let size_width = items.iter().map(|item| item.size.chars().count()).max().unwrap_or(0);
            let line = |item: &Item| {
                let reason = item.reason.replace(char::is_control, " ");
                format!("  {:name_width$}  {:size_width$}  {:8}  {reason}", name(item), item.size, item.role)
            };
            lines.extend(items.iter().map(line));
            lines.extend(
                (file.items.len() > LISTED_ITEMS)
                    .then(|| format!("  and {} more, which --json lists", file.items.len() - LISTED_ITEMS)),
            );
        }
        lines.extend(
            (file_count > LISTED_FILES).then(|| format!("and {} more files", file_count - LISTED_FILES)),
        );
        lines.extend(
            self.steps.iter().filter(|step| step.code != "left_out").map(|step| step.message.clone()),
        );
        if let Some(input) = &self.input {
            lines.push(format!("Read as {} × {}.", input.responses, input.axis));
            lines.extend(
                input.seed.map(|seed| format!("Simulated with seed {seed}; --json gives the model.")),
            );
        }
        lines.join("\n")
    }
}
