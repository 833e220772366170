//! Sweeps from an autoregression in frequency.

use super::registry::Reader;

pub(super) const KINDS: &[Reader] = &[];
