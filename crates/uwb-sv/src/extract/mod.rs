//! From measurements to Λ, λ, Γ and γ.
//!
//! - [`Sounder::fit`] is for band-limited, noisy responses, in which rays are not resolved. It matches the
//!   statistics of the model, seen through the same band and noise, to those measured.
//! - [`from_rays`] and [`Sounder::follow_procedure`] follow Chong's part of the IEEE 802.15.4a measurement
//!   procedure (2004): clusters, the gaps between arrivals, and superimposed decays.
//! - [`ArrivalStatistics`] sets those gaps and the clusters' powers beside a model's.
//!
//! ```
//! use uwb_sv::{Preset, extract};
//!
//! let lists: Vec<_> = (0..200).map(|index| Preset::Cm1.model().realization(1, index)).collect();
//! let extraction = extract::from_rays(&lists, &extract::Procedure::default(), &extract::Silent)?;
//! assert!((extraction.model.parameters().ray_decay_s / 4.3e-9 - 1.0).abs() < 0.02);
//! # Ok::<(), uwb_sv::Error>(())
//! ```

mod amplitudes;
mod arrival_statistics;
mod censored;
mod clusters;
mod finder;
mod gaps;
mod likelihood;
mod mean_profile;
mod noise;
mod procedure;
mod profile;
mod pulse;
mod receiver;
mod regression;
mod results;
mod selection;
mod simulated;
mod single;
mod sounder;
mod space;
mod spectrum;
mod summary;
mod tap_receiver;

pub use arrival_statistics::{ArrivalStatistics, ClusterPowers, GapDistribution, PowerAgainstDelay};
pub use finder::label_clusters;
pub use procedure::from_rays;
pub use results::{Estimates, Extraction, Interval, NakagamiAtDelay};
pub use selection::Procedure;
pub use sounder::Sounder;
pub use uwb_core::{Progress, Silent};

/// The side streams of a seed.
mod purpose {
    /// The bootstrap, and the search for the likelihood's peak.
    pub(super) const INFERENCE: u64 = 1;
    pub(super) const MEASURED_TIMING: u64 = 2;
    pub(super) const SIMULATED_TIMING: u64 = 3;
    pub(super) const NOISE: u64 = 4;
}
