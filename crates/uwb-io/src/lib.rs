#![doc = include_str!("../README.md")]

mod amplitudes;
mod array;
mod axis;
mod chips;
mod contents;
mod decimal;
mod error;
mod file_names;
mod folder;
mod formats;
mod interpret;
mod join;
mod kinship;
mod labels;
mod ledger;
mod limits;
mod names;
mod number_lines;
mod options;
mod origin;
mod pairing;
mod read;
mod scientific;
mod spelling;
mod stored;
mod table;
mod text;
mod units;
mod values;
mod waveform;
mod write;

pub use amplitudes::{Amplitudes, read_amplitudes, read_amplitudes_with};
pub use array::Array;
pub use contents::Provenance;
pub use error::{Error, ErrorKind, Place};
pub use file_names::is_table;
pub use folder::{Listing, list_files, list_files_with};
pub use formats::read_columns;
pub use labels::{Label, Labels, Reported};
pub use ledger::{Item, Role};
pub use options::{FirstRow, Pairs, PhaseUnit, ReadOptions, SampleType, Values};
pub use read::{Inventory, Recording, Source, inventory, read, read_beside, read_bytes};
#[doc(hidden)]
pub use spelling::with_field_names;
pub use stored::{read_array, read_rays};
pub use table::{Table, read_table};
pub use text::read_text;
pub use units::metres_in;
pub use uwb_core::{
    Complex64, Ensemble, Frame, Grid, ImpulseResponses, Note, Progress, Ray, Responses, Silent, Sweeps,
};
pub use waveform::{Waveform, WaveformReader, read_waveform};
pub use write::{
    Axis, Batch, EnsembleWriter, RayWriter, WaveformHeader, WaveformWriter, discard_unfinished_outputs,
    write_ensemble, write_labelled, write_rays, write_waveform,
};

/// The layout version of the files that this crate writes.
const FORMAT_VERSION: u32 = 1;
