//! The choices of [`prepare`](crate::prepare).

use uwb_core::Window;

/// What a receiver chip reported beside one response.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The tap, with its fraction, at which the first path's leading edge lies.
    pub first_path_index: Option<f64>,
    /// The number of preamble symbols that were summed.
    pub accumulation_count: Option<u32>,
}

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
}
