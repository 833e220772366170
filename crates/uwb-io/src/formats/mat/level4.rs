//! Level 4: a row of matrices, each after a header of five numbers.

use uwb_core::Complex64;

use super::{Cursor, name_of};
use crate::array::{Class, Scalar};
use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::formats::tree::{self, NODE_BYTES, Node, flatten};
use crate::limits::{Budget, element_count};
use crate::{Array, Place};

/// By the tens digit of the type.
const PRECISIONS: [(Class, usize); 6] = [
    (Class::Float, 8),
    (Class::Float, 4),
    (Class::Signed, 4),
    (Class::Signed, 2),
    (Class::Unsigned, 2),
    (Class::Unsigned, 1),
];

pub(super) fn parse(bytes: &[u8], budget: &mut Budget) -> Parsed<Contents> {
    // A big-endian type is at least 1000, so its third byte is not zero.
    let mut cursor = Cursor { rest: bytes, big_endian: bytes.get(2).is_some_and(|&byte| byte != 0) };
    let mut contents = Contents::of("MAT v4");
    while !cursor.rest.is_empty() {
        let place = Place::Byte(bytes.len() - cursor.rest.len());
        let (name, node) = matrix(&mut cursor, budget).map_err(|problem| problem.at(place))?;
        flatten(&name, vec![node], &mut contents);
    }
    Ok(contents)
}

fn matrix(cursor: &mut Cursor, budget: &mut Budget) -> Parsed<(String, Node)> {
    let [kind, rows, columns, imaginary, name_length] =
        [cursor.word()?, cursor.word()?, cursor.word()?, cursor.word()?, cursor.word()?];
    let known = kind / 100 == if cursor.big_endian { 10 } else { 0 } && imaginary < 2;
    let scalar = PRECISIONS
        .get(kind / 10 % 10)
        .filter(|_| known)
        .and_then(|&(class, bytes)| Scalar::new(class, bytes, cursor.big_endian));
    let scalar = scalar.ok_or_else(|| Problem::corrupt("no MAT matrix starts here"))?;
    let name = name_of(cursor.take(name_length)?);
    let count = element_count(&[rows, columns])?;
    let real = cursor.take(count.saturating_mul(scalar.bytes))?;
    let imaginary_parts = cursor.take(imaginary * real.len())?;
    budget.spend(1, NODE_BYTES)?;
    match kind % 10 {
        0 => {}
        1 => {
            return Ok((
                name,
                Node::Text(scalar.decode_all(real, false).map(|letter| letter.re as u8 as char).collect()),
            ));
        }
        _ => return Ok((name, tree::sparse())),
    }
    let mut values: Vec<Complex64> = budget.vector(count)?;
    values.extend(scalar.decode_all(real, false));
    values
        .iter_mut()
        .zip(scalar.decode_all(imaginary_parts, false))
        .for_each(|(value, part)| value.im = part.re);
    Ok((name, Node::Numeric(Array::from_column_major(vec![rows, columns], values, imaginary == 1)?)))
}
