//! A report without its record, as version 0.1.0 wrote it. Its pages still show which files are its own.

use std::fs;
use std::path::Path;

use super::RESULTS_FILE;
use super::record::Record;
use crate::page::{PAGE_FILE, part_file};

const SIGNATURE: &str = "<footer>Made by uwb ";

pub(super) fn is_report(folder: &Path) -> bool {
    page(folder, PAGE_FILE).is_some()
}

fn page(folder: &Path, name: &str) -> Option<String> {
    fs::read_to_string(folder.join(name)).ok().filter(|text| text.contains(SIGNATURE))
}

/// The pages, each SVG file that one of them holds word for word, and the CSV file beside it.
/// Nothing proves a table to be the report's, so tables are not among them.
pub(super) fn figures(folder: &Path) -> Record {
    let Some(first) = page(folder, PAGE_FILE) else { return Record::default() };
    let part_names = (0..).map(|index| part_file(index, PAGE_FILE));
    let parts = part_names.take_while(|name| first.contains(&format!("href=\"{name}\"")));
    let parts = Vec::from_iter(parts.filter_map(|name| Some((page(folder, &name)?, name))));
    let pages = Vec::from_iter(parts.iter().map(|(text, _)| text).chain([&first]));

    let mut files =
        Vec::from_iter(parts.iter().map(|(text, name)| (name.clone(), text.clone().into_bytes())));
    let names = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
    for name in names.filter_map(|name| name.into_string().ok()) {
        let Some(stem) = name.strip_suffix(".svg") else { continue };
        let Ok(drawing) = fs::read_to_string(folder.join(&name)) else { continue };
        // On the page, a view box stands between the tag's name and the rest.
        let is_shown = drawing
            .strip_prefix("<svg")
            .is_some_and(|rest| rest.contains("</svg>") && pages.iter().any(|page| page.contains(rest)));
        // A user's copy of a figure has no table beside it.
        let table = format!("{stem}.csv");
        let Some(values) = is_shown.then(|| fs::read(folder.join(&table)).ok()).flatten() else { continue };
        files.extend([(name, drawing.into_bytes()), (table, values)]);
    }
    // The results were written last, so whatever is newer has been changed or copied since.
    let modified = |name: &str| fs::metadata(folder.join(name)).and_then(|file| file.modified()).ok();
    let finished = modified(RESULTS_FILE);
    files.retain(|(name, _)| modified(name).zip(finished).is_some_and(|(file, last)| file <= last));
    Record::of(&files)
}
