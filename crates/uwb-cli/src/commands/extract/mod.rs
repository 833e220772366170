//! `uwb extract`.

mod gscm;
mod paths;
mod statistical;

use clap::Subcommand;

use crate::console::Console;

#[derive(Subcommand)]
pub(crate) enum Command {
    #[command(flatten)]
    Statistical(statistical::Command),
    #[command(flatten)]
    Gscm(gscm::Command),
    #[command(flatten)]
    Paths(paths::Command),
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> anyhow::Result<()> {
        match self {
            Self::Statistical(command) => command.run(console),
            Self::Gscm(command) => command.run(console),
            Self::Paths(command) => command.run(console),
        }
    }
}
