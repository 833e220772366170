//! The error of the pipelines that join several crates.

/// Why an analysis or an extraction failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is out of range, or the data do not suit the method.
    #[error(transparent)]
    Data(#[from] uwb_core::Error),
    /// A file does not hold what is needed.
    #[error(transparent)]
    File(#[from] uwb_io::Error),
}
