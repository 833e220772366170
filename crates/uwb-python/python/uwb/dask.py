"""Simulations and campaigns on a Dask cluster. It needs the extra "dask" of uwb-toolkit.

Every task is a pure function of its arguments, so Dask may run it anywhere, and again if its worker is lost. A task
takes one thread unless `threads` says otherwise, since Dask runs several at once. Warnings reach the client.
"""

import functools
import os
import pickle
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import NDArray

from uwb import _analysis, _calls, _extraction
from uwb._analysis import Area
from uwb._arrays import Path, is_path
from uwb._model import Model, as_model
from uwb._options import AnalyzeOptions, ExtractOptions, Reader, Sampling
from uwb._reading import Source, listed, paths_in
from uwb._simulation import Simulation, whole

try:
    import dask.array
except ImportError:
    raise ImportError('uwb.dask needs Dask: pip install "dask[array,distributed]"') from None

__all__ = ["analyze", "extract", "simulate"]

#: The size of a chunk unless one is given: small beside a worker's memory, and long beside the cost of a task.
_CHUNK_BYTES = 2**25
#: The simulations that a worker keeps prepared.
_KEPT_SIMULATIONS = 8


@contextmanager
def _warning_the_client(prefix: str = "", said: set[str] | None = None) -> Iterator[None]:
    """On a worker of a cluster, a plain warning would reach only that worker's log. Codes in `said` are not repeated."""

    def send(warning: _calls.UwbWarning) -> None:
        if said is not None:
            if warning.code in said:
                return
            said.add(warning.code)
        distributed = sys.modules.get("distributed")
        emit = warnings.warn if distributed is None else distributed.warn
        emit(f"{warning.code}: {prefix}{str(warning).partition(': ')[2]}", _calls.UwbWarning)

    token = _calls.forward.set(send)
    try:
        yield
    finally:
        _calls.forward.reset(token)


def _prepare(recipe: bytes) -> tuple[Simulation, set[str]]:
    """The simulation, and the warnings that its chunks have given here: there may be thousands of chunks."""
    return pickle.loads(recipe), set()


_prepared: Callable[[bytes], tuple[Simulation, set[str]]] = functools.lru_cache(_KEPT_SIMULATIONS)(_prepare)


def _rows(span: NDArray[np.uint64], recipe: bytes, threads: int) -> NDArray[Any]:
    first, count = span[0].tolist()
    simulation, said = _prepared(recipe)
    with _warning_the_client(said=said):
        values: NDArray[Any] = simulation.simulate(count, first=first, threads=threads).values
    return values


def simulate(
    model: Model | Simulation | Path,
    count: int,
    *,
    chunk: int | None = None,
    first: int = 0,
    threads: int = 1,
    **options: Unpack[Sampling],
) -> Any:
    """A lazy Dask array whose rows are exactly those of `model.simulate(count, first=first, ...)`.

    Args:
        model: A model, or the name of a preset or a file, with the keywords of `Model.prepare`. Or what that
            returns, which also has the axis: its `frequency_hz` or `delay_s`.
        count: The number of realisations.
        chunk: The realisations in one task; by default as many as make 32 MiB. The rows do not depend on it.
        first: The index of the first realisation.
        threads: Those of one task.
    """
    if isinstance(model, Simulation) and options:
        raise TypeError(f"this simulation has been prepared already, so {', '.join(options)} cannot be changed")
    simulation = model if isinstance(model, Simulation) else as_model(model).prepare(**options)
    if simulation.domain == "rays":
        raise ValueError("ray lists differ in length, and make no array: ask for sweeps or taps")
    end = whole(first, "first") + whole(count, "count", 1)
    if end > 2**53:
        raise ValueError("first plus count must not pass 2^53")
    dtype = np.dtype(np.complex128 if simulation.has_phase else np.float64)
    rows = simulation.responses_per_realization
    usual = max(1, _CHUNK_BYTES // (rows * simulation.points * dtype.itemsize))
    starts = np.arange(first, end, usual if chunk is None else whole(chunk, "chunk", 1), dtype=np.int64)
    counts = np.diff(starts, append=end)
    spans = dask.array.from_array(np.column_stack([starts, counts]), chunks=(1, 2))
    # The model stands once in the graph, and not in every task.
    recipe = dask.delayed(pickle.dumps(simulation), pure=True)
    chunks = (tuple((counts * rows).tolist()), (simulation.points,))
    return dask.array.map_blocks(
        _rows, spans, recipe, threads, chunks=chunks, dtype=dtype, meta=np.empty((0, 0), dtype)
    )


def _of_area(job: Callable[..., Any], name: str, source: Source, keywords: dict[str, Any]) -> Any:
    try:
        with _warning_the_client(f"{name}: "):
            return job(source, **keywords)
    except Exception as error:
        error.add_note(f"in the area {name!r}")
        raise


def _each_area(
    job: Callable[..., Any], areas: Path | Iterable[Area] | Mapping[str, Source], reading: Any, keywords: dict[str, Any]
) -> Any:
    given = [Area(name, source) for name, source in areas.items()] if isinstance(areas, Mapping) else listed(areas)
    members = _analysis.areas_in(given)
    if not members:
        raise TypeError("areas must be a manifest (.toml), a list of uwb.Area, or a dictionary of each area's source")
    if len({area.name for area in members}) < len(members):
        raise ValueError("two areas have the same name")
    # A worker may have another working directory.
    reading = {
        name: os.path.abspath(value) if name in ("reference", "background", "sequence") and is_path(value) else value
        for name, value in (reading or {}).items()
    }
    tasks = {}
    for area in members:
        source: Any = area.source if area._is_in_memory() else [os.path.abspath(path) for path in paths_in(area.source)]
        bound = functools.partial(_of_area, job, area.name, source, {"threads": 1, "reading": reading, **keywords})
        tasks[area.name] = dask.delayed(bound)()
    return dask.delayed(dict)(tasks)


def analyze(
    areas: Path | Iterable[Area] | Mapping[str, Source],
    *,
    only: str | Sequence[str] | None = None,
    reading: Reader | None = None,
    **options: Unpack[AnalyzeOptions],
) -> Any:
    """`uwb.analyze` of each area in a task of its own. `compute()` gives a dictionary of results by the areas' names.

    Args:
        areas: A campaign's manifest, a list of `uwb.Area`, or a dictionary of each area's files or responses. The
            workers read the files themselves, so they must find them under the same paths.
    """
    return _each_area(_analysis.analyze, areas, reading, {"only": only, **options})


def extract(
    areas: Path | Iterable[Area] | Mapping[str, Source],
    kind: Literal["room", "sv", "taps", "gscm", "paths"] = "room",
    *,
    reading: Reader | None = None,
    **options: Unpack[ExtractOptions],
) -> Any:
    """`uwb.extract` of each area, in the same way as `analyze`."""
    return _each_area(_extraction.extract, areas, reading, {"kind": kind, **options})
