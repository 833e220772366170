#![doc = include_str!("../README.md")]

mod amplitudes;
mod array;
mod contents;
mod error;
mod folder;
mod formats;
mod interpret;
mod join;
mod labels;
mod limits;
mod names;
mod read;
mod table;
mod text;
mod units;
mod write;

pub use amplitudes::{Amplitudes, read_amplitudes};
pub use array::Array;
pub use contents::{Frame, Provenance};
pub use error::{Error, ErrorKind, Place};
pub use folder::{Listing, list_files};
pub use formats::is_table;
pub use labels::{Label, Labels, Reported};
pub use read::{
    Inventory, ReadOptions, Recording, Source, Waveform, inventory, read, read_array, read_rays,
    read_waveform,
};
pub use table::{Table, read_table};
pub use text::read_text;
pub use units::metres_in;
pub use uwb_core::{
    Complex64, Ensemble, Grid, ImpulseResponses, Note, Progress, Ray, Responses, Silent, Sweeps,
};
pub use write::{
    Axis, Batch, EnsembleWriter, RayWriter, discard_unfinished_outputs, write_ensemble, write_labelled,
    write_waveform,
};

/// The layout version of the files that this crate writes.
const FORMAT_VERSION: u32 = 1;
