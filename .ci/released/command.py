"""Holds the command to the options and JSON keys of a release.

    python3 command.py check PATH/TO/uwb             # against every list here
    python3 command.py record PATH/TO/uwb VERSION    # writes options-VERSION.txt and keys-VERSION.txt

The keys are those of the runs in runs.txt. The tests of uwb-cli hold those of fixtures/released/1/results.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
# The command reads its arguments in order and stops at this one, so nothing runs.
UNKNOWN = "--no-such-option"
# An option is listed with the first of these that it takes.
SAMPLE_VALUES = ["0.5", "2", "1ns", "1GHz", "1m", "10dB", "1ns:2ns", "1GHz:2GHz", "S21"]


def is_accepted(uwb: str, line: str) -> bool:
    run = subprocess.run([uwb, *line.split(), UNKNOWN], capture_output=True, text=True, check=False)
    return f"unexpected argument '{UNKNOWN}'" in run.stderr


def options(uwb: str, command: str = "") -> Iterator[str]:
    """Each command with each of its options; an option that takes names, with each name."""
    text = subprocess.run([uwb, *command.split(), "--help"], capture_output=True, text=True, check=True).stdout
    for listing in re.findall(r"^Commands:\n(.*?)\n\n", text, re.MULTILINE | re.DOTALL):
        for name in re.findall(r"^  (\w+)", listing, re.MULTILINE):
            if name != "help":
                yield from options(uwb, f"{command} {name}".strip())
    for entry in re.split(r"\n(?= {2,6}-\w, --| {6}--)", text)[1:]:
        if not (usage := re.match(r" +(?:(-\w), )?(--[\w-]+)( <)?", entry)):
            continue
        short, long, takes_value = usage.groups()
        suffixes = [""]
        if takes_value:
            sample = next(([value] for value in SAMPLE_VALUES if is_accepted(uwb, f"{command} {long}={value}")), [])
            takes_any = is_accepted(uwb, f"{command} {long}=nonsense")
            names = [] if takes_any else sorted(set(re.findall(r"\b[a-z][a-z0-9-]+", entry)))
            suffixes = [f"={value}" for value in sample + names]
        for option in filter(None, [long, short]):
            lines = [f"{command} {option}{suffix}".strip() for suffix in suffixes]
            accepted = [line for line in lines if is_accepted(uwb, line)]
            if not accepted and long not in ("--help", "--version"):
                sys.exit(f"No value was found for {command} {option}: add one to SAMPLE_VALUES.")
            yield from accepted


def keys_in(value: object, place: str) -> Iterator[str]:
    """Each key's path, over all the elements of every list."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield f"{place}.{key}"
            yield from keys_in(member, f"{place}.{key}")
    elif isinstance(value, list):
        for element in value:
            yield from keys_in(element, f"{place}[]")


def keys(uwb: str) -> set[str]:
    found: set[str] = set()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "fixtures").symlink_to(HERE.parents[1] / "fixtures")
        (scratch / "campaign.toml").write_bytes((HERE.parent / "campaign.toml").read_bytes())
        for run_name, line in (line.split(": uwb ") for line in lines_of(HERE / "runs.txt")):
            run = subprocess.run(
                [uwb, *line.split(), "--json"], cwd=scratch, capture_output=True, text=True, check=False
            )
            if run.returncode != 0:
                sys.exit(f"uwb {line}\n{run.stderr}")
            found.update(keys_in(json.loads(run.stdout), run_name))
        for file in scratch.glob("*/results.json"):
            found.update(keys_in(json.loads(file.read_text()), f"{file.parent.name}/results.json"))
    return found


def lines_of(*files: Path) -> list[str]:
    return [line for file in files for line in file.read_text().splitlines() if not line.startswith("#")]


def check(uwb: str) -> None:
    released_options = lines_of(*HERE.glob("options-*.txt"))
    released_keys = lines_of(*HERE.glob("keys-*.txt"))
    if not released_options or not released_keys or is_accepted(uwb, "analyze --never-released"):
        sys.exit("This check could not fail: a list is empty, or an unknown option passes.")
    gone = [f"option: uwb {line}" for line in released_options if not is_accepted(uwb, line)]
    gone += [f"key: {key}" for key in sorted(set(released_keys) - keys(uwb))]
    if gone:
        sys.exit("These were released, and are gone:\n" + "\n".join(gone))
    print(f"{len(released_options)} released options and {len(released_keys)} JSON keys are all there")


def record(uwb: str, version: str) -> None:
    for name, lines in [("options", list(options(uwb))), ("keys", sorted(keys(uwb)))]:
        heading = f"# Made by command.py from version {version}. Never edit it."
        (HERE / f"{name}-{version}.txt").write_text("\n".join([heading, *lines, ""]))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["check", program]:
            check(str(Path(program).resolve()))
        case ["record", program, version]:
            record(str(Path(program).resolve()), version)
        case _:
            sys.exit(__doc__)
