//! The `uwb` command: arguments, progress and exit codes.

mod commands;
mod console;
mod hints;
mod input;
mod preparation;
mod processing;
mod units;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::Parser;

use crate::console::{Console, Usage};

/// The exit code after Ctrl-C, as shells have it.
const INTERRUPTED: i32 = 130;

/// Analyse, model and simulate ultra-wideband radio channels.
#[derive(Parser)]
#[command(
    name = "uwb",
    version,
    max_term_width = 110,
    after_help = "Example:\n  uwb analyze sweeps/ -o report"
)]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,
    /// Print the results as JSON, and write files only if -o is given
    #[arg(long, global = true, help_heading = "General")]
    json: bool,
    /// Threads to use; results do not depend on it [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = thread_count, help_heading = "General")]
    threads: Option<NonZeroUsize>,
}

fn thread_count(text: &str) -> Result<NonZeroUsize, String> {
    let count = text.parse().ok().filter(|count: &NonZeroUsize| count.get() <= 1024);
    count.ok_or_else(|| "give a whole number from 1 to 1024".to_owned())
}

fn run(arguments: Arguments) -> anyhow::Result<()> {
    let threads = arguments.threads.map_or(0, NonZeroUsize::get);
    rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global()?;
    ctrlc::set_handler(|| {
        uwb_toolkit::io::discard_unfinished_outputs();
        std::process::exit(INTERRUPTED);
    })?;
    arguments.command.run(&Console::new(arguments.json))
}

fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()) else {
        return ExitCode::SUCCESS;
    };
    console::print_error(&error);
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
