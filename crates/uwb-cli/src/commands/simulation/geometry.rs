//! The options of `uwb simulate` that only the outdoor geometry model has.

use std::ops::Range;

use uwb_toolkit::model::{Model, Options};

use crate::console::Console;

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Arguments {}

impl Arguments {
    /// The model as these options change it.
    pub(super) fn adjust(&self, model: Model) -> anyhow::Result<Model> {
        Ok(model)
    }

    /// Writes what these options ask for, once the realisations of `indices` have been simulated.
    pub(super) fn write_extras(
        &self,
        _model: &Model,
        _options: &Options,
        _indices: Range<u64>,
        _console: &Console,
    ) -> anyhow::Result<()> {
        Ok(())
    }
}
