"""The statistics of one area or of several, the fits of bare amplitudes, and the check of a plan."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from uwb import _arrays, _native
from uwb._arrays import Path, is_path
from uwb._calls import call
from uwb._networks import networks_in
from uwb._options import AnalyzeOptions, FitOptions, Reader
from uwb._rays import Rays
from uwb._reading import Source, as_responses, listed, paths_in
from uwb._responses import Responses, with_instrument
from uwb._results import Result


@dataclass(frozen=True)
class Area:
    """One small-scale area of a campaign."""

    name: str
    #: Its files, or its responses.
    source: Source
    #: The length of the link, for the path-loss law.
    distance_m: float | None = None
    #: Where it lies, in any frame of coordinates.
    position_m: Sequence[float] | None = None
    #: Whether it has a line of sight.
    los: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", listed(self.source))

    def _is_in_memory(self) -> bool:
        return isinstance(self.source, Responses | Rays) or bool(networks_in(self.source))

    def _parts(self, reading: Reader | None) -> dict[str, Any]:
        fields = {"name": self.name, "distance_m": self.distance_m, "position_m": self.position_m, "los": self.los}
        if self._is_in_memory():
            return {**fields, "files": [], "parts": as_responses(self.source, reading, {})._parts()}
        return {**fields, "files": paths_in(self.source), "parts": None}


def read_manifest(path: Path) -> list[Area]:
    """The areas of a campaign's manifest, with their files relative to its folder."""
    return [
        Area(area["name"], area["files"], area["distance_m"], area["position_m"], area["los"])
        for area in _native.read_manifest(path)
    ]


def areas_in(source: object) -> Sequence[Area]:
    """Those of a manifest or of a list of areas; none for any other source."""
    members: Any = source if isinstance(source, list | tuple) else [source]
    if len(members) == 1 and is_path(members[0]) and os.fspath(members[0]).lower().endswith(".toml"):
        return read_manifest(members[0])
    return members if all(isinstance(member, Area) for member in members) else []


def analyze(
    source: Source | Iterable[Area],
    *,
    only: str | Sequence[str] | None = None,
    group_by: str | None = None,
    reading: Reader | None = None,
    **options: Unpack[AnalyzeOptions],
) -> Result:
    """How a measured channel fades and how many degrees of freedom it has, like `uwb analyze`.

    Args:
        source: Responses, or anything that `read` takes. A manifest (.toml) or a list of `Area` is a campaign,
            whose result has `areas` and `groups`.
        only: Sections from delay, fading, eigen, capacity, tests, tones, density, maxent, doppler and angles; or
            "all". By default the first four. Each is an attribute of the result.
        group_by: A label, or "file" or "folder": each of its values is analysed as an area.
        reading: The keywords of `read`, for a source that is yet to be read.

    Preparation:
        raw: No processing but what is named beside it, for comparing with a textbook formula.
        window: "rectangular", "hann", "hamming", "blackman-harris" or "kaiser:BETA"; for sweeps, Hann by default.
        gate_s: Keep only the taps between these two delays.
        align: Whether each first path is moved to delay 0; by default, those of a chip's frames are.
        normalize: "none", "response" or "ensemble".
        threshold_db: Leave taps this far under a response's strongest out of its delay statistics.

    Sections:
        families, criterion: As in `fit`.
        steps, fractions: For eigen, the number of bandwidths and the energy fractions.
        snr_db: For capacity; 10 by default.
        tested, bootstrap: For tests, the most taps to test and the draws of each bootstrap.
        order: For maxent, the order of the autoregression.
        interval_s: For doppler, the time between responses.
        spacing_m, per_rail, positions_m: For angles, where the responses lie along a rail.
        seed: The seed of the simulated references and the bootstrap.
    """
    given = listed(source)
    keywords = {"only": only, **options}
    if areas := areas_in(given):
        if group_by is not None:
            raise ValueError("group_by is for responses; a campaign has its own areas")
        parts = [area._parts(reading) for area in areas]
        return Result(call(_native.analyze_areas, parts, with_instrument(reading or {}), keywords=keywords))
    responses = as_responses(given, reading, options, [group_by])
    outcome = call(_native.analyze, responses._parts(), keywords={**keywords, "group_by": group_by})
    return Result(outcome, responses.warnings)


def fit(
    amplitudes: ArrayLike | Responses | Path,
    *,
    axis: int = 0,
    column: str | int | None = None,
    **options: Unpack[FitOptions],
) -> Result:
    """Ranks the fading distributions by maximum likelihood, on the values as they stand, like `uwb fit`.

    Args:
        amplitudes: Linear amplitudes, or complex values whose magnitudes are fitted. A vector, or a file with one,
            gives `best` and `fits`. A matrix gives those for each of its `taps`, and a `summary`.
        axis: Of a matrix, the axis along which one tap's sample runs.
        column: Of a file, the column or array; it also takes `values`, `columns`, `first_row` and `sheet` of `read`.
        families: From rayleigh, rice, nakagami, lognormal, weibull, gamma, weibull3 and lognormal3; or "all".
            By default the first five.
        criterion: What the weights come from: "aic" (the default), "aicc" or "bic".

    A matrix of float64 or complex128 in C order is read where it lies: do not change it from another thread meanwhile.
    """
    keywords = {"column": None if column is None else str(column), **options}
    if is_path(amplitudes):
        return Result(call(_native.fit_file, amplitudes, keywords=keywords))
    array: Any = np.asanyarray(amplitudes)
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(f"amplitudes must be a vector or a matrix with values, but have the shape {array.shape}")
    array = _arrays.numbers(np.moveaxis(array, axis, 0), "amplitudes")
    if array.ndim == 2:
        return Result(call(_native.fit_taps, array, keywords=keywords))
    return Result(call(_native.fit_sample, np.abs(array) if np.iscomplexobj(array) else array, keywords=keywords))


def plan(
    band_hz: tuple[float, float],
    points: int,
    *,
    per_area: int | None = None,
    spacing_m: float | None = None,
    distance_m: float | None = None,
    excess_delay_s: float | None = None,
    vna_bandwidth_hz: float | None = None,
    coherence_time_s: float | None = None,
) -> Result:
    """Checks an intended campaign against the IEEE 802.15.4a measurement procedure, like `uwb plan`.

    Args:
        band_hz: The first and last frequency.
        points: The tones of a sweep.
        per_area: The antenna positions in one area.
        spacing_m: The distance between neighbouring positions.
        distance_m: The longest link.
        excess_delay_s: The last echo that matters, after the first path.
        vna_bandwidth_hz: The analyser's IF bandwidth.
        coherence_time_s: How long the channel stays still.
    """
    keywords = {
        "band_hz": band_hz,
        "per_area": per_area,
        "spacing_m": spacing_m,
        "distance_m": distance_m,
        "excess_delay_s": excess_delay_s,
        "vna_bandwidth_hz": vna_bandwidth_hz,
        "coherence_time_s": coherence_time_s,
    }
    return Result(_native.plan(points, keywords))
