//! `uwb info`.

use std::path::PathBuf;

use serde::Serialize;
use uwb_toolkit::RESULTS_FORMAT_VERSION;
use uwb_toolkit::core::{Ensemble, Note};
use uwb_toolkit::io::{self, ErrorKind, Recording};

use crate::console::Console;
use crate::input::Reading;

/// Files whose contents are listed; those of a folder are all alike.
const LISTED_FILES: usize = 3;

/// Show what files hold, and how they would be read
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
struct Item {
    name: String,
    size: String,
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
        let paths = io::list_files(&self.inputs)?.files;
        let inventory = |path: &PathBuf| {
            let inventory = io::inventory(path, &self.reading.options()).ok()?;
            let items = inventory.items.into_iter().map(|(name, size)| Item { name, size }).collect();
            Some(File { path: path.display().to_string(), format: inventory.format, items })
        };
        let files: Vec<File> = paths.iter().take(LISTED_FILES).filter_map(inventory).collect();
        let (input, steps, warnings) = match io::read(&self.inputs, &self.reading.options(), console) {
            Ok(recording) => (Some(Input::of(&recording)), recording.steps, recording.warnings),
            // Telling what is missing is this command's job.
            Err(error)
                if !files.is_empty()
                    && matches!(error.kind(), ErrorKind::Ambiguous | ErrorKind::RayLists) =>
            {
                (None, Vec::new(), vec![Note::new("not_read", error.to_string())])
            }
            Err(error) => return Err(error.into()),
        };
        let results = Results { format_version: RESULTS_FORMAT_VERSION, warnings, steps, files, input };
        console.show(&results, || results.summary(paths.len()))?;
        console.warn(&results.warnings);
        Ok(())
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
            lines.extend(
                file.items
                    .iter()
                    .take(LISTED_ITEMS)
                    .map(|item| format!("  {:24} {}", item.name.escape_debug(), item.size)),
            );
            lines.extend(
                (file.items.len() > LISTED_ITEMS)
                    .then(|| format!("  and {} more", file.items.len() - LISTED_ITEMS)),
            );
        }
        lines.extend(
            (file_count > LISTED_FILES).then(|| format!("and {} more files", file_count - LISTED_FILES)),
        );
        lines.extend(self.steps.iter().map(|step| step.message.clone()));
        if let Some(input) = &self.input {
            lines.push(format!("Read as {} × {}.", input.responses, input.axis));
            lines.extend(
                input.seed.map(|seed| format!("Simulated with seed {seed}; --json gives the model.")),
            );
        }
        lines.join("\n")
    }
}
