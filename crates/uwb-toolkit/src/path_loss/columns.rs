//! The columns of a table that hold the losses and the distances, and their units.

use uwb_io::{Table, Values};

use super::Survey;
use crate::Error;

const DISTANCE_WORDS: &[&str] = &["distance", "distances", "dist", "range", "d", "separation"];
const TRUTH_WORDS: &[&str] = &["true", "truth", "gt", "actual", "real", "ref", "reference"];
const LOSS_WORDS: &[&str] = &["loss", "losses", "pathloss", "pl", "attenuation"];
#[rustfmt::skip]
const LEVEL_WORDS: &[&str] =
    &["rssi", "rss", "rsl", "dbm", "gain", "power", "pwr", "level", "pr", "prx", "amplitude", "magnitude", "mw", "watts"];
const SENT_WORDS: &[&str] =
    &["tx", "transmit", "transmitted", "transmitter", "pt", "ptx", "txpower", "eirp", "sent"];
/// Losses and levels of something other than the link.
#[rustfmt::skip]
const OTHER_WORDS: &[&str] =
    &["cable", "antenna", "noise", "free", "model", "theory", "theoretical", "predicted", "fit", "std", "return"];

pub(super) fn has_word(table: &Table, column: usize, words: &[&str]) -> bool {
    table.words(column).iter().any(|word| words.contains(&word.as_str()))
}

fn columns_named(table: &Table, words: &[&str]) -> Vec<usize> {
    table.numeric_columns().into_iter().filter(|&column| has_word(table, column, words)).collect()
}

fn is_sent(table: &Table, column: usize) -> bool {
    has_word(table, column, SENT_WORDS)
        && !has_word(table, column, &["rx", "received"])
        && !has_word(table, column, LOSS_WORDS)
}

/// Whether a column is named as a quantity that is measured, and so names no link.
pub(super) fn is_measured(table: &Table, column: usize) -> bool {
    [DISTANCE_WORDS, LOSS_WORDS, LEVEL_WORDS].iter().any(|words| has_word(table, column, words))
}

/// What was read from a table, and the columns that it took.
pub(super) struct Read {
    pub(super) values: Vec<f64>,
    pub(super) columns: Vec<usize>,
}

impl Survey {
    pub(super) fn losses_db(&mut self, table: &Table) -> Result<Read, Error> {
        let column = self.loss_column(table)?;
        let mut values = self.in_decibels(table, column)?;
        let mostly_negative = || 2 * values.iter().filter(|&&value| value < 0.0).count() > values.len();
        let is_named_as_level = has_word(table, column, LEVEL_WORDS) || table.watts_in_unit(column).is_some();
        self.is_level = self.values != Some(Values::Loss)
            && !has_word(table, column, LOSS_WORDS)
            && (is_named_as_level || mostly_negative());
        let kind = if self.is_level { "a received level" } else { "a loss" };
        self.note(
            "column",
            format!("Read column {column} {:?} as {kind} in decibels.", table.header()[column]),
        );
        let mut columns = vec![column];
        if self.is_level {
            values.iter_mut().for_each(|value| *value = -*value);
            columns.extend(self.allow_for_sent_power(table, column, &mut values)?);
        }
        Ok(Read { values, columns })
    }

    fn loss_column(&mut self, table: &Table) -> Result<usize, Error> {
        if let Some(name) = &self.column {
            return Ok(table.column(name)?);
        }
        let mut named = [columns_named(table, LOSS_WORDS), columns_named(table, LEVEL_WORDS)].concat();
        named.retain(|&column| !is_sent(table, column));
        named.sort_by_key(|&column| has_word(table, column, OTHER_WORDS));
        let column = match (&named[..], &table.numeric_columns()[..]) {
            (&[first, ..], _) => first,
            (_, &[last] | &[_, last]) if !has_word(table, last, DISTANCE_WORDS) && !is_sent(table, last) => {
                last
            }
            _ => return Err(table.no_column("the loss or the received level", "--column").into()),
        };
        if named.iter().any(|&other| other != column) {
            let title = &table.header()[column];
            self.warn("column_guessed", format!("Of several losses and levels, column {column} {title:?} was read. Pick another with --column."));
        }
        Ok(column)
    }

