//! Estimating the parameters from measurements.
