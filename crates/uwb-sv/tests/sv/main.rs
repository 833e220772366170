//! The generator against the distributions that define it, and extraction against planted models.

#[cfg(feature = "extract")]
mod extraction;
mod generator;
