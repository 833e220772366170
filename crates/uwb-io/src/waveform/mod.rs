//! One signal over time, read whole or block by block.

mod disk;

use std::path::Path;

use uwb_core::{Complex64, Grid, Note, Responses, check};

use crate::error::{Parsed, Problem};
use crate::interpret::select;
use crate::names::Domain;
use crate::options::Request;
use crate::values::{Kind, Purpose};
use crate::{Error, ReadOptions, formats};
use disk::Vector;

/// The samples of a block: 4 MiB, which is long enough to hide the cost of a call.
const BLOCK_SAMPLES: usize = 1 << 18;
/// The samples of a long file that the usual reader is shown, to learn all else of the file.
const HEAD_SAMPLES: usize = 1 << 16;

/// One signal over time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waveform {
    /// The samples.
    pub samples: Vec<Complex64>,
    /// Whether they are stored as complex numbers.
    pub is_complex: bool,
    /// The time of each, if the file or the options give it.
    pub time_s: Option<Grid>,
    /// The carrier, if the file gives it.
    pub centre_hz: Option<f64>,
    /// What was guessed.
    pub warnings: Vec<Note>,
}

/// Reads a file that holds one signal. It need not say its sample period.
///
/// # Errors
/// Fails if the file cannot be read, or holds sweeps or several signals.
pub fn read_waveform(path: &Path, options: &ReadOptions) -> Result<Waveform, Error> {
    waveform(path, &Request::new(options)).map_err(|problem| problem.in_file(path))
}

fn waveform(path: &Path, request: &Request) -> Parsed<Waveform> {
    let mut contents = formats::parse_one(path, request)?;
    let mut selection = select(&mut contents, request)?;
    if selection.count() > 1 || selection.domain() == Some(Domain::Frequency) {
        let remedy = "give a file with one signal over time, or pick it with --var";
        return Err(Problem::ambiguous("it holds sweeps, or several signals", remedy));
    }
    let kind = selection.convert(Purpose::Signal, request, &mut contents.warnings)?;
    let time_s = selection.delay_s(&mut contents, request)?;
    request.check()?;
    contents.ledger.report(&mut contents.steps, &mut contents.warnings);
    Ok(Waveform {
        samples: Responses::new(selection.values, 1)?.into_vec(),
        is_complex: kind == Kind::Complex,
        time_s,
        centre_hz: contents.number("centre_hz"),
        warnings: contents.warnings,
    })
}

/// A signal that is handed on in blocks, as often as is wanted. A long `.npy` array, SigMF recording or
/// uncompressed `.npz` archive stays on the disk, and may have any length; other files are read whole.
#[derive(Debug)]
#[non_exhaustive]
pub struct WaveformReader {
    /// Whether the samples are stored as complex numbers.
    pub is_complex: bool,
    /// The time of the first sample.
    pub start_s: f64,
    /// The time between samples, if it is known.
    pub sample_period_s: Option<f64>,
    /// The carrier, if it is known.
    pub centre_hz: Option<f64>,
    /// What was guessed.
    pub warnings: Vec<Note>,
    store: Store,
}

#[derive(Debug)]
enum Store {
    Memory(Vec<Complex64>),
    Disk(Vector),
}

impl WaveformReader {
    /// Samples in memory, from time 0 on.
    pub fn new(samples: Vec<Complex64>) -> Self {
        let is_complex = samples.iter().any(|sample| sample.im != 0.0);
        Self::of_store(Store::Memory(samples), is_complex)
    }

    /// Opens a file that holds one signal.
    ///
    /// # Errors
    /// As [`read_waveform`].
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let period_alone = ReadOptions { sample_period_s: options.sample_period_s, ..ReadOptions::default() };
        let vector = if *options == period_alone { Vector::of_npy(path) } else { None };
        let Some(vector) = vector else {
            return Self::by_head(path, options)
                .map_or_else(|| read_waveform(path, options).map(Self::from), Ok);
        };
        let period = options.sample_period_s.map(|period_s| check::positive("the sample period", period_s));
        let sample_period_s = period.transpose().map_err(|error| Problem::from(error).in_file(path))?;
        let is_complex = vector.is_complex;
        Ok(Self { sample_period_s, ..Self::of_store(Store::Disk(vector), is_complex) })
    }

    /// Of a long recording or archive whose head the usual reader takes just as it is stored. No value decides how
    /// a signal is read, so the rest would be taken likewise.
    fn by_head(path: &Path, options: &ReadOptions) -> Option<Self> {
        let (mut signal, times) = match crate::file_names::extension(path).as_str() {
            "sigmf-meta" | "sigmf-data" => (Vector::of_sigmf(path)?, None),
            _ => Vector::of_npz(path)?,
        };
        let mut request = Request::new(options);
        request.head = Some(HEAD_SAMPLES);
        let (head, mut stored) = (waveform(path, &request).ok()?, Vec::new());
        signal.read(0, HEAD_SAMPLES, &mut stored).ok()?;
        if head.samples != stored || head.is_complex != signal.is_complex || options.values.is_some() {
            return None;
        }
        let mut reader = Self { store: Store::Disk(signal), ..head.into() };
        if let Some(mut times) =
            times.filter(|_| reader.warnings.iter().all(|note| note.code != "axis_replaced"))
        {
            let (_, period_s) = times.start_and_step().filter(|&(start_s, _)| start_s == reader.start_s)?;
            reader.sample_period_s = Some(period_s);
        }
        Some(reader)
    }

    fn of_store(store: Store, is_complex: bool) -> Self {
        Self { is_complex, start_s: 0.0, sample_period_s: None, centre_hz: None, warnings: Vec::new(), store }
    }

    /// The number of samples.
    pub fn samples(&self) -> usize {
        match &self.store {
            Store::Memory(samples) => samples.len(),
            Store::Disk(vector) => vector.samples,
        }
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.samples().div_ceil(BLOCK_SAMPLES)
    }

    /// Replaces `samples` with those of block `index`; past the last block, with none.
    ///
    /// # Errors
    /// Fails if the file can no longer be read.
    pub fn read_block(&mut self, index: usize, samples: &mut Vec<Complex64>) -> Result<(), Error> {
        let first = index.saturating_mul(BLOCK_SAMPLES).min(self.samples());
        let count = BLOCK_SAMPLES.min(self.samples() - first);
        samples.clear();
        match &mut self.store {
            Store::Memory(all) => samples.extend_from_slice(&all[first..][..count]),
            Store::Disk(vector) => vector.read(first, count, samples)?,
        }
        Ok(())
    }
}

impl From<Waveform> for WaveformReader {
    fn from(waveform: Waveform) -> Self {
        Self {
            is_complex: waveform.is_complex,
            start_s: waveform.time_s.map_or(0.0, Grid::start),
            sample_period_s: waveform.time_s.map(Grid::step),
            centre_hz: waveform.centre_hz,
            warnings: waveform.warnings,
            store: Store::Memory(waveform.samples),
        }
    }
}
