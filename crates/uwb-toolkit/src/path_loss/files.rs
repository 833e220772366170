//! Files of any kind as links: tables of levels, or responses at known distances.

use std::path::{Path, PathBuf};

use uwb_core::{Progress, Stage};
use uwb_io::{ErrorKind, ReadOptions, Table};

use super::names::distances_in_names;
use super::{PathLoss, Repeats, Survey};
use crate::input::describe;
use crate::{Error, Measurement, Reader};

impl Survey {
    /// Reads files and folders as [`Survey::add_files`] does, and fits the law. `distances_m` is empty, or
    /// has a distance for each file.
    ///
    /// # Errors
    /// As [`Survey::add_files`] and [`Survey::fit`], and for a calibration where no file holds responses.
    pub fn fit_files(
        mut self,
        inputs: &[PathBuf],
        distances_m: &[f64],
        reader: &Reader,
        progress: &dyn Progress,
    ) -> Result<PathLoss, Error> {
        let listing = uwb_io::list_files_with(inputs, &reader.reading)?;
        let files = listing.files.len();
        if !distances_m.is_empty() && distances_m.len() != files {
            return Err(Error::Usage(format!(
                "`distances_m` gives {} distances for {files} files",
                distances_m.len()
            )));
        }
        if !distances_m.is_empty() && (self.distance_column.is_some() || self.distance_unit_m.is_some()) {
            return Err(Error::usage(
                "`distances_m` leaves no use for a column of distances, or for its unit",
            ));
        }
        self.values = self.values.or(reader.reading.values);
        let (stage, mut measured) = (Stage::begin(progress, "reading files"), 0);
        let measure = |files: &[PathBuf]| {
            measured += 1;
            reader.measurement(files, stage.part(measured - 1, listing.files.len()))
        };
        self.add_files(&listing.files, distances_m, &reader.reading, measure)?;
        stage.finish();
        if reader.instrument.is_given() && measured == 0 {
            return Err(Error::usage(
                "the options for calibration apply to responses, not to tables of levels",
            ));
        }
        let mut results = self.fit().map_err(|error| error.about(describe(inputs)))?;
        results.warnings.extend(listing.warnings);
        Ok(results)
    }

    /// Adds tables of losses or levels, and files of responses, which `measure` reads. Each file is at
    /// its place in `distances_m`, or else at the distance in its name; a table may have its own.
    ///
    /// # Errors
    /// Fails as [`Survey::add_table`] and `measure` do, for responses of no known distance, and for a
    /// setting of the survey that no file has a use for.
    pub fn add_files<E: From<Error>>(
        &mut self,
        files: &[PathBuf],
        distances_m: &[f64],
        reading: &ReadOptions,
        mut measure: impl FnMut(&[PathBuf]) -> Result<Measurement, E>,
    ) -> Result<(), E> {
        let goes_by_names = distances_m.is_empty()
            && self.distance_column.is_none()
            && self.distance_unit_m.is_none()
            && files.len() > 1;
        let (named_m, doubt) = if goes_by_names { distances_in_names(files) } else { (Vec::new(), None) };
        self.warnings.extend(doubt);
        // Responses at one distance are the grid of one area.
        let mut areas: Vec<(f64, Vec<PathBuf>)> = Vec::new();
        let mut has_tables = false;
        for (index, path) in files.iter().enumerate() {
            let distance_m = distances_m.get(index).copied().or(named_m.get(index).copied().flatten());
            match (self.table_of(path, distance_m, reading), distance_m) {
                (Ok(Some(table)), _) => {
                    has_tables = true;
                    self.add_table(path, &table, distance_m)?;
                }
                (Ok(None), Some(distance_m)) => {
                    match areas.iter_mut().find(|(known_m, _)| *known_m == distance_m) {
                        Some((_, files)) => files.push(path.clone()),
                        None => areas.push((distance_m, vec![path.clone()])),
                    }
                }
                (Ok(None), None) => {
                    let remedy = "name it as in 10m.s2p, or give --distances; the options for columns are for tables of levels";
                    return Err(Error::from(uwb_io::Error::ambiguous(
                        path,
                        "it holds responses, and its distance is not known",
                        remedy,
                    ))
                    .into());
                }
                (Err(error), _) if reading.skip_bad => {
                    self.warn("file_skipped", format!("Skipped {error:#}."))
                }
                (Err(error), _) => return Err(Error::from(error).into()),
            }
        }
        if let Some(path) = files
            .first()
            .filter(|_| !has_tables && (self.column.is_some() || self.repeats != Repeats::ByScatter))
        {
            let cause = "it holds responses, and --column and --link are for tables of levels";
            return Err(Error::from(uwb_io::Error::ambiguous(path, cause, "leave them out")).into());
        }
        for (distance_m, files) in &areas {
            let more = if files.len() > 1 { format!(" and {} more", files.len() - 1) } else { String::new() };
            self.add_measurement(&format!("{}{more}", files[0].display()), *distance_m, &measure(files)?);
        }
        Ok(())
    }

    /// `None` if the file holds responses.
    fn table_of(
        &self,
        path: &Path,
        distance_m: Option<f64>,
        reading: &ReadOptions,
    ) -> Result<Option<Table>, uwb_io::Error> {
        let is_told_of_responses =
            reading.band_hz.is_some() || reading.sample_period_s.is_some() || reading.parameter.is_some();
        let mut options = reading.clone();
        options.values = None;
        if !uwb_io::is_table(path) {
            // Arrays at a known distance are responses, unless a column of them is asked for.
            let is_of_levels = !is_told_of_responses && (distance_m.is_none() || self.column.is_some());
            return match is_of_levels.then(|| uwb_io::read_columns(path, &options)) {
                Some(Ok(table)) if !table.holds_responses() => Ok(Some(table)),
                Some(Err(error)) if error.kind() != ErrorKind::Unsupported => Err(error),
                _ => Ok(None),
            };
        }
        if is_told_of_responses && distance_m.is_some() {
            return Ok(None);
        }
        match uwb_io::read_columns(path, &options) {
            Ok(table) => Ok(Some(table)
                .filter(|table| self.column.is_some() && !table.holds_sweeps() || !table.holds_responses())),
            Err(_) if uwb_io::read_table(path).is_ok_and(|table| table.holds_responses()) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
