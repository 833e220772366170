//! The outdoor geometry-based model.

use super::registry::{Preset, Reader};

pub(super) const KINDS: &[Reader] = &[];
pub(super) const PRESETS: &[Preset] = &[];
