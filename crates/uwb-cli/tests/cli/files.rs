//! `info` and `convert`.
