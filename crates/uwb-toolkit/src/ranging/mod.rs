//! Ranges from responses, and their errors.
