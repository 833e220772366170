#![doc = include_str!("../README.md")]

mod columns;
mod criterion;
mod ranking;
mod summary;

pub use criterion::{Criterion, differences, weights};
pub use ranking::{Candidates, RankedFit, Ranking};
pub use summary::{FamilySummary, summarize};
pub use uwb_core::{Complex64, Progress, Responses, Silent, random};
pub use uwb_fit::{Distribution, Error, Family, Fit, Parameters};
