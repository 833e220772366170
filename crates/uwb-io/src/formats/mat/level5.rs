//! Level 5: tagged elements, which may be compressed and may hold each other.

use std::io::Read;

use flate2::bufread::ZlibDecoder;
use uwb_core::Complex64;

use super::{Cursor, name_of};
use crate::array::{Class, Scalar};
use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::formats::tree::{self, NODE_BYTES, Node, flatten};
use crate::limits::{Budget, deeper, element_count};
use crate::{Array, Place};

const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
const UTF8: usize = 16;
const COMPLEX_FLAG: usize = 0x800;

mod class {
    pub(super) const CELL: usize = 1;
    pub(super) const STRUCT: usize = 2;
    pub(super) const CHAR: usize = 4;
    pub(super) const SPARSE: usize = 5;
    pub(super) const DOUBLE: usize = 6;
    pub(super) const UINT64: usize = 15;
    /// Tables, strings and other objects of a class.
    pub(super) const OPAQUE: usize = 17;
}

pub(super) fn parse(bytes: &[u8], budget: &mut Budget) -> Parsed<Contents> {
    let big_endian = match bytes.get(124..128) {
        Some(b"\x00\x01IM") => false,
        Some(b"\x01\x00MI") => true,
        _ => return Err(Problem::corrupt("it has no MAT header (from Octave, save with -v7)")),
    };
    let (mut cursor, mut contents) = (Cursor { rest: &bytes[128..], big_endian }, Contents::of("MAT v5"));
    while !cursor.rest.is_empty() {
        let place = Place::Byte(bytes.len() - cursor.rest.len());
        let (name, node) = variable(&mut cursor, budget).map_err(|problem| problem.at(place))?;
        // The nameless variable holds MATLAB's own objects.
        if !name.is_empty() {
            flatten(&name, vec![node], &mut contents);
        }
    }
    Ok(contents)
}

impl<'a> Cursor<'a> {
    /// The type of the next element, and its content.
    fn element(&mut self) -> Parsed<(usize, Cursor<'a>)> {
        let tag = self.word()?;
        let (kind, rest) = if tag >> 16 != 0 {
            (
                tag & 0xffff,
                self.take(4)?
                    .get(..tag >> 16)
                    .ok_or_else(|| Problem::corrupt("a small element is too long"))?,
            )
        } else {
            let length = self.word()?;
            let content = self.take(length)?;
            let padding = if tag == COMPRESSED { 0 } else { length.next_multiple_of(8) - length };
            self.take(padding.min(self.rest.len()))?;
            (tag, content)
        };
        Ok((kind, Cursor { rest, big_endian: self.big_endian }))
    }

    /// The next element as numbers: their type, and their bytes.
    fn numbers(&mut self) -> Parsed<(Scalar, &'a [u8])> {
        let (kind, content) = self.element()?;
        let (class, bytes) = match kind {
            1 | 3 | 5 => (Class::Signed, 1 << (kind / 2)),
            2 | 4 | 6 => (Class::Unsigned, 1 << (kind / 2 - 1)),
            7 => (Class::Float, 4),
            9 => (Class::Float, 8),
            12 => (Class::Signed, 8),
            13 => (Class::Unsigned, 8),
            UTF8..=18 => (Class::Unsigned, 1 << (kind - UTF8)),
            _ => (Class::Float, 0),
        };
        let scalar =
            Scalar::new(class, bytes, self.big_endian).filter(|_| content.rest.len().is_multiple_of(bytes));
        Ok((scalar.ok_or_else(|| Problem::corrupt("expected numbers"))?, content.rest))
    }
}

fn variable(cursor: &mut Cursor, budget: &mut Budget) -> Parsed<(String, Node)> {
    let (kind, content) = cursor.element()?;
    if kind != COMPRESSED {
        return matrix(kind, content, 0, budget);
    }
    let (mut decoder, mut tag) = (ZlibDecoder::new(content.rest), [0; 8]);
    decoder.read_exact(&mut tag)?;
    let mut tag = Cursor { rest: &tag, big_endian: cursor.big_endian };
    let (kind, length) = (tag.word()?, tag.word()?);
    let mut unpacked = budget.vector(length + 8)?;
    // Reading past the declared end is what checks the checksum.
    decoder.take(length as u64 + 8).read_to_end(&mut unpacked)?;
    let rest = unpacked.get(..length).ok_or_else(|| Problem::corrupt("the compressed data end too soon"))?;
    matrix(kind, Cursor { rest, big_endian: cursor.big_endian }, 0, budget)
}

