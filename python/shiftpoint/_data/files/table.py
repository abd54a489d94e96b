"""A file's cells, by column, before any of them has a meaning."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data.files.request import ReadError, Request, fold, listed, quoted

MAX_COLUMNS = 50_000
SAMPLE_CELLS = 50_000
"""About how many cells show what the columns hold, so that wide tables take no longer."""
CHROMOSOME = re.compile(r"#?(chr|chrom|chromosome|contig|seqname|seqnames)")


@dataclass
class Table:
    """Each column holds text, or the numbers or dates of a format that has types."""

    cells: pd.DataFrame
    places: Sequence[int] | NDArray[np.int64]
    """Where each row is in the file, counted from 1."""
    unit: str = "line"
    separator: str | None = None
    has_header: bool = True
    header: Sequence[str] = ()
    """In text, the name of each cell of a line. `cells` lacks those with no name and no value."""
    by: str | None = None
    """The column that names each row's series, where the format itself holds several."""
    epoch: str = "1899-12-30"
    """Day 0 of a spreadsheet's dates."""
    first_base: int = 0
    """The number of a chromosome's first base, in a column of starts."""
    decided: dict[tuple[str, str], Any] = field(default_factory=dict)
    """By column and topic, what its cells have settled, such as the order of day and month."""
    continues: bool = False
    """Whether these are further rows of a growing file, to which `decided` applies."""

    @property
    def names(self) -> list[str]:
        return self.cells.columns.tolist()

    def place(self, row: int) -> str:
        return f"{self.unit} {self.places[row]}"

    def fault(self, name: str, row: int, complaint: str) -> ReadError:
        cell = quoted(self.cells[name].iloc[row])
        return ReadError(f"In column {quoted(name)}, {self.place(row)}: {cell} {complaint}")

    def sample_texts(self, name: str) -> list[str]:
        """Some cells from all over a column."""
        cells = self._sample[name].tolist()
        return [c if isinstance(c, str) else "" if pd.isna(c) else str(c) for c in cells]

    @cached_property
    def _sample(self) -> dict[str, NDArray[np.object_]]:
        height, width = self.cells.shape
        some = self.cells.iloc[:: height // sample_rows(width, 150) + 1]
        return dict(zip(self.names, some.to_numpy(object).T, strict=True))

    @cached_property
    def types(self) -> dict[str, str]:
        """NumPy's letter for the type of each column."""
        return {name: dtype.kind for name, dtype in zip(self.names, self.cells.dtypes, strict=True)}

    def take(self, rows: NDArray[np.intp], names: list[str] | None = None) -> Table:
        cells = (self.cells if names is None else self.cells[names]).iloc[rows]
        return replace(
            self, cells=cells.reset_index(drop=True), places=np.asarray(self.places)[rows]
        )

    def earlier(self, name: str, topic: str) -> Any:
        """What the first rows of a growing file settled, if anything."""
        return self.decided.get((name, topic)) if self.continues else None

    def find(self, wanted: str, option: str, request: Request) -> str:
        """The column that the user means by `wanted`."""
        names = self.names
        alike = [name for name in names if fold(name) == fold(wanted)]
        if wanted in names:
            alike = [wanted]
        if len(alike) == 1 and f"{alike[0]} (2)" not in names:
            return alike[0]
        if alike:
            number = str(names.index(alike[0]) + 1)
            raise ReadError(
                f"More than one column is named {quoted(wanted)}. "
                f"Choose by number, as in {request.flag(option, number)}."
            )
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return names[int(wanted) - 1]
        close = [name for name in names if fold(wanted) in fold(name)]
        close = close or difflib.get_close_matches(wanted, names, n=1)
        hint = f" Did you mean {request.flag(option, close[0])}?" if len(close) == 1 else ""
        raise ReadError(
            f"There is no column {quoted(wanted)} for {request.flag(option)}. "
            f"The columns are {listed(names)}.{hint}"
        )


def sample_rows(width: int, most: int) -> int:
    return min(max(SAMPLE_CELLS // max(width, 1), 5), most)


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ReadError(
            f"The table has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "If a series runs along a row, put it in a column; if not, cut out the columns wanted."
        )


def column_names(header: Iterable[object]) -> list[str]:
    """Names that are trimmed, distinct and never empty."""
    seen: Counter[str] = Counter()
    names: list[str] = []
    for number, cell in enumerate(header, 1):
        base = name = " ".join(str(cell).split()) or f"column {number}"
        while seen[name]:
            seen[base] += 1
            name = f"{base} ({seen[base]})"
        seen[name] += 1
        names.append(name)
    return names
