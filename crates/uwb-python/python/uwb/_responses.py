"""Sweeps and impulse responses: NumPy arrays with their axis, their labels and their history."""

import operator
from collections.abc import Mapping
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from uwb import _arrays, _native
from uwb._arrays import Path, Reals
from uwb._calls import Note, call, notes, warn
from uwb._options import CalibrateOptions, Control, PrepareOptions
from uwb._results import Result

#: Frequencies that end under this, or taps further apart than its inverse, were not given in SI units.
_LOWEST_HZ = 1e3


class Responses:
    """What `Sweeps` and `ImpulseResponses` share. An index, a slice or a mask selects responses."""

    #: Responses × tones or taps. They are linear amplitudes.
    values: NDArray[Any]
    #: Columns with one value for each response, such as a position or a class. More may be added.
    labels: dict[str, Any]
    #: The files that they were read from.
    sources: list[str]
    #: What has been done to them.
    steps: list[Note]
    #: What has been noticed.
    warnings: list[Note]
    #: Of simulated responses, what `uwb simulate --json` prints.
    summary: Result | None

    def __init__(self, values: NDArray[Any], labels: Mapping[str, ArrayLike] | None) -> None:
        self.values = values
        self.labels = {} if labels is None else {str(name): np.asanyarray(labels[name]) for name in labels}
        self.sources = []
        self.steps = []
        self.warnings = []
        self.summary = None
        self._frames: list[tuple[float | None, int | None]] = []
        self._origin: tuple[str | None, int | None, int | None] = (None, None, None)

    def _axis(self) -> dict[str, Any]:
        raise NotImplementedError

    def _parts(self) -> dict[str, Any]:
        return {
            "values": _arrays.complexes(self.values, "the responses"),
            "has_phase": True,
            "frequency_hz": None,
            "delay_s": None,
            "centre_hz": None,
            "frames": self._frames,
            "labels": [(name, _arrays.label(column, f"the label {name!r}")) for name, column in self.labels.items()],
            "sources": self.sources,
            "origin": self._origin,
            "steps": self.steps,
            "warnings": self.warnings,
            **self._axis(),
        }

    def _doubt_unit(self, message: str) -> None:
        self.warnings.append(Note("unit_doubtful", message))
        warn(self.warnings)

    def _transformed(self, step: str, keywords: Mapping[str, Any]) -> Any:
        transformed = of_parts(call(_native.transform, self._parts(), step, keywords=keywords))
        warn(transformed.warnings, self.warnings)
        return transformed

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __getitem__(self, index: int | slice | ArrayLike) -> Self:
        if isinstance(index, tuple):
            raise TypeError("an index selects whole responses: index `values` for tones or taps")
        chosen = np.atleast_1d(np.arange(len(self))[index if isinstance(index, slice) else np.asarray(index)])
        selection = object.__new__(type(self))
        vars(selection).update(
            vars(self),
            values=self.values[chosen],
            labels={name: np.asanyarray(column)[chosen] for name, column in self.labels.items()},
            sources=list(self.sources),
            steps=list(self.steps),
            warnings=list(self.warnings),
            summary=None,
            _frames=[self._frames[row] for row in chosen] if self._frames else [],
            _origin=(None, None, None),
        )
        return selection

    def to_time(
        self, *, window: str | None = None, points: int | None = None, **options: Unpack[Control]
    ) -> "ImpulseResponses":
        """As impulse responses, like `uwb convert --to time`.

        `window` is "rectangular" (the default), "hann", "hamming", "blackman-harris" or "kaiser:BETA".
        `points` pads with zeros to that many taps.
        """
        transformed: ImpulseResponses = self._transformed("time", {"window": window, "points": points, **options})
        return transformed

    def to_frequency(self, **options: Unpack[Control]) -> "Sweeps":
        """As sweeps, like `uwb convert --to frequency`."""
        transformed: Sweeps = self._transformed("frequency", options)
        return transformed

    def prepare(self, **options: Unpack[PrepareOptions]) -> "ImpulseResponses":
        """The impulse responses as `uwb.analyze` sees them: windowed, aligned, and cut to the signal.

        It takes that function's `raw`, `window`, `gate_s`, `align` and `normalize`.
        """
        prepared: ImpulseResponses = self._transformed("prepare", options)
        return prepared

    def calibrate(self, **options: Unpack[CalibrateOptions]) -> "Sweeps | ImpulseResponses":
        """With the instrument taken out, by the keywords for calibration of `uwb.read`."""
        calibrated: Sweeps | ImpulseResponses = self._transformed("calibrate", with_instrument(options))
        return calibrated

    def save(self, path: Path) -> Result:
        """Writes them with their labels to .npz, .mat or .csv, and returns what `uwb convert --json` prints."""
        return Result(_native.write(self._parts(), path), self.warnings)


