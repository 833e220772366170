//! The `uwb` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(uwb_cli::run(std::env::args_os()))
}
