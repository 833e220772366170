//! The report's files, against the results that they show.

mod folder;
mod support;
