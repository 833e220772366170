//! A prepared simulation, and a waveform through one realisation.

use std::path::PathBuf;
use std::sync::Mutex;

use numpy::prelude::*;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use self_cell::self_cell;
use uwb_toolkit::core::render::{Doppler, NetworkAnalyser, Pulse, Signal};
use uwb_toolkit::core::{Complex64, Note, Ray};
use uwb_toolkit::io::{ReadOptions, WaveformReader};
use uwb_toolkit::model::{
    self, Axis, Domain, Generator, Options, Realization, Summary, Transmission, indices,
};

use crate::data::{Notes, Origin, Parts, RayParts, notes_out, origin_out, vector};
use crate::errors::exception;
use crate::keywords::Keywords;
use crate::model::Model;
use crate::outcome::Outcome;
use crate::runtime::{inline, run};

/// The generator of single draws, once there has been one.
type Spare<'a> = Mutex<Option<Generator<'a>>>;

self_cell!(
    struct Prepared {
        owner: model::Simulation,
        #[not_covariant]
        dependent: Spare,
    }
);

#[pyclass(frozen, module = "uwb._native")]
pub(crate) struct Simulation {
    prepared: Prepared,
    #[pyo3(get)]
    warnings: Notes,
}

/// A signal in a file or an array; for a pulse, also the name of a shape.
#[derive(FromPyObject)]
pub(crate) enum Samples<'py> {
    #[pyo3(annotation = "path")]
    Named(PathBuf),
    #[pyo3(annotation = "array")]
    Array(PyReadonlyArray1<'py, Complex64>),
}

enum Drawn {
    Rays(Vec<Ray>),
    Responses(Vec<Complex64>),
}

/// The options that a simulation and a transmission share.
fn channel_options(keywords: &mut Keywords<'_>) -> PyResult<Options> {
    let mut options = Options::default();
    keywords.set("seed", &mut options.seed)?;
    options.band = keywords.band()?;
    options.points = keywords.take("points")?;
    options.sample_period_s = keywords.take("sample_period_s")?;
    options.signal = if keywords.flag("passband")? { Signal::Passband } else { Signal::Baseband };
    options.lead_s = keywords.take("lead_s")?;
    options.normalization = keywords.word("normalize")?;
    options.distance_m = keywords.take("distance_m")?;
    options.snr_db = keywords.take("snr_db")?;
    Ok(options)
}

fn pulse(py: Python<'_>, given: Samples<'_>, sample_period_s: Option<f64>) -> PyResult<(Pulse, Vec<Note>)> {
    match given {
        Samples::Named(name) => match name.to_string_lossy().parse() {
            Ok(shape) => Ok((shape, Vec::new())),
            Err(error) if !name.exists() => {
                Err(PyValueError::new_err(format!("pulse: it is no file, and {error}")))
            }
            Err(_) => inline(py, || model::read_pulse(&name, sample_period_s)).map_err(exception),
        },
        Samples::Array(samples) => {
            let period_s = sample_period_s
                .ok_or_else(|| PyValueError::new_err("a pulse of samples needs sample_period_s"))?;
            Ok((model::centred_pulse(vector(&samples), period_s).map_err(exception)?, Vec::new()))
        }
    }
}

fn analyser(keywords: &mut Keywords<'_>) -> PyResult<Option<NetworkAnalyser>> {
    match (keywords.take::<f64>("vna_bandwidth_hz")?, keywords.take("vna_dwell_s")?) {
        (Some(hz), dwell_s) => {
            NetworkAnalyser::new(hz, dwell_s.unwrap_or(1.0 / hz)).map(Some).map_err(exception)
        }
        (None, Some(_)) => Err(PyValueError::new_err("vna_dwell_s needs vna_bandwidth_hz")),
        (None, None) => Ok(None),
    }
}

