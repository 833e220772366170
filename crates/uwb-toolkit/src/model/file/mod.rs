//! Model files: TOML with a short header and the `[parameters]` of one kind.

mod write;

use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use uwb_core::Error;

use super::{Model, Normalization};

const FORMAT_VERSION: u32 = 1;

/// Why the text of a model file was refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileError {
    line: Option<usize>,
    cause: String,
}

impl FileError {
    /// The line at fault, counted from 1, if there is one.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

impl std::error::Error for FileError {}

/// Read first, so that a file of a later layout is not blamed for its keys.
#[derive(Deserialize)]
struct Version {
    format_version: Option<Spanned<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Header {
    #[serde(rename = "format_version")]
    _format_version: IgnoredAny,
    kind: Spanned<String>,
    name: Option<String>,
    #[serde(default)]
    description: String,
    normalization: Option<Normalization>,
    #[serde(rename = "parameters")]
    _parameters: IgnoredAny,
}

#[derive(Deserialize)]
struct Body<P> {
    parameters: P,
}

/// The text of a model file.
pub(crate) struct Document<'a>(&'a str);

impl Document<'_> {
    /// Reads `[parameters]` and builds the model. An error whose name is a key gets that key's line.
    pub(super) fn build<P: DeserializeOwned>(
        &self,
        build: impl FnOnce(P) -> Result<Model, Error>,
    ) -> Result<Model, FileError> {
        build(self.parse::<Body<P>>()?.parameters).map_err(|error| self.locate(&error))
    }

    fn parse<T: DeserializeOwned>(&self) -> Result<T, FileError> {
        toml::from_str(self.0).map_err(|error| {
            let cause = error
                .message()
                .replace("unknown field", "unknown key")
                .replace("missing field", "missing key");
            self.error(error.span().map(|span| span.start), cause)
        })
    }

    fn error(&self, offset: Option<usize>, cause: String) -> FileError {
        let line = offset.map(|offset| 1 + self.0.bytes().take(offset).filter(|&byte| byte == b'\n').count());
        FileError { line, cause }
    }

    fn locate(&self, error: &Error) -> FileError {
        let (key, got) = match *error {
            Error::Parameter { name, got, .. } => (name, Some(got)),
            Error::Length { what, .. } | Error::TooFew { what, .. } | Error::TooMany { what, .. } => {
                (what, None)
            }
            _ => ("", None),
        };
        let mut places = Vec::new();
        if let Ok(table) = DeTable::parse(self.0) {
            find(&DeValue::Table(table.into_inner()), key, got, &mut places);
        }
        // A key may stand in several tables. Without the value to tell them apart, name no line.
        let offset = match places[..] {
            [(offset, _)] => Some(offset),
            _ => places.iter().find(|(_, holds_value)| *holds_value).map(|(offset, _)| *offset),
        };
        self.error(offset, error.to_string())
    }
}

/// Collects where `key` stands, and whether it holds the value `got` there.
fn find(value: &DeValue<'_>, key: &str, got: Option<f64>, places: &mut Vec<(usize, bool)>) {
    match value {
        DeValue::Table(table) => {
            for (name, value) in table {
                if name.get_ref() == key {
                    places.push((name.span().start, got.is_some_and(|got| holds(value.get_ref(), got))));
                }
                find(value.get_ref(), key, got, places);
            }
        }
        DeValue::Array(items) => items.iter().for_each(|item| find(item.get_ref(), key, got, places)),
        _ => {}
    }
}

fn holds(value: &DeValue<'_>, number: f64) -> bool {
    let is_number =
        |text: &str| text.parse().is_ok_and(|x: f64| x == number || x.is_nan() && number.is_nan());
    match value {
        DeValue::Float(float) => is_number(float.as_str()),
        DeValue::Integer(integer) => is_number(integer.as_str()),
        DeValue::Array(items) => items.iter().any(|item| holds(item.get_ref(), number)),
        _ => false,
    }
}

/// How to read the model files of one kind.
pub(super) struct Reader {
    pub(super) key: &'static str,
    pub(super) read: fn(&Document<'_>) -> Result<Model, FileError>,
}

impl Model {
    pub(super) fn read_by(readers: &[&Reader], text: &str) -> Result<Self, FileError> {
        let document = Document(text.trim_start_matches('\u{feff}'));
        match document.parse::<Version>()?.format_version {
            Some(version) if *version.get_ref() != FORMAT_VERSION => {
                let cause = format!("format_version is {version}, but this release reads {FORMAT_VERSION}");
                return Err(document.error(Some(version.span().start), cause));
            }
            _ => {}
        }
        let header: Header = document.parse()?;
        let Some(reader) = readers.iter().find(|reader| reader.key == header.kind.get_ref()) else {
            let known: Vec<&str> = readers.iter().map(|reader| reader.key).collect();
            let cause =
                format!("unknown kind {:?}, expected one of {}", header.kind.get_ref(), known.join(", "));
            return Err(document.error(Some(header.kind.span().start), cause));
        };
        let model = (reader.read)(&document)?;
        Ok(Self {
            name: header.name.unwrap_or(model.name),
            description: header.description,
            normalization: header.normalization.unwrap_or(model.normalization),
            kind: model.kind,
        })
    }

    /// The text of a model file that reads back as exactly this model.
    pub fn to_toml(&self) -> String {
        let mut table = toml::Table::new();
        table.insert("format_version".into(), FORMAT_VERSION.into());
        table.insert("kind".into(), self.kind.key().into());
        table.insert("name".into(), self.name.as_str().into());
        table.insert("description".into(), self.description.as_str().into());
        table.insert("normalization".into(), self.normalization.to_string().into());
        table.insert(
            "parameters".into(),
            self.kind.parameters().expect("parameters are tables of numbers").into(),
        );
        let comments = [&[("normalization", "none, realization or ensemble")], self.kind.comments()].concat();
        write::document(&table, &comments)
    }
}
