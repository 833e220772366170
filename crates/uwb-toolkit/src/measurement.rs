//! What every analysis and extraction starts from.

use uwb_core::render::{Band, SweepRenderer};
use uwb_core::{
    Complex64, Ensemble, Error, Grid, ImpulseResponses, MAX_POINTS, Note, Quantity, Ray, Responses, Sweeps,
    check,
};
use uwb_io::{Labels, Provenance, Recording};
use uwb_sounding::{Calibration, Frame, Options, Prepared};

/// An ensemble, with what is known of where it came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The responses.
    pub ensemble: Ensemble,
    /// What a chip reported for each response; otherwise empty.
    pub frames: Vec<Frame>,
    /// What the files say of each response.
    pub labels: Labels,
    /// The names of the files.
    pub sources: Vec<String>,
    /// The model and the seed, if the responses were simulated.
    pub provenance: Provenance,
    /// What has been done to the data so far.
    pub steps: Vec<Note>,
    /// What has been noticed so far.
    pub warnings: Vec<Note>,
}

impl Measurement {
    /// Ray lists as sweeps over `band`, by default 3.1 to 10.6 GHz, on tones close enough for
    /// every ray within 60 dB of its realisation's strongest. Weaker ones beyond are left out.
    ///
    /// # Errors
    /// Fails for no rays, or if the sweeps would be too large.
    pub fn of_rays(lists: &[Vec<Ray>], band: Option<Band>) -> Result<Self, Error> {
        const MAX_VALUES: usize = 1 << 28;
        let band = band.map_or_else(|| Band::new(3.1e9, 10.6e9), Ok)?;
        let last_s = |rays: &Vec<Ray>| {
            let least = 1e-6 * rays.iter().map(|ray| ray.gain.norm_sqr()).fold(0.0, f64::max);
            rays.iter().filter(|ray| ray.gain.norm_sqr() >= least).map(|ray| ray.delay_s).fold(0.0, f64::max)
        };
        let span_s = lists.iter().map(last_s).fold(0.0, f64::max);
        let points = check::at_most("tones", 1.1 * span_s * band.width_hz() + 64.0, MAX_POINTS)?;
        let total =
            check::at_most("values in the rendered sweeps", points as f64 * lists.len() as f64, MAX_VALUES)?;
        ensure_room("rendering the ray lists", total as f64, "narrow the band, or take fewer lists")?;
        let tones_hz = Grid::spanning(band.low_hz(), band.high_hz(), points)?;
        let (mut renderer, mut values) = (SweepRenderer::new(tones_hz), vec![Complex64::ZERO; total]);
        for (rays, sweep) in lists.iter().zip(values.chunks_exact_mut(points)) {
            renderer
                .render(&Vec::from_iter(rays.iter().copied().filter(|ray| ray.delay_s <= span_s)), sweep)?;
        }
        let mut measurement = Self::from(Sweeps::new(tones_hz.to_vec(), Responses::new(values, points)?)?);
        let message = format!(
            "Rendered the ray lists as {}, with the rays up to {}.",
            measurement.ensemble.describe_axis(),
            Quantity(span_s, "s")
        );
        measurement.steps.push(Note::new("rendered", message));
        Ok(measurement)
    }

    /// The responses with the given indices, in that order, with their frames and labels.
    ///
    /// # Errors
    /// Fails for no index, or one past the last response.
    pub fn select(&self, responses: &[usize]) -> Result<Self, Error> {
        Ok(Self {
            ensemble: self.ensemble.select(responses)?,
            frames: responses.iter().filter_map(|&response| self.frames.get(response).copied()).collect(),
            labels: self.labels.select(responses),
            sources: self.sources.clone(),
            // The responses are no longer the realisations from one index on.
            provenance: Provenance::default(),
            steps: self.steps.clone(),
            warnings: self.warnings.clone(),
        })
    }

    /// Takes the instrument out.
    ///
    /// # Errors
    /// As [`Calibration::apply`], and for a background under a chip's frames.
    pub fn calibrated(mut self, calibration: &Calibration) -> Result<Self, Error> {
        if calibration.background.is_some() && !self.frames.is_empty() {
            let cause =
                "a chip's frames share no clock or phase, so no background can be subtracted from them";
            return Err(Error::Unsuitable(cause.to_owned()));
        }
        let calibrated = calibration.apply(self.ensemble)?;
        self.steps.extend(calibrated.steps);
        self.warnings.extend(calibrated.warnings);
        Ok(Self { ensemble: calibrated.ensemble, ..self })
    }

    /// The impulse responses as an analysis sees them. Their steps and warnings follow these.
    ///
    /// # Errors
    /// As [`uwb_sounding::prepare`].
    pub fn prepare(&self, options: &Options) -> Result<Prepared, Error> {
        uwb_sounding::prepare(self.ensemble.clone(), &self.frames, options)
    }
}

/// Passes a job that is about to take room for this many more complex values.
pub(crate) fn ensure_room(job: &str, values: f64, remedy: &str) -> Result<(), Error> {
    uwb_core::memory::ensure(job, values * size_of::<Complex64>() as f64, remedy)
}

/// The same for a job that makes this many copies of the responses.
pub(crate) fn ensure_copies(job: &str, ensemble: &Ensemble, copies: f64) -> Result<(), Error> {
    let values = ensemble.responses().as_slice().len() as f64;
    ensure_room(job, copies * values, "take fewer responses at once, or a narrower band")
}

impl From<Ensemble> for Measurement {
    fn from(ensemble: Ensemble) -> Self {
        Self {
            ensemble,
            frames: Vec::new(),
            labels: Labels::default(),
            sources: Vec::new(),
            provenance: Provenance::default(),
            steps: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

impl From<Recording> for Measurement {
    fn from(recording: Recording) -> Self {
        Self {
            ensemble: recording.ensemble,
            frames: recording.frames,
            labels: recording.labels,
            sources: recording.sources.iter().map(|source| source.path.display().to_string()).collect(),
            provenance: recording.provenance,
            steps: recording.steps,
            warnings: recording.warnings,
        }
    }
}

impl From<Sweeps> for Measurement {
    fn from(sweeps: Sweeps) -> Self {
        Ensemble::from(sweeps).into()
    }
}

impl From<ImpulseResponses> for Measurement {
    fn from(cir: ImpulseResponses) -> Self {
        Ensemble::from(cir).into()
    }
}
