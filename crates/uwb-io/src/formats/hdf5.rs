//! HDF5 through hdf5-pure: plain, or as MATLAB's `-v7.3`, Octave's `-hdf5` and netCDF-4 write it.

use std::collections::{BTreeMap, HashMap};

use hdf5_pure::{AttrValue, Dataset, Datatype, DatatypeByteOrder, File, FormatError, Group, Object};
use uwb_core::Complex64;

use super::netcdf;
use super::tree::{self, NODE_BYTES, Node, flatten};
use crate::array::{Class, Scalar};
use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::limits::{Budget, deeper, element_count};
use crate::{Array, ErrorKind};

/// An object is charged more than a node, since links and references can lead to it many times.
const OBJECT_BYTES: usize = 16 * NODE_BYTES;

pub(super) type Attributes = HashMap<String, AttrValue>;
type Members = Vec<(String, Vec<Node>)>;

struct Reader<'a> {
    from_matlab: bool,
    from_netcdf: bool,
    has_fill_values: bool,
    budget: &'a mut Budget,
}

impl From<hdf5_pure::Error> for Problem {
    fn from(error: hdf5_pure::Error) -> Self {
        const SAVE_AGAIN: &str = "save it with -v7, with h5py's defaults, or as .npz";
        match error {
            hdf5_pure::Error::Format(FormatError::UnsupportedFilter(filter)) => Self::unsupported(
                format!("it is packed with the HDF5 filter {filter}, which is not read"),
                "save it with gzip or uncompressed",
            ),
            hdf5_pure::Error::Format(FormatError::InvalidLayoutVersion(version @ 1..=5)) => {
                Self::unsupported(
                    format!("its HDF5 layout, of version {version}, is too old or too new to be read"),
                    SAVE_AGAIN,
                )
            }
            error => {
                let remedy =
                    format!("it may be cut off, or use a part of HDF5 that is not read: {SAVE_AGAIN}");
                Self::new(ErrorKind::Malformed, format!("the HDF5 reader refuses it ({error})"), remedy)
            }
        }
    }
}

pub(super) fn parse(mut bytes: Vec<u8>, from_matlab: bool, budget: &mut Budget) -> Parsed<Contents> {
    let links = remove_soft_links(&mut bytes);
    let length = bytes.len() as u64;
    let file = File::from_bytes(bytes)?;
    // An object that cannot be read is passed over, which must not hide a cut.
    if file.superblock().eof_address > length {
        return Err(Problem::corrupt("the data end too soon"));
    }
    let root = file.root();
    let from_netcdf = root.attrs().unwrap_or_default().contains_key("_NCProperties");
    let mut contents = Contents::of(if from_matlab {
        "MAT v7.3"
    } else if from_netcdf {
        "netCDF-4"
    } else {
        "HDF5"
    });
    let mut reader = Reader { from_matlab, from_netcdf, has_fill_values: false, budget };
    for (name, nodes) in reader.members(&root, 0)? {
        flatten(name.trim_start_matches('@'), nodes, &mut contents);
    }
    contents.has_fill_values = reader.has_fill_values;
    if links > 0 {
        let entry = contents.ledger.enter("the soft links", format!("{links} links"));
        contents.ledger.set_aside(entry, "they are only other names of objects");
    }
    Ok(contents)
}

/// hdf5-pure cannot list a group of the older kind that holds a soft link, so such entries are taken
/// out of their symbol table nodes first. Returns how many there were.
fn remove_soft_links(bytes: &mut [u8]) -> usize {
    const NODE_START: &[u8] = b"SNOD\x01\x00";
    const HEADER_BYTES: usize = 8;
    /// With the usual addresses of eight bytes.
    const ENTRY_BYTES: usize = 40;
    /// No object's address, and the cache type of a link.
    const LINK: &[u8] = b"\xff\xff\xff\xff\xff\xff\xff\xff\x02\0\0\0";
    let mut removed = 0;
    let mut at = 0;
    while let Some(node) = memchr::memmem::find(&bytes[at..], NODE_START).map(|found| at + found) {
        at = node + NODE_START.len();
        let Some(&[low, high]) = bytes.get(at..node + HEADER_BYTES) else { break };
        let count = usize::from(u16::from_le_bytes([low, high]));
        let Some(entries) = bytes.get_mut(node + HEADER_BYTES..node + HEADER_BYTES + count * ENTRY_BYTES)
        else {
            continue;
        };
        let kept = Vec::from_iter(
            entries
                .chunks_exact(ENTRY_BYTES)
                .filter(|entry| !entry[8..].starts_with(LINK))
                .flatten()
                .copied(),
        );
        entries[..kept.len()].copy_from_slice(&kept);
        bytes[at..][..2].copy_from_slice(&((kept.len() / ENTRY_BYTES) as u16).to_le_bytes());
        removed += count - kept.len() / ENTRY_BYTES;
        at = node + HEADER_BYTES + count * ENTRY_BYTES;
    }
    removed
}

