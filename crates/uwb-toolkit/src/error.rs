//! The error of the pipelines that join several crates.

use std::fmt::{self, Display};

/// Why a job failed. Its text names options by their fields, in backticks.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is out of range, or the data do not suit the method.
    #[error(transparent)]
    Data(#[from] uwb_core::Error),
    /// A file does not hold what is needed.
    #[error(transparent)]
    File(#[from] uwb_io::Error),
    /// Values are no amplitudes, or too few to fit.
    #[error(transparent)]
    Fit(#[from] uwb_fit::Error),
    /// The text of a model file was refused.
    #[error(transparent)]
    Model(#[from] crate::model::FileError),
    /// A name is that of no preset and of no file; the text offers similar ones.
    #[error("{0}")]
    NoSuchModel(String),
    /// Options contradict each other, or have no use on this input.
    #[error("{0}")]
    Usage(String),
    /// Another error, with what it is about.
    #[error(fmt = write_about)]
    About {
        /// A file, an area or a step.
        subject: String,
        /// What went wrong there.
        source: Box<Self>,
    },
}

/// Hands the formatter on, so that the alternate form reaches the source.
fn write_about(subject: &str, source: &Error, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(f, "{subject}: ")?;
    source.fmt(f)
}

impl Error {
    /// The same error, after the name of what it is about.
    #[must_use]
    pub fn about(self, subject: impl Display) -> Self {
        Self::About { subject: subject.to_string(), source: Box::new(self) }
    }

    /// The error itself, without what [`Error::about`] added.
    pub fn root(&self) -> &Self {
        match self {
            Self::About { source, .. } => source.root(),
            _ => self,
        }
    }

    /// Whether the job stopped because its [`Progress`](uwb_core::Progress) asked it to.
    pub fn is_cancelled(&self) -> bool {
        match self.root() {
            Self::Data(cause) => *cause == uwb_core::Error::Cancelled,
            Self::File(cause) => cause.kind() == uwb_io::ErrorKind::Cancelled,
            _ => false,
        }
    }

    pub(crate) fn usage(text: &str) -> Self {
        Self::Usage(text.to_owned())
    }

    pub(crate) fn unsuitable(text: impl Into<String>) -> Self {
        uwb_core::Error::Unsuitable(text.into()).into()
    }
}
