//! What to analyse, and how.

use std::fmt;
use std::str::FromStr;

use uwb_aic::Candidates;
use uwb_core::Error;
use uwb_eigen::freedom;

use super::Positions;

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
    /// Directions of arrival; needs [`Options::positions`].
    Angles,
}

impl Section {
    /// The quick and general ones.
    pub const DEFAULT: &[Self] = &[Self::Delay, Self::Fading, Self::Eigen, Self::Capacity];

    /// Every section. Asked for together, they take in [`Section::Angles`] only where positions are known.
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
        Self::Angles,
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
            Self::Angles => "angles",
        }
    }

    /// The sections of a list such as `delay,eigen`, in which `all` stands for [`Section::ALL`].
    ///
    /// # Errors
    /// Lists the names if one is unknown.
    pub fn parse_list(names: &str) -> Result<Vec<Self>, Error> {
        let mut sections = Vec::new();
        for name in names.split(',') {
            if name.trim().eq_ignore_ascii_case("all") {
                sections.extend(Self::ALL);
            } else {
                sections.push(name.parse()?);
            }
        }
        Ok(sections)
    }

    /// Whether it has nothing to say without impulse responses.
    pub(super) fn needs_taps(self) -> bool {
        !matches!(self, Self::Capacity | Self::Tones | Self::Angles)
    }
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Reads what `Display` writes, in any letter case.
impl FromStr for Section {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.iter().find(|section| section.name().eq_ignore_ascii_case(name.trim()));
        known.copied().ok_or_else(|| {
            let names = Vec::from_iter(Self::ALL.iter().map(|section| section.name())).join(", ");
            Error::Unsuitable(format!("unknown section {name:?}: choose from {names}, or all"))
        })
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
    /// Where along a rail they were taken.
    pub positions: Positions,
    /// The seed of the bootstrap and of capacity's uncorrelated model.
    pub seed: u64,
    /// Whether to make the [`ResponseMap`](super::ResponseMap), which only a page needs: yes by default.
    pub response_map: bool,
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
            positions: Positions::default(),
            seed: 0,
            response_map: true,
        }
    }
}

impl Options {
    /// Runs these sections and no others, whatever earlier setters have added.
    #[must_use]
    pub fn with_sections(self, sections: impl IntoIterator<Item = Section>) -> Self {
        Self { sections: sections.into_iter().collect(), ..self }
    }

    /// Sets [`Options::preparation`].
    #[must_use]
    pub fn with_preparation(self, preparation: uwb_sounding::Options) -> Self {
        Self { preparation, ..self }
    }

    /// Sets [`Options::candidates`].
    #[must_use]
    pub fn with_candidates(self, candidates: Candidates) -> Self {
        Self { candidates, ..self }
    }

    /// Sets the number of bandwidths of [`Section::Eigen`].
    #[must_use]
    pub fn with_steps(mut self, steps: usize) -> Self {
        self.freedom.steps = steps;
        self
    }

    /// Sets the energy fractions at which it counts eigenvalues.
    #[must_use]
    pub fn with_fractions(mut self, fractions: Vec<f64>) -> Self {
        self.freedom.fractions = fractions;
        self
    }

    /// Sets [`Options::snr_db`].
    #[must_use]
    pub fn with_snr_db(self, snr_db: f64) -> Self {
        Self { snr_db, ..self }
    }

    /// Sets [`Options::tested_points`].
    #[must_use]
    pub fn with_tested_points(self, tested_points: usize) -> Self {
        Self { tested_points, ..self }
    }

    /// Sets [`Options::bootstrap_draws`].
    #[must_use]
    pub fn with_bootstrap_draws(self, bootstrap_draws: usize) -> Self {
        Self { bootstrap_draws, ..self }
    }

    /// Sets [`Options::order`].
    #[must_use]
    pub fn with_order(self, order: usize) -> Self {
        Self { order: Some(order), ..self }
    }

    /// Sets [`Options::interval_s`], and adds [`Section::Doppler`].
    #[must_use]
    pub fn with_interval_s(self, interval_s: f64) -> Self {
        Self { interval_s: Some(interval_s), ..self }.with_section(Section::Doppler)
    }

    /// Sets [`Options::positions`], and adds [`Section::Angles`].
    #[must_use]
    pub fn with_positions(self, positions: Positions) -> Self {
        Self { positions, ..self }.with_section(Section::Angles)
    }

    /// Sets [`Options::seed`], and that of the simulated reference.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self.freedom.seed = seed;
        self
    }

    /// Sets [`Options::response_map`].
    #[must_use]
    pub fn with_response_map(self, response_map: bool) -> Self {
        Self { response_map, ..self }
    }

    fn with_section(mut self, section: Section) -> Self {
        if !self.sections.contains(&section) {
            self.sections.push(section);
        }
        self
    }
}
