//! MATLAB's and HDF5's nested values, flattened into named arrays.

use crate::Array;
use crate::contents::Contents;

/// What a value is charged beyond its numbers, so that millions of empty ones count too.
pub(super) const NODE_BYTES: usize = 256;

pub(super) enum Node {
    Numeric(Array),
    Text(String),
    /// Each field with its value in every element of the struct array.
    Struct(Vec<(String, Vec<Node>)>),
    Cell(Vec<Node>),
    /// Sparse matrices, objects and the like.
    Other,
}

/// Adds `nodes`, which are one variable or the same field of several elements. Arrays of one shape
/// are stacked along a new first axis; others are numbered from 1, as in `data{2}`.
pub(super) fn flatten(name: &str, mut nodes: Vec<Node>, contents: &mut Contents) {
    if nodes.len() == 1 {
        match nodes.remove(0) {
            Node::Numeric(array) => contents.arrays.push((name.to_owned(), array)),
            Node::Text(text) => contents.texts.push((name.to_owned(), text)),
            Node::Cell(elements) => flatten(name, elements, contents),
            Node::Struct(fields) => fields
                .into_iter()
                .for_each(|(field, values)| flatten(&format!("{name}.{field}"), values, contents)),
            Node::Other => {}
        }
    } else if let Some(stack) = stacked(&nodes) {
        contents.arrays.push((name.to_owned(), stack));
        contents.stacked.push(name.to_owned());
    } else if have_the_same_fields(&nodes) {
        flatten(name, vec![merged(nodes)], contents);
    } else {
        (1..)
            .zip(nodes)
            .for_each(|(index, node)| flatten(&format!("{name}{{{index}}}"), vec![node], contents));
    }
}

fn stacked(nodes: &[Node]) -> Option<Array> {
    let arrays = nodes
        .iter()
        .map(|node| if let Node::Numeric(array) = node { Some(array) } else { None })
        .collect::<Option<Vec<_>>>()?;
    let sides = |array: &Array| Vec::from_iter(array.shape.iter().copied().filter(|&side| side != 1));
    let inner = sides(arrays.first()?);
    arrays.iter().all(|array| sides(array) == inner).then(|| Array {
        shape: [&[arrays.len()], &inner[..]].concat(),
        values: arrays.iter().flat_map(|array| array.values.iter().copied()).collect(),
        is_complex: arrays.iter().any(|array| array.is_complex),
    })
}

fn have_the_same_fields(nodes: &[Node]) -> bool {
    nodes.windows(2).all(|pair| match pair {
        [Node::Struct(a), Node::Struct(b)] => {
            a.iter().map(|field| &field.0).eq(b.iter().map(|field| &field.0))
        }
        _ => false,
    })
}

/// Structs of the same fields as one struct array.
fn merged(nodes: Vec<Node>) -> Node {
    let structs = nodes
        .into_iter()
        .filter_map(|node| if let Node::Struct(fields) = node { Some(fields) } else { None });
    let all = structs.reduce(|mut all, next| {
        all.iter_mut().zip(next).for_each(|((_, values), (_, more))| values.extend(more));
        all
    });
    all.map_or(Node::Other, Node::Struct)
}
