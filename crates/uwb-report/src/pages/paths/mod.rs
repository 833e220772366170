//! The page of estimated paths.
