//! One parser for each format, and the choice among them.

mod accumulator;
mod citi;
mod decaranging;
#[cfg(feature = "hdf5")]
mod hdf5;
mod mat;
#[cfg(feature = "hdf5")]
mod netcdf;
pub(crate) mod numpy;
mod pulson;
pub(crate) mod sigmf;
mod touchstone;
mod tree;

use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::file_names::{extension, is_table, is_workbook, touchstone_ports};
use crate::limits::{Budget, MAX_BYTES, MAX_TEXT_BYTES};
use crate::options::Request;
use crate::{Error, ReadOptions, Table, table, text};

const HDF5_MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";
const HEAD_BYTES: u64 = 4096;

/// What a file holds: for a workbook, what each chosen sheet holds. Never none.
pub(crate) fn parse(path: &Path, request: &Request) -> Parsed<Vec<Contents>> {
    let all = if is_workbook(path) {
        table::parse_workbook(path, request)?
    } else {
        vec![parse_file(path, request)?]
    };
    all.iter().try_for_each(|contents| contents.provenance().map(drop))?;
    Ok(all)
}

/// As [`parse`], where several sheets would be of no use.
pub(crate) fn parse_one(path: &Path, request: &Request) -> Parsed<Contents> {
    let [contents] = parse(path, request)?
        .try_into()
        .map_err(|_| Problem::ambiguous("several sheets are named", "name one with --sheet"))?;
    Ok(contents)
}

/// As [`read_table`](crate::read_table), with the options for sheets and headers. A file of arrays gives a
/// table of its vectors, and its rows are numbered from 1.
///
/// # Errors
/// Also fails for an option that does not apply.
pub fn read_columns(path: &Path, options: &ReadOptions) -> Result<Table, Error> {
    let request = Request::new(options);
    let table = match is_table(path) {
        true => table::of_text(path, Some(&request)),
        false => parse_one(path, &request).and_then(|contents| table::of_arrays(contents, &request)),
    };
    let table = table.and_then(|table| request.check().map(|()| table));
    Ok(table.map_err(|problem| problem.in_file(path))?.in_file(path))
}

/// Goes by what the first bytes say, and failing that by the name.
fn parse_file(path: &Path, request: &Request) -> Parsed<Contents> {
    let (mut file, length) = request.open(path)?;
    if length == 0 {
        return Err(Problem::corrupt("the file is empty"));
    }
    let mut head = Vec::with_capacity(HEAD_BYTES as usize);
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    let is_hdf5 = is_hdf5(&mut file, &head, length);
    file.rewind()?;
    let budget = &mut Budget::for_file(length);
    let extension = extension(path);
    match extension.as_str() {
        "xls" | "ods" | "sigmf" | "gz" | "zip" => Err(Problem::unsupported(
            format!(".{extension} files are not read"),
            "unpack it, or save it as .xlsx or CSV",
        )),
        "sigmf-meta" | "sigmf-data" => sigmf::parse(path, request.head),
        _ if head.starts_with(numpy::MAGIC) => numpy::parse_array(BufReader::new(file), length, budget),
        _ if head.starts_with(b"PK\x03\x04") => {
            numpy::parse_archive(BufReader::new(file), request.head, budget)
        }
        _ if is_hdf5 => parse_hdf5(request.read_bytes(path, MAX_BYTES)?, head.starts_with(b"MATLAB"), budget),
        _ if matches!(head[..], [b'C', b'D', b'F', 1 | 2 | 5, ..]) => Err(Problem::unsupported(
            "it is netCDF of the classic format, which is not read",
            "save it as netCDF-4",
        )),
        _ if head.starts_with(b"# Created by Octave") => parse_octave_text(path, request),
        _ if extension == "mat" || head.starts_with(b"MATLAB 5") => {
            mat::parse(&request.read_bytes(path, MAX_BYTES)?, budget)
        }
        "npy" | "npz" | "h5" | "hdf5" | "hdf" | "nc" => {
            Err(Problem::corrupt(format!("it does not start as a .{extension} file does")))
        }
        "bin" | "acc" => accumulator::parse(&request.read_bytes(path, MAX_TEXT_BYTES)?, request),
        _ => parse_text(path, &text::decode(&head), request),
    }
}

