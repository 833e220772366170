//! Writers. Each streams, and its file appears whole or not at all.

mod csv;
mod ensemble;
mod mat;
mod npz;
mod output;
mod rays;
mod waveform;

use std::io::Write;
use std::path::Path;

pub(crate) use csv::FORMULA_MARKS;
pub use ensemble::{Axis, EnsembleWriter, write_ensemble, write_labelled};
pub use output::{Batch, discard_unfinished_outputs};
pub use rays::{RayWriter, write_rays};
use uwb_core::Complex64;
pub use waveform::{WaveformHeader, WaveformWriter, write_waveform};

use crate::error::{Parsed, Problem};
use crate::labels::{STORED_NAMES, STORED_PREFIX};
use crate::{FORMAT_VERSION, Label, Labels, Provenance};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Npz,
    Mat,
    Csv,
}

impl Format {
    fn of(path: &Path) -> Parsed<Self> {
        match crate::file_names::extension(path).as_str() {
            "npz" => Ok(Self::Npz),
            "mat" => Ok(Self::Mat),
            "csv" => Ok(Self::Csv),
            _ => Err(Problem::unsupported(
                "its ending names no format that is written",
                "end it in .npz, .mat or .csv",
            )),
        }
    }
}

/// A small value that stands beside the data.
#[derive(Clone, Debug)]
enum Extra {
    Whole(u64),
    Text(String),
    /// With its shape, the last axis running fastest.
    Reals(Vec<usize>, Vec<f64>),
    Texts(Vec<String>),
}

type Extras = Vec<(String, Extra)>;

fn extras(provenance: &Provenance) -> Extras {
    let named = [
        ("format_version", Some(Extra::Whole(FORMAT_VERSION.into()))),
        ("model", provenance.model.clone().map(Extra::Text)),
        ("seed", provenance.seed.map(Extra::Whole)),
        ("first", provenance.first.map(Extra::Whole)),
    ];
    named.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
}

/// Each label as an array with a name that MATLAB allows, and the labels' own names.
fn label_arrays(labels: &Labels) -> Extras {
    /// MATLAB allows 63 letters; the rest is room for the prefix and a number.
    const LETTERS: usize = 48;
    let mut arrays = Extras::new();
    for (index, (name, label)) in labels.iter().enumerate() {
        let letters = name.chars().map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' });
        let mut stored = STORED_PREFIX.to_owned() + &String::from_iter(letters.take(LETTERS));
        while stored == STORED_NAMES || arrays.iter().any(|(known, _)| *known == stored) {
            stored += &format!("_{index}");
        }
        let values = match label {
            Label::Numbers(numbers) => Extra::Reals(vec![numbers.len()], numbers.clone()),
            Label::Text(texts) => Extra::Texts(texts.clone()),
        };
        arrays.push((stored, values));
    }
    if !labels.is_empty() {
        let line = |((stored, _), (name, _)): (&(String, Extra), (&str, &Label))| {
            format!("{stored}={}", name.replace(['\n', '\r'], " "))
        };
        let lines = Vec::from_iter(arrays.iter().zip(labels.iter()).map(line));
        arrays.push((STORED_NAMES.to_owned(), Extra::Text(lines.join("\n"))));
    }
    arrays
}

/// NumPy's name for the type that [`write_binary`] writes.
fn descriptor(is_complex: bool) -> &'static str {
    if is_complex { "<c16" } else { "<f8" }
}

fn write_binary(file: &mut impl Write, values: &[Complex64], is_complex: bool) -> std::io::Result<()> {
    if is_complex {
        return file.write_all(bytemuck::cast_slice(values));
    }
    values.chunks(4096).try_for_each(|chunk| {
        file.write_all(bytemuck::cast_slice(&Vec::from_iter(chunk.iter().map(|value| value.re))))
    })
}

/// Files are little-endian, and so are all processors that this crate is built for.
const _: () = assert!(cfg!(target_endian = "little"));
