//! Writers. Each streams, and its file appears whole or not at all.

mod csv;
mod ensemble;
mod mat;
mod npz;
mod output;
mod rays;

use std::path::Path;

pub use ensemble::{Axis, EnsembleWriter, write_ensemble, write_waveform};
pub use output::{Batch, discard_unfinished_outputs};
pub use rays::RayWriter;

use crate::error::{Parsed, Problem};
use crate::{FORMAT_VERSION, Provenance};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Npz,
    Mat,
    Csv,
}

impl Format {
    fn of(path: &Path) -> Parsed<Self> {
        match crate::formats::extension(path).as_str() {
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

/// Files are little-endian, and so are all processors that this crate is built for.
const _: () = assert!(cfg!(target_endian = "little"));
