//! What a caller says about a file, and the check that all of it took effect.

use std::cell::RefCell;
use std::ops::Deref;
use std::str::FromStr;

use crate::error::{Parsed, Problem};

/// What a file may leave unsaid. Each field has a setter, and is shown with its flag in the `uwb` command.
///
/// One that is set either takes effect or is an error.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// `--var`: the array, dotted for a struct's field or an HDF5 group's member. A list such as
    /// `H1,H2` or a pattern such as `pos*.H` joins several.
    pub variable: Option<String>,
    /// `--param`: the trace, or a list such as `S31,S41`. By default S21, or the only one.
    pub parameter: Option<String>,
    /// `--band`: the first and last frequency of a bare array, or the part to keep of sweeps that
    /// have their own.
    pub band_hz: Option<(f64, f64)>,
    /// `--sample-period`: the time between taps.
    pub sample_period_s: Option<f64>,
    /// `--axis`: the array's axis of frequency or delay, from 0. The others become responses.
    pub axis: Option<usize>,
    /// `--axis-unit`: the unit of the file's frequencies or delays, such as `MHz` or `ns`.
    pub axis_unit: Option<String>,
    /// `--values`: what real values are.
    pub values: Option<Values>,
    /// `--phase-unit`: the unit of phases.
    pub phase_unit: Option<PhaseUnit>,
    /// `--pairs`: what two real neighbours are, where their names do not say.
    pub pairs: Option<Pairs>,
    /// `--columns`: names for a table's columns, in place of its own. `skip` leaves one out, and a
    /// last name that ends in `...` stands for all the rest.
    pub columns: Option<Vec<String>>,
    /// `--first-row`: what a table's first row of numbers is.
    pub first_row: Option<FirstRow>,
    /// `--sheet`: a workbook's sheet, or a list or pattern of them.
    pub sheet: Option<String>,
    /// `--first-path`: the label that holds a chip's first-path index, or `none`.
    pub first_path: Option<String>,
    /// `--frame-taps`: the taps of a frame in an accumulator dump, if not 1016 or 992.
    pub frame_taps: Option<usize>,
    /// `--sample-type`: how an accumulator dump stores each part of a tap.
    pub sample_type: Option<SampleType>,
    /// `--dummy-bytes`: the bytes ahead of each frame of an accumulator dump.
    pub dummy_bytes: Option<usize>,
    /// `--resample`: average the values at a frequency that is repeated, as between two segments.
    pub merge_repeats: bool,
    /// `--subfolders`: read the folders within a folder too.
    pub subfolders: bool,
    /// Give each response the labels `file` and `folder`, even if it has no others.
    pub label_files: bool,
    /// `--skip-bad`: pass over files that cannot be read or joined, and bad rows in a table with one
    /// response to a row, with a warning.
    pub skip_bad: bool,
}

/// A method `with_FIELD` for each field that may be left out.
macro_rules! setters {
    ($($setter:ident: $field:ident = $value:ty),+ $(,)?) => {$(
        #[doc = concat!("Sets [`", stringify!($field), "`](Self::", stringify!($field), ").")]
        #[must_use]
        pub fn $setter(self, $field: $value) -> Self {
            Self { $field: Some($field.into()), ..self }
        }
    )+};
}

impl ReadOptions {
    setters! {
        with_variable: variable = impl Into<String>,
        with_parameter: parameter = impl Into<String>,
        with_sample_period_s: sample_period_s = f64,
        with_axis: axis = usize,
        with_axis_unit: axis_unit = impl Into<String>,
        with_values: values = Values,
        with_phase_unit: phase_unit = PhaseUnit,
        with_pairs: pairs = Pairs,
        with_first_row: first_row = FirstRow,
        with_sheet: sheet = impl Into<String>,
        with_first_path: first_path = impl Into<String>,
        with_frame_taps: frame_taps = usize,
        with_sample_type: sample_type = SampleType,
        with_dummy_bytes: dummy_bytes = usize,
    }

    /// Sets [`band_hz`](Self::band_hz).
    #[must_use]
    pub fn with_band_hz(self, first_hz: f64, last_hz: f64) -> Self {
        Self { band_hz: Some((first_hz, last_hz)), ..self }
    }

