//! Writes a report into a folder, in place of an older one.

mod record;
mod unrecorded;

use std::fs;
use std::path::Path;

use serde::Serialize;
use uwb_toolkit::Error;
use uwb_toolkit::io::{self, Batch};

use crate::Report;
use crate::page::PAGE_FILE;
use record::Record;

const RESULTS_FILE: &str = "results.json";

impl Report {
    /// Writes [`Report::files`] and `results.json` into `folder`, all or none, and makes the folder if need be.
    ///
    /// The figures, tables and further pages of an older report are removed, unless they have been
    /// changed since. The hidden file `.uwb-report` lists them. No other file is removed.
    ///
    /// # Errors
    /// Fails if the system refuses, or if a figure or table would replace a file that no report wrote.
    pub fn write(&self, folder: &Path, results: &impl Serialize) -> Result<(), Error> {
        self.write_with(Batch::default(), folder, results)
    }

    /// As [`Report::write`], all or none with the files of `batch`. No later report removes those.
    ///
    /// # Errors
    /// As [`Report::write`].
    pub fn write_with(&self, batch: Batch, folder: &Path, results: &impl Serialize) -> Result<(), Error> {
        let mut files = Vec::new();
        // The results need not be shareable, so they stay on this thread.
        let json = rayon::in_place_scope(|scope| {
            scope.spawn(|_| files = self.files());
            to_json(folder, results)
        });
        write_folder(batch, folder, &files, &json?)
    }
}

/// As [`Report::write_with`], for a report of which only its [`Report::files`] and the bytes of its
/// `results.json` are at hand.
///
/// # Errors
/// As [`Report::write`], and for a file's name that leads out of the folder.
pub fn write_folder(
    mut batch: Batch,
    folder: &Path,
    files: &[(String, Vec<u8>)],
    results_json: &[u8],
) -> Result<(), Error> {
    if let Some((name, _)) = files.iter().find(|(name, _)| !record::is_plain(name)) {
        let cause = format!("{name:?} is no name of a file within it");
        return Err(
            io::Error::malformed(folder, None, cause, "give the files of a report as they are").into()
        );
    }
    let older = Record::read(folder);
    let is_unrecorded = older.is_none() && unrecorded::is_report(folder);
    let older = older.unwrap_or_else(|| unrecorded::figures(folder));
    if !is_unrecorded {
        files.iter().try_for_each(|(name, bytes)| ensure_free(folder, name, bytes, &older))?;
    }

    batch.make_folder(folder)?;
    files.iter().try_for_each(|(name, bytes)| batch.add(&folder.join(name), bytes))?;
    batch.add(&folder.join(RESULTS_FILE), results_json)?;
    batch.add(&folder.join(record::FILE), Record::of(files).text().as_bytes())?;
    batch.commit()?;

    let is_stale = |name: &&str| files.iter().all(|file| file.0 != *name) && older.is_unchanged(folder, name);
    for name in older.names().filter(is_stale) {
        let path = folder.join(name);
        fs::remove_file(&path).map_err(|cause| {
            let cause = format!("the new report is written, but this file of the older one stays: {cause}");
            io::Error::ambiguous(&path, cause, "delete it")
        })?;
    }
    Ok(())
}

/// Names such as `links.csv` may well be those of a user's own data.
fn ensure_free(folder: &Path, name: &str, bytes: &[u8], older: &Record) -> Result<(), io::Error> {
    let path = folder.join(name);
    let holds_data = fs::metadata(&path).is_ok_and(|file| file.is_file() && file.len() > 0);
    if name == PAGE_FILE || older.lists(name) || !holds_data || fs::read(&path).is_ok_and(|old| old == bytes)
    {
        return Ok(());
    }
    Err(io::Error::ambiguous(
        &path,
        "the report has a file of this name, and would replace one that no report wrote",
        "move that file, or write the report to another folder",
    ))
}

fn to_json(folder: &Path, results: &impl Serialize) -> Result<Vec<u8>, io::Error> {
    let mut bytes = serde_json::to_vec_pretty(results).map_err(|cause| {
        io::Error::malformed(
            &folder.join(RESULTS_FILE),
            None,
            cause.to_string(),
            "give results that JSON can hold",
        )
    })?;
    bytes.push(b'\n');
    Ok(bytes)
}
