//! From files to a measurement: reading, ray lists, and the files that describe the instrument.

use std::path::{Path, PathBuf};

use uwb_core::render::Band;
use uwb_core::{Complex64, Ensemble, Note, Progress, Ray};
use uwb_io::{ErrorKind, ReadOptions};
use uwb_sounding::{Calibration, Sequence};

use crate::{Error, Measurement};

/// What files hold.
#[derive(Clone, Debug)]
pub enum Input {
    /// Sweeps or impulse responses.
    Responses(Box<Measurement>),
    /// A ray list for each realisation.
    Rays(Vec<Vec<Ray>>),
}

impl Input {
    /// Reads files and folders, whichever of the two they hold.
    ///
    /// # Errors
    /// As [`uwb_io::read`]; for a mixture; and for an option that ray lists have no use for.
    pub fn read(inputs: &[PathBuf], options: &ReadOptions, progress: &dyn Progress) -> Result<Self, Error> {
        match uwb_io::read(inputs, options, progress) {
            Err(error) if error.kind() == ErrorKind::RayLists => read_rays(inputs, options).map(Self::Rays),
            recording => Ok(Self::Responses(Box::new(recording?.into()))),
        }
    }
}

fn read_rays(inputs: &[PathBuf], options: &ReadOptions) -> Result<Vec<Vec<Ray>>, Error> {
    let mut usable = ReadOptions::default()
        .with_subfolders(options.subfolders)
        .with_label_files(options.label_files)
        .with_skip_bad(options.skip_bad)
        .with_merge_repeats(options.merge_repeats);
    usable.band_hz = options.band_hz;
    if *options != usable {
        let cause = "it holds ray lists, to which of the options for reading only `band_hz` applies";
        return Err(Error::unsuitable(cause).about(describe(inputs)));
    }
    let mut lists = Vec::new();
    for path in uwb_io::list_files_with(inputs, options)?.files {
        let mixed = || Error::unsuitable("responses and ray lists are mixed").about(path.display());
        lists.extend(uwb_io::read_rays(&path)?.ok_or_else(mixed)?);
    }
    Ok(lists)
}

/// Names the inputs in an error that is about their data as a whole, as in "a.s2p and 11 more".
pub fn describe(inputs: &[PathBuf]) -> String {
    match inputs {
        [first, rest @ ..] if !rest.is_empty() => format!("{} and {} more", first.display(), rest.len()),
        _ => inputs.iter().map(|path| path.display().to_string()).collect(),
    }
}

impl Measurement {
    /// Reads files and folders. Ray lists are rendered as sweeps, over the options' band if they have one.
    ///
    /// # Errors
    /// As [`Input::read`] and [`Measurement::of_rays`].
    pub fn read(inputs: &[PathBuf], options: &ReadOptions, progress: &dyn Progress) -> Result<Self, Error> {
        match Input::read(inputs, options, progress)? {
            Input::Responses(measurement) => Ok(*measurement),
            Input::Rays(lists) => {
                let band = options.band_hz.map(|(low_hz, high_hz)| Band::new(low_hz, high_hz)).transpose()?;
                Ok(Self { sources: vec![describe(inputs)], ..Self::of_rays(&lists, band)? })
            }
        }
    }
}

/// Data in a file that is yet to be read, or in memory.
#[derive(Clone, Debug, PartialEq)]
pub enum Supplied<T> {
    /// The file's path.
    File(PathBuf),
    /// The data themselves.
    Data(T),
}

impl<T> Supplied<T> {
    fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Data(_) => None,
        }
    }
}

/// A [`Calibration`] whose parts may still be files. The default takes out nothing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Instrument {
    /// A sweep through the cables to divide by, or a capture of the pulse to deconvolve with.
    pub reference: Option<Supplied<Ensemble>>,
    /// The array or trace in the reference's file, if it is not that of the measurement.
    pub reference_variable: Option<String>,
    /// A measurement of the empty room, to subtract from every response.
    pub background: Option<Supplied<Ensemble>>,
    /// The array or trace in the background's file, if it is not that of the measurement.
    pub background_variable: Option<String>,
    /// One period of the pseudonoise sequence to correlate with, one value for each chip.
    pub sequence: Option<Supplied<Vec<Complex64>>>,
    /// The duration of one of its chips; by default one sample.
    pub chip_period_s: Option<f64>,
    /// How far under its peak a reference or sequence is still divided by; by default 40 dB.
    pub regularization_db: Option<f64>,
    /// A delay to subtract from every path.
    pub cable_delay_s: Option<f64>,
    /// Whether sweeps on an uneven grid are interpolated onto an even one.
    pub resample: bool,
}

impl Instrument {
    /// Whether anything is to be taken out. Resampling alone does not count.
    pub fn is_given(&self) -> bool {
        *self != Self { resample: self.resample, ..Self::default() }
    }

