//! The log-distance law from a table of losses, or from files measured at known distances.

use std::path::Path;

use serde::Serialize;
use uwb_core::{Ensemble, Note};
use uwb_io::{Place, Table};
use uwb_sounding::path_loss::{LogDistance, frequency_exponent, mean_loss_db, signal_quality_db};

use crate::analysis::Spread;
use crate::{Error, Measurement, RESULTS_FORMAT_VERSION};

const DISTANCE_WORDS: &[&str] = &["distance", "dist", "range", "d", "separation"];
const LOSS_WORDS: &[&str] = &["loss", "pathloss", "pl", "attenuation"];
const LEVEL_WORDS: &[&str] = &["rssi", "rss", "rsl", "dbm", "gain", "power", "level"];
const METRES: [(&str, f64); 5] = [("mm", 1e-3), ("cm", 1e-2), ("km", 1e3), ("ft", 0.3048), ("m", 1.0)];

/// The loss at one distance.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Link {
    /// The file, line or area.
    pub label: String,
    /// The distance.
    pub distance_m: f64,
    /// The loss; for a received level, its negative.
    pub loss_db: f64,
    /// Of sweeps: κ in `|H| ∝ f^(−κ)`, antennas included.
    pub frequency_exponent: Option<f64>,
    /// Of several responses: the signal quality Q, about their mean energy.
    pub quality_db: Option<Spread>,
}

impl Link {
    /// From the mean power of responses; `None` for chip frames, whose gain control hides the loss.
    fn of_measurement(label: &str, distance_m: f64, measurement: &Measurement) -> Option<Self> {
        let responses = measurement.ensemble.responses();
        let (loss_db, frequency_exponent) = match &measurement.ensemble {
            _ if !measurement.frames.is_empty() => return None,
            Ensemble::Sweeps(sweeps) => (mean_loss_db(sweeps), frequency_exponent(sweeps)),
            Ensemble::ImpulseResponses(_) => {
                (-10.0 * responses.mean_power().iter().sum::<f64>().log10(), None)
            }
        };
        let quality_db = Spread::of(&signal_quality_db(responses)).filter(|_| responses.count() > 1);
        Some(Self { label: label.to_owned(), distance_m, loss_db, frequency_exponent, quality_db })
    }
}

/// Links being gathered for a fit.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Survey {
    /// The column of losses or levels; by default it is found by its name.
    pub column: Option<String>,
    /// The column of distances; by default it is found by its name.
    pub distance_column: Option<String>,
    links: Vec<Link>,
    is_level: bool,
    steps: Vec<Note>,
    warnings: Vec<Note>,
}

/// The fitted law.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PathLoss {
    format_version: u32,
    /// What was left out or guessed.
    pub warnings: Vec<Note>,
    /// How the data were read.
    pub steps: Vec<Note>,
    /// Whether the data were received levels, so that a loss is the negative of a level.
    pub from_levels: bool,
    /// The fit, with 95% intervals.
    #[serde(flatten)]
    pub fit: LogDistance,
    /// κ over the links that have one.
    pub frequency_exponent: Option<Spread>,
    /// The points of the fit.
    pub links: Vec<Link>,
}

impl Survey {
    /// Adds a link, or warns that the responses have no loss to give.
    pub fn add_measurement(&mut self, label: &str, distance_m: f64, measurement: &Measurement) {
        self.warnings.extend_from_slice(&measurement.warnings);
        match Link::of_measurement(label, distance_m, measurement) {
            Some(link) => self.links.push(link),
            None => self.warn(
                "no_loss",
                format!("{label}: a chip's gain control hides the loss, so its frames were left out."),
            ),
        }
    }

    /// Adds a link for each row; or, for a table measured at one known distance, one for the mean
    /// of its values in decibels. Values that are not finite are left out, with a warning.
    ///
    /// # Errors
    /// Fails if a column cannot be found or holds text, or a distance is not positive.
    pub fn add_table(&mut self, path: &Path, table: &Table, distance_m: Option<f64>) -> Result<(), Error> {
        let label = path.display().to_string();
        if table.lines().is_empty() {
            self.warn("empty_file", format!("{label} has no data rows, and was left out."));
            return Ok(());
        }
        let (loss_column, losses_db) = self.losses_db(table)?;
        let distances_m = distance_m.map_or_else(
            || self.distances_m(table, loss_column),
            |distance_m| Ok(vec![distance_m; losses_db.len()]),
        )?;
        let rows = table.lines().iter().zip(distances_m.into_iter().zip(losses_db));
        let rows: Vec<_> =
            rows.filter(|(_, (distance_m, loss_db))| distance_m.is_finite() && loss_db.is_finite()).collect();
        if rows.len() < table.lines().len() {
            self.warn(
                "not_finite",
                format!(
                    "{label}: left out {} rows with an empty or infinite value.",
                    table.lines().len() - rows.len()
                ),
            );
        }
        if let Some((line, (distance_m, _))) = rows.iter().find(|(_, (distance_m, _))| *distance_m <= 0.0) {
            let place = Some(Place::Line(**line));
            return Err(uwb_io::Error::malformed(
                path,
                place,
                format!("the distance is {distance_m}"),
                "the law needs positive distances",
            )
            .into());
        }
        let link = |label, distance_m, loss_db| Link {
            label,
            distance_m,
            loss_db,
            frequency_exponent: None,
            quality_db: None,
        };
        match distance_m {
            Some(distance_m) if !rows.is_empty() => {
                self.links.push(link(
                    label,
                    distance_m,
                    rows.iter().map(|(_, (_, loss_db))| loss_db).sum::<f64>() / rows.len() as f64,
                ));
                self.note("file_means", "Each file gives one point: the mean of its values in decibels, at the distance in its name.".to_owned());
            }
            _ => {
                self.links.extend(rows.into_iter().map(|(line, (distance_m, loss_db))| {
                    link(format!("{label}:{line}"), distance_m, loss_db)
                }))
            }
        }
        Ok(())
    }

