//! Where a parser's bytes come from: the file of that name, or the caller's memory.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use crate::error::Parsed;
use crate::limits::{Budget, too_large};
use crate::options::Request;
use crate::text;

/// The content of a file, open for reading.
pub(crate) enum Opened<'a> {
    File(File),
    Memory(Cursor<&'a [u8]>),
}

impl Read for Opened<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.read(buffer),
            Self::Memory(bytes) => bytes.read(buffer),
        }
    }
}

impl Seek for Opened<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        match self {
            Self::File(file) => file.seek(position),
            Self::Memory(bytes) => bytes.seek(position),
        }
    }
}

impl<'a> Request<'a> {
    /// The content that is to be read under this name, and its length.
    pub(crate) fn open(&self, path: &Path) -> Parsed<(Opened<'a>, u64)> {
        match self.memory {
            Some(bytes) => Ok((Opened::Memory(Cursor::new(bytes)), bytes.len() as u64)),
            None => text::open(path).map(|(file, length)| (Opened::File(file), length)),
        }
    }

    /// All of that content, unless it is longer than `limit`.
    pub(crate) fn read_bytes(&self, path: &Path, limit: u64) -> Parsed<Vec<u8>> {
        let Some(bytes) = self.memory else { return text::read_bytes(path, limit) };
        if bytes.len() as u64 > limit {
            return Err(too_large(&format!("the content is over the limit of {} GiB", limit >> 30)));
        }
        let mut copy = Budget::for_file(bytes.len() as u64).vector(bytes.len())?;
        copy.extend_from_slice(bytes);
        Ok(copy)
    }
}
