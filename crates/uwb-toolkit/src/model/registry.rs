//! Every kind of model and every preset.

use super::file::Document;
use super::{FileError, Model, autoregression, dispersive, gscm, paths, room, standard, taps};

/// How to read the model files of one kind.
pub(super) struct Reader {
    pub(super) key: &'static str,
    pub(super) read: fn(&Document<'_>) -> Result<Model, FileError>,
}

pub(super) struct Preset {
    pub(super) name: &'static str,
    pub(super) alias: Option<&'static str>,
    pub(super) description: &'static str,
    pub(super) build: fn() -> Model,
}

impl Preset {
    pub(super) fn model(&self) -> Model {
        (self.build)().named(self.name, self.description)
    }
}

pub(super) fn readers() -> impl Iterator<Item = &'static Reader> {
    [
        standard::KINDS,
        gscm::KINDS,
        taps::KINDS,
        dispersive::KINDS,
        paths::KINDS,
        autoregression::KINDS,
        room::KINDS,
    ]
    .into_iter()
    .flatten()
}

pub(super) fn presets() -> impl Iterator<Item = &'static Preset> {
    [standard::PRESETS, gscm::PRESETS, dispersive::PRESETS].into_iter().flatten()
}
