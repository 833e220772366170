//! What a kind of model hands to the registry.

use super::Model;
pub(super) use super::file::Reader;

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
