//! One function for each job: keywords to options, one call of the toolkit, and the results.

pub(crate) mod analysis;
pub(crate) mod body;
pub(crate) mod distance;
pub(crate) mod extraction;
pub(crate) mod files;
