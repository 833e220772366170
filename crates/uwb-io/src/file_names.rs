//! What the ending of a file's name says of its format.

use std::path::Path;

/// In lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(crate) fn is_workbook(path: &Path) -> bool {
    ["xlsx", "xlsm"].contains(&extension(path).as_str())
}

/// The N of a name ending in `.sNp`, or in `.yNp` and the like.
pub(crate) fn touchstone_ports(path: &Path) -> Option<usize> {
    extension(path).strip_prefix(['s', 'y', 'z', 'h', 'g'])?.strip_suffix('p')?.parse().ok()
}

/// Whether the name is that of a table, or of nothing known.
pub fn is_table(path: &Path) -> bool {
    const OTHERS: [&str; 15] = [
        "ts",
        "cti",
        "cit",
        "citi",
        "mat",
        "npy",
        "npz",
        "h5",
        "hdf5",
        "hdf",
        "nc",
        "sigmf-meta",
        "sigmf-data",
        "bin",
        "acc",
    ];
    touchstone_ports(path).is_none() && !OTHERS.contains(&extension(path).as_str())
}
