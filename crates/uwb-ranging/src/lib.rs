#![doc = include_str!("../README.md")]

mod arrival;
mod errors;
mod filter;
mod noise;
mod numeric;
mod pulse;
mod receiver;
mod sight;
mod survey;

pub use arrival::{Arrivals, Estimator};
pub use errors::{Errors, Interval};
pub use pulse::{Pulse, Shape};
pub use receiver::{Options, Receiver};
pub use sight::{Accuracy, Classifier, Example, Feature, Features, Term, cross_validate};
