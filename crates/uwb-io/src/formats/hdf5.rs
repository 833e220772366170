//! HDF5, plain or as MATLAB's `-v7.3` writes it, through hdf5-pure.

use std::collections::{BTreeMap, HashMap};

use hdf5_pure::{AttrValue, Dataset, Datatype, DatatypeByteOrder, File, Group, Object};
use uwb_core::Complex64;

use super::tree::{NODE_BYTES, Node, flatten};
use crate::Array;
use crate::array::{Class, Scalar};
use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::limits::{Budget, deeper, element_count};

/// An object is charged more than a node, since links and references can lead to it many times.
const OBJECT_BYTES: usize = 16 * NODE_BYTES;

struct Reader<'a> {
    from_matlab: bool,
    budget: &'a mut Budget,
}

impl From<hdf5_pure::Error> for Problem {
    fn from(error: hdf5_pure::Error) -> Self {
        let remedy = "if the file is not cut off or corrupt, it uses a very old or very new HDF5 layout: save it with -v7, or as .npz";
        Self::new(crate::ErrorKind::Malformed, format!("the HDF5 reader refuses it ({error})"), remedy)
    }
}

pub(super) fn parse(bytes: Vec<u8>, from_matlab: bool, budget: &mut Budget) -> Parsed<Contents> {
    let file = File::from_bytes(bytes)?;
    let mut contents = Contents::of(if from_matlab { "MAT v7.3" } else { "HDF5" });
    for (name, nodes) in (Reader { from_matlab, budget }).members(&file.root(), 0)? {
        flatten(name.trim_start_matches('@'), nodes, &mut contents);
    }
    Ok(contents)
}

impl Reader<'_> {
    /// Datasets and groups by name, and numeric attributes as `dataset@attribute`.
    fn members(&mut self, group: &Group, depth: usize) -> Parsed<Vec<(String, Vec<Node>)>> {
        self.budget.spend(1, OBJECT_BYTES)?;
        let mut members = self.attributes("", group.attrs().unwrap_or_default());
        for (name, dataset) in group.iter_datasets()? {
            members.extend(self.attributes(&name, dataset.attrs().unwrap_or_default()));
            let node = self.dataset(&dataset, depth).map_err(|problem| problem.in_variable(&name))?;
            members.push((name, vec![node]));
        }
        // MATLAB keeps the elements of cells under names that start with "#".
        for (name, inner) in group.iter_groups()?.filter(|(name, _)| !name.starts_with('#')) {
            members.push((name, vec![Node::Struct(self.members(&inner, deeper(depth)?)?)]));
        }
        Ok(members)
    }

    fn attributes(&self, owner: &str, attributes: HashMap<String, AttrValue>) -> Vec<(String, Vec<Node>)> {
        let numeric = BTreeMap::from_iter(attributes).into_iter().filter(|_| !self.from_matlab).filter_map(
            |(name, value)| {
                let number = value.as_f64().or(value.as_i64().map(|whole| whole as f64))?;
                Some((format!("{owner}@{name}"), vec![Node::Numeric(Array::real(&[number]))]))
            },
        );
        numeric.collect()
    }

    fn dataset(&mut self, dataset: &Dataset, depth: usize) -> Parsed<Node> {
        self.budget.spend(1, OBJECT_BYTES)?;
        let attributes = dataset.attrs().unwrap_or_default();
        let mut shape: Vec<usize> = dataset.shape()?.iter().map(|&side| side as usize).collect();
        let (count, datatype, size) =
            (element_count(&shape)?, dataset.datatype()?, dataset.element_size()? as usize);
        let chunk_shape =
            Vec::from_iter(dataset.chunk_shape()?.into_iter().flatten().map(|side| side as usize));
        self.budget.spend(count.max(element_count(&chunk_shape)?), size)?;
        if attributes.contains_key("MATLAB_empty") {
            return Ok(Node::Numeric(Array::real(&[])));
        }
        if matches!(datatype, Datatype::Reference { .. }) {
            self.budget.spend(count, NODE_BYTES)?;
            return dataset
                .dereference()?
                .iter()
                .map(|object| self.object(object, deeper(depth)?))
                .collect::<Parsed<_>>()
                .map(Node::Cell);
        }
        let parts = parts(&datatype);
        if parts.is_empty() || parts.iter().any(|(offset, scalar)| offset.saturating_add(scalar.bytes) > size)
        {
            return Ok(Node::Other);
        }
        let mut values: Vec<Complex64> = self.budget.vector(count)?;
        let part = |element: &[u8], index: usize| {
            parts.get(index).map_or(0.0, |(offset, scalar)| scalar.decode(&element[*offset..]))
        };
        values.extend(
            dataset
                .read_raw()?
                .chunks_exact(size)
                .take(count)
                .map(|element| Complex64::new(part(element, 0), part(element, 1))),
        );
        if values.len() < count {
            return Err(Problem::corrupt("its numbers do not fill its shape"));
        }
        if attributes.get("MATLAB_class").and_then(AttrValue::as_str) == Some("char") {
            return Ok(Node::Text(String::from_utf16_lossy(&Vec::from_iter(
                values.iter().map(|unit| unit.re as u16),
            ))));
        }
        if !self.from_matlab {
            return Ok(Node::Numeric(Array { shape, values, is_complex: parts.len() == 2 }));
        }
        shape.reverse();
        Array::from_column_major(shape, values, parts.len() == 2).map(Node::Numeric)
    }

    fn object(&mut self, object: &Object, depth: usize) -> Parsed<Node> {
        match object {
            Object::Dataset(dataset) => self.dataset(dataset, depth),
            Object::Group(group) => self.members(group, depth).map(Node::Struct),
            _ => Ok(Node::Other),
        }
    }
}

/// The offset and type of a real number, or of a real and an imaginary part; otherwise empty.
fn parts(datatype: &Datatype) -> Vec<(usize, Scalar)> {
    let Datatype::Compound { members, .. } = datatype else {
        return Vec::from_iter(scalar(datatype).map(|scalar| (0, scalar)));
    };
    let member = |names: [&str; 3]| {
        let member = members.iter().find(|member| names.contains(&member.name.to_lowercase().as_str()))?;
        Some((member.byte_offset as usize, scalar(&member.datatype)?))
    };
    member(["r", "re", "real"])
        .zip(member(["i", "im", "imag"]))
        .map_or_else(Vec::new, |(real, imaginary)| vec![real, imaginary])
}

fn scalar(datatype: &Datatype) -> Option<Scalar> {
    let (class, size, order) = match datatype {
        Datatype::FloatingPoint { size, byte_order, .. } => (Class::Float, size, byte_order),
        Datatype::FixedPoint { size, byte_order, layout } if u32::from(layout.bit_precision) / 8 == *size => {
            (if layout.signed { Class::Signed } else { Class::Unsigned }, size, byte_order)
        }
        _ => return None,
    };
    Scalar::new(class, *size as usize, *order == DatatypeByteOrder::BigEndian)
        .filter(|_| *order != DatatypeByteOrder::Vax)
}
