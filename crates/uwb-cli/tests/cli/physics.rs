//! `extract paths` and `body`.
