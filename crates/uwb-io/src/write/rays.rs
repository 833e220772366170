//! Ray lists to a file: the arrays `realization`, `cluster`, `delay_s` and `gain`, one entry a ray.
//!
//! The arrays follow each other in the file but arrive side by side, so all but one wait in
//! scratch files.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use uwb_core::Ray;

use super::npz::Npz;
use super::output::{Batch, Pending};
use super::{Format, csv, extras, mat};
use crate::error::{Parsed, Problem};
use crate::{Error, Provenance};

type Scratch = BufWriter<File>;

enum Sink {
    /// `runs` holds each realisation's index and number of rays.
    Npz {
        archive: Npz,
        runs: Scratch,
        clusters: Scratch,
        delays: Scratch,
    },
    /// Realisation, cluster, delay, and the two parts of the gain, as doubles.
    Mat {
        file: BufWriter<File>,
        columns: Vec<Scratch>,
    },
    Csv(BufWriter<File>),
}

/// Writes ray lists as they come, to `.npz`, `.mat` or `.csv` by the ending of the name.
/// Dropped before [`RayWriter::finish`], it leaves nothing behind.
pub struct RayWriter {
    sink: Sink,
    pending: Pending,
    path: PathBuf,
    rays: usize,
    highest_index: u64,
}

impl RayWriter {
    /// Starts a file.
    ///
    /// # Errors
    /// Fails for an unknown ending, or if the system refuses.
    pub fn create(path: &Path, provenance: &Provenance) -> Result<Self, Error> {
        let started = Format::of(path).and_then(|format| {
            let ((pending, mut file), extras) = (Pending::create(path)?, extras(provenance));
            let sink = match format {
                Format::Npz => {
                    let mut archive = Npz::new(file);
                    extras.iter().try_for_each(|(name, extra)| archive.add(name, extra))?;
                    archive.begin("gain")?;
                    Sink::Npz {
                        archive,
                        runs: pending.scratch()?,
                        clusters: pending.scratch()?,
                        delays: pending.scratch()?,
                    }
                }
                Format::Mat => {
                    mat::start(&mut file)?;
                    extras.iter().try_for_each(|(name, extra)| mat::add(&mut file, name, extra))?;
                    Sink::Mat { file, columns: (0..5).map(|_| pending.scratch()).collect::<Parsed<_>>()? }
                }
                Format::Csv => {
                    csv::start(&mut file, &extras, "realization,cluster,delay_s,gain_re,gain_im")?;
                    Sink::Csv(file)
                }
            };
            Ok(Self { sink, pending, path: path.to_owned(), rays: 0, highest_index: 0 })
        });
        started.map_err(|problem| problem.in_file(path))
    }

    /// Adds the rays of realisation `index`.
    ///
    /// # Errors
    /// Fails once a `.mat` variable would pass 2 GiB, or if the system refuses.
    pub fn push(&mut self, index: u64, rays: &[Ray]) -> Result<(), Error> {
        self.rays += rays.len();
        self.highest_index = self.highest_index.max(index);
        self.write(index, rays).map_err(|problem| problem.in_file(&self.path))
    }

    /// Completes the file and puts it in its place.
    ///
    /// # Errors
    /// Fails if the system refuses.
    pub fn finish(self) -> Result<(), Error> {
        Batch::whole(|batch| self.finish_into(batch))
    }

    /// Completes the file, which takes its place with the others of `batch`.
    ///
    /// # Errors
    /// As [`Self::finish`].
    pub fn finish_into(self, batch: &mut Batch) -> Result<(), Error> {
        let Self { sink, pending, path, rays, highest_index } = self;
        let finished = match sink {
            Sink::Npz { archive, runs, clusters, delays } => {
                finish_npz(archive, [runs, clusters, delays], rays, highest_index)
            }
            Sink::Mat { file, columns } => finish_mat(file, columns, rays),
            Sink::Csv(file) => Ok(file),
        };
        finished
            .map_err(Problem::from)
            .and_then(|file| batch.close(pending, file))
            .map_err(|problem| problem.in_file(&path))
    }

