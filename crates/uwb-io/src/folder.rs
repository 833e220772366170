//! Inputs to files, in natural order.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use uwb_core::Note;

use crate::error::{Parsed, Problem, listed};
use crate::file_names::{extension, is_table};
use crate::formats::is_chip_log;
use crate::limits::deeper;
use crate::table::settings_file;
use crate::{Error, ReadOptions};

/// The files that some inputs stand for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// In the order given; within a folder `p2` comes before `p10`.
    pub files: Vec<PathBuf>,
    /// What a folder held that was left out.
    pub warnings: Vec<Note>,
}

/// Expands folders, without their subfolders and hidden files.
///
/// Tables beside instrument files or arrays are taken for notes and left out, as are `.txt` files
/// beside CSV files.
///
/// # Errors
/// Fails for a folder that cannot be read or holds no data file.
pub fn list_files(inputs: &[PathBuf]) -> Result<Listing, Error> {
    list_files_with(inputs, &ReadOptions::default())
}

/// As [`list_files`], with the folders within a folder if `options` ask for them.
///
/// # Errors
/// As [`list_files`].
pub fn list_files_with(inputs: &[PathBuf], options: &ReadOptions) -> Result<Listing, Error> {
    let mut listing = Listing::default();
    for input in inputs {
        if input.is_dir() {
            list_folder(input, options.subfolders, &mut listing).map_err(|problem| problem.in_file(input))?;
        } else {
            listing.files.push(input.clone());
        }
    }
    Ok(listing)
}

/// What a folder holds, in natural order; with `visited`, what the folders within it hold in their place.
fn entries(folder: &Path, mut visited: Option<&mut HashSet<PathBuf>>, depth: usize) -> Parsed<Vec<PathBuf>> {
    // A link may lead back to a folder that has been read.
    if let Some(visited) = &mut visited
        && !visited.insert(std::fs::canonicalize(folder)?)
    {
        return Ok(Vec::new());
    }
    let mut paths =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Parsed<Vec<PathBuf>>>()?;
    // "~$" starts the lock file of an open spreadsheet.
    paths.retain(|path| {
        !name(path).starts_with('.') && !name(path).starts_with("~$") && extension(path) != "sigmf-data"
    });
    let settings: HashSet<PathBuf> = paths.iter().filter_map(|path| settings_file(path)).collect();
    paths.retain(|path| !settings.contains(path));
    paths.sort_by_cached_key(|path| (natural_key(&name(path)), path.clone()));
    let Some(visited) = visited else { return Ok(paths) };
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(entries(&path, Some(visited), deeper(depth)?)?);
        } else {
            files.push(path);
        }
    }
    Ok(files)
}

fn list_folder(folder: &Path, with_subfolders: bool, listing: &mut Listing) -> Parsed<()> {
    let entries = entries(folder, with_subfolders.then_some(&mut HashSet::new()), 0)?;
    let Some(best) = entries.iter().filter_map(|path| rank(path)).max() else {
        let held = if entries.is_empty() {
            "is empty".to_owned()
        } else {
            format!("holds only {}", listed(entries.iter().map(|path| name(path))))
        };
        let remedy = "give a folder of Touchstone, CITI, MAT, NumPy, HDF5, CSV or log files, name the files themselves, or add --subfolders";
        return Err(Problem::unsupported(format!("the folder has no data files: it {held}"), remedy));
    };
    let (files, others): (Vec<PathBuf>, Vec<PathBuf>) =
        entries.into_iter().partition(|path| rank(path) == Some(best));
    if !others.is_empty() {
        let or_subfolders =
            if others.iter().any(|path| path.is_dir()) { ", or add --subfolders" } else { "" };
        let message = format!(
            "Left out of {}: {}. Name them to have them read{or_subfolders}.",
            folder.display(),
            listed(others.iter().map(|path| name(path)))
        );
        listing.warnings.push(Note::new("files_left_out", message));
    }
    listing.files.extend(files);
    Ok(())
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// How surely a file of this name holds measurements.
fn rank(path: &Path) -> Option<u8> {
    match extension(path).as_str() {
        _ if path.is_dir() => None,
        // Touchstone files of other parameters than S are never read.
        ending if ending.starts_with(['y', 'z', 'h', 'g']) && ending.ends_with('p') => None,
        _ if !is_table(path) => Some(3),
        "log" if is_chip_log(path) => Some(3),
        "csv" | "tsv" | "xlsx" => Some(2),
        "txt" | "dat" | "asc" | "prn" | "log" => Some(1),
        _ => None,
    }
}

/// Runs of letters and of digits in turn, the digits padded so that they order as numbers.
pub(crate) fn natural_key(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.to_lowercase().chars().collect();
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(String::from_iter);
    runs.map(
        |run| if run.starts_with(|first: char| first.is_ascii_digit()) { format!("{run:0>40}") } else { run },
    )
    .collect()
}
