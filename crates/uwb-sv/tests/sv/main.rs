//! The generator against the distributions that define it, and extraction against planted models.

mod extraction;
mod generator;
