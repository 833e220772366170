//! MATLAB's and HDF5's nested values, flattened into named arrays.

use crate::Array;
use crate::contents::Contents;
use crate::error::Problem;

/// What a value is charged beyond its numbers, so that millions of empty ones count too.
pub(super) const NODE_BYTES: usize = 256;

pub(super) enum Node {
    Numeric(Array),
    /// With the unit that an attribute gives.
    #[cfg(feature = "hdf5")]
    Measured(Array, String),
    Text(String),
    /// Each field with its value in every element of the struct array.
    Struct(Vec<(String, Vec<Node>)>),
    Cell(Vec<Node>),
    /// Sparse matrices, objects and the like, with the reason.
    Unread(Problem),
}

pub(super) fn sparse() -> Node {
    Node::Unread(Problem::unsupported("it is a sparse matrix, which is not read", "save full(...) of it"))
}

pub(super) fn object(class: &str) -> Node {
    let remedy = match class {
        "table" | "timetable" => "save table2array of it, or write it with writetable",
        _ => "save its numbers as plain arrays",
    };
    Node::Unread(Problem::unsupported(format!("it is a MATLAB {class}, which is not read"), remedy))
}

/// MATLAB's letters, column by column: one text, or one for each row.
pub(super) fn letters(shape: &[usize], units: &[u16]) -> Node {
    match *shape {
        [rows, width] if rows > 1 && width > 1 && rows <= units.len() => {
            let row = |row: usize| Vec::from_iter(units.iter().copied().skip(row).step_by(rows));
            Node::Cell(
                (0..rows)
                    .map(|index| Node::Text(String::from_utf16_lossy(&row(index)).trim_end().to_owned()))
                    .collect(),
            )
        }
        _ => Node::Text(String::from_utf16_lossy(units)),
    }
}

/// Adds `nodes`, which are one variable or the same field of several elements. Arrays of one shape
/// are stacked along a new first axis; others are numbered from 1, as in `data{2}`.
pub(super) fn flatten(name: &str, mut nodes: Vec<Node>, contents: &mut Contents) {
    if nodes.len() == 1 {
        match nodes.remove(0) {
            Node::Numeric(array) => _ = contents.add_array(name, array),
            #[cfg(feature = "hdf5")]
            Node::Measured(array, unit) => contents.add_array(name, array).unit = Some(unit),
            Node::Text(text) => contents.texts.push((name.to_owned(), text)),
            Node::Cell(elements) => flatten(name, elements, contents),
            Node::Struct(fields) => fields
                .into_iter()
                .for_each(|(field, values)| flatten(&format!("{name}.{field}"), values, contents)),
            Node::Unread(problem) => contents.add_unread(name, problem),
        }
    } else if let Some(stack) = stacked(&nodes) {
        contents.add_array(name, stack).is_stacked = true;
    } else if let Some(texts) = texts(&nodes) {
        contents.text_lists.push((name.to_owned(), texts));
    } else if have_the_same_fields(&nodes) {
        flatten(name, vec![merged(nodes)], contents);
    } else {
        (1..)
            .zip(nodes)
            .for_each(|(index, node)| flatten(&format!("{name}{{{index}}}"), vec![node], contents));
    }
}

/// `None` unless they are all text; an empty array stands for an empty text.
fn texts(nodes: &[Node]) -> Option<Vec<String>> {
    let text = |node: &Node| match node {
        Node::Text(text) => Some(text.clone()),
        Node::Numeric(array) if array.values.is_empty() => Some(String::new()),
        _ => None,
    };
    nodes.iter().map(text).collect()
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
    Node::Struct(all.unwrap_or_default())
}
