//! Dispersive paths and on-body propagation at ultra-wide bandwidths.
