//! `uwb info` and `uwb convert`.

use crate::console::Console;

#[derive(clap::Subcommand)]
pub(crate) enum Command {}

impl Command {
    pub(crate) fn run(self, _console: &Console) -> anyhow::Result<()> {
        match self {}
    }
}
