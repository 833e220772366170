//! The `uwb` binary, run as a user runs it.

mod extraction;
mod files;
mod geometry;
mod physics;
mod simulation;
mod support;
