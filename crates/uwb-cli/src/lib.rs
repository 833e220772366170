//! The `uwb` command: arguments, progress and exit codes. Its jobs are those of [`uwb_toolkit`].

mod commands;
mod console;
mod hints;
mod input;
mod preparation;
mod processing;
mod progress;
mod signals;
mod units;

use std::ffi::OsString;
use std::num::NonZeroUsize;

use clap::{CommandFactory, Parser};

use crate::console::{Console, Usage};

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

/// The definition of every subcommand and option, for generating help and completions.
pub fn command() -> clap::Command {
    Arguments::command()
}

/// Runs a command line, the program's name first, and returns the exit code.
///
/// It takes over the process: its signals, its global thread pool, and its exit after a usage error
/// or Ctrl-C. Call it once, from the main thread.
pub fn run(line: impl IntoIterator<Item = OsString>) -> u8 {
    let Err(error) = run_parsed(Arguments::parse_from(line)) else { return 0 };
    console::print_error(&error);
    let is_usage = matches!(hints::root(&error), Some(uwb_toolkit::Error::Usage(_))) || error.is::<Usage>();
    if is_usage { 2 } else { 1 }
}

fn run_parsed(arguments: Arguments) -> anyhow::Result<()> {
    // First, since threads inherit what is blocked.
    signals::handle()?;
    let threads = arguments.threads.map_or(0, NonZeroUsize::get);
    rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global()?;
    arguments.command.run(&Console::new(arguments.json))
}
