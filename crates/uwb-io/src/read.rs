//! The ways to read a file: as responses, as a waveform, as an array or as ray lists.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{Complex64, Ensemble, Grid, Note, Progress, Ray, Responses};

use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::interpret::{choose_array, choose_traces, is_ray_list, merge_parts, select};
use crate::join::{Piece, Skipped, join};
use crate::names::Domain;
use crate::{Array, Error, Frame, Labels, Provenance, formats, list_files};

/// What a file may leave unsaid. Error messages call these by their command-line names.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// `--var`: the array, dotted for a struct's field or an HDF5 group's member.
    pub variable: Option<String>,
    /// `--param`: the trace, or a list such as `S31,S41`. By default S21, or the only one.
    pub parameter: Option<String>,
    /// `--band`: the first and last frequency of a bare array, or the part to keep of sweeps that
    /// have their own.
    pub band_hz: Option<(f64, f64)>,
    /// `--sample-period`: the time between taps.
    pub sample_period_s: Option<f64>,
    /// `--axis`: the array's axis of frequency or delay, from 0. The others become responses.
    pub axis: Option<usize>,
    /// `--frame-taps`: the taps of a frame in an accumulator dump, if not 1016 or 992.
    pub frame_taps: Option<usize>,
    /// `--skip-bad`: pass over files that cannot be read or joined, with a warning for each.
    pub skip_bad: bool,
}

/// A file that went into a recording.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Source {
    /// Its path.
    pub path: PathBuf,
    /// Its format, in words.
    pub format: &'static str,
    /// The responses that it gave.
    pub responses: usize,
}

/// The responses of one or more files, and how they were read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recording {
    /// The responses.
    pub ensemble: Ensemble,
    /// The files, in the order of the responses.
    pub sources: Vec<Source>,
    /// What a chip reported for each response; otherwise empty.
    pub frames: Vec<Frame>,
    /// What the files say of each response. If several files have labels, `file` is one of them.
    pub labels: Labels,
    /// That of the first file.
    pub provenance: Provenance,
    /// What was chosen.
    pub steps: Vec<Note>,
    /// What was guessed or left out.
    pub warnings: Vec<Note>,
}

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

/// What a file holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Inventory {
    /// Its format, in words.
    pub format: &'static str,
    /// The name of each array or trace, and its size in words.
    pub items: Vec<(String, String)>,
}

/// Reads files and folders as one ensemble, on all threads.
///
/// # Errors
/// Fails for the first file that cannot be read or is on another axis, unless `skip_bad` is set
/// and some file is good.
pub fn read(inputs: &[PathBuf], options: &ReadOptions, progress: &dyn Progress) -> Result<Recording, Error> {
    /// Files read between two looks for an error.
    const BATCH: usize = 64;
    let listing = list_files(inputs)?;
    progress.begin("files", listing.files.len() as u64);
    let (mut pieces, mut skipped) = (Vec::new(), Skipped { allowed: options.skip_bad, errors: Vec::new() });
    for batch in listing.files.chunks(BATCH) {
        let read = batch
            .par_iter()
            .map(|path| with_contents(path, options, |contents| piece(path, contents, options)));
        for piece in read.inspect(|_| progress.advance(1)).collect::<Vec<_>>() {
            piece.map(|piece| pieces.push(piece)).or_else(|error| skipped.add(error))?;
        }
    }
    let mut recording = join(pieces, skipped)?;
    recording.warnings.extend(listing.warnings);
    Ok(recording)
}

/// Reads a file that holds one signal. It need not say its sample period.
///
/// # Errors
/// Fails if the file cannot be read, or holds sweeps or several signals.
pub fn read_waveform(path: &Path, options: &ReadOptions) -> Result<Waveform, Error> {
    with_contents(path, options, |mut contents| {
        let selection = select(&mut contents, options)?;
        if selection.values.len() > selection.points || matches!(selection.axis, Some((Domain::Frequency, _)))
        {
            return Err(Problem::ambiguous(
                "it holds sweeps, or several signals",
                "give a file with one signal over time, or pick it with --var",
            ));
        }
        let time_s = selection.delay_s(&mut contents, options)?;
        let is_complex = selection.form == crate::contents::Form::RealImaginary;
        let samples = Responses::new(selection.values, 1)?.into_vec();
        Ok(Waveform {
            samples,
            is_complex,
            time_s,
            centre_hz: contents.number("centre_hz"),
            warnings: contents.warnings,
        })
    })
}

