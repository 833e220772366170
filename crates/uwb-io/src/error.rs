//! Errors that say in which file, where in it, why, and what to do.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::spelling::with_field_names;

/// What kind of trouble it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused.
    System,
    /// The file is cut off, corrupt, or not what its name says.
    Malformed,
    /// The file is sound, but holds something that cannot be used.
    Unsupported,
    /// An option has to say what the file does not.
    Ambiguous,
    /// The file passes a stated limit.
    TooLarge,
    /// The file does not go with the others.
    Mismatch,
    /// The file holds ray lists, where responses were asked for.
    RayLists,
    /// The caller's [`Progress`](crate::Progress) asked to stop.
    Cancelled,
}

/// Where in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line or spreadsheet row, counted from 1.
    Line(usize),
    /// An offset from the start.
    Byte(usize),
    /// A named array.
    Variable(String),
}

/// A file that could not be read or written.
///
/// Its text names an option by its field, such as `sample_period_s`; the alternate form `{:#}` names
/// the flag of the `uwb` command. Its source is the [`std::io::Error`] or [`uwb_core::Error`] behind it.
#[derive(Debug)]
pub struct Error {
    path: PathBuf,
    problem: Box<Problem>,
}

impl Error {
    /// An error about `path`, for callers that check its content further.
    pub fn malformed(path: &Path, place: Option<Place>, cause: impl Into<String>, remedy: &str) -> Self {
        Problem { place, ..Problem::new(ErrorKind::Malformed, cause, remedy) }.in_file(path)
    }

    /// An error that `path` leaves something unsaid, for callers that check its content further.
    pub fn ambiguous(path: &Path, cause: impl Into<String>, remedy: &str) -> Self {
        Problem::ambiguous(cause, remedy).in_file(path)
    }

    /// The file or folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where in it, if that is known.
    pub fn place(&self) -> Option<&Place> {
        self.problem.place.as_ref()
    }

    /// Whether several things in the file could be meant.
    pub(crate) fn is_about_a_choice(&self) -> bool {
        self.problem.cause.starts_with("several variables")
    }

    /// What kind of trouble it is.
    pub fn kind(&self) -> ErrorKind {
        self.problem.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        match &self.problem.place {
            Some(Place::Line(line)) => write!(f, ":{line}")?,
            Some(Place::Byte(offset)) => write!(f, ", byte {offset}")?,
            Some(Place::Variable(name)) => write!(f, ", variable {name}")?,
            None => {}
        }
        let text = self.problem.to_string();
        write!(f, ": {}", if f.alternate() { text } else { with_field_names(&text) })
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.problem.source.as_deref().map(|source| source as _)
    }
}

// The source is never changed, so a panic cannot leave it half so.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

/// An error that does not yet know its file.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    kind: ErrorKind,
    place: Option<Place>,
    cause: String,
    remedy: String,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.cause, self.remedy)
    }
}

pub(crate) type Parsed<T> = Result<T, Problem>;

impl Problem {
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { kind, place: None, cause: cause.into(), remedy: remedy.into(), source: None }
    }

    /// A problem whose cause is the text of `source`.
    pub(crate) fn of_source(
        kind: ErrorKind,
        source: impl std::error::Error + Send + Sync + 'static,
        remedy: &str,
    ) -> Self {
        let problem = Self::new(kind, source.to_string(), remedy);
        Self { source: Some(Arc::new(source)), ..problem }
    }

    pub(crate) fn corrupt(cause: impl Into<String>) -> Self {
        Self::new(
            ErrorKind::Malformed,
            cause,
            "the file may be cut off or corrupt: mend it, or copy or export it again",
        )
    }

    pub(crate) fn unsupported(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, cause, remedy)
    }

    pub(crate) fn ambiguous(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(ErrorKind::Ambiguous, cause, remedy)
    }

    /// A value or a row that is wrong in a file that is otherwise whole.
    pub(crate) fn bad_value(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(ErrorKind::Malformed, cause, remedy)
    }

    pub(crate) fn with_remedy(self, remedy: &str) -> Self {
        Self { remedy: remedy.to_owned(), ..self }
    }

    #[cfg(feature = "hdf5")]
    pub(crate) fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Gives it a place, unless it has a closer one already.
    pub(crate) fn at(mut self, place: Place) -> Self {
        self.place.get_or_insert(place);
        self
    }

    pub(crate) fn at_line(self, line: usize) -> Self {
        self.at(Place::Line(line))
    }

    pub(crate) fn in_variable(self, name: &str) -> Self {
        if name.is_empty() { self } else { self.at(Place::Variable(name.to_owned())) }
    }

    pub(crate) fn in_file(self, path: &Path) -> Error {
        Error { path: path.to_owned(), problem: Box::new(self) }
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::{
            FileTooLarge, InvalidData, InvalidInput, QuotaExceeded, StorageFull, UnexpectedEof,
        };
        match error.kind() {
            UnexpectedEof => Self::corrupt("the data end too soon"),
            InvalidData | InvalidInput => Self::corrupt(error.to_string()),
            StorageFull | QuotaExceeded | FileTooLarge => {
                Self::of_source(ErrorKind::System, error, "make room, or write elsewhere")
            }
            _ => Self::of_source(ErrorKind::System, error, "check the path and its permissions"),
        }
    }
}

impl From<uwb_core::Error> for Problem {
    fn from(error: uwb_core::Error) -> Self {
        let (kind, remedy) = match error {
            uwb_core::Error::NotFinite { .. } => {
                (ErrorKind::Malformed, "mend or remove that response; --skip-bad leaves out the whole file")
            }
            uwb_core::Error::Cancelled => (ErrorKind::Cancelled, "nothing was read"),
            uwb_core::Error::OutOfMemory { .. } => (ErrorKind::TooLarge, "or use a larger machine"),
            uwb_core::Error::TooMany { .. } => {
                (ErrorKind::TooLarge, "split the data, or name the right axis with --axis")
            }
            uwb_core::Error::GridMismatch { .. } => (
                ErrorKind::Mismatch,
                "analyse such files apart, pick a common part with --band, or leave them out with --skip-bad",
            ),
            uwb_core::Error::UnevenGrid { .. } => (
                ErrorKind::Unsupported,
                "if the times are only rounded, give their step with --sample-period T",
            ),
            _ => (ErrorKind::Malformed, "check the axis, or give it with --band F1:F2 or --sample-period T"),
        };
        Self::of_source(kind, error, remedy)
    }
}

/// A piece of a user's file, short and printable enough for a message.
pub(crate) fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(40).collect::<String>())
}

/// The first names of a list, for a message.
pub(crate) fn listed(names: impl IntoIterator<Item = String>) -> String {
    const SHOWN: usize = 12;
    let names: Vec<String> = names.into_iter().collect();
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    names[..names.len().min(SHOWN)].join(", ").replace(char::is_control, " ") + &more
}
