//! The list of the files that a report wrote, which it leaves in its folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

pub(super) const FILE: &str = ".uwb-report";
const HEADING: &str =
    "# Written by uwb: CRC-32, bytes and name. The next report here removes those that are unchanged.";

#[derive(Clone, Copy, PartialEq)]
struct Fingerprint {
    checksum: u32,
    bytes: u64,
}

impl Fingerprint {
    fn of(content: &[u8]) -> Self {
        Self { checksum: crc32fast::hash(content), bytes: content.len() as u64 }
    }
}

#[derive(Default)]
pub(super) struct Record(BTreeMap<String, Fingerprint>);

impl Record {
    pub(super) fn of(files: &[(String, Vec<u8>)]) -> Self {
        Self(files.iter().map(|(name, content)| (name.clone(), Fingerprint::of(content))).collect())
    }

    /// `None` if the folder has none. A line that cannot be read is passed over, so its file stays.
    pub(super) fn read(folder: &Path) -> Option<Self> {
        let entry = |line: &str| {
            let mut fields = line.splitn(3, ' ');
            let checksum = u32::from_str_radix(fields.next()?, 16).ok()?;
            let bytes = fields.next()?.parse().ok()?;
            let name = fields.next().filter(|name| is_plain(name))?;
            Some((name.to_owned(), Fingerprint { checksum, bytes }))
        };
        Some(Self(fs::read_to_string(folder.join(FILE)).ok()?.lines().filter_map(entry).collect()))
    }

    pub(super) fn text(&self) -> String {
        let lines =
            self.0.iter().map(|(name, file)| format!("{:08x} {} {name}\n", file.checksum, file.bytes));
        format!("{HEADING}\n{}", String::from_iter(lines))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(super) fn lists(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Whether the folder holds an ordinary file of this name, just as it was written.
    pub(super) fn is_unchanged(&self, folder: &Path, name: &str) -> bool {
        let path = folder.join(name);
        self.0.get(name).is_some_and(|written| {
            fs::symlink_metadata(&path).is_ok_and(|file| file.is_file() && file.len() == written.bytes)
                && fs::read(&path).is_ok_and(|content| Fingerprint::of(&content) == *written)
        })
    }
}

/// A name within the folder, which leads to no other.
pub(super) fn is_plain(name: &str) -> bool {
    Path::new(name).file_name().is_some_and(|last| last == name)
}
