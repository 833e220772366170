//! The choices of [`prepare`](crate::prepare).

use std::str::FromStr;

use uwb_core::{Error, Window};

/// Whether responses are shifted so that their first paths lie at delay 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alignment {
    /// Chip frames are, having no common clock. Other responses stay where they are, but
    /// statistics allow for time origins that plainly differ.
    #[default]
    ChipFrames,
    /// All are.
    FirstPath,
    /// None are.
    None,
}

/// How responses are scaled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Normalisation {
    /// They keep their level.
    #[default]
    None,
    /// Each to unit energy, which takes out shadowing and some of the fading.
    Response,
    /// All by one factor, to unit mean energy.
    Ensemble,
}

/// What is done where the responses' levels differ by more than fading explains.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Levels {
    /// They are taken out of the [`SmallScale`](crate::SmallScale) view, unless a
    /// [`Normalisation`] has been chosen.
    #[default]
    Remove,
    /// They stay.
    Keep,
}

/// What is done about noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// Cut to the taps above the floor, and take delay statistics from the first path, net of noise.
    #[default]
    Remove,
    /// Keep every tap, and take delay statistics from the first tap.
    Keep,
}

/// The defaults give sensible figures on measured data.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// By default Hann for sweeps, and for impulse responses that are their plain inverse
    /// transform; none for others.
    pub window: Option<Window>,
    /// Keep only the taps between these delays, before anything else is decided.
    pub gate_s: Option<(f64, f64)>,
    /// See [`Alignment`].
    pub alignment: Alignment,
    /// See [`Normalisation`].
    pub normalisation: Normalisation,
    /// See [`Levels`].
    pub levels: Levels,
    /// See [`Noise`].
    pub noise: Noise,
    /// Leave taps this far under a response's strongest out of its delay statistics. Fits and
    /// covariances keep them: a cut would censor their distributions.
    pub threshold_db: Option<f64>,
    pub(crate) as_recorded: bool,
}

impl Options {
    /// No processing at all, for comparing with a textbook formula. Real samples stay real, and
    /// chip frames as they were logged.
    pub fn raw() -> Self {
        let window = Some(Window::Rectangular);
        Self { window, alignment: Alignment::None, noise: Noise::Keep, as_recorded: true, ..Self::default() }
    }

    /// Whether these options began as [`Options::raw`].
    pub fn is_raw(&self) -> bool {
        self.as_recorded
    }

    /// With this window.
    #[must_use]
    pub fn with_window(self, window: Window) -> Self {
        Self { window: Some(window), ..self }
    }

    /// With only the taps between these delays.
    #[must_use]
    pub fn with_gate_s(self, from_s: f64, to_s: f64) -> Self {
        Self { gate_s: Some((from_s, to_s)), ..self }
    }

    /// With this alignment.
    #[must_use]
    pub fn with_alignment(self, alignment: Alignment) -> Self {
        Self { alignment, ..self }
    }

    /// With this scaling and no other: even [`Normalisation::None`] sets [`Levels::Keep`].
    #[must_use]
    pub fn with_normalisation(self, normalisation: Normalisation) -> Self {
        Self { normalisation, levels: Levels::Keep, ..self }
    }

    /// With this treatment of levels that differ.
    #[must_use]
    pub fn with_levels(self, levels: Levels) -> Self {
        Self { levels, ..self }
    }

    /// With this treatment of noise.
    #[must_use]
    pub fn with_noise(self, noise: Noise) -> Self {
        Self { noise, ..self }
    }

    /// With delay statistics cut this far under each response's strongest tap.
    #[must_use]
    pub fn with_threshold_db(self, threshold_db: f64) -> Self {
        Self { threshold_db: Some(threshold_db), ..self }
    }
}

/// Reads `chip-frames`, `first-path` or `none`.
impl FromStr for Alignment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let names =
            [("chip-frames", Self::ChipFrames), ("first-path", Self::FirstPath), ("none", Self::None)];
        named("alignment", text, &names)
    }
}

/// Reads `none`, `response` (or `realization`) or `ensemble`.
impl FromStr for Normalisation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let names = [("none", Self::None), ("response", Self::Response), ("ensemble", Self::Ensemble)];
        match spelling(text).as_str() {
            "realization" | "realisation" => Ok(Self::Response),
            _ => named("normalisation", text, &names),
        }
    }
}

/// Reads `remove` or `keep`.
impl FromStr for Levels {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        named("treatment of levels", text, &[("remove", Self::Remove), ("keep", Self::Keep)])
    }
}

/// Reads `remove` or `keep`.
impl FromStr for Noise {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        named("treatment of noise", text, &[("remove", Self::Remove), ("keep", Self::Keep)])
    }
}

/// Letter case, and `_` for `-`, make no difference.
fn spelling(text: &str) -> String {
    text.trim().to_ascii_lowercase().replace('_', "-")
}

fn named<T: Copy>(what: &str, text: &str, names: &[(&str, T)]) -> Result<T, Error> {
    let known = names.iter().find(|(name, _)| *name == spelling(text));
    known.map(|&(_, choice)| choice).ok_or_else(|| {
        let choices = Vec::from_iter(names.iter().map(|&(name, _)| name)).join(", ");
        Error::Unsuitable(format!("unknown {what} {text:?}: choose from {choices}"))
    })
}
