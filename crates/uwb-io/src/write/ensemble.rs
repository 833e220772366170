//! Sweeps and impulse responses to a file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use uwb_core::{Complex64, Ensemble, Grid, check};

use super::npz::Npz;
use super::output::{Batch, Pending};
use super::{Extra, Extras, Format, csv, descriptor, extras, label_arrays, mat, write_binary};
use crate::error::{Parsed, Problem};
use crate::{Error, Labels, Provenance};

/// The axis of the responses in a file.
#[derive(Clone, Debug, PartialEq)]
pub enum Axis {
    /// Sweeps on these frequencies, in hertz.
    Frequency(Vec<f64>),
    /// Impulse responses.
    Delay {
        /// The delay of each tap.
        delay_s: Grid,
        /// The carrier, if known.
        centre_hz: Option<f64>,
    },
}

/// The names and the type of what is written.
struct Layout {
    data: &'static str,
    axis_name: &'static str,
    axis: Vec<f64>,
    is_complex: bool,
    responses: usize,
    labels: Labels,
}

enum Sink {
    Npz(Npz),
    Mat(mat::Matrix),
    Csv(BufWriter<File>),
}

/// Writes responses as they come, to `.npz`, `.mat` or `.csv` by the ending of the name.
/// Dropped before [`EnsembleWriter::finish`], it leaves nothing behind.
pub struct EnsembleWriter {
    sink: Sink,
    pending: Pending,
    path: PathBuf,
    layout: Layout,
    written: usize,
}

impl EnsembleWriter {
    /// Starts a file of that many responses. Each of `tables` is stored beside them under its name,
    /// as rows of the given number of columns: antenna positions, for example.
    ///
    /// # Errors
    /// Fails for an unknown ending, a `.mat` variable over 2 GiB, or if the system refuses.
    pub fn create(
        path: &Path,
        axis: &Axis,
        responses: usize,
        provenance: &Provenance,
        tables: &[(&str, usize, &[f64])],
    ) -> Result<Self, Error> {
        Self::create_labelled(path, axis, responses, provenance, tables, &Labels::default())
    }

    /// As [`Self::create`], with labels that are read back with the responses.
    ///
    /// # Errors
    /// Also fails unless each label has one value for each response.
    pub fn create_labelled(
        path: &Path,
        axis: &Axis,
        responses: usize,
        provenance: &Provenance,
        tables: &[(&str, usize, &[f64])],
        labels: &Labels,
    ) -> Result<Self, Error> {
        let (mut extras, layout) = layout(axis, responses, provenance);
        for &(name, columns, values) in tables {
            let shape = if columns > 1 && values.len().is_multiple_of(columns) {
                vec![values.len() / columns, columns]
            } else {
                vec![values.len()]
            };
            extras.push((name.to_owned(), Extra::Reals(shape, values.to_vec())));
        }
        Self::start(path, Layout { labels: labels.clone(), ..layout }, extras)
    }

    /// Adds whole responses, one after another.
    ///
    /// # Errors
    /// Fails for a partial response, more than were announced, or if the system refuses.
    pub fn push(&mut self, responses: &[Complex64]) -> Result<(), Error> {
        self.write(responses).map_err(|problem| problem.in_file(&self.path))
    }

    /// Completes the file and puts it in its place.
    ///
    /// # Errors
    /// Fails for fewer responses than were announced, or if the system refuses.
    pub fn finish(self) -> Result<(), Error> {
        Batch::whole(|batch| self.finish_into(batch))
    }

    /// Completes the file, which takes its place with the others of `batch`.
    ///
    /// # Errors
    /// As [`Self::finish`].
    pub fn finish_into(self, batch: &mut Batch) -> Result<(), Error> {
        let Self { sink, pending, path, layout, written } = self;
        let finish = || {
            check::length("responses written", written, layout.responses)?;
            let file = match sink {
                Sink::Npz(mut archive) => {
                    archive.end(descriptor(layout.is_complex), &[layout.responses, layout.axis.len()])?;
                    archive.finish()?
                }
                Sink::Mat(matrix) => matrix.end()?,
                Sink::Csv(file) => file,
            };
            batch.close(pending, file)
        };
        finish().map_err(|problem: Problem| problem.in_file(&path))
    }

    fn start(path: &Path, layout: Layout, extras: Extras) -> Result<Self, Error> {
        let started = Format::of(path).and_then(|format| {
            check::at_least("points", layout.axis.len(), 1)?;
            for (_, label) in layout.labels.iter() {
                check::length("values of a label", label.len(), layout.responses)?;
            }
            let (pending, file) = Pending::create(path)?;
            Ok((sink(format, file, &layout, extras)?, pending))
        });
        let (sink, pending) = started.map_err(|problem| problem.in_file(path))?;
        Ok(Self { sink, pending, path: path.to_owned(), layout, written: 0 })
    }

