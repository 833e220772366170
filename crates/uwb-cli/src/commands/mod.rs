//! The subcommands.

mod analyze;
mod body;
mod extract;
mod files;
mod fit;
mod simulation;

use clap::Subcommand;

use crate::console::Console;

#[derive(Subcommand)]
pub(crate) enum Command {
    Analyze(Box<analyze::Arguments>),
    Fit(fit::Arguments),
    #[command(flatten)]
    Files(files::Command),
    #[command(flatten)]
    Simulation(simulation::Command),
    /// Estimate a model from measurements
    #[command(subcommand, after_help = "Example:\n  uwb extract sv room/ -o room.toml")]
    Extract(extract::Command),
    #[command(flatten)]
    Body(body::Command),
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> anyhow::Result<()> {
        match self {
            Self::Analyze(arguments) => arguments.run(console),
            Self::Fit(arguments) => arguments.run(console),
            Self::Files(command) => command.run(console),
            Self::Simulation(command) => command.run(console),
            Self::Extract(command) => command.run(console),
            Self::Body(command) => command.run(console),
        }
    }
}