/// HDF5 starts at once, or after a user's block of 512 bytes or any double of that.
fn is_hdf5(file: &mut (impl Read + Seek), head: &[u8], length: u64) -> bool {
    let mut offsets = std::iter::successors(Some(0u64), |offset| Some((offset * 2).max(512)))
        .take_while(|offset| offset + 8 <= length);
    // Text is not searched further: that would slow down a folder of sweeps.
    let is_binary = head.contains(&0);
    let mut magic = [0; 8];
    let mut has_magic = |offset: u64| match head.get(offset as usize..offset as usize + 8) {
        Some(bytes) => bytes == HDF5_MAGIC,
        None => {
            is_binary
                && file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut magic)).is_ok()
                && magic == HDF5_MAGIC
        }
    };
    offsets.any(&mut has_magic)
}

/// One matrix is a table. Several would run together, and more axes than two would lose their shape.
fn parse_octave_text(path: &Path, request: &Request) -> Parsed<Contents> {
    let bytes = request.read_bytes(path, MAX_TEXT_BYTES)?;
    let text = text::decode(&bytes);
    if text.matches("# name:").count() > 1
        || text.contains("# ndims:")
        || !text.contains("# rows:")
        || text.contains("# nnz:")
    {
        return Err(Problem::unsupported(
            "it is in Octave's text format, which is not read",
            "in Octave, write it again with save -v7",
        ));
    }
    table::parse(path, request)
}

fn parse_text(path: &Path, head: &str, request: &Request) -> Parsed<Contents> {
    let ports = touchstone_ports(path);
    let extension = extension(path);
    let upper = head.to_ascii_uppercase();
    let is_citi = text::lines(&upper).any(|(_, line)| line.trim_start().starts_with("CITIFILE"));
    let controls =
        head.trim_end_matches('\0').chars().filter(|letter| letter.is_control() && !letter.is_whitespace());
    let parser: &dyn Fn(&str) -> Parsed<Contents> =
        if is_citi || ["cti", "cit", "citi"].contains(&extension.as_str()) {
            &citi::parse
        } else if ports.is_some() || extension == "ts" || touchstone::has_option_line(&upper) {
            &|text| touchstone::parse(text, ports, request.merge_repeats)
        } else if decaranging::is_log(head) {
            &decaranging::parse
        } else if pulson::is_log(head) {
            &pulson::parse
        } else if controls.count() > 2 + head.len() / 50 {
            let remedy = "save it as Touchstone, MAT, NumPy or CSV; give an accumulator dump the ending .bin";
            return Err(Problem::unsupported("this is a binary file of no known format", remedy));
        } else {
            return table::parse(path, request);
        };
    parser(&text::decode(&request.read_bytes(path, MAX_TEXT_BYTES)?))
}

#[cfg(feature = "hdf5")]
fn parse_hdf5(bytes: Vec<u8>, from_matlab: bool, budget: &mut Budget) -> Parsed<Contents> {
    crate::limits::guarded(|| hdf5::parse(bytes, from_matlab, budget))
}

#[cfg(not(feature = "hdf5"))]
fn parse_hdf5(_bytes: Vec<u8>, _from_matlab: bool, _budget: &mut Budget) -> Parsed<Contents> {
    Err(Problem::unsupported(
        "this build reads neither HDF5 nor MAT v7.3",
        "turn on the feature hdf5 of uwb-io",
    ))
}

pub(crate) fn is_chip_log(path: &Path) -> bool {
    let mut head = Vec::new();
    let read = text::open(path).is_ok_and(|(file, _)| file.take(HEAD_BYTES).read_to_end(&mut head).is_ok());
    read && decaranging::is_log(&text::decode(&head))
}
