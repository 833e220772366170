//! The `uwb` binary, run as a user runs it.

mod analysis;
mod campaigns;
mod docs;
mod extraction;
mod files;
mod geometry;
mod labels;
mod layouts;
mod memory;
mod physics;
mod ranging;
mod released;
#[cfg(unix)]
mod safety;
mod simulation;
mod support;
