//! What a kind of model has to provide. Normalisation, noise, threads and sampling are not its concern.

use std::any::Any;
use std::fmt::Debug;

use uwb_core::random::Stream;
use uwb_core::render::Band;
use uwb_core::{Complex64, Error, Grid, Note, Ray};

use super::Normalization;

pub(crate) trait Kind: Any + Debug + Send + Sync {
    /// The value of `kind` in a model file.
    fn key(&self) -> &'static str;

    /// The `[parameters]` table of a model file; `toml::Table::try_from` makes it.
    fn parameters(&self) -> Result<toml::Table, toml::ser::Error>;

    /// Remarks that a model file shows beside these keys.
    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }

    fn band(&self) -> Band;

    fn source(&self) -> Source<'_>;

    /// What applies unless the model file or the caller says otherwise.
    fn normalization(&self) -> Normalization {
        Normalization::None
    }

    /// What to warn of when simulating on `band`, which ray lists do not have.
    fn warnings(&self, _band: Option<Band>, _distance_m: Option<f64>) -> Vec<Note> {
        Vec::new()
    }

    /// The site, for the kind that is one: it has its own law of distance, and a sounder.
    fn site(&self) -> Option<&uwb_room::Model> {
        None
    }
}

/// What a kind draws.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Rays(&'a dyn RayKind),
    Sweeps(&'a dyn SweepKind),
    Taps(&'a dyn TapKind),
}

pub(crate) trait RayKind: Sync {
    /// Replaces `rays` with a realisation, in order of delay.
    fn generate(&self, rng: &mut Stream, rays: &mut Vec<Ray>);

    /// The expected `Σ |gain|²`, if it is known exactly.
    fn mean_energy(&self) -> Option<f64>;

    /// κ and f₀ of the amplitude factor `(f/f₀)^−κ` that all rays share.
    fn frequency_law(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn path_gain(&self, _distance_m: f64) -> Result<Option<PathGain>, Error> {
        Ok(None)
    }
}

/// The large-scale gain at one distance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PathGain {
    /// At the f₀ of the frequency law.
    pub(crate) median_db: f64,
    pub(crate) shadowing_db: f64,
    /// What the antennas add to κ.
    pub(crate) antenna_exponent: f64,
}

/// Given a seed and an index, overwrites all the responses of that realisation, row after row.
/// Each thread has its own, which may keep buffers but nothing that changes a result.
pub(crate) type Sampler<'a> = Box<dyn FnMut(u64, u64, &mut [Complex64]) -> Result<(), Error> + Send + 'a>;

pub(crate) trait SweepKind: Sync {
    /// The default tones. Their step also bounds the delays of taps.
    fn tones_hz(&self) -> Grid;

    /// Whether sweeps exist only at that step, though over any number of tones.
    fn has_fixed_step(&self) -> bool {
        false
    }

    fn responses_per_realization(&self) -> usize {
        1
    }

    /// Named values that are stored beside the responses, one for each response of a realisation.
    fn labels(&self) -> Vec<(&'static str, Vec<f64>)> {
        Vec::new()
    }

    /// The expected mean of `|H|²` over these tones, if it is known exactly.
    fn mean_power(&self, _tones_hz: Grid) -> Option<f64> {
        None
    }

    /// May refuse tones that the model cannot give.
    fn sampler(&self, tones_hz: Grid) -> Result<Sampler<'_>, Error>;
}

/// Taps on the kind's own grid, as complex baseband about the centre of its band, which must be
/// `1/step` wide. Other grids within that band are interpolated from them.
pub(crate) trait TapKind: Sync {
    fn delay_s(&self) -> Grid;

    /// Whether the centre of the band is a known carrier, and not just 0.
    fn has_carrier(&self) -> bool;

    /// Overwrites one value for each delay.
    fn generate(&self, rng: &mut Stream, taps: &mut [Complex64]);

    /// The expected `Σ |tap|²`, if it is known exactly.
    fn mean_energy(&self) -> Option<f64>;
}
