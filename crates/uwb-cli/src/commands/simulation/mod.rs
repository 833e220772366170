//! `uwb models`, `uwb simulate` and `uwb apply`.

mod channel;
mod geometry;
mod models;
mod simulate;

use crate::console::Console;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the preset models, or print one as a model file
    #[command(after_help = "Example:\n  uwb models 4a-cm3 > my.toml")]
    Models(models::Arguments),
    /// Draw channels from a preset or a model file
    #[command(after_help = "Example:\n  uwb simulate office-nlos -n 1000 --channel 3 --taps -o channels.npz")]
    Simulate(Box<simulate::Arguments>),
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> anyhow::Result<()> {
        match self {
            Self::Models(arguments) => arguments.run(console),
            Self::Simulate(arguments) => arguments.run(console),
        }
    }
}
