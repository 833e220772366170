//! What to analyse, and how.

use std::fmt;

use uwb_aic::Candidates;
use uwb_eigen::freedom;

/// A part of the analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Section {
    /// The power delay profile and delay statistics.
    Delay,
    /// The families ranked on each tap. Without phase, [`Section::Tones`] stands in for it.
    Fading,
    /// Degrees of freedom against bandwidth.
    Eigen,
    /// Ergodic and outage capacity.
    Capacity,
    /// Goodness-of-fit tests and Q-Q plots.
    Tests,
    /// The families ranked on each tone, and on all tones pooled.
    Tones,
    /// Kernel densities of magnitude and phase, and tests of uniform phase.
    Density,
    /// The maximum-entropy autoregression over tones.
    MaximumEntropy,
    /// Time variation; needs [`Options::interval_s`].
    Doppler,
}

impl Section {
    /// The quick and general ones.
    pub const DEFAULT: &[Self] = &[Self::Delay, Self::Fading, Self::Eigen, Self::Capacity];

    /// Every section.
    pub const ALL: &[Self] = &[
        Self::Delay,
        Self::Fading,
        Self::Eigen,
        Self::Capacity,
        Self::Tests,
        Self::Tones,
        Self::Density,
        Self::MaximumEntropy,
        Self::Doppler,
    ];

    /// Its key in the results, and its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Delay => "delay",
            Self::Fading => "fading",
            Self::Eigen => "eigen",
            Self::Capacity => "capacity",
            Self::Tests => "tests",
            Self::Tones => "tones",
            Self::Density => "density",
            Self::MaximumEntropy => "maxent",
            Self::Doppler => "doppler",
        }
    }

    /// Whether it has nothing to say without impulse responses.
    pub(super) fn needs_taps(self) -> bool {
        !matches!(self, Self::Capacity | Self::Tones)
    }
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The settings of [`analyze`](super::analyze).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// [`Section::DEFAULT`] unless changed.
    pub sections: Vec<Section>,
    /// Window, alignment, normalisation and noise.
    pub preparation: uwb_sounding::Options,
    /// The families and the criterion.
    pub candidates: Candidates,
    /// Bandwidths and energy fractions, and the seed of the simulated reference.
    pub freedom: freedom::Options,
    /// For capacity: 10 dB by default.
    pub snr_db: f64,
    /// The most taps that the fit tests run on, evenly spread: 48 by default.
    pub tested_points: usize,
    /// Draws of each bootstrap: 199 by default.
    pub bootstrap_draws: usize,
    /// The order of the autoregression; by default that of minimum description length.
    pub order: Option<usize>,
    /// The time between successive responses.
    pub interval_s: Option<f64>,
    /// The seed of the bootstrap and of capacity's uncorrelated model.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            sections: Section::DEFAULT.to_vec(),
            preparation: Default::default(),
            candidates: Default::default(),
            freedom: Default::default(),
            snr_db: 10.0,
            tested_points: 48,
            bootstrap_draws: 199,
            order: None,
            interval_s: None,
            seed: 0,
        }
    }
}
