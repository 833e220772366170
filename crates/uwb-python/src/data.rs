//! Measurements and ray lists as dictionaries of NumPy arrays. Values are copied once on the way in,
//! and not at all on the way out.

use numpy::prelude::*;
use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use uwb_toolkit::Measurement;
use uwb_toolkit::core::{
    self, Complex64, Ensemble, Frame, Grid, ImpulseResponses, Note, Ray, Responses, Sweeps,
};
use uwb_toolkit::io::{Label, Labels, Provenance};

use crate::errors::exception;
use crate::runtime::inline;

/// The code and the message of each note.
pub(crate) type Notes = Vec<(String, String)>;
/// The model, the seed and the first index.
pub(crate) type Origin = (Option<String>, Option<u64>, Option<u64>);

pub(crate) fn notes_out(notes: &[Note]) -> Notes {
    notes.iter().map(|note| (note.code.clone(), note.message.clone())).collect()
}

fn notes_in(notes: Notes) -> Vec<Note> {
    notes.into_iter().map(|(code, message)| Note::new(&code, message)).collect()
}

pub(crate) fn origin_out(provenance: Provenance) -> Origin {
    (provenance.model, provenance.seed, provenance.first)
}

pub(crate) fn origin_in(origin: Origin) -> Provenance {
    let mut provenance = Provenance::default();
    (provenance.model, provenance.seed, provenance.first) = origin;
    provenance
}

#[derive(FromPyObject, IntoPyObject)]
pub(crate) enum Column<'py> {
    Numbers(Bound<'py, PyArray1<f64>>),
    Text(Vec<String>),
}

impl Column<'_> {
    pub(crate) fn into_label(self) -> PyResult<Label> {
        Ok(match self {
            Self::Numbers(numbers) => Label::Numbers(numbers.to_vec()?),
            Self::Text(texts) => Label::Text(texts),
        })
    }
}

/// The fields of `uwb.Sweeps` or `uwb.ImpulseResponses`.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Parts<'py> {
    values: Bound<'py, PyArray2<Complex64>>,
    has_phase: bool,
    /// Of sweeps.
    frequency_hz: Option<Bound<'py, PyArray1<f64>>>,
    /// Of impulse responses: the first delay and the step.
    delay_s: Option<(f64, f64)>,
    centre_hz: Option<f64>,
    frames: Vec<(Option<f64>, Option<u32>)>,
    labels: Vec<(String, Column<'py>)>,
    sources: Vec<String>,
    origin: Origin,
    steps: Notes,
    warnings: Notes,
}

impl<'py> Parts<'py> {
    pub(crate) fn of(py: Python<'py>, measurement: Measurement) -> PyResult<Self> {
        let (has_phase, frequency_hz, delay_s, centre_hz, responses) = match measurement.ensemble {
            Ensemble::Sweeps(sweeps) => {
                let has_phase = sweeps.has_phase();
                let (frequency_hz, responses) = sweeps.into_parts();
                (has_phase, Some(frequency_hz.into_pyarray(py)), None, None, responses)
            }
            Ensemble::ImpulseResponses(cir) => {
                let (delay_s, centre_hz, responses) = cir.into_parts();
                (true, None, Some((delay_s.start(), delay_s.step())), centre_hz, responses)
            }
        };
        let column = |label: &Label| match label {
            Label::Numbers(numbers) => Column::Numbers(numbers.to_pyarray(py)),
            Label::Text(texts) => Column::Text(texts.clone()),
        };
        let shape = [responses.count(), responses.points()];
        Ok(Self {
            values: responses.into_vec().into_pyarray(py).reshape(shape)?,
            has_phase,
            frequency_hz,
            delay_s,
            centre_hz,
            frames: measurement
                .frames
                .iter()
                .map(|frame| (frame.first_path_index, frame.accumulation_count))
                .collect(),
            labels: measurement.labels.iter().map(|(name, label)| (name.to_owned(), column(label))).collect(),
            sources: measurement.sources,
            origin: origin_out(measurement.provenance),
            steps: notes_out(&measurement.steps),
            warnings: notes_out(&measurement.warnings),
        })
    }

