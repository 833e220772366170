//! The page that compares an extracted model with its measurement.
