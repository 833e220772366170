//! Readers and writers for radio channel measurements.
