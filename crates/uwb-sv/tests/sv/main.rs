//! The generator against the distributions that define it.

mod generator;
