//! Files as responses, or as one waveform.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{Ensemble, Note, Progress};

use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::interpret::{frames, select};
use crate::join::{Piece, Skipped, join};
use crate::options::Request;
use crate::{Error, Frame, Item, Labels, Provenance, ReadOptions, Role, formats, list_files_with};

/// A file that went into a recording.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Source {
    /// Its path.
    pub path: PathBuf,
    /// Its format, in words.
    pub format: &'static str,
    /// The responses that it gave.
    pub responses: usize,
    /// What became of everything in it that holds numbers.
    pub items: Vec<Item>,
}

/// The responses of one or more files, and how they were read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recording {
    /// The responses.
    pub ensemble: Ensemble,
    /// The files, in the order of the responses.
    pub sources: Vec<Source>,
    /// What a chip reported for each response; otherwise empty.
    pub frames: Vec<Frame>,
    /// What the files say of each response. If several files have labels, `file` is one of them.
    pub labels: Labels,
    /// That of the first file.
    pub provenance: Provenance,
    /// What was chosen.
    pub steps: Vec<Note>,
    /// What was guessed or left out.
    pub warnings: Vec<Note>,
}

/// What a file holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Inventory {
    /// Its format, in words.
    pub format: &'static str,
    /// The name of each column, block, sheet or variable, and its size in words.
    pub items: Vec<(String, String)>,
    /// The same, with the roles that they have as far as the options allow the file to be read.
    pub roles: Vec<Item>,
}

/// Reads files and folders as one ensemble, on all threads.
///
/// # Errors
/// Fails for the first file that cannot be read, has no use for an option or is on another axis,
/// unless `skip_bad` is set and some file is good.
pub fn read(inputs: &[PathBuf], options: &ReadOptions, progress: &dyn Progress) -> Result<Recording, Error> {
    let read_file = |path: &Path| {
        let request = Request::new(options);
        let pieces = pieces(path, &request)?;
        request.check().map(|()| pieces)
    };
    read_all(inputs, options, progress, read_file)
}

/// Reads the content of one file from memory. `name` stands for it in messages, and its ending tells
/// the format where the content does not, as in `sweep.s2p`. The disk is not touched.
///
/// ```
/// let bytes = b"# GHz S RI R 50\n3 .1 .2\n4 .3 .4\n";
/// let recording = uwb_io::read_bytes("sweep.s1p", bytes, &Default::default())?;
/// assert_eq!(recording.ensemble.responses().points(), 2);
/// # Ok::<(), uwb_io::Error>(())
/// ```
///
/// # Errors
/// As [`read`], and for SigMF, which is two files.
pub fn read_bytes(name: impl AsRef<Path>, bytes: &[u8], options: &ReadOptions) -> Result<Recording, Error> {
    let name = name.as_ref();
    if crate::file_names::extension(name).starts_with("sigmf-") {
        return Err(
            Problem::unsupported("a SigMF recording is two files", "read it by its path").in_file(name)
        );
    }
    let mut request = Request::new(options);
    request.memory = Some(bytes);
    let read = pieces(name, &request).and_then(|pieces| request.check().map(|()| pieces));
    let skipped = Skipped { allowed: options.skip_bad, errors: Vec::new() };
    join(read.map_err(|problem| problem.in_file(name))?, skipped, options)
}

fn read_all(
    inputs: &[PathBuf],
    options: &ReadOptions,
    progress: &dyn Progress,
    read_file: impl Fn(&Path) -> Parsed<Vec<Piece>> + Sync,
) -> Result<Recording, Error> {
    /// Files read between two looks for an error.
    const BATCH: usize = 64;
    let listing = list_files_with(inputs, options)?;
    progress.begin("reading files", listing.files.len() as u64);
    let mut pieces = Vec::new();
    let mut skipped = Skipped { allowed: options.skip_bad, errors: Vec::new() };
    let read_unless_cancelled = |path: &PathBuf| {
        let read = progress.check().map_err(Problem::from).and_then(|()| read_file(path));
        read.map_err(|problem| problem.in_file(path))
    };
    for batch in listing.files.chunks(BATCH) {
        let read = batch.par_iter().map(read_unless_cancelled).inspect(|_| progress.advance(1));
        let files = read.collect::<Vec<_>>();
        progress.check().map_err(|error| Problem::from(error).in_file(&batch[0]))?;
        for file in files {
            file.map(|file| pieces.extend(file)).or_else(|error| skipped.add(error))?;
        }
    }
    let mut recording = join(pieces, skipped, options)?;
    recording.warnings.extend(listing.warnings);
    Ok(recording)
}

