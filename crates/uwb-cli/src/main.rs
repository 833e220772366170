//! The `uwb` command.

#[cfg(target_os = "linux")]
mod allocator;

use std::process::ExitCode;

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: allocator::HugePages = allocator::HugePages;

fn main() -> ExitCode {
    ExitCode::from(uwb_cli::run(std::env::args_os()))
}