    /// Takes the instrument out. Its files are read with those of `reading` that apply to them.
    ///
    /// # Errors
    /// As [`Measurement::calibrated`], for a file that cannot be read, and for a setting without its subject.
    pub fn calibrate(
        &self,
        mut measurement: Measurement,
        reading: &ReadOptions,
    ) -> Result<Measurement, Error> {
        self.refuse_idle_settings()?;
        let mut calibration = Calibration::default();
        calibration.resample = self.resample;
        calibration.cable_delay_s = self.cable_delay_s;
        calibration.regularisation_db = self.regularization_db.unwrap_or(calibration.regularisation_db);
        let mut companion = |supplied: &Option<Supplied<Ensemble>>, variable: &Option<String>, role: &str| {
            let read =
                supplied.as_ref().map(|one| read_beside(one, variable.as_deref(), reading, &mut measurement));
            let subject = format!("in the {role}, for which `{role}_variable` names the variable");
            read.transpose().map_err(|error| error.about(subject))
        };
        calibration.reference = companion(&self.reference, &self.reference_variable, "reference")?;
        calibration.background = companion(&self.background, &self.background_variable, "background")?;
        calibration.sequence = self.read_sequence(&mut measurement.warnings)?;
        let files = [
            self.reference.as_ref().and_then(Supplied::path),
            self.sequence.as_ref().and_then(Supplied::path),
            self.background.as_ref().and_then(Supplied::path),
        ];
        measurement.calibrated(&calibration).map_err(|error| match files.into_iter().flatten().next() {
            Some(path) => Error::from(error).about(format!("against {}", path.display())),
            None => error.into(),
        })
    }

    fn refuse_idle_settings(&self) -> Result<(), Error> {
        let is_file = |supplied: &Option<Supplied<Ensemble>>| matches!(supplied, Some(Supplied::File(_)));
        let idle = if self.regularization_db.is_some() && self.reference.is_none() && self.sequence.is_none()
        {
            "`regularization_db` is for `reference` and `sequence`"
        } else if self.chip_period_s.is_some() && self.sequence.is_none() {
            "`chip_period_s` is for `sequence`"
        } else if self.reference_variable.is_some() && !is_file(&self.reference) {
            "`reference_variable` is for a `reference` in a file"
        } else if self.background_variable.is_some() && !is_file(&self.background) {
            "`background_variable` is for a `background` in a file"
        } else {
            return Ok(());
        };
        Err(Error::usage(idle))
    }

    fn read_sequence(&self, warnings: &mut Vec<Note>) -> Result<Option<Sequence>, Error> {
        Ok(match &self.sequence {
            None => None,
            Some(Supplied::Data(chips)) => Some(Sequence::new(chips.clone(), self.chip_period_s)?),
            Some(Supplied::File(path)) => {
                let chips = uwb_io::read_waveform(path, &ReadOptions::default())?;
                warnings.extend(chips.warnings);
                let sequence = Sequence::new(chips.samples, self.chip_period_s);
                Some(sequence.map_err(|error| Error::from(error).about(path.display()))?)
            }
        })
    }
}

/// Reads what goes with a measurement, whose notes then say how.
fn read_beside(
    supplied: &Supplied<Ensemble>,
    variable: Option<&str>,
    reading: &ReadOptions,
    measurement: &mut Measurement,
) -> Result<Ensemble, Error> {
    let path = match supplied {
        Supplied::Data(ensemble) => return Ok(ensemble.clone()),
        Supplied::File(path) => path,
    };
    let recording = uwb_io::read_beside(path, reading, variable, &measurement.ensemble)?;
    let choices = recording.steps.iter().filter(|step| ["variable", "traces"].contains(&step.code.as_str()));
    let named = |step: &Note| Note::new(&step.code, format!("{}: {}", path.display(), step.message));
    measurement.steps.extend(choices.map(named));
    measurement.warnings.extend(recording.warnings);
    Ok(recording.ensemble)
}

/// How files become a measurement: what they leave unsaid, and the instrument to take out.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reader {
    /// What the files leave unsaid.
    pub reading: ReadOptions,
    /// What is taken out.
    pub instrument: Instrument,
}

impl Reader {
    /// A reader that takes nothing out.
    pub fn new(reading: ReadOptions) -> Self {
        Self { reading, instrument: Instrument::default() }
    }

    /// For a job that is going to look up the label `name`: `file` and `folder` are made on demand.
    #[must_use]
    pub fn labelling(mut self, name: &str) -> Self {
        self.reading.label_files |= ["file", "folder"].contains(&name);
        self
    }

    /// Reads the inputs and takes the instrument out.
    ///
    /// # Errors
    /// As [`Measurement::read`] and [`Instrument::calibrate`].
    pub fn measurement(&self, inputs: &[PathBuf], progress: &dyn Progress) -> Result<Measurement, Error> {
        let measurement = Measurement::read(inputs, &self.reading, progress)?;
        self.instrument.calibrate(measurement, &self.reading).map_err(|error| error.about(describe(inputs)))
    }
}
