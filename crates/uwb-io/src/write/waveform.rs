//! One signal to a file, block by block.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use uwb_core::{Complex64, Grid, check};

use super::npz::{Npz, array_header};
use super::output::{Batch, Pending};
use super::{Extra, Extras, Format, csv, descriptor, extras, mat, write_binary};
use crate::error::{Parsed, Problem};
use crate::{Error, Provenance};

/// What has to be known of a signal before its first sample is written.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WaveformHeader {
    /// The number of samples.
    pub samples: usize,
    /// The time of the first.
    pub start_s: f64,
    /// The time between them.
    pub sample_period_s: f64,
    /// The carrier, if known.
    pub centre_hz: Option<f64>,
    /// If not, only real parts are written.
    pub is_complex: bool,
}

impl WaveformHeader {
    /// That of a complex signal from time 0 on, with no known carrier.
    pub fn new(samples: usize, sample_period_s: f64) -> Self {
        Self { samples, start_s: 0.0, sample_period_s, centre_hz: None, is_complex: true }
    }

    fn time_s(&self, sample: usize) -> f64 {
        self.start_s + sample as f64 * self.sample_period_s
    }

    fn write_times(&self, file: &mut impl Write) -> io::Result<()> {
        const CHUNK: usize = 4096;
        (0..self.samples).step_by(CHUNK).try_for_each(|first| {
            let times_s = (first..self.samples.min(first + CHUNK)).map(|sample| self.time_s(sample));
            file.write_all(bytemuck::cast_slice(&Vec::from_iter(times_s)))
        })
    }
}

enum Sink {
    Npy(BufWriter<File>),
    Npz(Npz),
    Mat(mat::Matrix),
    Csv(BufWriter<File>),
}

/// Writes a signal as it comes, as `signal` and `time_s` in `.npz`, `.mat` or `.csv`. A name ending in
/// `.npy` gets the samples alone. Dropped before [`WaveformWriter::finish`], it leaves nothing behind.
pub struct WaveformWriter {
    sink: Sink,
    pending: Pending,
    path: PathBuf,
    header: WaveformHeader,
    written: usize,
}

impl WaveformWriter {
    /// Starts a file.
    ///
    /// # Errors
    /// Fails for no samples, an unknown ending, a `.mat` variable over 2 GiB, or if the system refuses.
    pub fn create(path: &Path, header: WaveformHeader, provenance: &Provenance) -> Result<Self, Error> {
        let start = || {
            let is_bare = crate::file_names::extension(path) == "npy";
            let format = if is_bare { None } else { Some(Format::of(path)?) };
            check::at_least("samples", header.samples, 1)?;
            let (pending, file) = Pending::create(path)?;
            Ok((sink(format, file, &header, settings(&header, provenance))?, pending))
        };
        let (sink, pending) = start().map_err(|problem: Problem| problem.in_file(path))?;
        Ok(Self { sink, pending, path: path.to_owned(), header, written: 0 })
    }

    /// Adds the next samples.
    ///
    /// # Errors
    /// Fails for more than were announced, or if the system refuses.
    pub fn push(&mut self, samples: &[Complex64]) -> Result<(), Error> {
        self.write(samples).map_err(|problem| problem.in_file(&self.path))
    }

    /// Completes the file and puts it in its place.
    ///
    /// # Errors
    /// Fails for fewer samples than were announced, or if the system refuses.
    pub fn finish(self) -> Result<(), Error> {
        let Self { sink, pending, path, header, written } = self;
        let close = |batch: &mut Batch| {
            check::length("samples written", written, header.samples)?;
            let file = match sink {
                Sink::Npz(mut archive) => {
                    archive.end(descriptor(header.is_complex), &[header.samples])?;
                    archive.finish()?
                }
                Sink::Mat(matrix) => matrix.end()?,
                Sink::Npy(file) | Sink::Csv(file) => file,
            };
            batch.close(pending, file)
        };
        Batch::whole(|batch| close(batch).map_err(|problem| problem.in_file(&path)))
    }

