//! Paths with their own frequency response.

use super::registry::Reader;

pub(super) const KINDS: &[Reader] = &[];
