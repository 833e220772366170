//! Keyword arguments, each taken by the job that has a use for it. One that is left over is an error.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use numpy::PyReadonlyArray1;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use uwb_toolkit::Reader;
use uwb_toolkit::aic::Candidates;
use uwb_toolkit::core::Complex64;
use uwb_toolkit::core::render::Band;
use uwb_toolkit::fit::Family;
use uwb_toolkit::input::{Instrument, Supplied};
use uwb_toolkit::io::ReadOptions;
use uwb_toolkit::sounding::{self, Alignment};

use crate::data::Parts;
use crate::errors::exception;

/// A band that ends under this was meant in gigahertz, and every delay would come out 1e9 times too long.
const LOWEST_BAND_HZ: f64 = 1e3;

pub(crate) struct Keywords<'py> {
    left: Bound<'py, PyDict>,
    /// Those that the job has asked for.
    known: Vec<&'static str>,
}

impl<'py> FromPyObject<'_, 'py> for Keywords<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self { left: object.cast::<PyDict>()?.copy()?, known: Vec::new() })
    }
}

impl<'py> Keywords<'py> {
    pub(crate) fn py(&self) -> Python<'py> {
        self.left.py()
    }

    /// `None` if it was not given, or given as `None`.
    pub(crate) fn take<T: FromPyObjectOwned<'py>>(&mut self, name: &'static str) -> PyResult<Option<T>> {
        self.known.push(name);
        let Some(value) = self.left.get_item(name)? else { return Ok(None) };
        self.left.del_item(name)?;
        value.extract::<Option<T>>().map_err(|error| {
            let error: PyErr = error.into();
            let message = format!("{name}: {}", error.value(self.py()));
            if error.is_instance_of::<PyTypeError>(self.py()) {
                PyTypeError::new_err(message)
            } else {
                PyValueError::new_err(message)
            }
        })
    }

    /// Replaces the default in `field`, if the keyword is given.
    pub(crate) fn set<T: FromPyObjectOwned<'py>>(
        &mut self,
        name: &'static str,
        field: &mut T,
    ) -> PyResult<()> {
        if let Some(value) = self.take(name)? {
            *field = value;
        }
        Ok(())
    }

    pub(crate) fn flag(&mut self, name: &'static str) -> PyResult<bool> {
        Ok(self.take(name)?.unwrap_or(false))
    }

    /// A choice that is given by its name.
    pub(crate) fn word<T: FromStr<Err: Display>>(&mut self, name: &'static str) -> PyResult<Option<T>> {
        self.take::<String>(name)?.map(|word| parse(name, &word)).transpose()
    }

    /// Names, in a sequence or with commas between them.
    pub(crate) fn words(&mut self, name: &'static str) -> PyResult<Option<Vec<String>>> {
        #[derive(FromPyObject)]
        enum Words {
            #[pyo3(annotation = "str")]
            Joined(String),
            #[pyo3(annotation = "Sequence[str]")]
            Listed(Vec<String>),
        }
        Ok(self.take(name)?.map(|words| match words {
            Words::Joined(text) => text.split(',').map(|word| word.trim().to_owned()).collect(),
            Words::Listed(words) => words,
        }))
    }

    pub(crate) fn interval(&mut self, name: &'static str) -> PyResult<Option<(f64, f64)>> {
        match self.take::<[f64; 2]>(name)? {
            Some([low, high]) if low < high => Ok(Some((low, high))),
            Some(_) => {
                Err(PyValueError::new_err(format!("{name}: give the lower end and then the upper one")))
            }
            None => Ok(None),
        }
    }

    pub(crate) fn band_hz(&mut self) -> PyResult<Option<(f64, f64)>> {
        match self.interval("band_hz")? {
            Some((_, high_hz)) if high_hz.abs() < LOWEST_BAND_HZ => {
                Err(PyValueError::new_err("band_hz is in hertz: write it as in (3.1e9, 10.6e9)"))
            }
            band_hz => Ok(band_hz),
        }
    }

    /// From `band_hz`, or from the number of an IEEE 802.15.4 `channel`.
    pub(crate) fn band(&mut self) -> PyResult<Option<Band>> {
        let band = match (self.band_hz()?, self.take("channel")?) {
            (Some(_), Some(_)) => return Err(PyValueError::new_err("give band_hz or channel, and not both")),
            (Some((low_hz, high_hz)), None) => Band::new(low_hz, high_hz),
            (None, Some(number)) => Band::channel(number),
            (None, None) => return Ok(None),
        };
        band.map(Some).map_err(exception)
    }

    pub(crate) fn finish(self) -> PyResult<()> {
        let Some((name, _)) = self.left.iter().find(|(_, value)| !value.is_none()) else { return Ok(()) };
        Err(PyTypeError::new_err(format!(
            "the keyword {name:?} does not apply here; these do: {}",
            self.known.join(", ")
        )))
    }

    /// The options that a file of amplitudes takes.
    pub(crate) fn table_reading(&mut self) -> PyResult<ReadOptions> {
        let mut options = ReadOptions::default();
        options.values = self.word("values")?;
        options.columns = self.words("columns")?;
        options.first_row = self.word("first_row")?;
        options.sheet = self.take("sheet")?;
        Ok(options)
    }

    pub(crate) fn reading(&mut self) -> PyResult<ReadOptions> {
        let mut options = self.table_reading()?;
        options.variable = self.take("variable")?;
        options.parameter = self.take("parameter")?;
        options.band_hz = self.band_hz()?;
        options.sample_period_s = self.take("sample_period_s")?;
        options.axis = self.take("axis")?;
        options.axis_unit = self.take("axis_unit")?;
        options.phase_unit = self.word("phase_unit")?;
        options.pairs = self.word("pairs")?;
        options.first_path = self.take("first_path")?;
        options.frame_taps = self.take("frame_taps")?;
        options.sample_type = self.word("sample_type")?;
        options.dummy_bytes = self.take("dummy_bytes")?;
        options.merge_repeats = self.flag("merge_repeats")?;
        options.subfolders = self.flag("subfolders")?;
        options.label_files = self.flag("label_files")?;
        options.skip_bad = self.flag("skip_bad")?;
        Ok(options)
    }

    pub(crate) fn instrument(&mut self) -> PyResult<Instrument> {
        #[derive(FromPyObject)]
        enum FileOr<T> {
            #[pyo3(annotation = "path")]
            File(PathBuf),
            #[pyo3(annotation = "data")]
            Data(T),
        }
        let ensemble = |given: FileOr<Parts<'py>>| match given {
            FileOr::File(path) => Ok(Supplied::File(path)),
            FileOr::Data(parts) => {
                parts.into_measurement().map(|measurement| Supplied::Data(measurement.ensemble))
            }
        };
        let chips = |given: FileOr<PyReadonlyArray1<'py, Complex64>>| match given {
            FileOr::File(path) => Supplied::File(path),
            FileOr::Data(chips) => Supplied::Data(chips.as_array().to_vec()),
        };
        let mut instrument = Instrument::default();
        instrument.reference = self.take("reference")?.map(ensemble).transpose()?;
        instrument.reference_variable = self.take("reference_variable")?;
        instrument.background = self.take("background")?.map(ensemble).transpose()?;
        instrument.background_variable = self.take("background_variable")?;
        instrument.sequence = self.take("sequence")?.map(chips);
        instrument.chip_period_s = self.take("chip_period_s")?;
        instrument.regularization_db = self.take("regularization_db")?;
        instrument.cable_delay_s = self.take("cable_delay_s")?;
        instrument.resample = self.flag("resample")?;
        Ok(instrument)
    }

    pub(crate) fn reader(&mut self) -> PyResult<Reader> {
        let mut reader = Reader::new(self.reading()?).with_instrument(self.instrument()?);
        reader.reading.merge_repeats |= reader.instrument.resample;
        Ok(reader)
    }

    pub(crate) fn preparation(&mut self) -> PyResult<sounding::Options> {
        let mut options =
            if self.flag("raw")? { sounding::Options::raw() } else { sounding::Options::default() };
        options.window = self.word("window")?.or(options.window);
        options.gate_s = self.interval("gate_s")?;
        options.threshold_db = self.take("threshold_db")?;
        if let Some(aligns) = self.take("align")? {
            options.alignment = if aligns { Alignment::FirstPath } else { Alignment::None };
        }
        Ok(self.word("normalize")?.into_iter().fold(options, sounding::Options::with_normalisation))
    }

    pub(crate) fn candidates(&mut self) -> PyResult<Candidates> {
        let families = match self.words("families")? {
            None => Family::CLASSIC.to_vec(),
            Some(names) if names == ["all"] => Family::ALL.to_vec(),
            Some(names) => names.iter().map(|name| parse("families", name)).collect::<PyResult<_>>()?,
        };
        Candidates::new(&families, self.word("criterion")?.unwrap_or_default()).map_err(exception)
    }
}

pub(crate) fn parse<T: FromStr<Err: Display>>(keyword: &str, word: &str) -> PyResult<T> {
    word.parse().map_err(|error| PyValueError::new_err(format!("{keyword}: {error}")))
}
