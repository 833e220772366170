//! Models from measurements.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use uwb_report::Report;
use uwb_toolkit::Measurement;
use uwb_toolkit::extract::statistical::{self, Clustered, RoomOptions, SvOptions, TapOptions};
use uwb_toolkit::extract::{gscm, paths};
use uwb_toolkit::physics::sage;

use super::analysis::positions;
use crate::data::{Parts, RayParts};
use crate::keywords::Keywords;
use crate::model::Model;
use crate::outcome::Outcome;
use crate::runtime::run;

type Extracted = (Model, Outcome);

/// The model and the results; for Dirac paths, also their ray lists.
#[pyfunction]
pub(crate) fn extract<'py>(
    parts: Parts<'py>,
    kind: &str,
    keywords: Keywords<'py>,
) -> PyResult<(Extracted, Option<RayParts<'py>>)> {
    let measurement = &parts.into_measurement()?;
    let extracted = match kind {
        "room" => room(measurement, keywords),
        "sv" => clustered(measurement, keywords),
        "taps" => taps(measurement, keywords),
        "gscm" => geometry(measurement, keywords),
        "paths" => return single_paths(measurement, keywords),
        _ => Err(PyValueError::new_err(format!(
            "{kind:?} is no kind of model: choose from room, sv, taps, gscm, paths"
        ))),
    };
    Ok((extracted?, None))
}

#[pyfunction]
pub(crate) fn extract_from_rays(rays: RayParts<'_>, mut keywords: Keywords<'_>) -> PyResult<Extracted> {
    let lists = rays.into_lists()?;
    let mut options = sv_options(&mut keywords)?;
    options.band = keywords.band()?;
    run(keywords, |progress| statistical::sv_of_rays(&lists, &options, progress).map(of_clustered))
}

fn room(measurement: &Measurement, mut keywords: Keywords<'_>) -> PyResult<Extracted> {
    let mut options = RoomOptions::default().with_preparation(keywords.preparation()?);
    options.link = keywords.take("link")?;
    options.distance = keywords.take("distance")?;
    keywords.set("seed", &mut options.seed)?;
    if options.preparation.threshold_db.is_some() {
        return Err(PyValueError::new_err("a site model takes every tap, and no threshold_db"));
    }
    let site = run(keywords, |progress| Ok(statistical::room(measurement, &options, progress)?))?;
    Ok((Model(site.model.clone()), Outcome::new(site, |site| &site.warnings, Report::of_site)))
}

fn sv_options(keywords: &mut Keywords<'_>) -> PyResult<SvOptions> {
    #[derive(FromPyObject)]
    enum Clusters {
        #[pyo3(annotation = "path")]
        Table(PathBuf),
        #[pyo3(annotation = "Sequence[Sequence[float]]")]
        Starts(Vec<Vec<f64>>),
    }
    let mut options = SvOptions::default().with_preparation(keywords.preparation()?);
    options.method = keywords.word("method")?.unwrap_or(options.method);
    options.link = keywords.take("link")?;
    options = keywords.take("seed")?.into_iter().fold(options, SvOptions::with_seed);
    Ok(match keywords.take("clusters")? {
        Some(Clusters::Table(path)) => options.with_cluster_table(path),
        Some(Clusters::Starts(starts_s)) => options.with_cluster_starts_s(starts_s),
        None => options,
    })
}

fn of_clustered(results: Clustered) -> Extracted {
    (Model(results.model.clone()), Outcome::new(results, |results| &results.warnings, Report::of_clustered))
}

fn clustered(measurement: &Measurement, mut keywords: Keywords<'_>) -> PyResult<Extracted> {
    let options = sv_options(&mut keywords)?;
    run(keywords, |progress| statistical::sv(measurement, &options, progress).map(of_clustered))
}

fn taps(measurement: &Measurement, mut keywords: Keywords<'_>) -> PyResult<Extracted> {
    let mut options = TapOptions::default().with_preparation(keywords.preparation()?);
    options.components = keywords.take("rank")?;
    options.link = keywords.take("link")?;
    keywords.set("seed", &mut options.seed)?;
    let results = run(keywords, |progress| Ok(statistical::taps(measurement, &options, progress)?))?;
    Ok((Model(results.model.clone()), Outcome::new(results, |results| &results.warnings, Report::of_tapped)))
}

fn geometry(measurement: &Measurement, mut keywords: Keywords<'_>) -> PyResult<Extracted> {
    let positions = positions(&mut keywords)?.unwrap_or_default();
    let mut options = gscm::Options::default();
    keywords.set("detection_db", &mut options.threshold_db)?;
    keywords.set("max_scatterers", &mut options.max_scatterers)?;
    keywords.set("seed", &mut options.seed)?;
    run(keywords, |progress| {
        let results = gscm::gscm(measurement, &positions, &options, progress)?;
        let (model, rails) = (results.model(None)?, results.model_files()?);
        let outcome = Outcome::new(results, |results| &results.estimate.warnings, Report::of_outdoor_site);
        Ok((Model(model), outcome.with_model_files(rails)))
    })
}

fn single_paths<'py>(
    measurement: &Measurement,
    mut keywords: Keywords<'py>,
) -> PyResult<(Extracted, Option<RayParts<'py>>)> {
    let py = keywords.py();
    let is_dirac = keywords.flag("dirac")?;
    let mut options = sage::Options::default();
    options.shape = if is_dirac { sage::Shape::Dirac } else { sage::Shape::Dispersive };
    options.criterion = keywords.word("criterion")?.unwrap_or(options.criterion);
    keywords.set("max_paths", &mut options.max_paths)?;
    let results = run(keywords, |progress| paths::extract(measurement, options, progress))?;
    let rays = is_dirac.then(|| RayParts::of(py, &Vec::from_iter(results.rays())));
    Ok((
        (Model(results.model.clone()), Outcome::new(results, |results| &results.warnings, Report::of_paths)),
        rays,
    ))
}
