//! Files that are written under a temporary name, and renamed once they are whole.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::Error;
use crate::error::{Parsed, Problem};

const BUFFER_BYTES: usize = 1 << 18;

/// The temporary files that exist now. Renaming happens under this lock.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Deletes every file that is still being written, for a handler of Ctrl-C.
///
/// Exit the process next: any writer that goes on will block for good.
pub fn discard_unfinished_outputs() {
    let paths = unfinished();
    for path in paths.iter() {
        // Nothing more can be done about a file that will not go.
        let _ = fs::remove_file(path);
    }
    std::mem::forget(paths);
}

/// A temporary file, which is deleted on drop unless it has been put in its place.
pub(super) struct Pending {
    temporary: Option<TempPath>,
    target: PathBuf,
}

impl Pending {
    pub(super) fn create(path: &Path) -> Parsed<(Self, BufWriter<File>)> {
        // Write through a symbolic link, and never in place of a folder or a device.
        let (target, existing) =
            (fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()), fs::metadata(path).ok());
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Err(Problem::unsupported("this exists and is no ordinary file", "give another name"));
        }
        if !folder_of(&target).is_dir() {
            return Err(Problem::unsupported("its folder does not exist", "create the folder first"));
        }
        let mut registry = unfinished();
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".uwb-")
            .suffix(".part")
            .make_in(folder_of(&target), create)?
            .into_parts();
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions())?;
        }
        registry.push(temporary.to_path_buf());
        Ok((Self { temporary: Some(temporary), target }, BufWriter::with_capacity(BUFFER_BYTES, file)))
    }

    /// A nameless file beside the output, where there is room for it.
    pub(super) fn scratch(&self) -> Parsed<BufWriter<File>> {
        Ok(BufWriter::with_capacity(BUFFER_BYTES, tempfile::tempfile_in(folder_of(&self.target))?))
    }

    pub(super) fn commit(mut self, file: BufWriter<File>) -> Parsed<()> {
        drop(file.into_inner().map_err(|error| error.into_error())?);
        let mut registry = unfinished();
        self.rename(&mut registry)
    }

    fn rename(&mut self, registry: &mut Vec<PathBuf>) -> Parsed<()> {
        let Some(temporary) = self.temporary.take() else { return Ok(()) };
        registry.retain(|path| *path != *temporary);
        Ok(temporary.persist(&self.target).map_err(|error| error.error)?)
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        if let Some(temporary) = self.temporary.take() {
            let mut registry = unfinished();
            registry.retain(|path| *path != *temporary);
            drop(temporary);
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn staged(path: &Path, bytes: &[u8]) -> Result<Pending, Error> {
    let written = Pending::create(path).and_then(|(pending, mut file)| {
        file.write_all(bytes)?;
        file.flush()?;
        Ok(pending)
    });
    written.map_err(|problem| problem.in_file(path))
}

/// Renames all or, after Ctrl-C, none.
fn commit_all(mut files: Vec<Pending>) -> Result<(), Error> {
    let mut registry = unfinished();
    let renamed = files
        .iter_mut()
        .try_for_each(|file| file.rename(&mut registry).map_err(|problem| problem.in_file(&file.target)));
    drop(registry);
    renamed
}

/// Writes a file whole, or leaves what was there.
///
/// # Errors
/// Fails if the system refuses, as when the disk is full.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    commit_all(vec![staged(path, bytes)?])
}

/// Writes named files into a folder, which is made if need be. None replaces an older one until all
/// are written, and other files in the folder stay.
///
/// # Errors
/// As [`write_file`].
pub fn write_folder(folder: &Path, files: &[(String, Vec<u8>)]) -> Result<(), Error> {
    let is_new = !folder.exists();
    fs::create_dir_all(folder).map_err(|error| Problem::from(error).in_file(folder))?;
    let written = files
        .iter()
        .map(|(name, bytes)| staged(&folder.join(name), bytes))
        .collect::<Result<_, _>>()
        .and_then(commit_all);
    if written.is_err() && is_new {
        // The first error is the one to tell of.
        let _ = fs::remove_dir(folder);
    }
    written
}
