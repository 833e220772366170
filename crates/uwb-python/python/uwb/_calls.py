"""What every call shares: its progress, and its warnings."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from types import FrameType
from typing import Any, NamedTuple, TypeVar

from uwb import _native

T = TypeVar("T")

_PACKAGE = os.path.dirname(__file__) + os.sep
_BAR_WIDTH = 30
#: A notebook stores every redrawing, so the bar is not redrawn more often than this.
_BAR_INTERVAL_S = 0.25


class Note(NamedTuple):
    """A warning, or a step that was taken: a stable code for programs, and a sentence for people."""

    code: str
    message: str


class UwbWarning(UserWarning):
    """Something that may make a result misleading. Its text starts with its `code`, by which it can be filtered:

    >>> warnings.filterwarnings("ignore", "noise_limited:", uwb.UwbWarning)  # doctest: +SKIP
    """

    @property
    def code(self) -> str:
        """The stable name of the warning, as in the command's JSON."""
        return str(self).partition(":")[0]


#: What a task on a cluster sets, to send warnings to where its user is.
forward: ContextVar[Callable[[UwbWarning], None] | None] = ContextVar("forward", default=None)


def notes(pairs: Iterable[tuple[str, str]]) -> list[Note]:
    return [Note(*pair) for pair in pairs]


def warn(found: Iterable[tuple[str, str]], known: Iterable[Note] = ()) -> None:
    """Warns at the user's own line of each note, but for those that an earlier call has warned of."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    said = set(known)
    send = forward.get()
    for code, message in found:
        if (code, message) not in said:
            warning = UwbWarning(f"{code}: {_native.respell(message)}")
            if send is None:
                warnings.warn(warning, stacklevel=level)
            else:
                send(warning)


class _Bar:
    """One line on standard error, which is wiped when the job ends."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._drawn = -_BAR_INTERVAL_S
        self._length = 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        elapsed = time.monotonic() - self._started
        if elapsed - self._drawn >= _BAR_INTERVAL_S:
            self._drawn = elapsed
            self._show(
                f"{elapsed:4.0f} s |{'#' * (_BAR_WIDTH * done // total):{_BAR_WIDTH}}| {stage}: {100 * done // total}%"
            )

    def close(self) -> None:
        if self._length:
            self._show("", end="\r")

    def _show(self, line: str, end: str = "") -> None:
        print(f"\r{line:{self._length}}", end=end, file=sys.stderr, flush=True)
        self._length = len(line)


def call(job: Callable[..., T], *arguments: object, keywords: Mapping[str, Any]) -> T:
    """Calls a compiled job, which takes its keywords last, with a bar if `progress` is True."""
    progress = keywords.get("progress")
    if callable(progress):
        return job(*arguments, dict(keywords))
    bar = _Bar()
    try:
        return job(*arguments, {**keywords, "progress": bar if progress else None})
    finally:
        bar.close()


def control(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a job's keywords that also apply to reading its input."""
    return {name: keywords[name] for name in ("progress", "threads") if name in keywords}
