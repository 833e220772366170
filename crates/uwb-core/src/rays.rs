//! The ray: what every path-based model produces.

use crate::Complex64;

/// One propagation path. A realisation of a model is a slice of these.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Ray {
    /// Time of arrival.
    pub delay_s: f64,
    /// Amplitude gain: the path contributes `gain · exp(−j2πf · delay_s)`.
    pub gain: Complex64,
    /// The cluster that it belongs to, counted from 0 within its realisation.
    pub cluster: u32,
}

impl Ray {
    /// A ray with all of its fields.
    #[inline]
    pub const fn new(delay_s: f64, gain: Complex64, cluster: u32) -> Self {
        Self { delay_s, gain, cluster }
    }
}