/// Reads a reference or a background that goes with the `measured` responses.
///
/// It is read with those of the measurement's `options` that apply to it, and `variable` names its
/// own array or trace. If it is stored beside the measurement, that is passed over.
///
/// # Errors
/// As [`read`].
pub fn read_beside(
    path: &Path,
    options: &ReadOptions,
    variable: Option<&str>,
    measured: &Ensemble,
) -> Result<Recording, Error> {
    let attempt = |options: &ReadOptions, besides: &[String]| {
        let read_file = |path: &Path| {
            let mut request = Request::new(options);
            request.besides = besides;
            pieces(path, &request)
        };
        read_all(&[path.to_owned()], options, &uwb_core::Silent, read_file)
    };
    // It may be a single vector, under a name of its own.
    let alone = ReadOptions {
        variable: variable.map(str::to_owned),
        axis: None,
        columns: None,
        sheet: None,
        ..options.clone()
    };
    if variable.is_some() {
        let named = ReadOptions { variable: alone.variable.clone(), parameter: None, ..options.clone() };
        return attempt(&named, &[]).or_else(|_| attempt(&ReadOptions { parameter: None, ..alone }, &[]));
    }
    let mut recording = attempt(options, &[]).or_else(|_| attempt(&alone, &[]))?;
    if recording.ensemble != *measured {
        return Ok(recording);
    }
    let items = || recording.sources.iter().flat_map(|source| &source.items);
    let data = Vec::from_iter(items().filter(|item| item.role == Role::Data).map(|item| item.name.clone()));
    let is_of_parameter = data.iter().any(|name| crate::names::Name::new(name).parameter.is_some());
    match attempt(&ReadOptions { parameter: None, ..alone }, &data) {
        Ok(other) if !is_of_parameter && other.ensemble != *measured => return Ok(other),
        Err(error) if !is_of_parameter && error.is_about_a_choice() => return Err(error),
        _ => {}
    }
    let message = format!(
        "{} holds the very responses that were measured, so nothing of them is left.",
        path.display()
    );
    recording.warnings.push(Note::new("same_as_measurement", message));
    Ok(recording)
}

/// Lists what a file holds, even if the options do not yet say enough to read it.
///
/// # Errors
/// Fails if the file cannot be parsed.
pub fn inventory(path: &Path, options: &ReadOptions) -> Result<Inventory, Error> {
    let request = Request::new(options);
    let sheets = formats::parse(path, &request).map_err(|problem| problem.in_file(path))?;
    let mut inventory = Inventory { format: "", items: Vec::new(), roles: Vec::new() };
    for mut contents in sheets {
        // What stops the choice is the business of `read`; the roles given until then stand.
        let _ = select(&mut contents, &request);
        inventory.format = contents.format;
        inventory.roles.extend(contents.ledger.into_items());
    }
    inventory.items = inventory.roles.iter().map(|item| (item.name.clone(), item.size.clone())).collect();
    Ok(inventory)
}

fn pieces(path: &Path, request: &Request) -> Parsed<Vec<Piece>> {
    formats::parse(path, request)?.into_iter().map(|contents| piece(path, contents, request)).collect()
}

fn piece(path: &Path, mut contents: Contents, request: &Request) -> Parsed<Piece> {
    let provenance = contents.provenance()?;
    let mut selection = select(&mut contents, request)?;
    let (ensemble, kind) = selection
        .take_ensemble(&mut contents, request)
        .map_err(|problem| problem.in_variable(&selection.name))?;
    let frames = match &ensemble {
        Ensemble::ImpulseResponses(cir) => frames(
            &selection.labels,
            [cir.responses().count(), cir.responses().points()],
            &mut contents,
            request,
        )?,
        Ensemble::Sweeps(_) => Vec::new(),
    };
    let Contents { format, sheet, ledger, mut steps, mut warnings, .. } = contents;
    ledger.report(&mut steps, &mut warnings);
    Ok(Piece {
        source: Source {
            path: path.to_owned(),
            format,
            responses: ensemble.responses().count(),
            items: ledger.into_items(),
        },
        sheet,
        variable: selection.name,
        parameters: selection.parameters,
        kind,
        ensemble,
        frames,
        labels: selection.labels,
        provenance,
        steps,
        warnings,
    })
}