    fn write(&mut self, index: u64, rays: &[Ray]) -> Parsed<()> {
        match &mut self.sink {
            Sink::Npz { archive, runs, clusters, delays } => {
                runs.write_all(bytemuck::bytes_of(&[index, rays.len() as u64]))?;
                write_column(clusters, rays, |ray| ray.cluster)?;
                write_column(delays, rays, |ray| ray.delay_s)?;
                write_column(archive, rays, |ray| ray.gain)?;
            }
            Sink::Mat { columns, .. } => {
                mat::ensure_room(16 * self.rays)?;
                for (field, column) in columns.iter_mut().enumerate() {
                    write_column(column, rays, |ray| {
                        [index as f64, ray.cluster.into(), ray.delay_s, ray.gain.re, ray.gain.im][field]
                    })?;
                }
            }
            Sink::Csv(file) => {
                for Ray { cluster, delay_s, gain, .. } in rays {
                    writeln!(file, "{index},{cluster},{delay_s:?},{:?},{:?}", gain.re, gain.im)?;
                }
            }
        }
        Ok(())
    }
}

/// Writes ray lists, numbered from the first realisation of `provenance`, or from 0.
///
/// # Errors
/// As [`RayWriter`].
pub fn write_rays(path: &Path, lists: &[Vec<Ray>], provenance: &Provenance) -> Result<(), Error> {
    let mut writer = RayWriter::create(path, provenance)?;
    let indices = provenance.first.unwrap_or(0)..=u64::MAX;
    indices.zip(lists).try_for_each(|(index, rays)| writer.push(index, rays))?;
    writer.finish()
}

fn write_column<T: Pod>(file: &mut impl Write, rays: &[Ray], field: impl Fn(&Ray) -> T) -> io::Result<()> {
    file.write_all(bytemuck::cast_slice(&Vec::from_iter(rays.iter().map(field))))
}

fn reopened(scratch: Scratch) -> io::Result<BufReader<File>> {
    let mut file = scratch.into_inner().map_err(io::IntoInnerError::into_error)?;
    file.rewind()?;
    Ok(BufReader::with_capacity(1 << 18, file))
}

fn finish_npz(
    mut archive: Npz,
    [runs, clusters, delays]: [Scratch; 3],
    rays: usize,
    highest_index: u64,
) -> io::Result<BufWriter<File>> {
    archive.end("<c16", &[rays])?;
    for (name, descriptor, scratch) in [("delay_s", "<f8", delays), ("cluster", "<i4", clusters)] {
        archive.begin(name)?;
        io::copy(&mut reopened(scratch)?, &mut archive)?;
        archive.end(descriptor, &[rays])?;
    }
    let (width, descriptor) = if i32::try_from(highest_index).is_ok() { (4, "<i4") } else { (8, "<u8") };
    let (mut runs, mut run) = (reopened(runs)?, [0u64; 2]);
    archive.begin("realization")?;
    while !runs.fill_buf()?.is_empty() {
        runs.read_exact(bytemuck::bytes_of_mut(&mut run))?;
        archive.write_all(&run[0].to_le_bytes()[..width].repeat(run[1] as usize))?;
    }
    archive.end(descriptor, &[rays])?;
    archive.finish()
}

fn finish_mat(mut file: BufWriter<File>, columns: Vec<Scratch>, rays: usize) -> io::Result<BufWriter<File>> {
    let mut columns = columns.into_iter();
    for (name, parts) in [("realization", 1), ("cluster", 1), ("delay_s", 1), ("gain", 2)] {
        file.write_all(&mat::variable_header(name, mat::DOUBLE, &[rays, 1], parts))?;
        for column in columns.by_ref().take(parts) {
            file.write_all(&mat::part_header(rays))?;
            io::copy(&mut reopened(column)?, &mut file)?;
        }
    }
    Ok(file)
}
