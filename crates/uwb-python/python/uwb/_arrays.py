"""Arrays of any layout and number type, as the compiled half takes them."""

from os import PathLike
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

Path: TypeAlias = str | PathLike[str]
Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]


def is_path(value: object) -> TypeGuard[Path]:
    return isinstance(value, str | PathLike)


def numbers(value: ArrayLike, name: str) -> NDArray[Any]:
    """As float64 or complex128 in C order; the same array if it is that already."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values: fill them, or leave them out")
    array = np.asarray(value)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must be real or complex numbers, but has the type {array.dtype}")
    return np.require(array, np.complex128 if array.dtype.kind == "c" else np.float64, ["C", "A"])


def complexes(value: ArrayLike, name: str) -> Complexes:
    return numbers(value, name).astype(np.complex128, copy=False)


def vector(value: ArrayLike, name: str) -> NDArray[Any]:
    """With one axis. A row or a column, as MATLAB has them, is taken too."""
    array = numbers(value, name)
    if sum(side != 1 for side in array.shape) > 1:
        raise ValueError(f"{name} must be a vector, but has the shape {array.shape}")
    return array.reshape(-1)


def real_vector(value: ArrayLike, name: str) -> Reals:
    array = vector(value, name)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, but is complex")
    return array


def rows(value: ArrayLike, name: str, axis: int) -> NDArray[Any]:
    """With `axis` along the rows, and the other axes, in their order, down the columns."""
    array = np.asanyarray(value)
    if array.size == 0 or array.ndim == 0:
        raise ValueError(f"{name} must hold at least one response, but has the shape {array.shape}")
    return numbers(np.moveaxis(array, axis, -1), name).reshape(-1, array.shape[axis])


def label(value: ArrayLike, name: str) -> Reals | list[str]:
    """Numbers, with NaN for a missing one; or else text, empty for a missing one."""
    array = np.asarray(value)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one value for each response, but has the shape {array.shape}")
    if array.dtype.kind in "biuf":
        return np.ma.filled(np.ma.asarray(value).astype(np.float64), np.nan).copy()
    return [_text(entry) for entry in array.tolist()]


def _text(entry: object) -> str:
    if entry is None or isinstance(entry, float) and np.isnan(entry):
        return ""
    return entry.decode() if isinstance(entry, bytes) else str(entry)
