//! The report's files, against the results that they show.

mod analysis;
mod body;
mod folder;
mod models;
mod page;
mod sites;
mod support;
