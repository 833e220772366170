//! NumPy's `.npy` arrays and `.npz` archives.

use std::io::{Read, Seek};

use rayon::prelude::*;
use uwb_core::Complex64;

use super::tree::{NODE_BYTES, Node, flatten};
use crate::Array;
use crate::array::{Class, Scalar};
use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::limits::{Budget, element_count};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: usize = 1 << 20;
/// A whole number of elements of any type, and small enough to stay in the cache.
const CHUNK_BYTES: usize = 1 << 17;

pub(crate) struct Header {
    /// Such as `<c16`; empty for a structured type.
    pub(crate) descriptor: String,
    column_major: bool,
    pub(crate) shape: Vec<usize>,
}

pub(super) fn parse_array(mut reader: impl Read, length: u64, budget: &mut Budget) -> Parsed<Contents> {
    let mut contents = Contents::of("NumPy");
    let node = read_node("", &mut reader, length, None, budget)?;
    if !matches!(node, Node::Numeric(_)) {
        return Err(Problem::unsupported(
            "it holds objects, records or text, and no plain numbers",
            "save a numeric array",
        ));
    }
    flatten("", vec![node], &mut contents);
    Ok(contents)
}

/// Vectors of over `head` values are cut to that many.
pub(super) fn parse_archive(
    reader: impl Read + Seek,
    head: Option<usize>,
    budget: &mut Budget,
) -> Parsed<Contents> {
    let broken =
        |error: zip::result::ZipError| Problem::corrupt(format!("the archive cannot be read: {error}"));
    let mut archive = zip::ZipArchive::new(reader).map_err(broken)?;
    let mut contents = Contents::of("NumPy archive");
    for index in 0..archive.len() {
        budget.spend(1, NODE_BYTES)?;
        let mut entry = archive.by_index(index).map_err(broken)?;
        let Some(name) = String::from_utf8_lossy(entry.name_raw()).strip_suffix(".npy").map(str::to_owned)
        else {
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            contents.add_unread(&name, Problem::unsupported("it is no .npy array", "unpack the archive"));
            continue;
        };
        let length = entry.size();
        let node = read_node(&name, &mut entry, length, head, budget)
            .map_err(|problem| problem.in_variable(&name))?;
        flatten(&name, vec![node], &mut contents);
    }
    Ok(contents)
}

fn read_node(
    name: &str,
    reader: &mut impl Read,
    length: u64,
    head: Option<usize>,
    budget: &mut Budget,
) -> Parsed<Node> {
    let mut header = read_header(reader)?;
    let long_side = head.and_then(|head| Some((header.shape.iter_mut().find(|side| **side > head)?, head)));
    let is_cut = long_side.map(|(side, head)| *side = head).is_some();
    let (big_endian, code) =
        (header.descriptor.starts_with('>'), header.descriptor.trim_start_matches(['<', '>', '|', '=']));
    let Some((letter, Ok(size))) =
        code.split_at_checked(1).map(|(letter, size)| (letter, size.parse::<usize>()))
    else {
        return Ok(unread());
    };
    let count = element_count(&header.shape)?;
    if (count as u64).saturating_mul(size as u64) > length {
        return Err(Problem::corrupt("the data end too soon"));
    }
    let scalar = match letter {
        "f" => Scalar::new(Class::Float, size, big_endian),
        "c" if size.is_multiple_of(2) => Scalar::new(Class::Float, size / 2, big_endian),
        "i" => Scalar::new(Class::Signed, size, big_endian),
        "u" | "b" => Scalar::new(Class::Unsigned, size, big_endian),
        "U" | "S" if size > 0 && !big_endian => {
            return read_texts(reader, count, [size, if letter == "U" { 4 } else { 1 }], budget);
        }
        _ => None,
    };
    let Some(scalar) = scalar else { return Ok(unread()) };
    if name == "seed" && letter == "u" && count == 1 {
        let mut bytes = [0; 8];
        reader.read_exact(&mut bytes[..size])?;
        return Ok(Node::Text(scalar.bits(&bytes).to_string()));
    }

    let is_complex = letter == "c";
    let values = if is_complex && scalar.is_native_double() {
        read_in_place(reader, budget.zeros(count)?)?
    } else {
        let (mut values, mut chunk) = (budget.vector(count)?, Vec::new());
        while values.len() < count {
            chunk.resize(((count - values.len()) * size).min(CHUNK_BYTES), 0);
            reader.read_exact(&mut chunk)?;
            values.extend(scalar.decode_all(&chunk, is_complex));
        }
        values
    };
    // Reading to the end is what makes an archive check its checksum.
    if !is_cut && reader.read(&mut [0])? > 0 {
        return Err(Problem::corrupt("there are more data than the array's shape has room for"));
    }
    let shape = header.shape;
    Ok(Node::Numeric(if header.column_major {
        Array::from_column_major(shape, values, is_complex)?
    } else {
        Array { shape, values, is_complex }
    }))
}

