//! Finding a model by its name or file, and listing the presets.

use std::path::Path;

use serde::Serialize;
use uwb_core::Note;
use uwb_core::render::Band;
use uwb_io::Provenance;

use super::Model;
use crate::{Error, RESULTS_FORMAT_VERSION};

/// The longest model file that is copied into what it simulates.
const MAX_RECORDED_BYTES: usize = 1 << 16;
/// The most presets that are offered in place of an unknown name.
const MAX_OFFERED: usize = 6;

/// A line of the [`Catalogue`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// The preset's name.
    pub name: String,
    /// Its other name.
    pub alias: Option<&'static str>,
    /// The `kind` of its model file.
    pub kind: &'static str,
    /// Its own band.
    pub band_hz: Band,
    /// A line for people.
    pub description: String,
}

/// Every preset.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Catalogue {
    format_version: u32,
    warnings: Vec<Note>,
    /// In the order of [`Model::presets`].
    pub models: Vec<Entry>,
}

/// One model in full.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listing {
    format_version: u32,
    warnings: Vec<Note>,
    /// Its name.
    pub name: String,
    /// The `kind` of its model file.
    pub kind: &'static str,
    /// The text of that file.
    pub toml: String,
}

impl Model {
    /// The preset of this name, or else the model file at this path. A file that has a preset's name
    /// but not its parameters is renamed "NAME (edited)", so that no result claims a standard falsely.
    ///
    /// # Errors
    /// Fails for a name that is neither, and as [`Model::from_toml`].
    pub fn load(name: impl AsRef<Path>) -> Result<Self, Error> {
        let name = name.as_ref();
        if let Some(preset) = name.to_str().and_then(Self::preset) {
            return Ok(preset);
        }
        if !name.exists() {
            return Err(no_such_model(name));
        }
        let model = Self::from_toml(&uwb_io::read_text(name)?);
        Ok(model.map_err(|error| Error::from(error).about(name.display()))?.marked_if_edited())
    }

    /// The same model, renamed as [`Model::load`] does if it only has the name of a preset.
    #[must_use]
    pub fn marked_if_edited(self) -> Self {
        if Self::preset(&self.name).is_some_and(|preset| preset.to_toml() != self.to_toml()) {
            return Self { name: format!("{} (edited)", self.name), ..self };
        }
        self
    }

    /// What a file of its realisations from `first` on records. A preset goes by its name, and any
    /// other model by its text, which then reproduces the file.
    pub fn provenance(&self, seed: u64, first: u64) -> Provenance {
        let text = self.to_toml();
        let is_preset = Self::preset(&self.name).is_some_and(|preset| preset.to_toml() == text);
        let is_named = is_preset || text.len() > MAX_RECORDED_BYTES;
        Provenance::simulated(if is_named { &self.name } else { &text }, seed, first)
    }

    /// The presets, as a result.
    pub fn catalogue() -> Catalogue {
        let entry = |(model, alias): (Self, _)| Entry {
            alias,
            kind: model.kind(),
            band_hz: model.band(),
            name: model.name,
            description: model.description,
        };
        let models = Self::presets().map(entry).collect();
        Catalogue { format_version: RESULTS_FORMAT_VERSION, warnings: Vec::new(), models }
    }

    /// This model, as a result.
    pub fn listing(&self) -> Listing {
        Listing {
            format_version: RESULTS_FORMAT_VERSION,
            warnings: Vec::new(),
            name: self.name.clone(),
            kind: self.kind(),
            toml: self.to_toml(),
        }
    }
}

fn no_such_model(name: &Path) -> Error {
    let wanted = name.to_string_lossy().to_lowercase();
    let names = Model::presets().flat_map(|(model, alias)| [Some(model.name), alias.map(str::to_owned)]);
    let similar = Vec::from_iter(names.flatten().filter(|known| known.contains(&wanted)).take(MAX_OFFERED));
    let offer = if similar.is_empty() { String::new() } else { format!(", such as {}", similar.join(", ")) };
    let name = name.display();
    Error::NoSuchModel(format!(
        "{name} is neither a file nor a preset; `uwb models` lists the presets{offer}"
    ))
}
