//! One signal over time, read whole or block by block.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use uwb_core::{Complex64, Grid, Note, Responses, check};

use crate::array::{Class, Scalar};
use crate::error::{Parsed, Problem};
use crate::formats::numpy::read_header;
use crate::interpret::select;
use crate::limits::element_count;
use crate::names::Domain;
use crate::options::Request;
use crate::values::{Kind, Purpose};
use crate::{Error, ReadOptions, formats, text};

/// The samples of a block: 4 MiB, which is long enough to hide the cost of a call.
const BLOCK_SAMPLES: usize = 1 << 18;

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

/// A signal that is handed on in blocks, as often as is wanted. A long `.npy` file stays on the disk
/// and may have any length; other files are read whole.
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
    Disk(NpyVector),
}

/// The place and the type of the numbers in an open `.npy` file.
#[derive(Debug)]
struct NpyVector {
    path: PathBuf,
    file: File,
    offset: u64,
    samples: usize,
    scalar: Scalar,
    is_complex: bool,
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
        let vector = if *options == period_alone { NpyVector::open(path) } else { None };
        let Some(vector) = vector else { return read_waveform(path, options).map(Self::from) };
        let period = options.sample_period_s.map(|period_s| check::positive("the sample period", period_s));
        let sample_period_s = period.transpose().map_err(|error| Problem::from(error).in_file(path))?;
        let is_complex = vector.is_complex;
        Ok(Self { sample_period_s, ..Self::of_store(Store::Disk(vector), is_complex) })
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
            Store::Disk(vector) => {
                vector.read(first, count, samples).map_err(|problem| problem.in_file(&vector.path))?;
            }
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

impl NpyVector {
    /// `None` unless it is a sound vector of more than one block. What is wrong with any other
    /// file is left to the usual reader to say.
    fn open(path: &Path) -> Option<Self> {
        let (mut file, length) = text::open(path).ok()?;
        let header = read_header(&mut file).ok()?;
        let samples = element_count(&header.shape).ok()?;
        let (letter, size) =
            header.descriptor.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
        let size: usize = size.parse().ok()?;
        let is_complex = letter == "c";
        let class = match letter {
            "f" | "c" => Class::Float,
            "i" => Class::Signed,
            "u" => Class::Unsigned,
            _ => return None,
        };
        let scalar = Scalar::new(class, size >> u8::from(is_complex), header.descriptor.starts_with('>'))?;
        let offset = file.stream_position().ok()?;
        let is_vector = header.shape.contains(&samples);
        let bytes = (samples as u64).checked_mul((scalar.bytes << u8::from(is_complex)) as u64);
        let is_whole = bytes == length.checked_sub(offset);
        let vector = Self { path: path.to_owned(), file, offset, samples, scalar, is_complex };
        (is_vector && is_whole && samples > BLOCK_SAMPLES).then_some(vector)
    }

    fn read(&mut self, first: usize, count: usize, samples: &mut Vec<Complex64>) -> Parsed<()> {
        let size = self.scalar.bytes << u8::from(self.is_complex);
        let mut bytes = vec![0; count * size];
        self.file.seek(SeekFrom::Start(self.offset + (first * size) as u64))?;
        self.file.read_exact(&mut bytes)?;
        samples.extend(self.scalar.decode_all(&bytes, self.is_complex));
        Ok(())
    }
}
