//! `extract sv` and `extract taps`.
