//! Plans for fast Fourier transforms.
//!
//! RustFFT is generic, so each crate that calls its planner compiles all of its algorithms again.
//! These functions are neither generic nor inlined, and the workspace compiles them once.

mod prime;

use std::sync::Arc;

use rustfft::FftPlanner;
pub use rustfft::{Fft, FftDirection};

/// A source of unscaled transforms. Plans from one planner share their tables.
pub struct Planner(Box<dyn FnMut(usize, FftDirection) -> Arc<dyn Fft<f64>> + Send>);

impl Planner {
    /// A planner for the instructions that this processor has.
    #[inline(never)]
    pub fn new() -> Self {
        let mut planner = FftPlanner::new();
        Self(Box::new(move |length, direction| planner.plan_fft(length, direction)))
    }

    /// A transform of `length` points.
    pub fn plan(&mut self, length: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
        match prime::Prime::new(length, direction, |cycle| self.0(cycle, FftDirection::Forward)) {
            Some(prime) => Arc::new(prime),
            None => self.0(length, direction),
        }
    }

    /// The transform with the kernel `exp(−j2πkn/N)`.
    pub fn forward(&mut self, length: usize) -> Arc<dyn Fft<f64>> {
        self.plan(length, FftDirection::Forward)
    }

    /// The transform with the kernel `exp(+j2πkn/N)`.
    pub fn inverse(&mut self, length: usize) -> Arc<dyn Fft<f64>> {
        self.plan(length, FftDirection::Inverse)
    }
}

impl Default for Planner {
    fn default() -> Self {
        Self::new()
    }
}
