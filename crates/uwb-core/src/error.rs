//! The error of this crate, shared by the numerical crates built on it.

use crate::Quantity;

/// Why a value was refused or a computation could not be done. Indices count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter outside its range.
    #[error("{name} must be {requirement}, but is {got}")]
    Parameter {
        /// The parameter, spelt as in a model file.
        name: &'static str,
        /// What it has to be, such as "finite and positive".
        requirement: &'static str,
        /// What it is.
        got: f64,
    },
    /// Two things that need the same length differ.
    #[error("{what}: expected {expected}, found {found}")]
    Length {
        /// What was counted.
        what: &'static str,
        /// The count that would fit.
        expected: usize,
        /// The count that was given.
        found: usize,
    },
    /// Too little data for the method.
    #[error("too few {what}: at least {needed} are needed, found {found}")]
    TooFew {
        /// What was counted, in the plural.
        what: &'static str,
        /// The least that the method can use.
        needed: usize,
        /// The count that was given.
        found: usize,
    },
    /// A request past a stated limit.
    #[error("too many {what}: {asked:.0} would be needed, and the limit is {limit}")]
    TooMany {
        /// What was counted, in the plural.
        what: &'static str,
        /// The limit.
        limit: usize,
        /// The count asked for, which need not fit an integer.
        asked: f64,
    },
    /// NaN or infinity in the data.
    #[error("response {response}, point {point} (counted from 0) is NaN or infinite")]
    NotFinite {
        /// The row.
        response: usize,
        /// The column.
        point: usize,
    },
    /// An axis that stalls, turns back or is not finite.
    #[error("the axis must be finite and increasing, but point {index} (counted from 0) is {got}")]
    NotIncreasing {
        /// The first offending point.
        index: usize,
        /// Its value.
        got: f64,
    },
    /// An uneven axis where an even one is needed.
    #[error(
        "the grid is uneven: the step after point {index} ({}) is {}, not {}",
        Quantity(*at, unit), Quantity(*step, unit), Quantity(*expected, unit)
    )]
    UnevenGrid {
        /// The point where the first uneven step starts.
        index: usize,
        /// The axis value there.
        at: f64,
        /// That step.
        step: f64,
        /// The step of the points before it.
        expected: f64,
        /// The unit of the axis.
        unit: &'static str,
    },
    /// Ensembles on different axes cannot be combined.
    #[error("the grids differ: {found} against {expected}")]
    GridMismatch {
        /// The first ensemble's axis, in words.
        expected: String,
        /// The other's.
        found: String,
    },
    /// The sweeps hold magnitudes only.
    #[error("the sweeps hold magnitudes only, and without phase there is no impulse response")]
    NoPhase,
    /// The caller's [`Progress`](crate::Progress) asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// A job that is too large for the memory that is available.
    #[error(
        "{job} needs about {:.3} of memory, and {:.3} are available: {remedy}",
        Quantity(*needed_bytes, "B"), Quantity(*available_bytes, "B")
    )]
    OutOfMemory {
        /// What was to be done.
        job: String,
        /// What it would take, beyond what the process holds.
        needed_bytes: f64,
        /// What the process can still take.
        available_bytes: f64,
        /// What to narrow.
        remedy: String,
    },
    /// Valid data on which the method cannot work; the text gives the cause and the remedy.
    #[error("{0}")]
    Unsuitable(String),
}
