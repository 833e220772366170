//! Analyses of one area or several, fits of bare amplitudes, and the check of a plan.

use std::path::PathBuf;

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use uwb_report::Report;
use uwb_toolkit::amplitudes::{self, FittedTaps};
use uwb_toolkit::analysis::{self, Options, Positions, Section};
use uwb_toolkit::campaign::{self, Area, Campaign};
use uwb_toolkit::core::{Complex64, Grid};
use uwb_toolkit::plan::Plan;

use crate::data::{Parts, vector};
use crate::errors::exception;
use crate::keywords::Keywords;
use crate::outcome::Outcome;
use crate::runtime::{inline, run};

/// From `spacing_m` and `per_rail`, or from `positions_m`.
pub(super) fn positions(keywords: &mut Keywords<'_>) -> PyResult<Option<Positions>> {
    match (keywords.take("spacing_m")?, keywords.take("per_rail")?, keywords.take("positions_m")?) {
        (None, None, None) => Ok(None),
        (Some(spacing_m), per_rail, None) => Ok(Some(Positions::Spaced { spacing_m, per_rail })),
        (None, None, Some(positions_m)) => Ok(Some(Positions::Listed(positions_m))),
        _ => Err(PyValueError::new_err("give spacing_m, with per_rail if need be, or else positions_m")),
    }
}

fn options(keywords: &mut Keywords<'_>) -> PyResult<Options> {
    let mut options =
        Options::default().with_preparation(keywords.preparation()?).with_candidates(keywords.candidates()?);
    keywords.set("steps", &mut options.freedom.steps)?;
    keywords.set("fractions", &mut options.freedom.fractions)?;
    keywords.set("snr_db", &mut options.snr_db)?;
    keywords.set("tested", &mut options.tested_points)?;
    keywords.set("bootstrap", &mut options.bootstrap_draws)?;
    options.order = keywords.take("order")?;
    options = keywords.take("seed")?.into_iter().fold(options, Options::with_seed);
    options = keywords.take("interval_s")?.into_iter().fold(options, Options::with_interval_s);
    options = positions(keywords)?.into_iter().fold(options, Options::with_positions);
    if let Some(names) = keywords.words("only")? {
        options = options.with_sections(Section::parse_list(&names.join(",")).map_err(exception)?);
    }
    Ok(options)
}

fn of_campaign(campaign: Campaign) -> Outcome {
    Outcome::new(campaign, |campaign| &campaign.warnings, Report::of_campaign)
}

#[pyfunction]
pub(crate) fn analyze(parts: Parts<'_>, mut keywords: Keywords<'_>) -> PyResult<Outcome> {
    let options = options(&mut keywords)?;
    let label: Option<String> = keywords.take("group_by")?;
    let measurement = parts.into_measurement()?;
    run(keywords, |progress| {
        if let Some(label) = label {
            return Campaign::by_label(&measurement, &label, &options, progress).map(of_campaign);
        }
        let analysis = analysis::analyze(measurement, &options, progress)?;
        let model_files = analysis.model_files()?;
        Ok(Outcome::new(analysis, |analysis| &analysis.warnings, Report::of_analysis)
            .with_model_files(model_files))
    })
}

/// The fields of `uwb.Area`. Its responses are in `files`, or else in `parts`.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct AreaParts<'py> {
    name: String,
    files: Vec<PathBuf>,
    parts: Option<Parts<'py>>,
    distance_m: Option<f64>,
    position_m: Option<Vec<f64>>,
    los: Option<bool>,
}