    fn write(&mut self, values: &[Complex64]) -> Parsed<()> {
        let Layout { axis, is_complex, responses, labels, .. } = &self.layout;
        let count = values.len() / axis.len();
        check::length("values in whole responses", values.len(), count * axis.len())?;
        check::at_most("responses", (self.written + count) as f64, *responses)?;
        match &mut self.sink {
            Sink::Npz(archive) => write_binary(archive, values, *is_complex)?,
            Sink::Mat(matrix) => matrix.push(values)?,
            Sink::Csv(file) => {
                for (response, row) in (self.written..).zip(values.chunks_exact(axis.len())) {
                    let labels = csv::label_cells(labels, response);
                    for (value, at) in row.iter().zip(axis) {
                        if *is_complex {
                            writeln!(file, "{response},{at:?},{:?},{:?}{labels}", value.re, value.im)
                        } else {
                            writeln!(file, "{response},{at:?},{:?}{labels}", value.re)
                        }?;
                    }
                }
            }
        }
        self.written += count;
        Ok(())
    }
}

fn layout(axis: &Axis, responses: usize, provenance: &Provenance) -> (Extras, Layout) {
    let mut extras = extras(provenance);
    let (data, axis_name, axis) =
        match axis {
            Axis::Frequency(frequency_hz) => ("ctf", "frequency_hz", frequency_hz.clone()),
            Axis::Delay { delay_s, centre_hz } => {
                // A single delay does not show the step.
                let settings = [
                    ("centre_hz", *centre_hz),
                    ("sample_period_s", (delay_s.points() == 1).then_some(delay_s.step())),
                ];
                extras.extend(settings.into_iter().filter_map(|(name, value)| {
                    Some((name.to_owned(), Extra::Reals(Vec::new(), vec![value?])))
                }));
                ("cir", "delay_s", delay_s.to_vec())
            }
        };
    let labels = Labels::default();
    (extras, Layout { data, axis_name, axis, is_complex: true, responses, labels })
}

fn sink(format: Format, mut file: BufWriter<File>, layout: &Layout, mut extras: Extras) -> Parsed<Sink> {
    if format != Format::Csv {
        extras
            .push((layout.axis_name.to_owned(), Extra::Reals(vec![layout.axis.len()], layout.axis.clone())));
        extras.extend(label_arrays(&layout.labels));
    }
    Ok(match format {
        Format::Npz => {
            let mut archive = Npz::new(file);
            extras.iter().try_for_each(|(name, extra)| archive.add(name, extra))?;
            archive.begin(layout.data)?;
            Sink::Npz(archive)
        }
        Format::Mat => {
            mat::start(&mut file)?;
            extras.iter().try_for_each(|(name, extra)| mat::add(&mut file, name, extra))?;
            Sink::Mat(mat::Matrix::begin(
                file,
                layout.data,
                [layout.responses, layout.axis.len()],
                layout.is_complex,
            )?)
        }
        Format::Csv => {
            let values = if layout.is_complex { "re,im" } else { layout.data };
            let labels = csv::label_titles(&layout.labels);
            csv::start(&mut file, &extras, &format!("response,{},{values}{labels}", layout.axis_name))?;
            Sink::Csv(file)
        }
    })
}

/// Writes an ensemble. Sweeps without phase are stored as a real array named `magnitude`.
///
/// # Errors
/// As [`EnsembleWriter`].
pub fn write_ensemble(path: &Path, ensemble: &Ensemble, provenance: &Provenance) -> Result<(), Error> {
    write_labelled(path, ensemble, &Labels::default(), provenance)
}

/// As [`write_ensemble`], with labels that are read back with the responses.
///
/// # Errors
/// As [`EnsembleWriter::create_labelled`].
pub fn write_labelled(
    path: &Path,
    ensemble: &Ensemble,
    labels: &Labels,
    provenance: &Provenance,
) -> Result<(), Error> {
    let (axis, has_phase) = match ensemble {
        Ensemble::Sweeps(sweeps) => (Axis::Frequency(sweeps.frequency_hz().to_vec()), sweeps.has_phase()),
        Ensemble::ImpulseResponses(cir) => {
            (Axis::Delay { delay_s: cir.delay_s(), centre_hz: cir.centre_hz() }, true)
        }
    };
    let (extras, layout) = layout(&axis, ensemble.responses().count(), provenance);
    let layout = Layout { labels: labels.clone(), ..layout };
    let mut writer = EnsembleWriter::start(
        path,
        if has_phase { layout } else { Layout { data: "magnitude", is_complex: false, ..layout } },
        extras,
    )?;
    writer.push(ensemble.responses().as_slice())?;
    writer.finish()
}
