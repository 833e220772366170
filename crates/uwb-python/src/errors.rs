//! The toolkit's errors as Python's ordinary exceptions, with keywords in place of flags.

use std::error::Error as _;
use std::io;

use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;
use uwb_toolkit::{Error, core};

/// The names in the toolkit's messages whose keyword is another.
const KEYWORDS: &[(&str, &str)] = &[
    ("`cluster_table`", "`clusters`"),
    ("`gate`", "`gate_s`"),
    ("`interval`", "`interval_s`"),
    ("`positions`", "`positions_m`"),
    ("`spacing`", "`spacing_m`"),
    ("`sub_band`", "`sub_band_hz`"),
    ("`threshold`", "`threshold_db`"),
];

fn with_keywords(text: String) -> String {
    KEYWORDS.iter().fold(text, |text, (name, keyword)| text.replace(name, keyword))
}

/// A warning's text with keywords in place of the command's flags.
#[pyfunction]
pub(crate) fn respell(message: &str) -> String {
    with_keywords(uwb_toolkit::io::with_field_names(message))
}

pub(crate) fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = with_keywords(error.to_string());
    let cause = match error.root() {
        Error::Data(cause) => Some(cause),
        Error::File(file) => {
            if let Some(refusal) = file.source().and_then(|source| source.downcast_ref::<io::Error>()) {
                return os_error(refusal, file.path(), message);
            }
            file.source().and_then(|source| source.downcast_ref())
        }
        _ => None,
    };
    match cause {
        Some(core::Error::OutOfMemory { .. }) => PyMemoryError::new_err(message),
        Some(core::Error::UnevenGrid { .. }) if matches!(error.root(), Error::Data(_)) => {
            PyValueError::new_err(
                message
                    + "; for sweeps, `resample=True` in `read` or `calibrate` interpolates onto an even grid",
            )
        }
        _ => PyValueError::new_err(message),
    }
}

/// Python picks the subclass, such as `FileNotFoundError`, by the error's number or kind.
fn os_error(refusal: &io::Error, path: &std::path::Path, message: String) -> PyErr {
    match refusal.raw_os_error().filter(|_| cfg!(unix)) {
        Some(number) => {
            let text = refusal.to_string().replace(&format!(" (os error {number})"), "");
            PyOSError::new_err((number, text, path.as_os_str().to_owned()))
        }
        None => io::Error::new(refusal.kind(), message).into(),
    }
}
