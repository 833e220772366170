//! Channel models behind one type, and their simulation.
//!
//! ```
//! use uwb_toolkit::core::render::Band;
//! use uwb_toolkit::model::{Model, Options, Simulation};
//!
//! let model = Model::load("office-nlos")?;
//! let options = Options::default().with_seed(42).with_band(Band::channel(3)?).with_points(201);
//!
//! let sweeps = Simulation::new(&model, &options)?.ensemble(0..100)?;
//! assert_eq!((sweeps.responses().count(), sweeps.responses().points()), (100, 201));
//! # Ok::<(), uwb_toolkit::Error>(())
//! ```

pub(crate) mod autoregression;
mod catalogue;
pub(crate) mod dispersive;
mod file;
pub(crate) mod gscm;
mod kind;
mod outdoor;
pub(crate) mod paths;
mod pulse;
mod registration;
mod registry;
mod room;
mod simulation;
mod standard;
pub(crate) mod taps;

use std::sync::Arc;

pub use catalogue::{Catalogue, Entry, Listing};
pub use file::FileError;
use kind::{Kind, Source};
pub use outdoor::{OutdoorOverview, read_route};
pub use pulse::{centred_pulse, read_pulse};
pub use simulation::{
    Axis, Domain, Generator, Link, Normalization, Options, Realization, Received, Simulation, Summary,
    Transmission, indices,
};
use uwb_core::Ray;
use uwb_core::random::stream;
use uwb_core::render::Band;

/// Any channel model: a preset, a model file, or one estimated from measurements. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Model {
    name: String,
    description: String,
    normalization: Normalization,
    kind: Arc<dyn Kind>,
}

impl Model {
    /// A model that is named after its kind.
    fn of_kind(kind: impl Kind) -> Self {
        let (name, normalization) = (kind.key().to_owned(), kind.normalization());
        Self { name, description: String::new(), normalization, kind: Arc::new(kind) }
    }

    /// Reads the text of a model file.
    ///
    /// # Errors
    /// Names the line of bad syntax, an unknown key or an impossible value.
    pub fn from_toml(text: &str) -> Result<Self, FileError> {
        Self::read_by(&Vec::from_iter(registry::readers()), text)
    }

    /// The preset of this name or alias, in any letter case.
    pub fn preset(name: &str) -> Option<Self> {
        let is_named = |known: &str| known.eq_ignore_ascii_case(name);
        registry::presets()
            .find(|preset| is_named(preset.name) || preset.alias.is_some_and(is_named))
            .map(|p| p.model())
    }

    /// Every preset, with its alias if it has one.
    pub fn presets() -> impl Iterator<Item = (Self, Option<&'static str>)> {
        registry::presets().map(|preset| (preset.model(), preset.alias))
    }

    /// The same model under another name and description.
    #[must_use]
    pub fn named(self, name: impl Into<String>, description: impl Into<String>) -> Self {
        Self { name: name.into(), description: description.into(), ..self }
    }

    /// Each realisation by its index, before any scaling; `None` unless it is a model of rays.
    pub(crate) fn ray_lists(&self, seed: u64) -> Option<impl Fn(usize) -> Vec<Ray> + Sync> {
        let Source::Rays(kind) = self.kind.source() else { return None };
        Some(move |index: usize| {
            let mut rays = Vec::new();
            kind.generate(&mut stream(seed, index as u64), &mut rays);
            rays
        })
    }

    /// The name that simulated files record.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A line for people; it may be empty.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The `kind` of its model file, such as `saleh-valenzuela`.
    pub fn kind(&self) -> &'static str {
        self.kind.key()
    }

    /// The band that is simulated unless another is asked for.
    pub fn band(&self) -> Band {
        self.kind.band()
    }
}