    /// A column in decibels; one of watts, in dBm.
    fn in_decibels(&mut self, table: &Table, column: usize) -> Result<Vec<f64>, Error> {
        /// Decibels of loss are larger than this, and a linear gain is not.
        const LARGEST_GAIN: f64 = 1.0;
        let numbers = table.numbers(column)?;
        let watts = table.watts_in_unit(column);
        let finite = || numbers.iter().filter(|number| number.is_finite());
        let title = &table.header()[column];
        let values = match self.values {
            Some(values) => values,
            None if watts.is_some() => Values::Power,
            None if has_word(table, column, &["db", "dbm", "dbw"])
                || finite().any(|&number| number < 0.0) =>
            {
                Values::Decibels
            }
            None => {
                let is_linear = has_word(table, column, &["lin", "linear"])
                    || finite().all(|&number| number < LARGEST_GAIN);
                let (values, guess) =
                    match has_word(table, column, &["amplitude", "magnitude", "volts", "voltage"]) {
                        _ if !is_linear => (Values::Decibels, "decibels"),
                        true => (Values::Amplitude, "linear amplitudes"),
                        false => (Values::Power, "linear powers"),
                    };
                self.warn("unit_guessed", format!("Column {column} {title:?} has no unit, and was read as {guess}. --values says otherwise."));
                values
            }
        };
        let milliwatts = watts.map_or(1.0, |watts| watts * 1e3);
        let decibels = |number: &f64| match values {
            Values::Power => 10.0 * (number * milliwatts).log10(),
            Values::Amplitude => 20.0 * number.log10(),
            _ => *number,
        };
        if matches!(values, Values::Power | Values::Amplitude) {
            self.note(
                "decibels",
                format!(
                    "Brought the linear values of {title:?} to {}.",
                    if watts.is_some() { "dBm" } else { "decibels" }
                ),
            );
        }
        Ok(numbers.iter().map(decibels).collect())
    }

    /// Where the transmitted power changes, only its difference from the received level is a loss.
    fn allow_for_sent_power(
        &mut self,
        table: &Table,
        level_column: usize,
        losses_db: &mut [f64],
    ) -> Result<Option<usize>, Error> {
        let is_sent_power = |&column: &usize| {
            column != level_column
                && is_sent(table, column)
                && has_word(table, column, &["dbm", "power", "pwr", "mw", "pt", "ptx", "eirp"])
        };
        let Some(column) = table.numeric_columns().into_iter().find(is_sent_power) else { return Ok(None) };
        let mut sent_db = table.numbers(column)?;
        if let Some(watts) = table.watts_in_unit(column) {
            sent_db.iter_mut().for_each(|sent| *sent = 10.0 * (*sent * watts * 1e3).log10());
        }
        let Some(first_db) = self.first_sent_db.or(sent_db.iter().copied().find(|sent| sent.is_finite()))
        else {
            return Ok(None);
        };
        self.first_sent_db = Some(first_db);
        if sent_db.iter().all(|&sent| sent == first_db || sent.is_nan()) {
            return Ok(None);
        }
        losses_db.iter_mut().zip(&sent_db).for_each(|(loss_db, sent)| *loss_db += sent - first_db);
        let title = &table.header()[column];
        self.warn(
            "sent_power",
            format!("{title:?} changes, and the levels were brought to its first value, {first_db} dBm."),
        );
        Ok(Some(column))
    }

    pub(super) fn distances_m(&mut self, table: &Table, taken: &[usize]) -> Result<Read, Error> {
        /// UWB links of this length are rare, and millimetres read as metres are not.
        const FAR_M: f64 = 500.0;
        let column = self.distance_column(table, taken)?;
        let title = &table.header()[column];
        let numbers = table.numbers(column)?;
        let metres = match self.distance_unit_m {
            Some(metres) => Some(metres),
            None => table.metres_in_unit(column)?,
        };
        if metres.is_none() {
            let farthest_m = numbers.iter().copied().filter(|number| number.is_finite()).fold(0.0, f64::max);
            let doubt = if farthest_m > FAR_M {
                format!(", which makes distances of up to {:.1} kilometres", farthest_m / 1e3)
            } else {
                String::new()
            };
            self.warn("unit_guessed", format!("Column {column} {title:?} has no unit, and was read as metres{doubt}. --distance-unit says otherwise."));
        }
        Ok(Read {
            values: numbers.iter().map(|number| number * metres.unwrap_or(1.0)).collect(),
            columns: vec![column],
        })
    }

    fn distance_column(&mut self, table: &Table, taken: &[usize]) -> Result<usize, Error> {
        let [named, others] = [columns_named(table, DISTANCE_WORDS), table.numeric_columns()]
            .map(|columns| Vec::from_iter(columns.into_iter().filter(|column| !taken.contains(column))));
        let true_ones =
            Vec::from_iter(named.iter().copied().filter(|&column| has_word(table, column, TRUTH_WORDS)));
        match (&self.distance_column, &named[..], &true_ones[..], &others[..]) {
            (Some(name), ..) => Ok(table.column(name)?),
            (None, &[only], ..) | (None, &[], _, &[only]) => Ok(only),
            (None, _, &[only], _) => {
                let title = &table.header()[only];
                self.warn(
                    "column_guessed",
                    format!("Of several distances, {title:?} was read. Pick another with --distance-column."),
                );
                Ok(only)
            }
            _ => Err(table.no_column("the distance", "--distance-column").into()),
        }
    }
}