    fn write(&mut self, samples: &[Complex64]) -> Parsed<()> {
        let header = &self.header;
        check::at_most("samples", (self.written + samples.len()) as f64, header.samples)?;
        match &mut self.sink {
            Sink::Npy(file) => write_binary(file, samples, header.is_complex)?,
            Sink::Npz(archive) => write_binary(archive, samples, header.is_complex)?,
            Sink::Mat(matrix) => matrix.push(samples)?,
            Sink::Csv(file) => {
                for (index, sample) in (self.written..).zip(samples) {
                    let time_s = header.time_s(index);
                    if header.is_complex {
                        writeln!(file, "{time_s:?},{:?},{:?}", sample.re, sample.im)?;
                    } else {
                        writeln!(file, "{time_s:?},{:?}", sample.re)?;
                    }
                }
            }
        }
        self.written += samples.len();
        Ok(())
    }
}

fn settings(header: &WaveformHeader, provenance: &Provenance) -> Extras {
    let scalar = |name: &str, value: f64| (name.to_owned(), Extra::Reals(Vec::new(), vec![value]));
    let mut settings = extras(provenance);
    settings.extend(header.centre_hz.map(|hz| scalar("centre_hz", hz)));
    settings.push(scalar("sample_period_s", header.sample_period_s));
    settings
}

/// Writes everything that stands ahead of the samples. Without a format, it is a bare array.
fn sink(
    format: Option<Format>,
    mut file: BufWriter<File>,
    header: &WaveformHeader,
    settings: Extras,
) -> Parsed<Sink> {
    Ok(match format {
        None => {
            file.write_all(&array_header(descriptor(header.is_complex), &[header.samples]))?;
            Sink::Npy(file)
        }
        Some(Format::Npz) => {
            let mut archive = Npz::new(file);
            settings.iter().try_for_each(|(name, setting)| archive.add(name, setting))?;
            archive.begin("time_s")?;
            header.write_times(&mut archive)?;
            archive.end(descriptor(false), &[header.samples])?;
            archive.begin("signal")?;
            Sink::Npz(archive)
        }
        Some(Format::Mat) => {
            mat::ensure_room(header.samples.saturating_mul(size_of::<f64>() << u8::from(header.is_complex)))?;
            mat::start(&mut file)?;
            settings.iter().try_for_each(|(name, setting)| mat::add(&mut file, name, setting))?;
            file.write_all(&mat::variable_header("time_s", mat::DOUBLE, &[1, header.samples], 1))?;
            file.write_all(&mat::part_header(header.samples))?;
            header.write_times(&mut file)?;
            Sink::Mat(mat::Matrix::begin_row(file, "signal", header.samples, header.is_complex)?)
        }
        Some(Format::Csv) => {
            let columns = if header.is_complex { "time_s,re,im" } else { "time_s,signal" };
            csv::start(&mut file, &settings, columns)?;
            Sink::Csv(file)
        }
    })
}

/// Writes one whole signal as [`WaveformWriter`] does, real if every imaginary part is zero.
///
/// # Errors
/// As [`WaveformWriter`], and unless there is one time for each sample.
pub fn write_waveform(
    path: &Path,
    samples: &[Complex64],
    time_s: Grid,
    centre_hz: Option<f64>,
    provenance: &Provenance,
) -> Result<(), Error> {
    // A bare array has no times to disagree with.
    let is_bare = crate::file_names::extension(path) == "npy";
    let header = WaveformHeader {
        samples: if is_bare { samples.len() } else { time_s.points() },
        start_s: time_s.start(),
        sample_period_s: time_s.step(),
        centre_hz,
        is_complex: samples.iter().any(|sample| sample.im != 0.0),
    };
    let mut writer = WaveformWriter::create(path, header, provenance)?;
    writer.push(samples)?;
    writer.finish()
}
