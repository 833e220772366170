//! Presets and model files.

use std::io;
use std::path::PathBuf;

use pyo3::prelude::*;
use uwb_report::Report;
use uwb_toolkit::io::Batch;
use uwb_toolkit::{Error, model};

use crate::errors::exception;
use crate::keywords::{Keywords, parse};
use crate::outcome::Outcome;
use crate::runtime::{inline, run};

#[pyclass(frozen, module = "uwb._native")]
pub(crate) struct Model(pub(crate) model::Model);

impl Model {
    fn made(py: Python<'_>, make: impl FnOnce() -> Result<model::Model, Error> + Send) -> PyResult<Self> {
        inline(py, make).map(Self).map_err(exception)
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(py: Python<'_>, name: PathBuf) -> PyResult<Self> {
        inline(py, || model::Model::load(&name)).map(Self).map_err(|error| match error {
            Error::NoSuchModel(message) if name.extension().is_some() || name.components().count() > 1 => {
                io::Error::new(io::ErrorKind::NotFound, message).into()
            }
            error => exception(error),
        })
    }

    #[staticmethod]
    #[pyo3(signature = (text, marks_edits = true))]
    fn from_toml(py: Python<'_>, text: &str, marks_edits: bool) -> PyResult<Self> {
        Self::made(py, || {
            let model = model::Model::from_toml(text)?;
            Ok(if marks_edits { model.marked_if_edited() } else { model })
        })
    }

    fn to_toml(&self, py: Python<'_>) -> String {
        inline(py, || self.0.to_toml())
    }

    /// The name, the kind, the description and the band.
    fn header(&self) -> (&str, &str, &str, (f64, f64)) {
        let band = self.0.band();
        (self.0.name(), self.0.kind(), self.0.description(), (band.low_hz(), band.high_hz()))
    }

    fn with_components(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Self> {
        let components = names.iter().map(|name| parse("components", name)).collect::<PyResult<Vec<_>>>()?;
        Self::made(py, || self.0.clone().with_components(&components))
    }

    fn with_map(&self, py: Python<'_>, seed: u64, index: u64) -> PyResult<Self> {
        Self::made(py, || self.0.clone().with_map(seed, index))
    }

    fn with_route(&self, py: Python<'_>, route_m: Vec<[f64; 2]>) -> PyResult<Self> {
        Self::made(py, || self.0.clone().with_route(route_m))
    }

    fn overview(&self, seed: u64, first: u64, count: u64, keywords: Keywords<'_>) -> PyResult<Outcome> {
        let model = self.0.clone();
        run(keywords, |progress| {
            let results = model.overview(seed, model::indices(first, count)?, progress)?;
            let report = move |results: &model::OutdoorOverview| {
                let page = |geometry| Report::of_outdoor_model(geometry, &results.overview);
                model.geometry().map(page).unwrap_or_default()
            };
            Ok(Outcome::new(results, |results| &results.warnings, report))
        })
    }
}

#[pyfunction]
pub(crate) fn catalogue(py: Python<'_>) -> Outcome {
    Outcome::plain(inline(py, model::Model::catalogue), |_| &[])
}

/// Writes a text file whole, or not at all.
#[pyfunction]
pub(crate) fn write_text(py: Python<'_>, path: PathBuf, text: &str) -> PyResult<()> {
    let write = || {
        let mut batch = Batch::default();
        batch.add(&path, text.as_bytes())?;
        batch.commit()
    };
    inline(py, write).map_err(exception)
}