#[pyfunction]
pub(crate) fn read_manifest(py: Python<'_>, path: PathBuf) -> PyResult<Vec<AreaParts<'_>>> {
    let areas = inline(py, || campaign::read_manifest(&path)).map_err(exception)?;
    let parts = |Area { name, files, distance_m, position_m, los, .. }| AreaParts {
        name,
        files,
        parts: None,
        distance_m,
        position_m,
        los,
    };
    Ok(areas.into_iter().map(parts).collect())
}

#[pyfunction]
pub(crate) fn analyze_areas(
    given: Vec<AreaParts<'_>>,
    mut reading: Keywords<'_>,
    mut keywords: Keywords<'_>,
) -> PyResult<Outcome> {
    let reader = reading.reader()?;
    reading.finish()?;
    let options = options(&mut keywords)?;
    let (mut areas, mut in_memory) = (Vec::new(), Vec::new());
    for one in given {
        let mut area = Area::new(one.name, one.files);
        area.distance_m = one.distance_m;
        area.position_m = one.position_m;
        area.los = one.los;
        areas.push(area);
        in_memory.push(one.parts.map(Parts::into_measurement).transpose()?);
    }
    run(keywords, |progress| {
        // Areas are measured once each, in order.
        let mut in_memory = in_memory.into_iter();
        let measure = |area: &Area| {
            in_memory.next().flatten().map_or_else(|| reader.measurement(&area.files, progress), Ok)
        };
        Campaign::of_areas(areas, measure, &options, progress).map(of_campaign)
    })
}

#[pyfunction]
pub(crate) fn fit_sample(
    amplitudes: PyReadonlyArray1<'_, f64>,
    mut keywords: Keywords<'_>,
) -> PyResult<Outcome> {
    let (values, candidates) = (vector(&amplitudes), keywords.candidates()?);
    run(keywords, |_| Ok(Outcome::plain(amplitudes::fit(&values, &candidates)?, |fitted| &fitted.warnings)))
}

#[pyfunction]
pub(crate) fn fit_file(path: PathBuf, mut keywords: Keywords<'_>) -> PyResult<Outcome> {
    let name: Option<String> = keywords.take("column")?;
    let (reading, candidates) = (keywords.table_reading()?, keywords.candidates()?);
    let fitted = run(keywords, |_| amplitudes::fit_file(&path, name.as_deref(), &reading, &candidates))?;
    Ok(Outcome::plain(fitted, |fitted| &fitted.warnings))
}

/// Responses × taps, in C order. It is read where it lies.
#[derive(FromPyObject)]
pub(crate) enum Matrix<'py> {
    Taps(PyReadonlyArray2<'py, Complex64>),
    Amplitudes(PyReadonlyArray2<'py, f64>),
}

#[pyfunction]
pub(crate) fn fit_taps(matrix: Matrix<'_>, mut keywords: Keywords<'_>) -> PyResult<Outcome> {
    let candidates = keywords.candidates()?;
    let fitted = match &matrix {
        Matrix::Taps(taps) => {
            let (values, columns) = (taps.as_slice()?, taps.shape()[1]);
            run(keywords, |progress| FittedTaps::of_taps(values, columns, &candidates, progress))
        }
        Matrix::Amplitudes(amplitudes) => {
            let (values, columns) = (amplitudes.as_slice()?, amplitudes.shape()[1]);
            run(keywords, |progress| FittedTaps::of_amplitudes(values, columns, &candidates, progress))
        }
    };
    Ok(Outcome::plain(fitted?, |fitted| &fitted.warnings))
}

#[pyfunction]
pub(crate) fn plan(points: usize, mut keywords: Keywords<'_>) -> PyResult<Outcome> {
    let (low_hz, high_hz) =
        keywords.band_hz()?.ok_or_else(|| PyTypeError::new_err("a plan needs band_hz"))?;
    let mut plan = Plan::new(Grid::spanning(low_hz, high_hz, points).map_err(exception)?);
    plan.positions = keywords.take("per_area")?;
    plan.spacing_m = keywords.take("spacing_m")?;
    plan.distance_m = keywords.take("distance_m")?;
    plan.excess_delay_s = keywords.take("excess_delay_s")?;
    plan.if_bandwidth_hz = keywords.take("vna_bandwidth_hz")?;
    plan.coherence_time_s = keywords.take("coherence_time_s")?;
    keywords.finish()?;
    Ok(Outcome::plain(uwb_toolkit::plan::check(&plan).map_err(exception)?, |checked| &checked.warnings))
}
