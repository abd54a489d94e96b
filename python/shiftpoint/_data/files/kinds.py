"""What a cell or a column holds: numbers, dates, times of day or text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache

from shiftpoint._data.files.dates import is_clock, is_date
from shiftpoint._data.files.numbers import is_missing, read_number, texts_of
from shiftpoint._data.files.table import Table
from shiftpoint._data.files.units import read_duration

_PLAIN = re.compile(r"-?\d+(\.\d+)?")
_DIGIT = re.compile(r"\d")


class Kind(IntEnum):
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
    clock = ":" in cell[:80] and (is_clock(cell) or read_duration(cell.strip()) is not None)
    return Kind.CLOCK if clock else Kind.TEXT


def usual_kind(cells: Iterable[str], stray_text: float = 1.0) -> Kind:
    """What a column holds, allowing `stray_text` cells of text for each number or date."""
    found = list(map(kind_of, cells))
    if found and found.count(found[0]) == len(found):
        return found[0]
    counts = Counter(found)
    best = max(TYPED, key=counts.__getitem__)
    if counts[Kind.TEXT] > max(stray_text * counts[best], min(2, counts[best])):
        return Kind.TEXT
    return best if counts[best] else Kind.MISSING


def column_kind(table: Table, name: str) -> Kind:
    cells = table.sample_texts(name)
    if (typed := table.types[name]) in "iufM":
        kind = Kind.DATE if typed == "M" else Kind.NUMBER
        return kind if any(cells) or table.cells[name].count() else Kind.MISSING
    if (kind := usual_kind(cells, 0.3)) is Kind.MISSING:  # the sample of a sparse column
        cells = texts_of(table.cells[name])[1][:300]
        kind = usual_kind(cells, 0.3)
    return kind
