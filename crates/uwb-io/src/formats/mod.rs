//! One parser for each format, and the choice among them.

mod accumulator;
mod citi;
mod decaranging;
#[cfg(feature = "hdf5")]
mod hdf5;
mod mat;
mod numpy;
mod sigmf;
mod touchstone;
mod tree;

use std::io::{BufReader, Read, Seek};
use std::path::Path;

use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::limits::{Budget, MAX_BYTES, MAX_TEXT_BYTES};
use crate::{ReadOptions, table, text};

const HDF5_MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";
const HEAD_BYTES: u64 = 4096;

/// Parses a file by what its first bytes say, and failing that by its name.
pub(crate) fn parse(path: &Path, options: &ReadOptions) -> Parsed<Contents> {
    let (mut file, length) = text::open(path)?;
    if length == 0 {
        return Err(Problem::corrupt("the file is empty"));
    }
    let mut head = Vec::new();
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    file.rewind()?;
    let (budget, extension) = (&mut Budget::for_file(length), extension(path));
    let has = |offset: usize, magic: &[u8]| head.get(offset..).is_some_and(|rest| rest.starts_with(magic));
    match extension.as_str() {
        "xlsx" | "xlsm" => table::parse(path, options),
        "xls" | "ods" | "sigmf" | "gz" | "zip" => Err(Problem::unsupported(
            format!(".{extension} files are not read"),
            "unpack it, or save it as .xlsx or CSV",
        )),
        "sigmf-meta" | "sigmf-data" => sigmf::parse(path),
        _ if has(0, numpy::MAGIC) => numpy::parse_array(BufReader::new(file), length, budget),
        _ if has(0, b"PK\x03\x04") => numpy::parse_archive(BufReader::new(file), budget),
        _ if has(0, HDF5_MAGIC) || has(512, HDF5_MAGIC) => {
            parse_hdf5(text::read_bytes(path, MAX_BYTES)?, has(0, b"MATLAB"), budget)
        }
        _ if extension == "mat" || has(0, b"MATLAB 5") => {
            mat::parse(&text::read_bytes(path, MAX_BYTES)?, budget)
        }
        "npy" | "npz" | "h5" | "hdf5" | "hdf" => {
            Err(Problem::corrupt(format!("it does not start as a .{extension} file does")))
        }
        "bin" | "acc" => accumulator::parse(&text::read_bytes(path, MAX_TEXT_BYTES)?, options.frame_taps),
        _ => parse_text(path, &text::decode(&head), options),
    }
}

fn parse_text(path: &Path, head: &str, options: &ReadOptions) -> Parsed<Contents> {
    let (ports, extension, upper) = (touchstone_ports(path), extension(path), head.to_uppercase());
    let parser: &dyn Fn(&str) -> Parsed<Contents> =
        if upper.contains("CITIFILE") || ["cti", "cit", "citi"].contains(&extension.as_str()) {
            &citi::parse
        } else if ports.is_some() || extension == "ts" || touchstone::has_option_line(&upper) {
            &|text| touchstone::parse(text, ports)
        } else if decaranging::is_log(head) {
            &decaranging::parse
        } else if head
            .trim_end_matches('\0')
            .chars()
            .filter(|letter| letter.is_control() && !letter.is_whitespace())
            .count()
            > 2 + head.len() / 50
        {
            let remedy = "save it as Touchstone, MAT, NumPy or CSV; give an accumulator dump the ending .bin";
            return Err(Problem::unsupported("this is a binary file of no known format", remedy));
        } else {
            return table::parse(path, options);
        };
    parser(&text::decode(&text::read_bytes(path, MAX_TEXT_BYTES)?))
}

#[cfg(feature = "hdf5")]
fn parse_hdf5(bytes: Vec<u8>, from_matlab: bool, budget: &mut Budget) -> Parsed<Contents> {
    guarded(|| hdf5::parse(bytes, from_matlab, budget))
}

#[cfg(not(feature = "hdf5"))]
fn parse_hdf5(_bytes: Vec<u8>, _from_matlab: bool, _budget: &mut Budget) -> Parsed<Contents> {
    Err(Problem::unsupported(
        "this build reads neither HDF5 nor MAT v7.3",
        "turn on the feature hdf5 of uwb-io",
    ))
}

/// Runs another crate's parser, which has not promised never to panic on a corrupt file.
#[cfg(any(feature = "hdf5", feature = "xlsx"))]
pub(crate) fn guarded<T>(parse: impl FnOnce() -> Parsed<T>) -> Parsed<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse))
        .unwrap_or_else(|_| Err(Problem::corrupt("its structure makes no sense")))
}

/// In lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The N of a name ending in `.sNp`.
fn touchstone_ports(path: &Path) -> Option<usize> {
    extension(path).strip_prefix('s')?.strip_suffix('p')?.parse().ok()
}

pub(crate) fn is_chip_log(path: &Path) -> bool {
    let mut head = Vec::new();
    let read = text::open(path).is_ok_and(|(file, _)| file.take(HEAD_BYTES).read_to_end(&mut head).is_ok());
    read && decaranging::is_log(&text::decode(&head))
}

/// Whether the name is that of a table, or of nothing known.
pub fn is_table(path: &Path) -> bool {
    const OTHERS: [&str; 14] = [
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
        "sigmf-meta",
        "sigmf-data",
        "bin",
        "acc",
    ];
    touchstone_ports(path).is_none() && !OTHERS.contains(&extension(path).as_str())
}