    /// Sets [`columns`](Self::columns).
    #[must_use]
    pub fn with_columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Sets [`merge_repeats`](Self::merge_repeats).
    #[must_use]
    pub fn with_merge_repeats(self, merge_repeats: bool) -> Self {
        Self { merge_repeats, ..self }
    }

    /// Sets [`subfolders`](Self::subfolders).
    #[must_use]
    pub fn with_subfolders(self, subfolders: bool) -> Self {
        Self { subfolders, ..self }
    }

    /// Sets [`label_files`](Self::label_files).
    #[must_use]
    pub fn with_label_files(self, label_files: bool) -> Self {
        Self { label_files, ..self }
    }

    /// Sets [`skip_bad`](Self::skip_bad).
    #[must_use]
    pub fn with_skip_bad(self, skip_bad: bool) -> Self {
        Self { skip_bad, ..self }
    }
}

/// What real values are. They come back as amplitudes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Values {
    /// `amplitude`: linear, and taken as they are.
    Amplitude,
    /// `power`: linear; `x` becomes `√x`.
    Power,
    /// `db`: a gain or level; `x` becomes `10^(x/20)`.
    Decibels,
    /// `loss`: decibels of loss; `x` becomes `10^(−x/20)`.
    Loss,
}

/// The unit of a phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PhaseUnit {
    /// `deg`.
    Degrees,
    /// `rad`.
    Radians,
}

/// What two real neighbours are: columns, variables, or numbers along an array's last axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pairs {
    /// `re-im`: a real and an imaginary part.
    RealImaginary,
    /// `mag-phase`: a magnitude, linear or in decibels, and a phase.
    MagnitudePhase,
    /// `none`: each stands for itself.
    None,
}

/// What a table's first row of numbers is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FirstRow {
    /// `names`: the names of the columns.
    Names,
    /// `data`: a row like the others.
    Data,
}

/// How an accumulator dump stores a real or an imaginary part, low byte first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SampleType {
    /// `int16`: as the DW1000 does.
    Int16,
    /// `int18`: 18 bits in three bytes, as the DW3000 does.
    Int18,
    /// `int32`.
    Int32,
    /// `float32`.
    Float32,
}

/// Parses each choice from its word, in any letter case; the error lists the words.
macro_rules! from_words {
    ($choice:ident { $($word:literal => $variant:ident),+ }) => {
        impl FromStr for $choice {
            type Err = String;

            fn from_str(word: &str) -> Result<Self, String> {
                match word.to_lowercase().as_str() {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(format!("choose from {}", [$($word),+].join(", "))),
                }
            }
        }
    };
}

from_words!(Values { "amplitude" => Amplitude, "power" => Power, "db" => Decibels, "loss" => Loss });
from_words!(PhaseUnit { "deg" => Degrees, "rad" => Radians });
from_words!(Pairs { "re-im" => RealImaginary, "mag-phase" => MagnitudePhase, "none" => None });
from_words!(FirstRow { "names" => Names, "data" => Data });
from_words!(SampleType { "int16" => Int16, "int18" => Int18, "int32" => Int32, "float32" => Float32 });

/// An option that a file may have no use for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flag {
    Variable,
    Parameter,
    Band,
    SamplePeriod,
    Axis,
    AxisUnit,
    Values,
    PhaseUnit,
    Pairs,
    Columns,
    FirstRow,
    Sheet,
    FirstPath,
    FrameTaps,
    SampleType,
    DummyBytes,
}

/// The options for one file. An option counts as ignored until the code that applies it says
/// otherwise, so that one which a reader forgets is an error, and never a wrong result.
pub(crate) struct Request<'a> {
    options: &'a ReadOptions,
    honoured: RefCell<Vec<Flag>>,
    /// What is not to be chosen by default: the measurement, when its reference is in the same file.
    pub(crate) besides: &'a [String],
    /// The content, if it is not to be taken from the disk.
    pub(crate) memory: Option<&'a [u8]>,
    /// To how many values longer vectors are cut, in the formats that can stay on the disk.
    pub(crate) head: Option<usize>,
}

impl Deref for Request<'_> {
    type Target = ReadOptions;

    fn deref(&self) -> &ReadOptions {
        self.options
    }
}

impl<'a> Request<'a> {
    pub(crate) fn new(options: &'a ReadOptions) -> Self {
        Self { options, honoured: RefCell::default(), besides: &[], memory: None, head: None }
    }

