//! Line of sight or not.

mod accuracy;
mod classifier;
mod features;
mod repeats;

pub use accuracy::{Accuracy, cross_validate};
pub use classifier::{Classifier, Example, Term};
pub use features::{Feature, Features};
pub(crate) use repeats::{outline, repeated_share};
