//! The options that say how input files are read.

use std::path::PathBuf;

use uwb_toolkit::core::render::Band;
pub(crate) use uwb_toolkit::input::{Input, describe};
use uwb_toolkit::io::{FirstRow, Pairs, PhaseUnit, ReadOptions, SampleType, Values};

use crate::console::Console;
use crate::units;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Reading")]
pub(crate) struct Reading {
    /// The array to read; dotted for a struct's field, as in scn.scn. H1,H2 or 'H*' joins several
    #[arg(long, value_name = "NAME")]
    var: Option<String>,
    /// The trace or channel to read, or a list such as S31,S41 [default: S21, or all that are alike]
    #[arg(long, value_name = "NAME")]
    param: Option<String>,
    /// The first and last frequency of sweeps with no axis, or the part to keep of others
    #[arg(long, value_name = "F1:F2", value_parser = units::band_hz, conflicts_with = "sample_period")]
    band: Option<(f64, f64)>,
    /// The time between the taps of impulse responses with no axis
    #[arg(long, value_name = "T", value_parser = units::time_s)]
    sample_period: Option<f64>,
    /// The array axis, from 0, that is frequency or delay; the others become responses
    #[arg(long, value_name = "N")]
    axis: Option<usize>,
    /// The unit of the file's frequencies or delays, such as MHz or ns
    #[arg(long, value_name = "UNIT")]
    axis_unit: Option<String>,
    /// The unit of phases: deg or rad
    #[arg(long, value_name = "UNIT")]
    phase_unit: Option<PhaseUnit>,
    /// What two real neighbours are, where no name says: re-im, mag-phase or none
    #[arg(long, value_name = "KIND")]
    pairs: Option<Pairs>,
    #[command(flatten)]
    table: TableReading,
    /// The label that holds a chip's first-path index, or none [default: by its name]
    #[arg(long, value_name = "NAME")]
    first_path: Option<String>,
    /// The taps of each frame in an accumulator dump [default: 1016 or 992]
    #[arg(long, value_name = "N")]
    frame_taps: Option<usize>,
    /// The type of each part of a tap in an accumulator dump: int16, int18, int32 or float32
    #[arg(long, value_name = "TYPE")]
    sample_type: Option<SampleType>,
    /// The bytes ahead of each frame in an accumulator dump [default: 0 or 1]
    #[arg(long, value_name = "N")]
    dummy_bytes: Option<usize>,
    /// Average repeated frequencies, and interpolate sweeps on an uneven grid onto an even one
    #[arg(long)]
    pub(crate) resample: bool,
    /// Read the folders within a folder too
    #[arg(long)]
    subfolders: bool,
    /// Go on past files and rows of responses that cannot be read, and list them
    #[arg(long)]
    skip_bad: bool,
    #[arg(skip)]
    label_files: bool,
}

/// The options that `uwb fit` shares.
#[derive(Clone, clap::Args)]
pub(crate) struct TableReading {
    /// What real values are: amplitude, power, db, or loss for decibels of loss [default: by their name or sign]
    #[arg(long, value_name = "KIND")]
    values: Option<Values>,
    /// Names for a table's columns, in place of its own, as in f_GHz,skip,re,im or range,cir...
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// What a table's first row of numbers is: names or data
    #[arg(long, value_name = "KIND")]
    first_row: Option<FirstRow>,
    /// The sheet of a workbook; A,B or '*' joins several [default: the first with data]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl TableReading {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.values = self.values;
        options.columns.clone_from(&self.columns);
        options.first_row = self.first_row;
        options.sheet.clone_from(&self.sheet);
        options
    }
}

impl Reading {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = self.table.options();
        options.variable.clone_from(&self.var);
        options.parameter.clone_from(&self.param);
        options.band_hz = self.band;
        options.sample_period_s = self.sample_period;
        options.axis = self.axis;
        options.axis_unit.clone_from(&self.axis_unit);
        options.phase_unit = self.phase_unit;
        options.pairs = self.pairs;
        options.first_path.clone_from(&self.first_path);
        options.frame_taps = self.frame_taps;
        options.sample_type = self.sample_type;
        options.dummy_bytes = self.dummy_bytes;
        options.merge_repeats = self.resample;
        options.subfolders = self.subfolders;
        options.label_files = self.label_files;
        options.skip_bad = self.skip_bad;
        options
    }

    /// For a command that is going to look up the label `name`: `file` and `folder` are made on demand.
    pub(crate) fn labelling(&self, name: &str) -> Self {
        Self { label_files: self.label_files || ["file", "folder"].contains(&name), ..self.clone() }
    }

    pub(crate) fn band(&self) -> anyhow::Result<Option<Band>> {
        Ok(self.band.map(|(low_hz, high_hz)| Band::new(low_hz, high_hz)).transpose()?)
    }

    pub(crate) fn responses_or_rays(&self, inputs: &[PathBuf], console: &Console) -> anyhow::Result<Input> {
        Ok(Input::read(inputs, &self.options(), console)?)
    }
}