class Sweeps(Responses):
    """Transfer functions on one increasing frequency axis.

    Args:
        ctf: Complex values; real ones are linear magnitudes, as a scalar analyser gives them. Any layout and
            number type will do. An array of complex128 in C order is kept, and not copied.
        frequency_hz: The frequency of each tone.
        axis: The axis of `ctf` that is frequency. All others become responses.
        labels: Columns with one value for each response; a DataFrame will do.
    """

    #: The frequency of each tone.
    frequency_hz: Reals

    def __init__(
        self, ctf: ArrayLike, frequency_hz: ArrayLike, *, axis: int = -1, labels: Mapping[str, ArrayLike] | None = None
    ) -> None:
        super().__init__(_arrays.rows(ctf, "ctf", axis), labels)
        self.frequency_hz = _arrays.real_vector(frequency_hz, "frequency_hz")
        _check_length(self.values, len(self.frequency_hz), "frequency_hz", axis)
        _native.validate(self._parts())
        if np.abs(self.frequency_hz).max() < _LOWEST_HZ:
            self._doubt_unit("The frequencies end under 1 kHz. They are taken for hertz, and not for gigahertz.")

    @property
    def ctf(self) -> NDArray[Any]:
        """Responses × tones: complex, or real if the phase was not measured."""
        return self.values

    @property
    def has_phase(self) -> bool:
        """False for magnitudes."""
        return bool(np.iscomplexobj(self.values))

    def _axis(self) -> dict[str, Any]:
        if not self.has_phase and (self.values < 0).any():
            raise ValueError(
                "real sweeps are linear magnitudes, but some are negative: for decibels, give 10**(x / 20)"
            )
        return {"frequency_hz": _arrays.real_vector(self.frequency_hz, "frequency_hz"), "has_phase": self.has_phase}

    def __repr__(self) -> str:
        first, last = self.frequency_hz[[0, -1]] / 1e9
        return f"<uwb.Sweeps: {len(self)} × {len(self.frequency_hz)} tones from {first:g} to {last:g} GHz>"


