//! What a parser hands on: a file's numbers, before anything is chosen among them.

use std::sync::Arc;

use uwb_core::{Complex64, Grid, Note};

use crate::axis::FileAxis;
use crate::error::{Parsed, Problem};
use crate::interpret::Selection;
use crate::ledger::{Entry, Ledger};
use crate::names::Name;
use crate::values::Form;
use crate::{Array, Labels, Role};

/// Where simulated data came from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Provenance {
    /// The model: a preset's name, or the text of a model file.
    pub model: Option<String>,
    /// The seed.
    pub seed: Option<u64>,
    /// The index of the first realisation.
    pub first: Option<u64>,
}

impl Provenance {
    /// That of realisations from `first` on.
    pub fn simulated(model: impl Into<String>, seed: u64, first: u64) -> Self {
        Self { model: Some(model.into()), seed: Some(seed), first: Some(first) }
    }
}

/// One or more responses along a file's own axis.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    pub(crate) name: String,
    /// The package of a CITI file that it is in, or the title of its block.
    pub(crate) package: String,
    /// Such as `S21`, from its name or from the file's settings.
    pub(crate) parameter: Option<String>,
    pub(crate) form: Form,
    /// Response after response.
    pub(crate) numbers: Vec<Complex64>,
    pub(crate) points: usize,
    pub(crate) axis: Option<Arc<FileAxis>>,
    pub(crate) labels: Labels,
    /// The columns or blocks that it is made of.
    pub(crate) entries: Vec<Entry>,
    /// Why it is read only if it is asked for by name.
    pub(crate) standby: Option<String>,
    /// What was guessed to make it; a warning if it is chosen.
    pub(crate) guesses: Vec<Note>,
    /// What is wrong with it; an error if it is chosen.
    pub(crate) flaw: Option<Problem>,
}

impl Trace {
    /// One response, with no axis yet.
    pub(crate) fn new(name: &str, form: Form, numbers: Vec<Complex64>, entries: Vec<Entry>) -> Self {
        Self {
            name: name.to_owned(),
            package: String::new(),
            parameter: Name::new(name).parameter,
            form,
            points: numbers.len(),
            numbers,
            axis: None,
            labels: Labels::default(),
            entries,
            standby: None,
            guesses: Vec::new(),
            flaw: None,
        }
    }
}

/// An array with its name.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) array: Array,
    /// Its own, and that of its imaginary part if that was stored apart.
    pub(crate) entries: Vec<Entry>,
    /// As an attribute gives it.
    pub(crate) unit: Option<String>,
    /// Whether its first axis counts the elements of a struct array or a cell.
    pub(crate) is_stacked: bool,
}

impl Variable {
    /// What its name and its unit say.
    pub(crate) fn words(&self) -> Name {
        let words = Name::of_variable(&self.name);
        self.unit.iter().fold(words, |words, unit| words.with_unit(unit))
    }

    /// The struct or group that it is in.
    pub(crate) fn parent(&self) -> &str {
        self.name.rsplit_once(['.', '@']).map_or("", |(parent, _)| parent)
    }
}

/// A file has its data among the traces or among the arrays.
#[derive(Clone, Debug, Default)]
pub(crate) struct Contents {
    pub(crate) format: &'static str,
    /// The sheet of a workbook that this is.
    pub(crate) sheet: Option<String>,
    pub(crate) ledger: Ledger,
    pub(crate) arrays: Vec<Variable>,
    pub(crate) traces: Vec<Trace>,
    /// Reflections and transmissions that the settings name, without saying which trace is which.
    pub(crate) unplaced_parameters: Vec<String>,
    /// The responses, from a parser that chooses as it reads so as not to hold the rest.
    pub(crate) selection: Option<Selection>,
    /// Text, and whole numbers too large for a float, by name.
    pub(crate) texts: Vec<(String, String)>,
    pub(crate) text_lists: Vec<(String, Vec<String>)>,
    /// Objects that are intact, for all we know, but of a kind that is not read.
    pub(crate) unread: Vec<(String, Problem)>,
    /// Whether NaN stands for values that were never written.
    pub(crate) has_fill_values: bool,
    /// The delays of a chip's accumulator, which is the array named `cir`.
    pub(crate) chip: Option<Grid>,
    /// Those of the rows of the one array that a log or a bare table holds.
    pub(crate) labels: Labels,
    pub(crate) steps: Vec<Note>,
    pub(crate) warnings: Vec<Note>,
}

impl Contents {
    pub(crate) fn of(format: &'static str) -> Self {
        Self { format, ..Self::default() }
    }

    pub(crate) fn array(&self, name: &str) -> Option<&Array> {
        self.arrays.iter().find(|variable| variable.name == name).map(|variable| &variable.array)
    }

    pub(crate) fn add_array(&mut self, name: &str, array: Array) -> &mut Variable {
        let entry = self.ledger.enter(if name.is_empty() { "the array" } else { name }, array.describe());
        let index = self.arrays.len();
        self.arrays.push(Variable {
            name: name.to_owned(),
            array,
            entries: vec![entry],
            unit: None,
            is_stacked: false,
        });
        &mut self.arrays[index]
    }

    /// An array that is no candidate for the data, but can be asked for by name.
    pub(crate) fn add_setting(&mut self, name: &str, values: &[f64], what: &str) {
        let entry = self.add_array(name, Array::real(values)).entries[0];
        self.ledger.assign(entry, Role::Setting, what);
    }

    pub(crate) fn add_unread(&mut self, name: &str, problem: Problem) {
        let entry = self.ledger.enter(name, "not read");
        self.ledger.doubt(entry, problem.to_string());
        self.unread.push((name.to_owned(), problem.in_variable(name)));
    }

    /// Gives a role to everything that the array at `index` is made of.
    pub(crate) fn assign(&mut self, index: usize, role: Role, reason: &str) {
        self.arrays[index].entries.iter().for_each(|&entry| self.ledger.assign(entry, role, reason));
    }

    pub(crate) fn is_open(&self, index: usize) -> bool {
        self.ledger.is_open(self.arrays[index].entries[0])
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.texts.iter().find(|(known, _)| known == name).map(|(_, text)| text.as_str())
    }

    /// A single real number, however it is stored.
    pub(crate) fn number(&self, name: &str) -> Option<f64> {
        let stored = self.array(name).filter(|array| array.values.len() == 1).map(|array| array.values[0].re);
        stored.or_else(|| self.text(name)?.trim().parse().ok())
    }

    /// Refuses a layout newer than this program knows.
    pub(crate) fn provenance(&self) -> Parsed<Provenance> {
        match self.number("format_version") {
            None => return Ok(Provenance::default()),
            Some(version) if version > crate::FORMAT_VERSION.into() => {
                let cause = format!(
                    "it has format version {version}, and this program knows up to {}",
                    crate::FORMAT_VERSION
                );
                return Err(Problem::unsupported(cause, "install a newer uwb"));
            }
            Some(_) => {}
        }
        let whole = |name: &str| {
            self.text(name)
                .and_then(|text| text.trim().parse().ok())
                .or(self.number(name).map(|value| value as u64))
        };
        Ok(Provenance {
            model: self.text("model").map(str::to_owned),
            seed: whole("seed"),
            first: whole("first"),
        })
    }
}