    pub(crate) fn into_measurement(self) -> PyResult<Measurement> {
        let [count, points] = [self.values.shape()[0], self.values.shape()[1]];
        let mut measurement = Measurement::from(self.ensemble(points)?);
        let mut labels = Labels::default();
        for (name, column) in self.labels {
            let label = column.into_label()?;
            if label.len() != count {
                let found = label.len();
                return Err(PyValueError::new_err(format!(
                    "the label {name:?} has {found} values for {count} responses"
                )));
            }
            labels.insert(name, label);
        }
        if !self.frames.is_empty() {
            core::check::length("frames", self.frames.len(), count).map_err(exception)?;
        }
        measurement.labels = labels;
        measurement.frames = self.frames.into_iter().map(|(index, count)| Frame::new(index, count)).collect();
        measurement.sources = self.sources;
        measurement.provenance = origin_in(self.origin);
        measurement.steps = notes_in(self.steps);
        measurement.warnings = notes_in(self.warnings);
        Ok(measurement)
    }

    fn ensemble(&self, points: usize) -> PyResult<Ensemble> {
        let borrowed = self.values.try_readonly()?;
        let values = borrowed.as_slice()?;
        let frequency_hz = self.frequency_hz.as_ref().map(|axis| axis.to_vec()).transpose()?;
        let (has_phase, delay_s, centre_hz) = (self.has_phase, self.delay_s, self.centre_hz);
        let build = || -> Result<Ensemble, core::Error> {
            core::memory::ensure(
                "a copy of the responses",
                size_of_val(values) as f64,
                "take fewer at once",
            )?;
            let responses = Responses::new(values.to_vec(), points)?;
            let Some((start_s, step_s)) = delay_s else {
                let sweeps = Sweeps::new(frequency_hz.unwrap_or_default(), responses)?;
                return Ok(if has_phase { sweeps } else { sweeps.without_phase() }.into());
            };
            Ok(ImpulseResponses::new(Grid::new(start_s, step_s, points)?, centre_hz, responses)?.into())
        };
        inline(self.values.py(), build).map_err(exception)
    }
}

/// The fields of `uwb.Rays`: one entry for each ray, and the number of rays in each list.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct RayParts<'py> {
    lengths: Vec<usize>,
    delay_s: Bound<'py, PyArray1<f64>>,
    gain: Bound<'py, PyArray1<Complex64>>,
    cluster: Bound<'py, PyArray1<u32>>,
}

impl<'py> RayParts<'py> {
    pub(crate) fn of(py: Python<'py>, lists: &[impl AsRef<[Ray]>]) -> Self {
        let rays = || lists.iter().flat_map(AsRef::as_ref);
        Self {
            lengths: lists.iter().map(|rays| rays.as_ref().len()).collect(),
            delay_s: PyArray1::from_iter(py, rays().map(|ray| ray.delay_s)),
            gain: PyArray1::from_iter(py, rays().map(|ray| ray.gain)),
            cluster: PyArray1::from_iter(py, rays().map(|ray| ray.cluster)),
        }
    }

    pub(crate) fn into_lists(self) -> PyResult<Vec<Vec<Ray>>> {
        let (delays_s, gains, clusters) =
            (self.delay_s.to_vec()?, self.gain.to_vec()?, self.cluster.to_vec()?);
        let total = self.lengths.iter().sum::<usize>();
        if [delays_s.len(), gains.len(), clusters.len()] != [total; 3] {
            return Err(PyValueError::new_err("realization, cluster, delay_s and gain differ in length"));
        }
        if let Some(index) =
            (0..total).find(|&index| !(delays_s[index].is_finite() && gains[index].is_finite()))
        {
            return Err(PyValueError::new_err(format!("ray {index} has a value that is not finite")));
        }
        let mut rays = (0..total).map(|index| Ray::new(delays_s[index], gains[index], clusters[index]));
        Ok(self.lengths.iter().map(|&length| rays.by_ref().take(length).collect()).collect())
    }
}

/// The elements of a vector, of any stride.
pub(crate) fn vector<T: numpy::Element + Clone>(array: &PyReadonlyArray1<'_, T>) -> Vec<T> {
    array.as_array().to_vec()
}
