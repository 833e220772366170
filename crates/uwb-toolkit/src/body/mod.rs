//! Propagation around the body.
