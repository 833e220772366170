//! Files that are written under a temporary name, and renamed once they are whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::error::{Parsed, Problem};
use crate::{Error, ErrorKind};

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
        let target = behind_links(path)?;
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Err(Problem::unsupported("this exists and is no ordinary file", "give another name"));
        }
        if !folder_of(&target).is_dir() {
            let missing = io::Error::new(io::ErrorKind::NotFound, "its folder does not exist");
            return Err(Problem::of_source(ErrorKind::Unsupported, missing, "create the folder first"));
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

/// Where a chain of symbolic links ends, whether or not anything is there yet.
fn behind_links(path: &Path) -> Parsed<PathBuf> {
    /// As many as Linux follows.
    const MAX_LINKS: usize = 40;
    let mut target = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&target) {
            Ok(next) => target = folder_of(&target).join(next),
            Err(_) => return Ok(fs::canonicalize(&target).unwrap_or(target)),
        }
    }
    Err(Problem::unsupported("its symbolic links lead round in a circle", "give another name"))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Finished files that wait under temporary names, to take their places together. Dropped before
/// [`Batch::commit`], it leaves nothing behind.
#[derive(Default)]
pub struct Batch {
    files: Vec<Pending>,
    new_folders: Vec<PathBuf>,
}

impl Batch {
    /// Makes a folder and its parents, if need be. Files that it already holds stay.
    ///
    /// # Errors
    /// Fails if the system refuses.
    pub fn make_folder(&mut self, folder: &Path) -> Result<(), Error> {
        let missing = Vec::from_iter(folder.ancestors().take_while(|one| !one.exists()).map(Path::to_owned));
        self.new_folders.extend(missing.into_iter().rev());
        fs::create_dir_all(folder).map_err(|error| Problem::from(error).in_file(folder))
    }

    /// Adds a file with this content.
    ///
    /// # Errors
    /// Fails if the system refuses, as when the disk is full.
    pub fn add(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        let written = Pending::create(path).and_then(|(pending, mut file)| {
            file.write_all(bytes)?;
            self.close(pending, file)
        });
        written.map_err(|problem| problem.in_file(path))
    }

    /// Renames all the files or, after Ctrl-C, none.
    ///
    /// # Errors
    /// Fails if the system refuses.
    pub fn commit(mut self) -> Result<(), Error> {
        let mut registry = unfinished();
        for file in &mut self.files {
            file.rename(&mut registry).map_err(|problem| problem.in_file(&file.target))?;
        }
        self.new_folders.clear();
        Ok(())
    }

    /// Commits what `fill` adds.
    pub(super) fn whole(fill: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        let mut batch = Self::default();
        fill(&mut batch)?;
        batch.commit()
    }

    pub(super) fn close(&mut self, pending: Pending, file: BufWriter<File>) -> Parsed<()> {
        file.into_inner().map_err(|error| error.into_error())?;
        self.files.push(pending);
        Ok(())
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        self.files.clear();
        for folder in self.new_folders.iter().rev() {
            // One that has since got other files stays.
            let _ = fs::remove_dir(folder);
        }
    }
}