/// Reads one array or trace as it is stored, with no axis; by default the one plausible array.
///
/// A file of traces also has its axis, as `frequency_hz` or `delay_s`.
///
/// # Errors
/// Fails if the file cannot be read, and lists the candidates if the choice is not clear.
pub fn read_array(path: &Path, variable: Option<&str>) -> Result<Array, Error> {
    with_contents(path, &ReadOptions::default(), |mut contents| {
        if let Some((domain, axis)) = contents.axis.take() {
            let name = if domain == Domain::Frequency { "frequency_hz" } else { "delay_s" };
            contents.arrays.push((name.to_owned(), Array::real(&axis)));
        }
        if contents.traces.is_empty() || variable.is_some_and(|name| contents.array(name).is_some()) {
            merge_parts(&mut contents);
            let index = choose_array(&contents, variable, None)?;
            return Ok(contents.arrays.swap_remove(index).1);
        }
        let mut arrays = choose_traces(&contents.traces, variable)?.into_iter().map(|trace| trace.to_array());
        let mut all = arrays.next().unwrap_or_else(|| Array::real(&[]));
        let length = all.values.len();
        arrays.for_each(|array| all.values.extend(array.values));
        if all.values.len() > length {
            all.shape = if all.values.len().is_multiple_of(length) {
                vec![all.values.len() / length, length]
            } else {
                vec![all.values.len()]
            };
        }
        Ok(all)
    })
}

/// Reads ray lists, one for each realisation in ascending order; `None` if the file holds other data.
///
/// Without a `cluster` array every ray is in cluster 0.
///
/// # Errors
/// Fails if the file cannot be read, or its arrays differ in length or hold impossible values.
pub fn read_rays(path: &Path) -> Result<Option<Vec<Vec<Ray>>>, Error> {
    with_contents(path, &ReadOptions::default(), |mut contents| {
        if !is_ray_list(&contents) {
            return Ok(None);
        }
        merge_parts(&mut contents);
        let column = |name: &str| contents.array(name).map(|array| array.values.as_slice());
        let [owners, delays_s, gains] =
            [column("realization"), column("delay_s"), column("gain").or(column("gain_re"))]
                .map(Option::unwrap_or_default);
        let clusters = column("cluster");
        if [delays_s, gains, clusters.unwrap_or(owners)].iter().any(|values| values.len() != owners.len()) {
            return Err(Problem::corrupt("realization, cluster, delay_s and gain differ in length"));
        }
        let mut lists: BTreeMap<u64, Vec<Ray>> = BTreeMap::new();
        for (index, ((owner, delay_s), gain)) in owners.iter().zip(delays_s).zip(gains).enumerate() {
            let cluster = clusters.map_or(0.0, |clusters| clusters[index].re);
            if !(delay_s.is_finite()
                && gain.is_finite()
                && [owner.re, cluster].iter().all(|label| *label >= 0.0 && label.fract() == 0.0))
            {
                return Err(Problem::corrupt(format!(
                    "ray {index} has a value that is not finite, or a label that is no count"
                )));
            }
            lists.entry(owner.re as u64).or_default().push(Ray::new(delay_s.re, *gain, cluster as u32));
        }
        Ok(Some(lists.into_values().collect()))
    })
}

/// Lists what a file holds.
///
/// # Errors
/// Fails if the file cannot be parsed.
pub fn inventory(path: &Path, options: &ReadOptions) -> Result<Inventory, Error> {
    with_contents(path, options, |contents| {
        let traces = contents.traces.iter().map(|trace| (trace.name.clone(), trace.to_array().describe()));
        let arrays = contents.arrays.iter().map(|(name, array)| (name.clone(), array.describe()));
        Ok(Inventory { format: contents.format, items: traces.chain(arrays).collect() })
    })
}

fn with_contents<T>(
    path: &Path,
    options: &ReadOptions,
    then: impl FnOnce(Contents) -> Parsed<T>,
) -> Result<T, Error> {
    let contents = formats::parse(path, options).and_then(|contents| contents.provenance().map(|_| contents));
    contents.and_then(then).map_err(|problem| problem.in_file(path))
}

fn piece(path: &Path, mut contents: Contents, options: &ReadOptions) -> Parsed<Piece> {
    let (provenance, selection) = (contents.provenance()?, select(&mut contents, options)?);
    let (variable, form) = (selection.name.clone(), selection.form);
    let ensemble = selection.into_ensemble(&mut contents, options)?;
    let frames = contents
        .chip
        .map(|chip| chip.frames)
        .filter(|frames| frames.len() == ensemble.responses().count())
        .unwrap_or_default();
    let Contents { format, labels, steps, warnings, .. } = contents;
    Ok(Piece {
        path: path.to_owned(),
        format,
        variable,
        form,
        ensemble,
        frames,
        labels,
        provenance,
        steps,
        warnings,
    })
}
