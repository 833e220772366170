//! The page of an on-body simulation.