class ImpulseResponses(Responses):
    """Impulse responses on one even delay axis.

    Args:
        cir: Complex baseband taps, real passband samples, or linear magnitudes. Any layout and number type will
            do. An array of complex128 in C order is kept, and not copied.
        delay_s: The delay of each tap.
        sample_period_s: In place of `delay_s`, the time between taps, the first of which is at delay 0.
        centre_hz: The carrier of baseband taps, if it is known.
        axis: The axis of `cir` that is delay. All others become responses.
        labels: Columns with one value for each response; a DataFrame will do.
        first_path_index: Of a chip's frames, the tap of each one's first path, by which they are aligned.
        accumulation_count: Of a chip's frames, the preamble symbols that were summed in each.
    """

    #: The carrier, if it is known.
    centre_hz: float | None

    def __init__(
        self,
        cir: ArrayLike,
        delay_s: ArrayLike | None = None,
        *,
        sample_period_s: float | None = None,
        centre_hz: float | None = None,
        axis: int = -1,
        labels: Mapping[str, ArrayLike] | None = None,
        first_path_index: ArrayLike | None = None,
        accumulation_count: ArrayLike | None = None,
    ) -> None:
        super().__init__(_arrays.rows(cir, "cir", axis), labels)
        if delay_s is not None and sample_period_s is None:
            delays_s = _arrays.real_vector(delay_s, "delay_s")
            _check_length(self.values, len(delays_s), "delay_s", axis)
            self._grid_s = _native.even_grid(delays_s)
        elif delay_s is None and sample_period_s is not None:
            self._grid_s = (0.0, float(sample_period_s))
        else:
            raise TypeError("give delay_s or sample_period_s, and not both")
        if not np.iscomplexobj(self.values) and (self.values < 0).all():
            raise ValueError("every value is negative, as decibels are: give linear amplitudes, 10**(x / 20)")
        self.centre_hz = centre_hz
        if first_path_index is not None or accumulation_count is not None:
            self._take_frames(first_path_index, accumulation_count)
        _native.validate(self._parts())
        if self.sample_period_s > 1 / _LOWEST_HZ:
            self._doubt_unit("The taps are over 1 ms apart. Delays are taken for seconds, and not for nanoseconds.")

    def _take_frames(self, first_path_index: ArrayLike | None, accumulation_count: ArrayLike | None) -> None:
        """They become labels too, so that a saved file has them."""

        def reported(name: str, given: ArrayLike | None, limit: float) -> list[float | None]:
            if given is None:
                return [None] * len(self)
            column = _arrays.real_vector(given, name)
            if len(column) != len(self) or (column < 0).any() or (column >= limit).any():
                raise ValueError(f"{name} must have a value from 0 to under {limit}, or NaN, for each response")
            self.labels[name] = column
            return [None if np.isnan(value) else value for value in column.tolist()]

        indices = reported("first_path_index", first_path_index, self.values.shape[1])
        counts = reported("accumulation_count", accumulation_count, 2**32)
        self._frames = [
            (index, None if count is None else int(count)) for index, count in zip(indices, counts, strict=True)
        ]

    @property
    def cir(self) -> NDArray[Any]:
        """Responses × taps."""
        return self.values

    @property
    def delay_s(self) -> Reals:
        """The delay of each tap."""
        return grid(*self._grid_s, self.values.shape[1])

    @property
    def sample_period_s(self) -> float:
        """The time between taps."""
        return self._grid_s[1]

    def _axis(self) -> dict[str, Any]:
        return {"delay_s": self._grid_s, "centre_hz": self.centre_hz}

    def __repr__(self) -> str:
        return f"<uwb.ImpulseResponses: {len(self)} × {self.values.shape[1]} taps, {self.sample_period_s * 1e9:g} ns apart>"


def grid(start: float, step: float, points: int) -> Reals:
    """An even axis, rounded just as in the command's files."""
    return start + np.arange(operator.index(points), dtype=np.float64) * step


def _check_length(values: NDArray[Any], points: int, name: str, axis: int) -> None:
    if values.shape[1] != points:
        raise ValueError(
            f"{name} has {points} values, but axis {axis} has {values.shape[1]}: name the right one with axis="
        )


def of_parts(parts: dict[str, Any]) -> Sweeps | ImpulseResponses:
    """Wraps what the compiled half has made, and so has checked, without copying it."""
    responses: Sweeps | ImpulseResponses
    if parts["delay_s"] is None:
        responses = object.__new__(Sweeps)
        responses.frequency_hz = parts["frequency_hz"]
    else:
        responses = object.__new__(ImpulseResponses)
        responses._grid_s = parts["delay_s"]
        responses.centre_hz = parts["centre_hz"]
    Responses.__init__(
        responses, parts["values"] if parts["has_phase"] else parts["values"].real, dict(parts["labels"])
    )
    responses.sources = parts["sources"]
    responses.steps = notes(parts["steps"])
    responses.warnings = notes(parts["warnings"])
    responses._frames = parts["frames"]
    responses._origin = parts["origin"]
    return responses


def with_instrument(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with a reference, background or sequence in memory as the compiled half takes it."""
    keywords = dict(options)
    for name in ("reference", "background"):
        if isinstance(keywords.get(name), Responses):
            keywords[name] = keywords[name]._parts()
        elif keywords.get(name) is not None and not _arrays.is_path(keywords[name]):
            raise TypeError(f"{name} must be a path, Sweeps or ImpulseResponses; uwb.read makes those of a Network")
    if keywords.get("sequence") is not None and not _arrays.is_path(keywords["sequence"]):
        keywords["sequence"] = _arrays.complexes(_arrays.vector(keywords["sequence"], "sequence"), "sequence")
    return keywords