/// Touching fresh memory costs more than reading into it, so other threads do that a block ahead.
/// An archive's checksum is taken of each piece while it is still cached.
fn read_in_place(reader: &mut impl Read, mut values: Vec<Complex64>) -> Parsed<Vec<Complex64>> {
    const BLOCK_BYTES: usize = 1 << 22;
    const PIECE_BYTES: usize = 1 << 18;
    const PAGE_BYTES: usize = 1 << 12;
    let mut read =
        |bytes: &mut [u8]| bytes.chunks_mut(PIECE_BYTES).try_for_each(|piece| reader.read_exact(piece));
    if rayon::current_num_threads() == 1 {
        read(bytemuck::cast_slice_mut(&mut values))?;
        return Ok(values);
    }
    let mut current: &mut [u8] = &mut [];
    for next in bytemuck::cast_slice_mut(&mut values).chunks_mut(BLOCK_BYTES) {
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| next.par_chunks_mut(PAGE_BYTES).for_each(|page| page[0] = 0));
            read(current)
        })?;
        current = next;
    }
    read(current)?;
    Ok(values)
}

fn unread() -> Node {
    Node::Unread(Problem::unsupported(
        "it holds objects or records, and nothing is unpickled",
        "save a numeric array",
    ))
}

fn read_texts(
    reader: &mut impl Read,
    count: usize,
    [letters, letter_bytes]: [usize; 2],
    budget: &mut Budget,
) -> Parsed<Node> {
    budget.spend(count.max(1), letters.saturating_mul(8).saturating_add(NODE_BYTES))?;
    let mut bytes = vec![0; letters * letter_bytes];
    let mut read_text = || {
        reader.read_exact(&mut bytes)?;
        let codes = bytes
            .chunks_exact(letter_bytes)
            .map(|code| code.iter().rev().fold(0, |code, &byte| code << 8 | u32::from(byte)));
        Ok(Node::Text(codes.filter(|&code| code != 0).filter_map(char::from_u32).collect()))
    };
    (0..count).map(|_| read_text()).collect::<Parsed<_>>().map(Node::Cell)
}

/// The header is a Python dictionary of three known keys, so it needs no Python parser.
pub(crate) fn read_header(reader: &mut impl Read) -> Parsed<Header> {
    let garbled = || Problem::corrupt("the array's header is garbled");
    let (mut start, mut length) = ([0; 8], [0; 4]);
    reader.read_exact(&mut start)?;
    reader.read_exact(&mut length[..if start[6] == 1 { 2 } else { 4 }])?;
    let length = u32::from_le_bytes(length) as usize;
    if !start.starts_with(MAGIC) || length > MAX_HEADER_BYTES {
        return Err(garbled());
    }
    let mut bytes = vec![0; length];
    reader.read_exact(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes).replace('"', "'").replace(' ', "");
    let after = |key: &str| text.split_once(&format!("'{key}':")).map(|(_, rest)| rest).ok_or_else(garbled);

    let sides =
        after("shape")?.strip_prefix('(').and_then(|rest| rest.split_once(')')).ok_or_else(garbled)?.0;
    // Python 2 wrote an L after a long integer.
    let shape =
        sides.split_terminator(',').map(|side| side.trim_end_matches('L').parse().map_err(|_| garbled()));
    let order = after("fortran_order")?;
    if !order.starts_with("True") && !order.starts_with("False") {
        return Err(garbled());
    }
    Ok(Header {
        descriptor: after("descr")?
            .strip_prefix('\'')
            .and_then(|rest| rest.split('\'').next())
            .unwrap_or("")
            .to_owned(),
        column_major: order.starts_with("True"),
        shape: shape.collect::<Parsed<_>>()?,
    })
}
