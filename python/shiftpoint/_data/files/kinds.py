"""What a cell or a column holds: numbers, dates, times of day or text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

import numpy as np
import pandas as pd

from shiftpoint._data.files.dates import is_clock, is_date
from shiftpoint._data.files.numbers import is_missing, is_numeric, read_number, texts_of
from shiftpoint._data.files.table import Table
from shiftpoint._data.files.units import common_scale, read_duration

_PLAIN = re.compile(r"-?\d+(\.\d+)?")
_DIGIT = re.compile(r"\d")


class Kind(Enum):
    MISSING = 0
    NUMBER = 1
    DATE = 2
    CLOCK = 3
    TEXT = 4


TYPED = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)


@lru_cache(maxsize=2048)  # the first rows are looked at several times
def kind_of(cell: str) -> Kind:
    """A duration such as 0:13:35 is of the kind CLOCK, as it cannot be told from a time of day."""
    if _PLAIN.fullmatch(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.MISSING
    if not _DIGIT.search(cell):
        return Kind.NUMBER if read_number(cell) else Kind.TEXT
    if read_number(cell):
        return Kind.NUMBER
    if is_date(cell):
        return Kind.DATE
    clock = len(cell) < 80 and (is_clock(cell) or read_duration(cell.strip()) is not None)
    return Kind.CLOCK if clock else Kind.TEXT


def usual_kind(cells: Iterable[str], stray_text: float = 1.0) -> Kind:
    """What a column holds, allowing `stray_text` cells of text for each number or date."""
    counts = Counter(map(kind_of, cells))
    best = max(TYPED, key=counts.__getitem__)
    if counts[Kind.TEXT] > max(stray_text * counts[best], min(2, counts[best])):
        return Kind.TEXT
    return best if counts[best] else Kind.MISSING


def column_kind(table: Table, name: str) -> Kind:
    column = table.cells[name]
    if is_numeric(column) or column.dtype.kind == "M":
        kind = Kind.NUMBER if is_numeric(column) else Kind.DATE
        return kind if not pd.isna(column.iloc[0]) or column.count() else Kind.MISSING
    cells = table.sample_texts(name)
    if (kind := usual_kind(cells, 0.3)) is Kind.MISSING:  # the sample of a sparse column
        cells = texts_of(column)[1][:300]
        kind = usual_kind(cells, 0.3)
    return Kind.TEXT if kind is Kind.NUMBER and _are_codes(cells) else kind


def _are_codes(cells: list[str]) -> bool:
    """Whether cells such as 1d or 4K are labels: all alike, or of no one measure."""
    if _PLAIN.fullmatch(cells[0]):
        return False
    readings = [reading for cell in dict.fromkeys(cells) if (reading := read_number(cell))]
    units = sorted({reading.unit for reading in readings})
    if not all(units):
        return False
    few = 4 * len(readings) <= len(cells)
    return few and (len(readings) == 1 or common_scale(units, np.ones(len(units))) is None)
