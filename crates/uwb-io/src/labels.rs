//! What a file says of each response beside its values.

use std::collections::HashMap;

use serde::{Serialize, Serializer};
use uwb_core::{Error, Note};

use crate::error::{listed, quoted};
use crate::names::Name;

/// Starts the name of a label's array or column in the files that we write.
pub(crate) const STORED_PREFIX: &str = "label_";
/// The text that holds the labels' own names, in lines such as `label_x__m_=x (m)`.
pub(crate) const STORED_NAMES: &str = "label_names";

/// One value for each response.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Label {
    /// A missing one is NaN.
    Numbers(Vec<f64>),
    /// A missing one is empty.
    Text(Vec<String>),
}

impl Label {
    /// The number of responses that it describes.
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Text(texts) => texts.len(),
        }
    }

    /// Whether it describes no response.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value of one response in writing; empty if it is missing.
    pub fn text(&self, response: usize) -> String {
        match self {
            Self::Numbers(numbers) => {
                numbers.get(response).map_or_else(String::new, |&number| written(number))
            }
            Self::Text(texts) => texts.get(response).cloned().unwrap_or_default(),
        }
    }

    /// Each value with the responses that have it, in the order of first appearance.
    pub fn groups(&self) -> Vec<(String, Vec<usize>)> {
        let mut groups: Vec<(String, Vec<usize>)> = Vec::new();
        let mut places = HashMap::new();
        for response in 0..self.len() {
            let place = *places.entry(self.text(response)).or_insert_with_key(|value| {
                groups.push((value.clone(), Vec::new()));
                groups.len() - 1
            });
            groups[place].1.push(response);
        }
        groups
    }

    pub(crate) fn select(&self, responses: &[usize]) -> Self {
        match self {
            Self::Numbers(numbers) => Self::Numbers(
                responses.iter().map(|&at| numbers.get(at).copied().unwrap_or(f64::NAN)).collect(),
            ),
            Self::Text(_) => Self::Text(responses.iter().map(|&at| self.text(at)).collect()),
        }
    }

    fn fill_to(&mut self, count: usize) {
        match self {
            Self::Numbers(numbers) => numbers.resize(count, f64::NAN),
            Self::Text(texts) => texts.resize(count, String::new()),
        }
    }

    /// Numbers that meet text become text.
    pub(crate) fn append(&mut self, other: &Self) {
        let texts = |label: &Self| Vec::from_iter((0..label.len()).map(|response| label.text(response)));
        match (&mut *self, other) {
            (Self::Numbers(own), Self::Numbers(new)) => own.extend_from_slice(new),
            (Self::Text(own), _) => own.extend(texts(other)),
            _ => *self = Self::Text([texts(self), texts(other)].concat()),
        }
    }
}

/// The shortest form that reads back the same.
pub(crate) fn written(number: f64) -> String {
    if number.is_nan() {
        return String::new();
    }
    let text = format!("{:?}", number + 0.0);
    text.strip_suffix(".0").map_or_else(|| text.clone(), str::to_owned)
}

/// What a receiver chip reports beside a response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reported {
    /// The tap, with its fraction, of the first path.
    FirstPathIndex,
    /// The number of preamble symbols that were summed.
    AccumulationCount,
    /// The chip's own range, as against a true one.
    Range,
    /// The received level.
    Level,
    /// The level of the first path.
    FirstPathLevel,
}

impl Reported {
    /// Its names without units and marks, the surest first.
    #[rustfmt::skip]
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::FirstPathIndex => &[
                "firstpathindex", "firstpathidx", "fpindex", "fpidx", "fpind", "hlp", "firstpath", "ipatovfpindex",
            ],
            Self::AccumulationCount => &[
                "accumulationcount", "rxpacc", "psc", "accumcount", "acccount", "preamblecount", "rxpreamblecount",
                "rxpreamcount", "ipatovaccumcount",
            ],
            Self::Range => &[
                "estimatedrange", "measuredrange", "reportedrange", "chiprange", "uwbrange", "rangeestimate",
                "estimateddistance", "measureddistance", "uwbdistance", "range",
            ],
            Self::Level => &["level", "rxpower", "rxpwr", "rxlevel", "rsl", "rssi", "rss"],
            Self::FirstPathLevel => &[
                "firstpathlevel", "firstpathpower", "fppower", "fppwr", "fplevel", "fsl", "rssifp", "rssfp", "fprssi",
            ],
        }
    }
}

/// Named columns with one value for each response: a class, a position, a chip's diagnostics.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    columns: Vec<(String, Label)>,
}

