//! Ctrl-C, termination and hang-up: each ends the run and leaves no half-written file.

/// The exit code after a signal, as shells have it for Ctrl-C.
const INTERRUPTED: i32 = 130;

fn stop() {
    uwb_toolkit::io::discard_unfinished_outputs();
    std::process::exit(INTERRUPTED);
}

#[cfg(not(unix))]
pub(crate) fn handle() -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(stop)?)
}

/// `nohup` has the hang-up ignored. The handler would undo that, so the signal is blocked instead.
#[cfg(unix)]
pub(crate) fn handle() -> anyhow::Result<()> {
    use nix::sys::signal::{SigSet, Signal};

    let is_hang_up_ignored = match ignored_signals() {
        Some(mask) => mask >> (Signal::SIGHUP as u32 - 1) & 1 == 1,
        // Without that list, all that can be learnt is whether any of the three signals is ignored.
        None if ctrlc::try_set_handler(stop).is_ok() => return Ok(()),
        None => true,
    };
    if is_hang_up_ignored {
        SigSet::from(Signal::SIGHUP).thread_block()?;
    }
    Ok(ctrlc::set_handler(stop)?)
}

/// A bit for each signal that this process ignores, as Linux lists them.
#[cfg(unix)]
fn ignored_signals() -> Option<u128> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    u128::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16).ok()
}