/// A sound object of a kind that is not read does not stop the others.
fn or_unread(node: Parsed<Node>) -> Parsed<Node> {
    node.or_else(|problem| {
        if problem.kind() == ErrorKind::Unsupported { Ok(Node::Unread(problem)) } else { Err(problem) }
    })
}

pub(super) fn text<'a>(attributes: &'a Attributes, name: &str) -> Option<&'a str> {
    attributes.get(name)?.as_str()
}

pub(super) fn number(value: &AttrValue) -> Option<f64> {
    value.as_f64().or(value.as_i64().map(|whole| whole as f64))
}

impl Reader<'_> {
    /// Datasets and groups by name, and numeric attributes as `dataset@attribute`.
    fn members(&mut self, group: &Group, depth: usize) -> Parsed<Members> {
        self.budget.spend(1, OBJECT_BYTES)?;
        let mut members = self.attributes("", group.attrs().unwrap_or_default());
        for (name, dataset) in group.iter_datasets()? {
            let attributes = dataset.attrs().unwrap_or_default();
            if netcdf::is_bare_dimension(&attributes) {
                continue;
            }
            let node =
                or_unread(self.dataset(&dataset, depth)).map_err(|problem| problem.in_variable(&name))?;
            members.extend(self.attributes(&name, attributes));
            members.push((name, vec![node]));
        }
        // MATLAB keeps the elements of cells under names that start with "#".
        for (name, inner) in group.iter_groups()?.filter(|(name, _)| !name.starts_with('#')) {
            members.push((name, vec![self.group(&inner, deeper(depth)?)?]));
        }
        Ok(members)
    }

    fn group(&mut self, group: &Group, depth: usize) -> Parsed<Node> {
        let attributes = group.attrs().unwrap_or_default();
        if attributes.contains_key("MATLAB_sparse") {
            return Ok(tree::sparse());
        }
        let mut members = self.members(group, depth)?;
        // Octave keeps each variable in a group of its type and its value, with the axes reversed.
        let value = members
            .iter()
            .position(|(name, _)| name == "value")
            .filter(|_| attributes.contains_key("OCTAVE_NEW_FORMAT"));
        Ok(match value.and_then(|index| members.swap_remove(index).1.pop()) {
            Some(Node::Numeric(Array { mut shape, values, is_complex })) => {
                shape.reverse();
                Node::Numeric(Array::from_column_major(shape, values, is_complex)?)
            }
            Some(node) => node,
            None => Node::Struct(members),
        })
    }

    fn attributes(&self, owner: &str, attributes: Attributes) -> Members {
        let is_users = |name: &str| {
            !self.from_matlab
                && !name.starts_with('_')
                && !name.starts_with("OCTAVE_")
                && !netcdf::PACKING.contains(&name)
        };
        let numeric = BTreeMap::from_iter(attributes)
            .into_iter()
            .filter(|(name, _)| is_users(name))
            .filter_map(|(name, value)| {
                let numbers = value
                    .to_f64s()
                    .or_else(|| Some(value.to_i64s()?.iter().map(|&whole| whole as f64).collect()))?;
                Some((format!("{owner}@{name}"), vec![Node::Numeric(Array::real(&numbers))]))
            });
        numeric.collect()
    }

    fn dataset(&mut self, dataset: &Dataset, depth: usize) -> Parsed<Node> {
        self.budget.spend(1, OBJECT_BYTES)?;
        let attributes = dataset.attrs().unwrap_or_default();
        let class = text(&attributes, "MATLAB_class");
        if attributes.contains_key("MATLAB_object_decode") {
            return Ok(tree::object(class.unwrap_or("object")));
        }
        let mut shape: Vec<usize> = dataset.shape()?.iter().map(|&side| side as usize).collect();
        let count = element_count(&shape)?;
        let datatype = dataset.datatype().map_err(|error| {
            Problem::unsupported(
                format!("its type is not read ({error})"),
                "save it as an array of integers or floats",
            )
        })?;
        let size = dataset.element_size()? as usize;
        let chunk_shape =
            Vec::from_iter(dataset.chunk_shape()?.into_iter().flatten().map(|side| side as usize));
        self.budget.spend(count.max(element_count(&chunk_shape)?), size)?;
        if attributes.contains_key("MATLAB_empty") {
            return Ok(Node::Numeric(Array::real(&[])));
        }
        if matches!(datatype, Datatype::Reference { .. }) {
            self.budget.spend(count, NODE_BYTES)?;
            let dangling = |_| {
                Problem::unsupported(
                    "it holds references that lead to no object",
                    "save the arrays themselves",
                )
            };
            let objects = dataset.dereference().map_err(dangling)?;
            return objects
                .iter()
                .map(|object| self.object(object, deeper(depth)?))
                .collect::<Parsed<_>>()
                .map(Node::Cell);
        }
        let parts = parts(&datatype);
        if parts.is_empty() || parts.iter().any(|(offset, scalar)| offset.saturating_add(scalar.bytes) > size)
        {
            return self.other_than_numbers(dataset, &datatype, count);
        }
        let mut values = self.values(dataset, &parts, count, size)?;
        if class == Some("char") {
            shape.reverse();
            return Ok(tree::letters(&shape, &Vec::from_iter(values.iter().map(|unit| unit.re as u16))));
        }
        let default_fill = Some(parts[0].1).filter(|_| self.from_netcdf).and_then(netcdf::default_fill);
        self.has_fill_values |= netcdf::unpack(&mut values, &attributes, default_fill);
        let is_complex = parts.len() == 2;
        let array = if self.from_matlab {
            shape.reverse();
            Array::from_column_major(shape, values, is_complex)?
        } else {
            Array { shape, values, is_complex }
        };
        Ok(match ["units", "unit", "Units", "Unit"].iter().find_map(|name| text(&attributes, name)) {
            Some(unit) => Node::Measured(array, unit.to_owned()),
            None => Node::Numeric(array),
        })
    }

    fn values(
        &mut self,
        dataset: &Dataset,
        parts: &[(usize, Scalar)],
        count: usize,
        size: usize,
    ) -> Parsed<Vec<Complex64>> {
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
        Ok(values)
    }

    /// Texts, or records whose numeric fields are read as arrays of their own.
    fn other_than_numbers(&mut self, dataset: &Dataset, datatype: &Datatype, count: usize) -> Parsed<Node> {
        let unread = || {
            Node::Unread(Problem::unsupported(
                "it holds no plain numbers",
                "save it as an array of integers or floats",
            ))
        };
        let Datatype::Compound { members, .. } = datatype else {
            self.budget.spend(count, NODE_BYTES)?;
            return Ok(dataset
                .read_string()
                .map_or_else(|_| unread(), |texts| Node::Cell(texts.into_iter().map(Node::Text).collect())));
        };
        let size = dataset.element_size()? as usize;
        let mut fields = Members::new();
        for member in members {
            let field = scalar(&member.datatype).map(|scalar| (member.byte_offset as usize, scalar));
            let node = match field.filter(|(offset, scalar)| offset.saturating_add(scalar.bytes) <= size) {
                Some(field) => {
                    self.budget.spend(count, size)?;
                    Node::Numeric(Array {
                        shape: vec![count],
                        values: self.values(dataset, &[field], count, size)?,
                        is_complex: false,
                    })
                }
                None => unread(),
            };
            fields.push((member.name.clone(), vec![node]));
        }
        Ok(Node::Struct(fields))
    }

    fn object(&mut self, object: &Object, depth: usize) -> Parsed<Node> {
        match object {
            Object::Dataset(dataset) => or_unread(self.dataset(dataset, depth)),
            Object::Group(group) => self.group(group, depth),
            _ => Ok(tree::object("reference")),
        }
    }
}