fn outcome(summary: Summary) -> Outcome {
    Outcome::plain(summary, |summary| &summary.warnings)
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(model: &Model, mut keywords: Keywords<'_>) -> PyResult<Self> {
        let mut options = channel_options(&mut keywords)?;
        options.domain = keywords.word("domain")?;
        options.as_measured = keywords.flag("as_measured")?;
        options.analyser = analyser(&mut keywords)?;
        options.analyser_noise_db_per_hz = keywords.take("vna_noise_db")?;
        let mut warnings = Vec::new();
        if let Some(given) = keywords.take("pulse")? {
            (options.pulse, warnings) = pulse(keywords.py(), given, options.sample_period_s)?;
            options.domain.get_or_insert(Domain::Taps);
        }
        let simulation = run(keywords, |_| Ok(model::Simulation::new(&model.0, &options)?))?;
        warnings.extend_from_slice(simulation.warnings());
        Ok(Self { prepared: Prepared::new(simulation, |_| Mutex::new(None)), warnings: notes_out(&warnings) })
    }

    /// The domain, the axis's start, step and points, and the carrier.
    fn axis(&self) -> (&'static str, f64, f64, usize, Option<f64>) {
        match self.prepared.borrow_owner().axis() {
            Axis::Rays => ("rays", 0.0, 0.0, 0, None),
            Axis::Tones(hz) => ("sweeps", hz.start(), hz.step(), hz.points(), None),
            Axis::Taps { delay_s, centre_hz } => {
                ("taps", delay_s.start(), delay_s.step(), delay_s.points(), centre_hz)
            }
        }
    }

    /// The responses in a realisation, and whether they have phase.
    fn layout(&self) -> (usize, bool) {
        let simulation = self.prepared.borrow_owner();
        (simulation.responses_per_realization(), simulation.has_phase())
    }

    fn responses<'py>(
        &self,
        first: u64,
        count: u64,
        keywords: Keywords<'py>,
    ) -> PyResult<(Parts<'py>, Outcome)> {
        let (py, simulation) = (keywords.py(), self.prepared.borrow_owner());
        let (measurement, summary) =
            run(keywords, |progress| simulation.measurement(indices(first, count)?, progress))?;
        Ok((Parts::of(py, measurement)?, outcome(summary)))
    }

    fn rays<'py>(
        &self,
        first: u64,
        count: u64,
        keywords: Keywords<'py>,
    ) -> PyResult<(RayParts<'py>, Origin, Outcome)> {
        let (py, simulation) = (keywords.py(), self.prepared.borrow_owner());
        let (lists, summary) =
            run(keywords, |progress| simulation.ray_lists(indices(first, count)?, progress))?;
        Ok((RayParts::of(py, &lists), origin_out(simulation.provenance(first)), outcome(summary)))
    }

    fn write(&self, path: PathBuf, first: u64, count: u64, keywords: Keywords<'_>) -> PyResult<Outcome> {
        let simulation = self.prepared.borrow_owner();
        run(keywords, |progress| simulation.write(&path, indices(first, count)?, progress)).map(outcome)
    }

    /// One realisation on the calling thread, flat, and the warning about it if there is one.
    fn draw<'py>(&self, py: Python<'py>, index: u64) -> PyResult<(Bound<'py, PyAny>, Notes)> {
        let draw = || {
            self.prepared.with_dependent(|simulation, spare| {
                // Another thread may hold the spare; in a forked child, for good. Then this draw plans its own.
                let mut own = None;
                let mut held = spare.try_lock();
                let slot = held.as_deref_mut().unwrap_or(&mut own);
                let generator = match slot {
                    Some(generator) => generator,
                    None => slot.insert(simulation.generator()?),
                };
                let drawn = match generator.draw(index)? {
                    Realization::Rays(rays) => Drawn::Rays(rays.to_vec()),
                    Realization::Responses(values) => Drawn::Responses(values.to_vec()),
                };
                Ok::<_, uwb_toolkit::Error>((drawn, generator.warning()))
            })
        };
        let (drawn, warning) = inline(py, draw).map_err(exception)?;
        let object = match drawn {
            Drawn::Rays(rays) => RayParts::of(py, &[rays]).into_bound_py_any(py)?,
            Drawn::Responses(values) => values.into_pyarray(py).into_any(),
        };
        Ok((object, notes_out(warning.as_slice())))
    }
}

/// The received samples, unless they go to the file `output`, and the summary.
#[pyfunction]
pub(crate) fn apply<'py>(
    model: &Model,
    signal: Samples<'py>,
    mut keywords: Keywords<'py>,
) -> PyResult<(Option<Bound<'py, PyArray1<Complex64>>>, Outcome)> {
    let py = keywords.py();
    let options = channel_options(&mut keywords)?;
    let index = keywords.take("first")?.unwrap_or(0);
    let output: Option<PathBuf> = keywords.take("output")?;
    let doppler = match (keywords.take("doppler_hz")?, keywords.flag("specular")?) {
        (Some(max_shift_hz), true) => Some(Doppler::Specular { max_shift_hz }),
        (Some(max_shift_hz), false) => Some(Doppler::Diffuse { max_shift_hz }),
        (None, true) => return Err(PyValueError::new_err("specular needs doppler_hz")),
        (None, false) => None,
    };
    let mut sent = match signal {
        Samples::Array(samples) => WaveformReader::new(vector(&samples)),
        Samples::Named(path) => {
            let mut reading = ReadOptions::default();
            reading.variable = keywords.take("variable")?;
            reading.sample_period_s = options.sample_period_s;
            inline(py, || WaveformReader::open(&path, &reading)).map_err(exception)?
        }
    };
    sent.is_complex |= keywords.flag("is_complex")?;
    sent.centre_hz = keywords.take("centre_hz")?.or(sent.centre_hz);
    let (samples, summary) = run(keywords, |progress| {
        let mut transmission = Transmission::new(&model.0, sent, &options, index, doppler)?;
        let samples = match &output {
            Some(path) => transmission.write(path, progress).map(|()| None)?,
            None => Some(transmission.receive(progress)?),
        };
        Ok((samples, transmission.summary().clone()))
    })?;
    Ok((
        samples.map(|samples| samples.into_pyarray(py)),
        Outcome::plain(summary, |summary| &summary.channel.warnings),
    ))
}
