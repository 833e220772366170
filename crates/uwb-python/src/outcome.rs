//! A job's results, whose JSON and page are made only when they are asked for.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use serde::Serialize;
use uwb_report::Report;
use uwb_toolkit::Error;
use uwb_toolkit::core::Note;
use uwb_toolkit::io::Batch;

use crate::data::{Notes, notes_out};
use crate::errors::exception;
use crate::runtime::inline;

/// Each file's name and content.
type Files = Vec<(String, Vec<u8>)>;
type Maker<T> = Box<dyn Fn() -> T + Send + Sync>;

#[pyclass(frozen, module = "uwb._native")]
pub(crate) struct Outcome {
    json: Maker<serde_json::Result<Vec<u8>>>,
    report: Option<Maker<Report>>,
    #[pyo3(get)]
    warnings: Notes,
    /// The name and the text of each model file that goes with the page.
    #[pyo3(get)]
    model_files: Vec<(String, String)>,
}

impl Outcome {
    /// Results that have no page.
    pub(crate) fn plain<T: Serialize + Send + Sync + 'static>(
        results: T,
        warnings: fn(&T) -> &[Note],
    ) -> Self {
        Self::of_shared(Arc::new(results), warnings)
    }

    pub(crate) fn new<T: Serialize + Send + Sync + 'static>(
        results: T,
        warnings: fn(&T) -> &[Note],
        report: impl Fn(&T) -> Report + Send + Sync + 'static,
    ) -> Self {
        let results = Arc::new(results);
        let outcome = Self::of_shared(Arc::clone(&results), warnings);
        Self { report: Some(Box::new(move || report(&results))), ..outcome }
    }

    pub(crate) fn with_model_files(mut self, files: impl IntoIterator<Item = (String, String)>) -> Self {
        self.model_files.extend(files);
        self
    }

    fn of_shared<T: Serialize + Send + Sync + 'static>(results: Arc<T>, warnings: fn(&T) -> &[Note]) -> Self {
        Self {
            warnings: notes_out(warnings(&results)),
            json: Box::new(move || serde_json::to_vec_pretty(&*results)),
            report: None,
            model_files: Vec::new(),
        }
    }
}

#[pymethods]
impl Outcome {
    /// What the command prints under `--json`, but for the last line end.
    fn json(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        inline(py, || (self.json)()).map_err(|error| PyRuntimeError::new_err(error.to_string()))
    }

    /// The findings as text, the page for a notebook, and the files of the report's folder.
    fn page(&self, py: Python<'_>) -> Option<(String, String, Files)> {
        let report = self.report.as_ref()?;
        inline(py, || {
            let report = report();
            Some((report.summary(), report.notebook_html(), report.files()))
        })
    }
}

/// Writes a report's folder, all or nothing.
#[pyfunction]
pub(crate) fn write_report(
    py: Python<'_>,
    folder: PathBuf,
    files: Files,
    model_files: Vec<(String, String)>,
    json: &[u8],
) -> PyResult<()> {
    let write = || -> Result<(), Error> {
        let mut batch = Batch::default();
        batch.make_folder(&folder)?;
        model_files.iter().try_for_each(|(name, text)| batch.add(&folder.join(name), text.as_bytes()))?;
        uwb_report::write_folder(batch, &folder, &files, json)
    };
    inline(py, write).map_err(exception)
}
