"""Ray lists."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uwb import _arrays, _native
from uwb._arrays import Complexes, Path, Reals
from uwb._calls import call
from uwb._options import Control
from uwb._responses import Sweeps, of_parts
from uwb._results import Result


class RayList(NamedTuple):
    """The rays of one realisation. A ray contributes `gain * exp(-2j * pi * f * delay_s)`."""

    delay_s: Reals
    gain: Complexes
    cluster: NDArray[np.uint32]


class Rays:
    """The rays of several realisations, as columns with one entry for each ray. An index gives a `RayList`.

    Args:
        delay_s: The time of arrival.
        gain: The complex amplitude.
        realization: The realisation that the ray belongs to; by default all belong to one.
        cluster: Its cluster within that realisation, from 0.
    """

    delay_s: Reals
    gain: Complexes
    cluster: NDArray[np.uint32]
    #: Of simulated rays, what `uwb simulate --json` prints.
    summary: Result | None = None
    _origin: tuple[str | None, int | None, int | None] = (None, None, None)

    def __init__(
        self,
        delay_s: ArrayLike,
        gain: ArrayLike,
        realization: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
    ) -> None:
        delays_s = _arrays.real_vector(delay_s, "delay_s")
        gains = _arrays.complexes(_arrays.vector(gain, "gain"), "gain")
        owners = _counts(realization, "realization", len(delays_s))
        clusters = _counts(cluster, "cluster", len(delays_s))
        if not len(delays_s) == len(gains) == len(owners) == len(clusters):
            raise ValueError("realization, cluster, delay_s and gain differ in length")
        order = np.argsort(owners, kind="stable")
        self.delay_s = delays_s[order]
        self.gain = gains[order]
        self.cluster = clusters[order].astype(np.uint32)
        self._bounds = np.cumsum([0, *np.unique(owners, return_counts=True)[1]])

    @classmethod
    def _of(cls, parts: dict[str, Any]) -> Self:
        rays = object.__new__(cls)
        rays.delay_s = parts["delay_s"]
        rays.gain = parts["gain"]
        rays.cluster = parts["cluster"]
        rays._bounds = np.cumsum([0, *parts["lengths"]])
        return rays

    def _parts(self) -> dict[str, Any]:
        return {
            "lengths": np.diff(self._bounds).tolist(),
            "delay_s": _arrays.real_vector(self.delay_s, "delay_s"),
            "gain": _arrays.complexes(self.gain, "gain"),
            "cluster": np.ascontiguousarray(self.cluster, np.uint32),
        }

    @property
    def realization(self) -> NDArray[np.int64]:
        """The index of each ray's realisation: as it was simulated, or else counted from 0."""
        return np.repeat(np.arange(len(self), dtype=np.int64) + (self._origin[2] or 0), np.diff(self._bounds))

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __getitem__(self, index: int) -> RayList:
        own = slice(self._bounds[:-1][index], self._bounds[1:][index])
        return RayList(self.delay_s[own], self.gain[own], self.cluster[own])

    def __iter__(self) -> Iterator[RayList]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return f"<uwb.Rays: {len(self)} lists, {len(self.delay_s)} rays in all>"

    def to_sweeps(self, band_hz: tuple[float, float] | None = None, **options: Unpack[Control]) -> Sweeps:
        """Rendered over `band_hz`, by default 3.1 to 10.6 GHz, on tones close enough for their delays."""
        sweeps = of_parts(call(_native.render_rays, self._parts(), keywords={"band_hz": band_hz, **options}))
        assert isinstance(sweeps, Sweeps)
        return sweeps

    def save(self, path: Path) -> None:
        """Writes them to .npz, .mat or .csv."""
        _native.write_rays(self._parts(), self._origin, path)


def _counts(given: ArrayLike | None, name: str, rays: int) -> Reals:
    column = np.zeros(rays) if given is None else _arrays.real_vector(given, name)
    if not (np.isfinite(column) & (column >= 0) & (column == np.floor(column))).all():
        raise ValueError(f"{name} must be whole numbers from 0 on")
    return column
