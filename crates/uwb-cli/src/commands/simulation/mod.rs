//! `uwb models`, `uwb simulate` and `uwb apply`.

mod apply;
mod channel;
mod geometry;
mod models;
mod simulate;

use std::path::Path;

use crate::console::{Console, Usage};
pub(super) use channel::channel as parse_channel;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the preset models, or print one as a model file
    #[command(after_help = "Example:\n  uwb models 4a-cm3 > my.toml")]
    Models(models::Arguments),
    /// Draw channels from a preset or a model file
    #[command(after_help = "Example:\n  uwb simulate office-nlos -n 1000 --channel 3 --taps -o channels.npz")]
    Simulate(Box<simulate::Arguments>),
    /// Pass a waveform through one realisation of a model
    #[command(
        after_help = "Example:\n  uwb apply 4a-cm1 burst.npy --sample-period 1ns --channel 5 --snr 20dB -o received.npz"
    )]
    Apply(Box<apply::Arguments>),
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> anyhow::Result<()> {
        match self {
            Self::Models(arguments) => arguments.run(console),
            Self::Simulate(arguments) => arguments.run(console),
            Self::Apply(arguments) => arguments.run(console),
        }
    }
}

fn require_output(output: Option<&Path>, console: &Console) -> Result<(), Usage> {
    if output.is_some() || console.json() {
        return Ok(());
    }
    Err(Usage("give -o FILE, ending in .npz, .mat or .csv, or --json for the summary alone".to_owned()))
}
