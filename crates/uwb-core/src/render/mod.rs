//! From rays to what a receiver sees: sweeps, band-limited taps and filtered waveforms.
//!
//! Rays keep their exact delays. They are spread on a fine grid by a Kaiser-Bessel kernel whose
//! effect is then divided out, which agrees with the direct sum to 1e-10 of `Σ |gain|`.
//!
//! ```
//! use uwb_core::render::{Band, Pulse, Sampling, TapRenderer};
//! use uwb_core::{Complex64, Grid, Ray};
//!
//! let band = Band::channel(5)?;
//! let delay_s = Grid::new(0.0, 1.0 / band.width_hz(), 32)?;
//! let mut renderer = TapRenderer::new(&Sampling::new(delay_s, band, Pulse::Ideal))?;
//!
//! // A path half way between two taps shows equally in both.
//! let mut taps = [Complex64::ZERO; 32];
//! renderer.render(&[Ray::new(10.5 * delay_s.step(), Complex64::ONE, 0)], &mut taps)?;
//! assert!((taps[10] - taps[11]).norm() < 1e-9);
//! # Ok::<(), uwb_core::Error>(())
//! ```

mod analyser;
mod band;
mod filter;
mod gridding;
mod phasor;
mod pulse;
mod quadrature;
mod sweep;
mod taps;

pub use analyser::NetworkAnalyser;
pub use band::Band;
pub use filter::{Doppler, Filter};
pub use phasor::phasor;
pub use pulse::Pulse;
pub use sweep::{SweepRenderer, direct_sum};
pub use taps::{Sampling, Signal, TapRenderer};