/// The offset and type of a real number, or of a real and an imaginary part; otherwise empty.
fn parts(datatype: &Datatype) -> Vec<(usize, Scalar)> {
    let Datatype::Compound { members, .. } = datatype else {
        return Vec::from_iter(scalar(datatype).map(|scalar| (0, scalar)));
    };
    if let Some(part) = native_complex(datatype) {
        return vec![(0, part), (part.bytes, part)];
    }
    let member = |names: [&str; 3]| {
        let member = members.iter().find(|member| names.contains(&member.name.to_lowercase().as_str()))?;
        Some((member.byte_offset as usize, scalar(&member.datatype)?))
    };
    member(["r", "re", "real"])
        .zip(member(["i", "im", "imag"]))
        .map_or_else(Vec::new, |(real, imaginary)| vec![real, imaginary])
}

/// The type of each part of HDF5 2.0's complex number. hdf5-pure takes that for a record of one field,
/// whose name is the start of the parts' own description: a little-endian float, and the place of its sign.
fn native_complex(datatype: &Datatype) -> Option<Scalar> {
    let Datatype::Compound { members, size } = datatype else { return None };
    let [only] = &members[..] else { return None };
    let [0x11, 0x20, sign_bit] = *only.name.as_bytes() else { return None };
    Scalar::new(Class::Float, *size as usize / 2, false)
        .filter(|part| 8 * part.bytes == usize::from(sign_bit) + 1)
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
