//! Measured taps: a mean with a Karhunen-Loève basis, or Ricean taps.

use super::registry::Reader;

pub(super) const KINDS: &[Reader] = &[];
