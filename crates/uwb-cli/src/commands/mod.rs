//! The subcommands.

mod analyze;
mod body;
mod convert;
mod extract;
mod fit;
mod info;
mod path_loss;
mod plan;
mod range;
mod simulation;

use clap::Subcommand;

use crate::console::Console;

#[derive(Subcommand)]
pub(crate) enum Command {
    Analyze(Box<analyze::Arguments>),
    Fit(fit::Arguments),
    Info(Box<info::Arguments>),
    Convert(Box<convert::Convert>),
    Prepare(Box<convert::Prepare>),
    #[command(flatten)]
    Simulation(simulation::Command),
    /// Estimate a model from measurements
    #[command(subcommand, after_help = "Example:\n  uwb extract sv room/ -o room.toml")]
    Extract(extract::Command),
    Pathloss(Box<path_loss::Arguments>),
    Range(Box<range::Arguments>),
    Plan(Box<plan::Arguments>),
    Body(Box<body::Arguments>),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  uwb completions bash > ~/.local/share/bash-completion/completions/uwb"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> anyhow::Result<()> {
        match self {
            Self::Analyze(arguments) => arguments.run(console),
            Self::Fit(arguments) => arguments.run(console),
            Self::Info(arguments) => arguments.run(console),
            Self::Convert(arguments) => arguments.run(console),
            Self::Prepare(arguments) => arguments.run(console),
            Self::Simulation(command) => command.run(console),
            Self::Extract(command) => command.run(console),
            Self::Pathloss(arguments) => arguments.run(console),
            Self::Range(arguments) => arguments.run(console),
            Self::Plan(arguments) => arguments.run(console),
            Self::Body(arguments) => arguments.run(console),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut crate::command(), "uwb", &mut script);
                console.print(&script)
            }
        }
    }
}
