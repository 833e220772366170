//! How a long computation tells its caller where it is, without printing.

/// A listener to the progress of a computation. `advance` may be called from several threads.
pub trait Progress: Sync {
    /// A stage of `total` units of work begins, and the one before it has ended.
    fn begin(&self, stage: &str, total: u64);
    /// `units` more of the current stage are done.
    fn advance(&self, units: u64);
}

/// The listener that ignores everything.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Progress for Silent {
    fn begin(&self, _stage: &str, _total: u64) {}
    fn advance(&self, _units: u64) {}
}
