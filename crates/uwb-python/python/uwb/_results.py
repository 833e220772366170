"""The results of a job, with their page."""

import io
import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from uwb import _native
from uwb._arrays import Path
from uwb._calls import Note, notes, warn
from uwb._records import Record, load_pandas

if TYPE_CHECKING:
    import pandas


class _Page(NamedTuple):
    findings: str
    html: str
    files: list[tuple[str, bytes]]


class Result(Record):
    """What a job found. The keys of the command's JSON are its attributes.

    `print` gives the findings in words, and Jupyter shows the whole page. It can be pickled.
    """

    #: What may make the figures misleading.
    warnings: list[Note]

    def __init__(self, outcome: _native.Outcome, known: Iterable[Note] = ()) -> None:
        # The JSON and the page are made on first use, and at the latest for a pickle.
        self._outcome: _native.Outcome | None = outcome
        self._json: bytes | None = None
        self._parsed: dict[str, Any] | None = None
        self._made_page: _Page | None = None
        self._model_files = dict(outcome.model_files)
        self.warnings = notes(outcome.warnings)
        warn(self.warnings, known)

    def _text(self) -> bytes:
        if self._json is None and self._outcome is not None:
            self._json = self._outcome.json() + b"\n"
        return self._json or b"{}"

    def _fields(self) -> dict[str, Any]:
        if self._parsed is None:
            self._parsed = self.to_dict()
        return self._parsed

    def _page(self) -> _Page | None:
        if self._made_page is None and self._outcome is not None and (page := self._outcome.page()):
            self._made_page = _Page(*page)
        return self._made_page

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_json": self._text(), "_made_page": self._page(), "_outcome": None, "_parsed": None}

    def __str__(self) -> str:
        page = self._page()
        return repr(self) if page is None else page.findings

    def _repr_html_(self) -> str | None:
        page = self._page()
        return None if page is None else page.html

    def to_dict(self) -> dict[str, Any]:
        """Exactly what the command prints under --json."""
        fields: dict[str, Any] = json.loads(self._text())
        return fields

    def _tables(self) -> dict[str, bytes]:
        page = self._page()
        files = [] if page is None else page.files
        return {name.removesuffix(".csv"): content for name, content in files if name.endswith(".csv")}

    @property
    def table_names(self) -> list[str]:
        """The tables of the page, and the data behind each of its figures."""
        return list(self._tables())

    def table(self, name: str) -> "pandas.DataFrame":
        """One of `table_names`, for pandas. `to_pandas()` gives any part of the results themselves."""
        if name not in self._tables():
            raise KeyError(f"there is no table {name!r} among {self.table_names}")
        table: pandas.DataFrame = load_pandas().read_csv(io.BytesIO(self._tables()[name]))
        return table

    def save(self, folder: Path) -> None:
        """Writes the report's folder as the command does: report.html, results.json, figures, tables and models."""
        page = self._page()
        if page is None:
            os.makedirs(folder, exist_ok=True)
            _native.write_text(os.path.join(folder, "results.json"), self._text().decode())
        else:
            _native.write_report(folder, page.files, list(self._model_files.items()), self._text())
