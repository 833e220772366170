//! `models`, `simulate` and `apply`.
