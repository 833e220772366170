//! Today's seeded results against stored ones, and the files that earlier releases wrote.
//!
//! Unlike the other areas this shows that a number has not moved, not that it is right.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde_json::Value;
use uwb_toolkit::analysis::{self, Section};
use uwb_toolkit::core::{Complex64, Ensemble, Silent};
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::model::{Model, Options, Simulation};

use super::reference::{load, number, worst};
use super::{Checks, Expect};

const BASELINE: &str = "fixtures/baseline.json";
/// Vector instructions differ between processors, and the solvers stop at about 1e-9.
const TOLERANCE: f64 = 1e-6;

type Figures = BTreeMap<String, f64>;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let (baseline, today) = (load(&crate::repository(BASELINE))?, groups()?);
    for (group, stored) in baseline.as_object().context("the baseline is no object")? {
        let mut changes = Vec::new();
        for (name, stored) in stored.as_object().context("a group of the baseline is no object")? {
            let got = today.get(group).and_then(|figures| figures.get(name)).copied().unwrap_or(f64::NAN);
            let change = if got == number(stored) { 0.0 } else { got / number(stored) - 1.0 };
            if change.is_nan() || change.abs() > TOLERANCE {
                checks.value(
                    &format!("moved: {name}"),
                    group,
                    got,
                    Expect::Relative(number(stored), TOLERANCE),
                );
            }
            changes.push(change);
        }
        let check = format!("{group}: largest relative change of {} figures", changes.len());
        checks.value(&check, BASELINE, worst(changes), Expect::AtMost(TOLERANCE));
    }
    Ok(())
}

/// Takes today's results as the baseline.
pub(super) fn update() -> anyhow::Result<()> {
    Ok(std::fs::write(crate::repository(BASELINE), serde_json::to_string_pretty(&groups()?)? + "\n")?)
}

fn groups() -> anyhow::Result<BTreeMap<String, Figures>> {
    let mut presets = Figures::new();
    for (model, _) in Model::presets() {
        add_simulated(&mut presets, model.name(), &model)?;
    }
    let mut groups =
        BTreeMap::from([("analysis of room.npz".to_owned(), room()?), ("presets".to_owned(), presets)]);
    for release in entries(&crate::repository("fixtures/released"))? {
        let mut figures = Figures::new();
        for path in entries(&release)?.iter().filter(|path| path.is_file()) {
            add_file(&mut figures, path).with_context(|| path.display().to_string())?;
        }
        // A folder may hold only subfolders, whose files have tests of their own.
        if !figures.is_empty() {
            groups.insert(format!("files of format {}", name_of(&release)), figures);
        }
    }
    Ok(groups)
}

fn entries(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

fn room() -> anyhow::Result<Figures> {
    let recording = io::read(&[crate::repository("fixtures/room.npz")], &ReadOptions::default(), &Silent)?;
    let mut options = analysis::Options::default();
    (options.sections, options.interval_s) = (Section::ALL.to_vec(), Some(1e-3));
    (options.tested_points, options.bootstrap_draws) = (4, 19);
    let mut figures = Figures::new();
    add_json(&mut figures, "", &serde_json::to_value(analysis::analyze(recording, &options, &Silent)?)?);
    Ok(figures)
}

/// Sums the magnitudes under each key, over the arrays on the way to it.
fn add_json(figures: &mut Figures, key: &str, value: &Value) {
    match value {
        Value::Number(_) => *figures.entry(key[1..].to_owned()).or_default() += number(value).abs(),
        Value::Array(items) => items.iter().for_each(|item| add_json(figures, key, item)),
        Value::Object(fields) => {
            fields.iter().for_each(|(name, field)| add_json(figures, &format!("{key}.{name}"), field))
        }
        _ => {}
    }
}

fn add_file(figures: &mut Figures, path: &Path) -> anyhow::Result<()> {
    let name = name_of(path);
    if name.ends_with(".toml") {
        return add_simulated(figures, &name, &Model::from_toml(&io::read_text(path)?)?);
    }
    if let Some(lists) = io::read_rays(path)? {
        let rays =
            || lists.iter().zip(0u32..).flat_map(|(rays, list)| rays.iter().map(move |ray| (ray, list)));
        add_values(figures, &format!("{name}, gains"), rays().map(|(ray, _)| ray.gain));
        add_values(figures, &format!("{name}, delays"), rays().map(|(ray, _)| ray.delay_s.into()));
        let labels = rays().map(|(ray, list)| Complex64::new(list.into(), ray.cluster.into()));
        add_values(figures, &format!("{name}, labels"), labels);
        return Ok(());
    }
    let recording = io::read(&[path.to_owned()], &ReadOptions::default(), &Silent)?;
    figures.extend(recording.provenance.seed.map(|seed| (format!("{name}, seed"), seed as f64)));
    add_ensemble(figures, &name, &recording.ensemble);
    Ok(())
}

fn add_simulated(figures: &mut Figures, name: &str, model: &Model) -> anyhow::Result<()> {
    let mut options = Options::default();
    options.seed = 42;
    add_ensemble(figures, name, &Simulation::new(model, &options)?.ensemble(0..2)?);
    if model.kind() == "room" {
        options.as_measured = true;
        add_ensemble(
            figures,
            &format!("{name}, as measured"),
            &Simulation::new(model, &options)?.ensemble(0..2)?,
        );
    }
    Ok(())
}

fn add_ensemble(figures: &mut Figures, name: &str, ensemble: &Ensemble) {
    let axis = match ensemble {
        Ensemble::Sweeps(sweeps) => sweeps.frequency_hz().to_vec(),
        Ensemble::ImpulseResponses(cir) => {
            figures.extend(cir.centre_hz().map(|centre_hz| (format!("{name}, centre_hz"), centre_hz)));
            cir.delay_s().to_vec()
        }
    };
    add_values(figures, &format!("{name}, axis"), axis.into_iter().map(Complex64::from));
    add_values(figures, &format!("{name}, values"), ensemble.responses().as_slice().iter().copied());
}

/// One number that moves with the size, the sign and the order of the values.
fn add_values(figures: &mut Figures, name: &str, values: impl Iterator<Item = Complex64>) {
    let terms = values
        .zip(1u32..)
        .map(|(value, place)| f64::from(place) * (2.0 * value.norm() + value.re + 0.5 * value.im));
    figures.insert(name.to_owned(), terms.sum());
}
