//! How a long computation tells its caller where it is, without printing.

use crate::Error;

/// A listener to the progress of a computation. `advance` may be called from several threads.
pub trait Progress: Sync {
    /// A stage of `total` units of work begins, and the one before it has ended.
    fn begin(&self, stage: &str, total: u64);
    /// `units` more of the current stage are done.
    fn advance(&self, units: u64);
    /// Whether the computation should stop. It is asked often, so it has to be cheap.
    fn is_cancelled(&self) -> bool {
        false
    }
    /// The form of [`is_cancelled`](Self::is_cancelled) that suits `?`.
    ///
    /// # Errors
    /// [`Error::Cancelled`] if the computation should stop.
    fn check(&self) -> Result<(), Error> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// The listener that ignores everything.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Progress for Silent {
    fn begin(&self, _stage: &str, _total: u64) {}
    fn advance(&self, _units: u64) {}
}
