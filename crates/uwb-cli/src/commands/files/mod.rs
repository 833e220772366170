//! `uwb info`, `uwb convert` and `uwb prepare`.

mod convert;
mod info;

use crate::console::Console;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Info(info::Arguments),
    Convert(convert::Convert),
    Prepare(convert::Prepare),
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> anyhow::Result<()> {
        match self {
            Self::Info(arguments) => arguments.run(console),
            Self::Convert(arguments) => arguments.run(console),
            Self::Prepare(arguments) => arguments.run(console),
        }
    }
}