    /// Records that an option, if it is given, has taken effect.
    pub(crate) fn honour(&self, flag: Flag) {
        let mut honoured = self.honoured.borrow_mut();
        if !honoured.contains(&flag) {
            honoured.push(flag);
        }
    }

    /// Whether the options give the axis of data that have none.
    pub(crate) fn gives_axis(&self) -> bool {
        self.band_hz.is_some() || self.sample_period_s.is_some()
    }

    /// Refuses the first option that was given and has had no effect.
    pub(crate) fn check(&self) -> Parsed<()> {
        let honoured = self.honoured.borrow();
        let ignored = self
            .options
            .given()
            .into_iter()
            .find(|(is_given, flag, ..)| *is_given && !honoured.contains(flag));
        ignored.map_or(Ok(()), |(_, _, name, purpose)| {
            let cause = format!("{name} does not apply to it, being for {purpose}");
            Err(Problem::ambiguous(cause, format!("leave out {name}; `uwb info` shows what the file holds")))
        })
    }
}

impl ReadOptions {
    /// Whether each option is given, with its name and what it is for.
    fn given(&self) -> [(bool, Flag, &'static str, &'static str); 16] {
        // Every field is named here, so that a new one cannot be left unchecked.
        let Self {
            variable,
            parameter,
            band_hz,
            sample_period_s,
            axis,
            axis_unit,
            values,
            phase_unit,
            pairs,
            columns,
            first_row,
            sheet,
            first_path,
            frame_taps,
            sample_type,
            dummy_bytes,
            merge_repeats: _,
            subfolders: _,
            label_files: _,
            skip_bad: _,
        } = self;
        const DUMPS: &str = "binary accumulator dumps";
        [
            (variable.is_some(), Flag::Variable, "--var", "files of named arrays or traces"),
            (parameter.is_some(), Flag::Parameter, "--param", "named traces and matrices of S-parameters"),
            (band_hz.is_some(), Flag::Band, "--band", "sweeps"),
            (sample_period_s.is_some(), Flag::SamplePeriod, "--sample-period", "impulse responses"),
            (axis.is_some(), Flag::Axis, "--axis", "arrays, and tables that do not show which way they run"),
            (axis_unit.is_some(), Flag::AxisUnit, "--axis-unit", "a column or vector in a unit of that kind"),
            (values.is_some(), Flag::Values, "--values", "real values and magnitudes"),
            (phase_unit.is_some(), Flag::PhaseUnit, "--phase-unit", "phases"),
            (pairs.is_some(), Flag::Pairs, "--pairs", "real values whose names do not say what they are"),
            (columns.is_some(), Flag::Columns, "--columns", "tables"),
            (first_row.is_some(), Flag::FirstRow, "--first-row", "tables"),
            (sheet.is_some(), Flag::Sheet, "--sheet", "workbooks"),
            (first_path.is_some(), Flag::FirstPath, "--first-path", "impulse responses with labels"),
            (frame_taps.is_some(), Flag::FrameTaps, "--frame-taps", DUMPS),
            (sample_type.is_some(), Flag::SampleType, "--sample-type", DUMPS),
            (dummy_bytes.is_some(), Flag::DummyBytes, "--dummy-bytes", DUMPS),
        ]
    }
}

/// The indices of the `names` that `wanted` stands for: a name, or a list of names and of patterns
/// with `*`. `None` if some item of the list matches nothing.
pub(crate) fn matching(wanted: &str, names: &[&str]) -> Option<Vec<usize>> {
    let indices = |pattern: &str| {
        let mut found = Vec::from_iter((0..names.len()).filter(|&index| fits(pattern, names[index])));
        found.sort_by_cached_key(|&index| crate::folder::natural_key(names[index]));
        (!found.is_empty()).then_some(found)
    };
    let listed = || wanted.split(',').map(|item| indices(item.trim())).collect::<Option<Vec<_>>>();
    indices(wanted).or_else(|| Some(listed()?.concat()))
}

fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name.strip_prefix(start).and_then(|name| name.strip_suffix(end));
    inner
        .and_then(|inner| middle.split('*').try_fold(inner, |left, part| Some(left.split_once(part)?.1)))
        .is_some()
}
