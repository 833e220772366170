//! What a kind of model hands to the registry.

use super::file::Document;
use super::{FileError, Model};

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
