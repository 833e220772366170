//! What files hold, the role that each part is given, and why.

use std::path::PathBuf;

use serde::Serialize;
use uwb_core::{Ensemble, Note, Progress};
use uwb_io::{ErrorKind, Item, ReadOptions, Recording, Source};

use crate::{Error, RESULTS_FORMAT_VERSION};

/// Files whose contents are listed; those of a folder are all alike.
const LISTED_FILES: usize = 3;

/// The contents of one file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct File {
    /// Its path.
    pub path: String,
    /// Its format, in words.
    pub format: &'static str,
    /// Everything in it that holds numbers.
    pub items: Vec<Item>,
}

/// The responses that the files give.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outline {
    /// Their number.
    pub responses: usize,
    /// The tones or taps of each.
    pub points: usize,
    /// `frequency` or `time`.
    pub domain: &'static str,
    /// False for sweeps of magnitudes.
    pub has_phase: bool,
    /// The axis in words.
    pub axis: String,
    /// The files.
    pub sources: Vec<String>,
    /// The names of the labels.
    pub labels: Vec<String>,
    /// The model, if they were simulated.
    pub model: Option<String>,
    /// Its seed.
    pub seed: Option<u64>,
}

/// The results of [`inspect`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Info {
    format_version: u32,
    /// What was guessed or left out.
    pub warnings: Vec<Note>,
    /// What was chosen.
    pub steps: Vec<Note>,
    /// The first few files.
    pub files: Vec<File>,
    /// How many files there are beside those.
    #[serde(skip)]
    pub more_files: usize,
    /// `None` if the options do not yet say enough to read responses; a warning tells what is missing.
    pub input: Option<Outline>,
}

/// Lists what files and folders hold, even if the options do not yet say enough to read them.
///
/// # Errors
/// Fails for a file that is missing, corrupt or of no known format.
pub fn inspect(inputs: &[PathBuf], options: &ReadOptions, progress: &dyn Progress) -> Result<Info, Error> {
    let paths = uwb_io::list_files_with(inputs, options)?.files;
    let mut info = Info {
        format_version: RESULTS_FORMAT_VERSION,
        warnings: Vec::new(),
        steps: Vec::new(),
        files: Vec::new(),
        more_files: paths.len().saturating_sub(LISTED_FILES),
        input: None,
    };
    match uwb_io::read(inputs, options, progress) {
        Ok(recording) => {
            let files = recording.sources.chunk_by(|a, b| a.path == b.path);
            info.files = files.take(LISTED_FILES).map(File::of_sheets).collect();
            info.input = Some(Outline::of(&recording));
            info.steps = recording.steps;
            info.warnings = recording.warnings;
        }
        Err(error) => {
            let listed = |path: &PathBuf| {
                let inventory = uwb_io::inventory(path, options).ok()?;
                Some(File {
                    path: path.display().to_string(),
                    format: inventory.format,
                    items: inventory.roles,
                })
            };
            info.files = paths.iter().take(LISTED_FILES).filter_map(listed).collect();
            if info.files.is_empty() || !matches!(error.kind(), ErrorKind::Ambiguous | ErrorKind::RayLists) {
                return Err(error.into());
            }
            info.warnings.push(Note::new("not_read", format!("{error:#}")));
        }
    }
    Ok(info)
}

impl File {
    fn of_sheets(sheets: &[Source]) -> Self {
        Self {
            path: sheets[0].path.display().to_string(),
            format: sheets[0].format,
            items: sheets.iter().flat_map(|source| source.items.iter().cloned()).collect(),
        }
    }
}

impl Outline {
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