fn matrix(kind: usize, mut cursor: Cursor, depth: usize, budget: &mut Budget) -> Parsed<(String, Node)> {
    budget.spend(1, NODE_BYTES)?;
    if kind != MATRIX {
        return Err(Problem::corrupt("expected a matrix"));
    }
    if cursor.rest.is_empty() {
        return Ok((String::new(), Node::Numeric(Array::real(&[]))));
    }
    let flags = cursor.element()?.1.word()?;
    let class = flags & 0xff;
    if class == class::OPAQUE {
        // Its name, the name of the class system, and that of its class.
        let [name, _, class] =
            [cursor.element()?, cursor.element()?, cursor.element()?].map(|(_, text)| name_of(text.rest));
        return Ok((name, tree::object(&class)));
    }
    let (side_type, sides) = cursor.numbers()?;
    let shape: Vec<usize> =
        sides.chunks_exact(side_type.bytes).take(64).map(|side| side_type.bits(side) as usize).collect();
    let (count, name) = (element_count(&shape)?, name_of(cursor.element()?.1.rest));
    let node = match class {
        class::CELL => {
            (0..count).map(|_| child(&mut cursor, depth, budget)).collect::<Parsed<_>>().map(Node::Cell)
        }
        class::STRUCT => fields(&mut cursor, count, depth, budget),
        class::CHAR => text(&mut cursor, &shape, budget),
        class::SPARSE => Ok(tree::sparse()),
        class::UINT64 if name == "seed" && count == 1 => cursor.numbers().map(|(scalar, bytes)| {
            bytes
                .chunks_exact(scalar.bytes)
                .next()
                .map_or(Node::Cell(Vec::new()), |seed| Node::Text(scalar.bits(seed).to_string()))
        }),
        class::DOUBLE..=class::UINT64 => numeric(&mut cursor, shape, flags & COMPLEX_FLAG != 0, budget),
        _ => Ok(tree::object("object or function handle")),
    };
    Ok((name.clone(), node.map_err(|problem| problem.in_variable(&name))?))
}

fn child(cursor: &mut Cursor, depth: usize, budget: &mut Budget) -> Parsed<Node> {
    let (kind, content) = cursor.element()?;
    Ok(matrix(kind, content, deeper(depth)?, budget)?.1)
}

fn fields(cursor: &mut Cursor, count: usize, depth: usize, budget: &mut Budget) -> Parsed<Node> {
    let name_length = cursor.element()?.1.word()?.max(1);
    let names = cursor.element()?.1.rest.chunks_exact(name_length);
    budget.spend(names.len(), NODE_BYTES)?;
    let mut fields: Vec<(String, Vec<Node>)> =
        names.map(|name| (name_of(&name[..name.len().min(64)]), Vec::new())).collect();
    for _ in 0..if fields.is_empty() { 0 } else { count } {
        for (_, values) in &mut fields {
            values.push(child(cursor, depth, budget)?);
        }
    }
    Ok(Node::Struct(fields))
}

fn text(cursor: &mut Cursor, shape: &[usize], budget: &mut Budget) -> Parsed<Node> {
    let (scalar, bytes) = cursor.numbers()?;
    budget.spend(shape.first().map_or(0, |&rows| rows.min(bytes.len())), NODE_BYTES)?;
    let units = match scalar.bytes {
        1 => Vec::from_iter(String::from_utf8_lossy(bytes).encode_utf16()),
        size => Vec::from_iter(bytes.chunks_exact(size).map(|unit| scalar.bits(unit) as u16)),
    };
    Ok(tree::letters(shape, &units))
}

fn numeric(cursor: &mut Cursor, shape: Vec<usize>, is_complex: bool, budget: &mut Budget) -> Parsed<Node> {
    let count = element_count(&shape)?;
    let mut part = || match cursor.numbers()? {
        (scalar, bytes) if bytes.len() / scalar.bytes == count => Ok(scalar.decode_all(bytes, false)),
        _ => Err(Problem::corrupt("its numbers do not fill its shape")),
    };
    let real = part()?;
    let mut values: Vec<Complex64> = budget.vector(count)?;
    values.extend(real);
    if is_complex {
        values.iter_mut().zip(part()?).for_each(|(value, part)| value.im = part.re);
    }
    Array::from_column_major(shape, values, is_complex).map(Node::Numeric)
}