    /// Fits the links.
    ///
    /// # Errors
    /// As [`LogDistance::fit`].
    pub fn fit(self) -> Result<PathLoss, Error> {
        let Self { links, is_level, steps, mut warnings, .. } = self;
        let fit =
            LogDistance::fit(&Vec::from_iter(links.iter().map(|link| (link.distance_m, link.loss_db))))?;
        if fit.exponent.value < 0.0 {
            warnings.push(Note::new("negative_exponent", "The loss falls with distance: check that the column's name says whether it is a loss or a level."));
        }
        let frequency_exponent =
            Spread::of(&Vec::from_iter(links.iter().filter_map(|link| link.frequency_exponent)));
        Ok(PathLoss {
            format_version: RESULTS_FORMAT_VERSION,
            warnings,
            steps,
            from_levels: is_level,
            fit,
            frequency_exponent,
            links,
        })
    }

    /// The column that was taken, and its losses.
    fn losses_db(&mut self, table: &Table) -> Result<(usize, Vec<f64>), Error> {
        let named = [columns_named(table, LOSS_WORDS), columns_named(table, LEVEL_WORDS)].concat();
        let column = match (&self.column, &named[..], &table.numeric_columns()[..]) {
            (Some(name), ..) => table.column(name)?,
            (None, &[first, ..], _) => first,
            (None, _, &[last] | &[_, last]) if !has_word(&table.header()[last], DISTANCE_WORDS) => last,
            _ => return Err(table.no_column("the loss or the received level", "--column").into()),
        };
        let (title, values) = (&table.header()[column], table.numbers(column)?);
        let mostly_negative = || 2 * values.iter().filter(|&&value| value < 0.0).count() > values.len();
        self.is_level = !has_word(title, LOSS_WORDS) && (has_word(title, LEVEL_WORDS) || mostly_negative());
        let message = format!(
            "Read column {column} {title:?} as {} in decibels.",
            if self.is_level { "a received level" } else { "a loss" }
        );
        if self.column.is_none() && named.iter().any(|&other| other != column) {
            self.warn("column_guessed", format!("{message} Pick another with --column."));
        }
        self.note("column", message);
        Ok((column, values.iter().map(|value| if self.is_level { -value } else { *value }).collect()))
    }

    fn distances_m(&self, table: &Table, loss_column: usize) -> Result<Vec<f64>, Error> {
        let [named, others] = [columns_named(table, DISTANCE_WORDS), table.numeric_columns()]
            .map(|columns| Vec::from_iter(columns.into_iter().filter(|&column| column != loss_column)));
        let column = match (&self.distance_column, &named[..], &others[..]) {
            (Some(name), ..) => table.column(name)?,
            (None, &[only], _) | (None, &[], &[only]) => only,
            _ => return Err(table.no_column("the distance", "--distance-column").into()),
        };
        let metres = METRES
            .iter()
            .find(|(unit, _)| has_word(&table.header()[column], &[unit]))
            .map_or(1.0, |(_, metres)| *metres);
        Ok(table.numbers(column)?.iter().map(|distance| distance * metres).collect())
    }

    fn note(&mut self, code: &str, message: String) {
        add_once(&mut self.steps, Note::new(code, message));
    }

    fn warn(&mut self, code: &str, message: String) {
        add_once(&mut self.warnings, Note::new(code, message));
    }
}

fn add_once(notes: &mut Vec<Note>, note: Note) {
    if !notes.contains(&note) {
        notes.push(note);
    }
}

fn has_word(title: &str, words: &[&str]) -> bool {
    title.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(|word| words.contains(&word))
}

fn columns_named(table: &Table, words: &[&str]) -> Vec<usize> {
    table.numeric_columns().into_iter().filter(|&column| has_word(&table.header()[column], words)).collect()
}

/// The distance in a name such as `10m.csv`, `los_2.5m_p3.s2p` or `d2p5m`; failing that, in the
/// name of the folder, in metres only. `None` if there is none, or more than one.
pub fn distance_in_name(path: &Path) -> Option<f64> {
    let within = |name: &str, units: &[(&str, f64)]| -> Vec<f64> {
        let lower = name.to_lowercase();
        let distance = |word: &str| {
            let (number, metres) =
                units.iter().find_map(|(unit, metres)| Some((word.strip_suffix(unit)?, metres)))?;
            Some(
                number
                    .trim_start_matches(char::is_alphabetic)
                    .replace(['p', ','], ".")
                    .parse::<f64>()
                    .ok()?
                    * metres,
            )
        };
        lower
            .split(['_', '-', ' ', '=', '(', ')'])
            .filter(|word| !word.starts_with('h'))
            .filter_map(distance)
            .collect()
    };
    let folder = path.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy();
    match (&within(&path.file_stem()?.to_string_lossy(), &METRES)[..], &within(&folder, &METRES[4..])[..]) {
        (&[distance_m], _) | (&[], &[distance_m]) => Some(distance_m),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_found_in_names_and_heights_are_not() {
        let found = |name: &str| distance_in_name(Path::new(name));
        assert_eq!(
            ["h_100.0cm/10m.csv", "los_2.5m_p3.s2p", "d2p5m.mat", "7m/p1.s2p", "h1m_250cm.csv"].map(found),
            [10.0, 2.5, 2.5, 7.0, 2.5].map(Some)
        );
        assert_eq!(["room.csv", "height_100cm/a.csv", "2m_3m.csv"].map(found), [None; 3]);
    }
}
