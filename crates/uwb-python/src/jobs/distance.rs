//! What distance does to a channel, and a channel to a distance: path loss and ranging.

use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use uwb_report::Report;
use uwb_toolkit::core::check;
use uwb_toolkit::path_loss::{PathLoss, Survey};
use uwb_toolkit::ranging::{self, ReceiverOptions, StudyOptions, Truth};
use uwb_toolkit::{Error, io};

use crate::data::{Column, Parts, vector};
use crate::keywords::Keywords;
use crate::model::Model;
use crate::outcome::Outcome;
use crate::runtime::run;

fn of_law(results: PathLoss) -> Outcome {
    Outcome::new(results, |results| &results.warnings, Report::of_path_loss)
}

#[pyfunction]
pub(crate) fn path_loss_of_files(
    inputs: Vec<PathBuf>,
    distances_m: Vec<f64>,
    mut keywords: Keywords<'_>,
) -> PyResult<Outcome> {
    let mut survey = Survey::default();
    survey.column = keywords.take("column")?;
    survey.distance_column = keywords.take("distance_column")?;
    survey.distance_unit_m = keywords.take("distance_unit_m")?;
    survey.repeats = keywords.word("link")?.unwrap_or_default();
    let reader = keywords.reader()?;
    run(keywords, |progress| survey.fit_files(&inputs, &distances_m, &reader, progress).map(of_law))
}

#[pyfunction]
pub(crate) fn path_loss_of_losses(
    losses_db: PyReadonlyArray1<'_, f64>,
    distances_m: Vec<f64>,
    links: Option<Column<'_>>,
    mut keywords: Keywords<'_>,
) -> PyResult<Outcome> {
    let mut survey = Survey::default().with_repeats(keywords.word("link")?.unwrap_or_default());
    let (losses_db, links) = (vector(&losses_db), links.map(Column::into_label).transpose()?);
    run(keywords, |_| {
        survey.add_losses(&distances_m, &losses_db, links.as_ref())?;
        survey.fit().map(of_law)
    })
}

#[pyfunction]
pub(crate) fn path_loss_of_responses(
    areas: Vec<Parts<'_>>,
    distances_m: Vec<f64>,
    keywords: Keywords<'_>,
) -> PyResult<Outcome> {
    let areas = areas.into_iter().map(Parts::into_measurement).collect::<PyResult<Vec<_>>>()?;
    run(keywords, |progress| {
        check::length("distances", distances_m.len(), areas.len())?;
        let mut survey = Survey::default();
        for (index, (area, distance_m)) in areas.iter().zip(distances_m).enumerate() {
            progress.check()?;
            survey.add_measurement(&format!("area {index}"), distance_m, area);
        }
        survey.fit().map(of_law)
    })
}

fn receiver(keywords: &mut Keywords<'_>) -> PyResult<ReceiverOptions> {
    let mut options = ReceiverOptions::default();
    keywords.set("false_alarm", &mut options.false_alarm)?;
    keywords.set("search_back_s", &mut options.search_back_s)?;
    keywords.set("dynamic_range_db", &mut options.dynamic_range_db)?;
    options.shape = keywords.word("pulse")?;
    Ok(options)
}

/// A classifier that was trained goes with the results, as the model file `classifier.toml`.
#[pyfunction]
pub(crate) fn range(parts: Parts<'_>, mut keywords: Keywords<'_>) -> PyResult<Outcome> {
    #[derive(FromPyObject)]
    enum Known {
        #[pyo3(annotation = "str")]
        Label(String),
        #[pyo3(annotation = "float")]
        Distance(f64),
    }
    let mut options = ranging::Options::default().with_receiver(receiver(&mut keywords)?);
    options.receiver.bandwidth_hz = keywords.take("bandwidth_hz")?;
    options.truth = keywords.take("truth")?.map(|known| match known {
        Known::Label(name) => Truth::Label(name),
        Known::Distance(distance_m) => Truth::Distance(distance_m),
    });
    options.label = keywords.take("label")?;
    options.line_of_sight = keywords.take("los")?;
    options.link = keywords.take("link")?;
    options.chip_range = keywords.take("chip_range")?;
    options.chip_first_path = keywords.take("chip_first_path")?;
    options.chip_offset_s = keywords.take("chip_offset_s")?;
    if options.line_of_sight.is_some() && options.label.is_none() {
        return Err(PyValueError::new_err("los is a value of label, which is not given"));
    }
    let classifier: Option<PathBuf> = keywords.take("classifier")?;
    let measurement = parts.into_measurement()?;
    run(keywords, |progress| {
        if let Some(path) = classifier {
            let read = ranging::classifier_from_toml(&io::read_text(&path)?);
            options.classifier = Some(read.map_err(|error| Error::from(error).about(path.display()))?);
        }
        let results = ranging::range(measurement, &options, progress)?;
        let trained = results.nlos.classifier.as_ref().map(ranging::classifier_to_toml);
        let outcome = Outcome::new(results, |results| &results.warnings, Report::of_ranges);
        Ok(outcome.with_model_files(trained.map(|text| ("classifier.toml".to_owned(), text))))
    })
}

#[pyfunction]
pub(crate) fn study(models: Vec<PyRef<'_, Model>>, mut keywords: Keywords<'_>) -> PyResult<Outcome> {
    let models = Vec::from_iter(models.iter().map(|model| model.0.clone()));
    let mut options = StudyOptions::default().with_receiver(receiver(&mut keywords)?);
    keywords.set("snr_db", &mut options.snr_db)?;
    options.band = keywords.band()?;
    options.sample_period_s = keywords.take("sample_period_s")?;
    options.distance_m = keywords.take("distance_m")?;
    options.realizations = keywords.take("count")?;
    keywords.set("seed", &mut options.seed)?;
    run(keywords, |progress| {
        Ok(match &models[..] {
            [only] => {
                let study = ranging::study(only, &options, progress)?;
                Outcome::new(study, |study| &study.warnings, Report::of_ranging_study)
            }
            _ => {
                let studies = ranging::studies(&models, &options, progress)?;
                Outcome::new(studies, |studies| &studies.warnings, Report::of_ranging_studies)
            }
        })
    })
}
