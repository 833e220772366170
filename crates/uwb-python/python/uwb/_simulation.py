"""A model with its options checked, ready to draw from."""

import operator
from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import NDArray

from uwb import _arrays, _native
from uwb._arrays import Path, Reals
from uwb._calls import Note, call, notes, warn
from uwb._options import Control, Sampling
from uwb._rays import RayList, Rays
from uwb._responses import grid, of_parts
from uwb._results import Result

if TYPE_CHECKING:
    from uwb._model import Model


def whole(value: int, name: str, least: int = 0) -> int:
    if not least <= operator.index(value) < 2**64:
        raise ValueError(f"{name} must be a whole number from {least} on, but is {value}")
    return operator.index(value)


class Simulation:
    """What `Model.prepare` returns. Realisation `i` depends on the seed and `i` alone. It can be pickled."""

    model: "Model"
    #: "sweeps", "taps" or "rays".
    domain: str
    #: The tones or taps of a response; 0 for rays.
    points: int
    #: The carrier of baseband taps, if it is known.
    centre_hz: float | None
    #: The rows that one realisation gives: 1, or for example the positions along a rail.
    responses_per_realization: int
    #: False for the sweeps of a sounder that records magnitudes, which are real.
    has_phase: bool
    #: What may make every run misleading.
    warnings: list[Note]

    def __init__(self, model: "Model", **options: Unpack[Sampling]) -> None:
        keywords: dict[str, Any] = dict(options)
        if keywords.get("pulse") is not None and not _arrays.is_path(keywords["pulse"]):
            keywords["pulse"] = _arrays.complexes(_arrays.vector(keywords["pulse"], "pulse"), "pulse").copy()
        self.__setstate__((model, keywords))
        warn(self.warnings)

    def __getstate__(self) -> tuple["Model", dict[str, Any]]:
        return self.model, self._options

    def __setstate__(self, state: tuple["Model", dict[str, Any]]) -> None:
        self.model, self._options = state
        self._native = _native.Simulation(self.model._native, {"threads": 1, **self._options})
        self.domain, self._start, self._step, self.points, self.centre_hz = self._native.axis()
        self.responses_per_realization, has_phase = self._native.layout()
        self.has_phase = has_phase or self.domain != "sweeps"
        self.warnings = notes(self._native.warnings)
        self._has_warned = False

    def __repr__(self) -> str:
        return (
            f"<uwb.Simulation of {self.model.name}: {f'{self.points} points of ' if self.points else ''}{self.domain}>"
        )

    def _axis(self, domain: str) -> Reals:
        if self.domain != domain:
            raise AttributeError(f"this is a simulation of {self.domain}, and not of {domain}")
        return grid(self._start, self._step, self.points)

    @property
    def frequency_hz(self) -> Reals:
        """The tones of sweeps."""
        return self._axis("sweeps")

    @property
    def delay_s(self) -> Reals:
        """The delays of taps."""
        return self._axis("taps")

    def simulate(self, count: int = 100, *, first: int = 0, **options: Unpack[Control]) -> Any:
        """Realisations `first` to `first + count - 1`, as `Sweeps`, `ImpulseResponses` or `Rays` by the domain."""
        indices = whole(first, "first"), whole(count, "count", 1)
        simulated: Any
        if self.domain == "rays":
            parts, origin, outcome = call(self._native.rays, *indices, keywords=options)
            simulated = Rays._of(parts)
            simulated._origin = origin
        else:
            parts, outcome = call(self._native.responses, *indices, keywords=options)
            simulated = of_parts(parts)
        simulated.summary = Result(outcome, self.warnings)
        return simulated

    def save(self, path: Path, count: int = 100, *, first: int = 0, **options: Unpack[Control]) -> Result:
        """Streams realisations to .npz, .mat or .csv, in constant memory, and returns what `uwb simulate --json` prints."""
        outcome = call(self._native.write, path, whole(first, "first"), whole(count, "count", 1), keywords=options)
        return Result(outcome, self.warnings)

    def _draw(self, index: int) -> Any:
        drawn, doubts = self._native.draw(index)
        if doubts and not self._has_warned:
            self._has_warned = True
            warn(doubts)
        return drawn

    def draw(self, index: int) -> NDArray[Any]:
        """Realisation `index` as a bare array, for a loop: the tones or taps of its response, or a row for each.

        It runs on the calling thread, at the cost of its share of a batch.
        """
        if self.domain == "rays":
            raise ValueError("this is a simulation of rays: use draw_rays")
        values: NDArray[Any] = self._draw(index)
        if self.responses_per_realization > 1:
            values = values.reshape(self.responses_per_realization, self.points)
        return values if self.has_phase else values.real

    def draw_rays(self, index: int) -> RayList:
        """The same for a simulation of rays."""
        if self.domain != "rays":
            raise ValueError('this is a simulation of responses: use draw, or prepare it with domain="rays"')
        parts = self._draw(index)
        return RayList(parts["delay_s"], parts["gain"], parts["cluster"])
