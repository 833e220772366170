"""JSON with attributes: objects become records, lists of numbers arrays, and lists of objects rows."""

import copy
from collections.abc import Iterator, KeysView
from typing import TYPE_CHECKING, Any, overload

import numpy as np

if TYPE_CHECKING:
    import pandas


def _is_numeric(value: object) -> bool:
    return all(map(_is_numeric, value)) if isinstance(value, list) else value is None or isinstance(value, int | float)


def _has_null(value: object) -> bool:
    return any(map(_has_null, value)) if isinstance(value, list) else value is None


def wrap(value: Any) -> Any:
    if isinstance(value, dict):
        return Record(value)
    if not isinstance(value, list):
        return value
    present = [entry for entry in value if entry is not None]
    if present and all(isinstance(entry, dict) for entry in present):
        return Rows(value)
    if _is_numeric(value):
        try:
            return np.array(value, dtype=np.float64 if _has_null(value) else None)
        except ValueError:
            pass  # Lists of different lengths stay a list.
    return [wrap(entry) for entry in value]


def _flattened(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def load_pandas() -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("tables need pandas: pip install pandas") from error
    return pandas


def _outline(value: object) -> str:
    if isinstance(value, dict):
        return "{…}"
    return f"[{len(value)} entries]" if isinstance(value, list) else repr(value)


class Record:
    """An object of the results. Its keys are attributes, and items too.

    A list of numbers comes as a NumPy array, with NaN for null; a list of objects comes as `Rows`.
    """

    def __init__(self, fields: dict[str, Any]) -> None:
        self._given = fields

    def _fields(self) -> dict[str, Any]:
        return self._given

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._fields():
            raise AttributeError(f"there is no {name!r} among {', '.join(self._fields())}")
        return self[name]

    def __getitem__(self, name: str) -> Any:
        return wrap(self._fields()[name])

    def __contains__(self, name: object) -> bool:
        return name in self._fields()

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields())

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields()]

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={_outline(value)}" for name, value in self._fields().items())
        return f"{type(self).__name__}({fields})"

    def keys(self) -> KeysView[str]:
        """The names of the fields."""
        return self._fields().keys()

    def to_dict(self) -> dict[str, Any]:
        """Plain dictionaries, lists, numbers and text, as in the command's JSON."""
        return copy.deepcopy(self._fields())

    def to_pandas(self, *names: str) -> "pandas.DataFrame":
        """The lists of these names as columns; by default all lists, if they have one length.

        Those of inner records are named with a dot. A record without lists gives one row.
        """
        fields = dict(_flattened(self._fields()))
        columns = {name: fields[name] for name in names or fields if isinstance(fields[name], list)}
        by_length: dict[int, list[str]] = {}
        for name, column in columns.items():
            by_length.setdefault(len(column), []).append(name)
        if len(by_length) > 1 or names and len(columns) < len(names):
            choices = "; ".join(f"{', '.join(group)} ({length})" for length, group in by_length.items())
            raise ValueError(f"name lists of one length: {choices}")
        table: pandas.DataFrame = load_pandas().DataFrame(columns or [fields])
        return table


class Rows:
    """A list of records, such as one for each tap. An attribute gives that field of every row:

    >>> result.fading.taps.fits.rice.parameters.k  # an array with a value for each tap  # doctest: +SKIP
    """

    def __init__(self, rows: list[dict[str, Any] | None]) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Any]:
        return map(wrap, self._rows)

    @overload
    def __getitem__(self, index: slice) -> "Rows": ...
    @overload
    def __getitem__(self, index: int | str) -> Any: ...
    def __getitem__(self, index: int | slice | str) -> Any:
        if isinstance(index, str):
            if index not in self.keys():
                raise KeyError(index)
            return wrap([None if row is None else row.get(index) for row in self._rows])
        return Rows(self._rows[index]) if isinstance(index, slice) else wrap(self._rows[index])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self.keys():
            raise AttributeError(f"there is no {name!r} among {', '.join(self.keys())}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.keys()]

    def __repr__(self) -> str:
        return f"Rows({len(self)} × {', '.join(self.keys())})"

    def keys(self) -> KeysView[str]:
        """The names of the fields that any row has."""
        return dict.fromkeys(name for row in self._rows for name in row or ()).keys()

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each record. The fields of inner records are named with a dot."""
        table: pandas.DataFrame = load_pandas().DataFrame([dict(_flattened(row or {})) for row in self._rows])
        return table
