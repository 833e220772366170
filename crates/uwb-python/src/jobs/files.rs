//! Reading, converting and writing.

use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use uwb_toolkit::core::Grid;
use uwb_toolkit::input::Input;
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::{Measurement, info::inspect};

use crate::data::{Origin, Parts, RayParts, origin_in, vector};
use crate::errors::exception;
use crate::keywords::Keywords;
use crate::outcome::Outcome;
use crate::runtime::{inline, run};

/// Responses; or, if `keeps_rays`, the ray lists that the files may hold.
#[pyfunction]
pub(crate) fn read<'py>(
    inputs: Vec<PathBuf>,
    keeps_rays: bool,
    mut keywords: Keywords<'py>,
) -> PyResult<(Option<Parts<'py>>, Option<RayParts<'py>>)> {
    let py = keywords.py();
    let reader = keywords.reader()?;
    let input = run(keywords, |progress| {
        // An instrument can only be taken out of responses.
        if keeps_rays && !reader.instrument.is_given() && !reader.instrument.resample {
            return Input::read(&inputs, &reader.reading, progress);
        }
        Ok(Input::Responses(Box::new(reader.measurement(&inputs, progress)?)))
    })?;
    Ok(match input {
        Input::Responses(measurement) => (Some(Parts::of(py, *measurement)?), None),
        Input::Rays(lists) => (None, Some(RayParts::of(py, &lists))),
    })
}

#[pyfunction]
pub(crate) fn read_bytes<'py>(
    name: PathBuf,
    content: &[u8],
    mut keywords: Keywords<'py>,
) -> PyResult<Parts<'py>> {
    let py = keywords.py();
    let reader = keywords.reader()?;
    let measurement = run(keywords, |_| {
        reader.instrument.calibrate(io::read_bytes(&name, content, &reader.reading)?.into(), &reader.reading)
    })?;
    Parts::of(py, measurement)
}

#[pyfunction]
pub(crate) fn info(inputs: Vec<PathBuf>, mut keywords: Keywords<'_>) -> PyResult<Outcome> {
    let reading = keywords.reading()?;
    run(keywords, |progress| Ok(Outcome::plain(inspect(&inputs, &reading, progress)?, |info| &info.warnings)))
}

/// Raises what any job would, for values, axes or labels that do not go together.
#[pyfunction]
pub(crate) fn validate(parts: Parts<'_>) -> PyResult<()> {
    parts.into_measurement().map(drop)
}

/// The start and the step of evenly spaced delays.
#[pyfunction]
pub(crate) fn even_grid(delay_s: PyReadonlyArray1<'_, f64>) -> PyResult<(f64, f64)> {
    let grid = Grid::from_values(&vector(&delay_s), "s").map_err(exception)?;
    Ok((grid.start(), grid.step()))
}

#[pyfunction]
pub(crate) fn transform<'py>(
    parts: Parts<'py>,
    step: &str,
    mut keywords: Keywords<'py>,
) -> PyResult<Parts<'py>> {
    let py = keywords.py();
    let measurement = parts.into_measurement()?;
    let transformed = match step {
        "time" => {
            let (window, points) = (keywords.word("window")?, keywords.take("points")?);
            run(keywords, |_| measurement.into_time(window, points))
        }
        "frequency" => run(keywords, |_| measurement.into_frequency()),
        "prepare" => {
            let options = keywords.preparation()?;
            run(keywords, |_| measurement.into_prepared(&options))
        }
        "calibrate" => {
            let instrument = keywords.instrument()?;
            run(keywords, |_| instrument.calibrate(measurement, &ReadOptions::default()))
        }
        _ => Err(PyValueError::new_err(format!("there is no step {step:?}"))),
    };
    Parts::of(py, transformed?)
}

#[pyfunction]
pub(crate) fn render_rays<'py>(rays: RayParts<'py>, mut keywords: Keywords<'py>) -> PyResult<Parts<'py>> {
    let py = keywords.py();
    let (lists, band) = (rays.into_lists()?, keywords.band()?);
    Parts::of(py, run(keywords, |_| Ok(Measurement::of_rays(&lists, band)?))?)
}

#[pyfunction]
pub(crate) fn write(py: Python<'_>, parts: Parts<'_>, path: PathBuf) -> PyResult<Outcome> {
    let measurement = parts.into_measurement()?;
    let written = inline(py, || measurement.write(&path)).map_err(exception)?;
    Ok(Outcome::plain(written, |written| &written.warnings))
}

#[pyfunction]
pub(crate) fn write_rays(py: Python<'_>, rays: RayParts<'_>, origin: Origin, path: PathBuf) -> PyResult<()> {
    let lists = rays.into_lists()?;
    inline(py, || io::write_rays(&path, &lists, &origin_in(origin))).map_err(exception)
}
