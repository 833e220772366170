//! The options that say where along a rail the responses were taken.

use std::path::PathBuf;

use uwb_toolkit::analysis::Positions;

use crate::units;

#[derive(clap::Args)]
#[command(next_help_heading = "Positions on a rail")]
pub(crate) struct Rail {
    /// The step between positions [default: the input's position_m]
    #[arg(long, value_name = "D", value_parser = units::length_m)]
    spacing: Option<f64>,
    /// The sweeps on each rail [default: all]
    #[arg(long, value_name = "N", requires = "spacing")]
    per_rail: Option<usize>,
    /// A file of the positions along one rail, in metres
    #[arg(long, value_name = "FILE", conflicts_with = "spacing")]
    positions: Option<PathBuf>,
}

impl Rail {
    /// `None` if no option gives them.
    pub(crate) fn positions(&self) -> anyhow::Result<Option<Positions>> {
        let spaced = self.spacing.map(|spacing_m| Positions::Spaced { spacing_m, per_rail: self.per_rail });
        Ok(self.positions.as_deref().map(Positions::read).transpose()?.or(spaced))
    }
}
