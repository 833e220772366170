//! Propagation around a body.

use std::path::PathBuf;

use pyo3::prelude::*;
use uwb_report::Report;
use uwb_toolkit::Measurement;
use uwb_toolkit::body::{self, figure, presets};
use uwb_toolkit::core::Sweeps;
use uwb_toolkit::io::{self, Label};
use uwb_toolkit::physics::body::{FdtdOptions, Material};

use crate::data::Parts;
use crate::errors::exception;
use crate::keywords::Keywords;
use crate::outcome::Outcome;
use crate::runtime::{inline, run};

/// The results, and the sweeps of each method that ran, by its name.
type Simulated<'py> = (Outcome, Vec<(&'static str, Parts<'py>)>);

fn labelled<'py, const N: usize>(
    py: Python<'py>,
    sweeps: &Sweeps,
    columns: [(&str, Vec<f64>); N],
) -> PyResult<Parts<'py>> {
    let mut measurement = Measurement::from(sweeps.clone());
    columns.into_iter().for_each(|(name, values)| measurement.labels.insert(name, Label::Numbers(values)));
    Parts::of(py, measurement)
}

fn material(keywords: &mut Keywords<'_>) -> PyResult<Option<Material>> {
    keywords.take::<PathBuf>("tissue")?.map(|name| body::material(&name).map_err(exception)).transpose()
}

#[pyfunction(name = "body")]
pub(crate) fn torso(mut keywords: Keywords<'_>) -> PyResult<Simulated<'_>> {
    let py = keywords.py();
    let mut options = body::Options::default().without_fdtd();
    keywords.set("width_m", &mut options.geometry.width_m)?;
    keywords.set("depth_m", &mut options.geometry.depth_m)?;
    keywords.set("height_m", &mut options.geometry.height_m)?;
    keywords.set("spacing_m", &mut options.spacing_m)?;
    keywords.set("points", &mut options.points)?;
    options.geometry.polarization = keywords.word("polarization")?.unwrap_or(options.geometry.polarization);
    options.band_hz = keywords.band_hz()?.unwrap_or(options.band_hz);
    if keywords.flag("fdtd")? {
        let fdtd = options.fdtd.insert(FdtdOptions::default());
        keywords.set("sub_band_hz", &mut fdtd.sub_band_hz)?;
        keywords.set("refinement", &mut fdtd.refinement)?;
        options.material = material(&mut keywords)?.unwrap_or(options.material);
    }
    let results = run(keywords, |progress| body::simulate(&options, progress))?;
    let mut sweeps = Vec::new();
    for (name, curve) in [("fdtd", &results.fdtd), ("utd", &results.utd)] {
        let Some(curve) = curve else { continue };
        sweeps.push((name, labelled(py, &curve.sweeps, [("distance_m", curve.distance_m.clone())])?));
    }
    Ok((Outcome::new(results, |results| &results.warnings, Report::of_body), sweeps))
}

/// The text of the default figure's file.
#[pyfunction]
pub(crate) fn standing_figure() -> &'static str {
    figure::STANDING
}

#[pyfunction]
pub(crate) fn body_3d(mut keywords: Keywords<'_>) -> PyResult<Simulated<'_>> {
    let py = keywords.py();
    let mut options = inline(py, figure::Options::default).with_fdtd(keywords.flag("fdtd")?);
    if let Some(path) = keywords.take::<PathBuf>("figure")? {
        let read = || figure::from_toml(&io::read_text(&path)?).map_err(|error| error.about(path.display()));
        options.figure = inline(py, read).map_err(exception)?;
    }
    options.material = material(&mut keywords)?.unwrap_or(options.material);
    options.band_hz = keywords.band_hz()?.unwrap_or(options.band_hz);
    keywords.set("points", &mut options.points)?;
    if options.fdtd {
        keywords.set("refinement", &mut options.refinement)?;
        if keywords.flag("dry_run")? {
            return Ok((Outcome::plain(run(keywords, |_| figure::cost(&options))?, |_| &[]), Vec::new()));
        }
    }
    let links = run(keywords, |progress| figure::simulate(&options, progress))?;
    let mut sweeps = Vec::new();
    for (name, found) in [("fdtd", &links.fdtd), ("rays", &links.rays)] {
        let Some(found) = found else { continue };
        let receivers = found.receiver.iter().map(|&index| index as f64).collect();
        let distances_m = found.receiver.iter().map(|&index| links.receivers[index].distance_m).collect();
        sweeps.push((
            name,
            labelled(py, &found.sweeps, [("receiver", receivers), ("distance_m", distances_m)])?,
        ));
    }
    Ok((Outcome::new(links, |links| &links.warnings, Report::of_figure), sweeps))
}

#[pyfunction]
pub(crate) fn body_presets(builds: usize, seed: u64, mut keywords: Keywords<'_>) -> PyResult<Simulated<'_>> {
    let py = keywords.py();
    if keywords.flag("dry_run")? {
        return Ok((Outcome::plain(run(keywords, |_| presets::cost(builds, seed))?, |_| &[]), Vec::new()));
    }
    let derived = run(keywords, |progress| presets::derive(builds, seed, progress))?;
    let column = |value: fn(&presets::Sample) -> f64| derived.samples.iter().map(value).collect();
    let columns =
        [("build", column(|sample| sample.build as f64)), ("distance_m", column(|sample| sample.distance_m))];
    let sweeps = vec![("fdtd", labelled(py, &derived.sweeps, columns)?)];
    let files =
        derived.presets.iter().map(|preset| (format!("{}.toml", preset.name), preset.model.to_toml()));
    let files = Vec::from_iter(files);
    Ok((
        Outcome::new(derived, |derived| &derived.warnings, Report::of_body_presets).with_model_files(files),
        sweeps,
    ))
}
