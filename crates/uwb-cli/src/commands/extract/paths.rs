//! `uwb extract paths`.

use std::path::PathBuf;

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::extract::paths::extract;
use uwb_toolkit::io::{Batch, Provenance, RayWriter};
use uwb_toolkit::physics::sage::{Criterion, Options, Shape};

use super::Files;
use crate::console::Console;
use crate::input::{Reading, describe};
use crate::processing::Instrument;

#[derive(Clone, Copy, clap::ValueEnum)]
enum CriterionName {
    #[value(alias = "bic")]
    Mdl,
    Aic,
}

/// The delay, gain and decay of each path, by SAGE
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  uwb extract paths sweep.s2p -o paths.toml\n  uwb extract paths room/ --dirac --save-rays rays.npz"
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    files: Files,
    /// Fit plain Dirac paths, with no decay
    #[arg(long)]
    dirac: bool,
    /// What chooses the number of paths
    #[arg(long, value_name = "NAME", default_value = "mdl", ignore_case = true)]
    criterion: CriterionName,
    /// The most paths in one response
    #[arg(long, value_name = "N", default_value_t = Options::default().max_paths)]
    max_paths: usize,
    /// Also write the paths as a ray list (.npz, .mat or .csv), which has no place for decays
    #[arg(long, value_name = "FILE", requires = "dirac")]
    save_rays: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let mut options = Options::default();
        options.max_paths = self.max_paths;
        options.shape = if self.dirac { Shape::Dirac } else { Shape::Dispersive };
        options.criterion = match self.criterion {
            CriterionName::Mdl => Criterion::Mdl,
            CriterionName::Aic => Criterion::Aic,
        };
        let measurement = self.instrument.measure(&self.files.inputs, &self.reading, console)?;
        // Opened first, so that a bad name does not cost the whole estimation.
        let writer = self
            .save_rays
            .as_deref()
            .map(|path| RayWriter::create(path, &Provenance::default()))
            .transpose()?;
        let paths = extract(&measurement, options, console).with_context(|| describe(&self.files.inputs))?;
        console.warn(&paths.warnings);
        let mut batch = Batch::default();
        if let Some(mut writer) = writer {
            (0..).zip(paths.rays()).try_for_each(|(index, rays)| writer.push(index, &rays))?;
            writer.finish_into(&mut batch)?;
        }
        self.files.publish(batch, &paths.model, &paths, |_, _| Ok(Report::of_paths(&paths)), console)
    }
}
