//! What a parser hands on: a file's numbers, before anything is chosen among them.

use uwb_core::{Complex64, Grid, Note};

use crate::error::{Parsed, Problem};
use crate::names::Domain;
use crate::{Array, Labels};

/// Where simulated data came from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Provenance {
    /// The model: a preset's name, or the text of a model file.
    pub model: Option<String>,
    /// The seed.
    pub seed: Option<u64>,
    /// The index of the first realisation.
    pub first: Option<u64>,
}

impl Provenance {
    /// That of realisations from `first` on.
    pub fn simulated(model: impl Into<String>, seed: u64, first: u64) -> Self {
        Self { model: Some(model.into()), seed: Some(seed), first: Some(first) }
    }
}

/// What a receiver chip reported beside one response.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The tap, with its fraction, of the first path.
    pub first_path_index: Option<f64>,
    /// The number of preamble symbols that were summed.
    pub accumulation_count: Option<u32>,
}

/// How the numbers of a trace are to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    RealImaginary,
    /// Magnitude and degrees.
    Polar {
        decibels: bool,
    },
    /// The rest have one number a point.
    Magnitude {
        decibels: bool,
    },
    Degrees,
    Real,
    Imaginary,
    Plain,
}

/// One or more responses along a file's own axis.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    pub(crate) name: String,
    pub(crate) form: Form,
    pub(crate) numbers: Vec<[f64; 2]>,
}

impl Trace {
    pub(crate) fn values(&self) -> impl Iterator<Item = Complex64> {
        let magnitude = |value: f64, decibels: bool| if decibels { 10f64.powf(value / 20.0) } else { value };
        self.numbers.iter().map(move |&[first, second]| match self.form {
            Form::RealImaginary => Complex64::new(first, second),
            Form::Polar { decibels } => magnitude(first, decibels) * turn(second),
            Form::Magnitude { decibels } => magnitude(first, decibels).into(),
            Form::Degrees => turn(first),
            Form::Imaginary => Complex64::new(0.0, first),
            Form::Real | Form::Plain => first.into(),
        })
    }

    pub(crate) fn to_array(&self) -> Array {
        let is_complex = !matches!(self.form, Form::Magnitude { .. } | Form::Real | Form::Plain);
        Array { shape: vec![self.numbers.len()], values: self.values().collect(), is_complex }
    }
}

/// `exp(j · degrees)`, exact at right angles.
fn turn(degrees: f64) -> Complex64 {
    let quarters = (degrees / 90.0).round();
    let rest = Complex64::cis((degrees - 90.0 * quarters).to_radians());
    rest * [Complex64::ONE, Complex64::I, -Complex64::ONE, -Complex64::I]
        [quarters.rem_euclid(4.0) as usize % 4]
}

/// The delays and frames of a chip's responses, which are the array named `cir`.
#[derive(Clone, Debug)]
pub(crate) struct Chip {
    pub(crate) delay_s: Grid,
    pub(crate) frames: Vec<Frame>,
}

/// A file has either traces, with `axis` if it states one, or its data among the arrays.
#[derive(Clone, Debug, Default)]
pub(crate) struct Contents {
    pub(crate) format: &'static str,
    pub(crate) arrays: Vec<(String, Array)>,
    /// The arrays whose first axis counts the elements of a struct array or a cell.
    pub(crate) stacked: Vec<String>,
    pub(crate) traces: Vec<Trace>,
    pub(crate) axis: Option<(Domain, Vec<f64>)>,
    /// Text, and whole numbers too large for a float, by name.
    pub(crate) texts: Vec<(String, String)>,
    pub(crate) chip: Option<Chip>,
    pub(crate) labels: Labels,
    pub(crate) steps: Vec<Note>,
    pub(crate) warnings: Vec<Note>,
}

impl Contents {
    pub(crate) fn of(format: &'static str) -> Self {
        Self { format, ..Self::default() }
    }

    pub(crate) fn array(&self, name: &str) -> Option<&Array> {
        self.arrays.iter().find(|(known, _)| known == name).map(|(_, array)| array)
    }

    pub(crate) fn add_number(&mut self, name: &str, value: f64) {
        self.arrays.push((name.to_owned(), Array::real(&[value])));
    }

    fn text(&self, name: &str) -> Option<&str> {
        self.texts.iter().find(|(known, _)| known == name).map(|(_, text)| text.as_str())
    }

    /// A single real number, however it is stored.
    pub(crate) fn number(&self, name: &str) -> Option<f64> {
        let stored = self.array(name).filter(|array| array.values.len() == 1).map(|array| array.values[0].re);
        stored.or_else(|| self.text(name)?.trim().parse().ok())
    }

    /// Refuses a layout newer than this program knows.
    pub(crate) fn provenance(&self) -> Parsed<Provenance> {
        match self.number("format_version") {
            None => return Ok(Provenance::default()),
            Some(version) if version > crate::FORMAT_VERSION.into() => {
                let cause = format!(
                    "it has format version {version}, and this program knows up to {}",
                    crate::FORMAT_VERSION
                );
                return Err(Problem::unsupported(cause, "install a newer uwb"));
            }
            Some(_) => {}
        }
        let whole = |name: &str| {
            self.text(name)
                .and_then(|text| text.trim().parse().ok())
                .or(self.number(name).map(|value| value as u64))
        };
        Ok(Provenance {
            model: self.text("model").map(str::to_owned),
            seed: whole("seed"),
            first: whole("first"),
        })
    }
}
