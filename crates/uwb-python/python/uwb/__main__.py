"""The `uwb` command."""

import signal
import sys

from uwb._native import run_command


def main() -> int:
    """Runs the command line, and returns its exit code."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        # The command has a handler of its own, which removes half-written files.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(["uwb", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