impl Labels {
    /// Whether there is no label.
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// Each label with its name, in the file's order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Label)> {
        self.columns.iter().map(|(name, label)| (name.as_str(), label))
    }

    /// Adds a label, in place of one of the same name.
    pub fn insert(&mut self, name: impl Into<String>, label: Label) {
        let name = name.into();
        match self.columns.iter_mut().find(|(known, _)| *known == name) {
            Some((_, known)) => *known = label,
            None => self.columns.push((name, label)),
        }
    }

    /// The label of this name, in any letter case.
    ///
    /// # Errors
    /// Lists the labels if there is no such one.
    pub fn get(&self, name: &str) -> Result<&Label, Error> {
        self.find(name).map(|(_, label)| label)
    }

    /// As [`Labels::get`], for a label of numbers.
    ///
    /// # Errors
    /// Also fails if it holds text.
    pub fn numbers(&self, name: &str) -> Result<&[f64], Error> {
        match self.get(name)? {
            Label::Numbers(numbers) => Ok(numbers),
            Label::Text(_) => {
                Err(Error::Unsuitable(format!("the label {} holds text, not numbers", quoted(name))))
            }
        }
    }

    /// A label of lengths, by the unit in its name. With none they are taken for metres, and the
    /// warning says so.
    ///
    /// # Errors
    /// As [`Labels::numbers`], and for a unit that is not understood.
    pub fn lengths_m(&self, name: &str) -> Result<(Vec<f64>, Option<Note>), Error> {
        let (name, _) = self.find(name)?;
        let metres = Name::new(name).length_unit().map_err(|unit| {
            Error::Unsuitable(format!("{} in the label {} is no unit of length", quoted(&unit), quoted(name)))
        })?;
        let guess = metres.is_none().then(|| {
            let message =
                format!("{} has no unit, and was read as metres. Put the unit in its name.", quoted(name));
            Note::new("unit_guessed", message)
        });
        Ok((self.numbers(name)?.iter().map(|length| length * metres.unwrap_or(1.0)).collect(), guess))
    }

    /// The name of the label that holds what a chip reported, going by the usual names.
    pub fn reported(&self, what: Reported) -> Option<&str> {
        let numeric = self.iter().filter(|(_, label)| matches!(label, Label::Numbers(_)));
        let bare = Vec::from_iter(numeric.map(|(name, _)| (Name::new(name).bare(), name)));
        what.names()
            .iter()
            .find_map(|usual| bare.iter().find(|(bare, _)| bare == usual).map(|(_, name)| *name))
    }

    /// Those of the responses with the given indices, in that order.
    pub fn select(&self, responses: &[usize]) -> Self {
        Self {
            columns: self
                .columns
                .iter()
                .map(|(name, label)| (name.clone(), label.select(responses)))
                .collect(),
        }
    }

    /// For responses that have since been aligned and scaled: the first-path index and the count
    /// stay, under names by which they are not applied again.
    pub fn once_applied(mut self) -> Self {
        for what in [Reported::FirstPathIndex, Reported::AccumulationCount] {
            while let Some(name) = self.reported(what).map(str::to_owned) {
                let named = self.columns.iter_mut().filter(|(known, _)| *known == name);
                named.for_each(|(known, _)| known.push_str("_as_logged"));
            }
        }
        self
    }

    /// Adds the labels of `count` more responses after those of `own_count`. A label that only one
    /// side has is missing on the other.
    pub(crate) fn append(&mut self, own_count: usize, other: &Self, count: usize) {
        for (name, label) in &other.columns {
            if self.columns.iter().all(|(known, _)| known != name) {
                self.columns.push((name.clone(), Label::Numbers(vec![f64::NAN; own_count])));
            }
            self.columns.iter_mut().filter(|(known, _)| known == name).for_each(|(_, own)| own.append(label));
        }
        self.columns.iter_mut().for_each(|(_, label)| label.fill_to(own_count + count));
    }

    fn find(&self, name: &str) -> Result<(&str, &Label), Error> {
        let exact = self.iter().find(|(known, _)| *known == name);
        let found =
            exact.or_else(|| self.iter().find(|(known, _)| known.to_lowercase() == name.to_lowercase()));
        found.ok_or_else(|| {
            let others = match listed(self.iter().map(|(known, _)| known.to_owned())) {
                _ if self.is_empty() => "the responses have no labels".to_owned(),
                names => format!("the labels are {names}"),
            };
            Error::Unsuitable(format!("no label is called {}: {others}", quoted(name)))
        })
    }
}

impl Serialize for Labels {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
