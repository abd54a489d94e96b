"""The quick way through a long file that needs no cleaning: Arrow parses it, on every core.

Whatever might be read differently by the careful way is left to it, so the two always agree.
"""

from __future__ import annotations

import re
from itertools import pairwise
from mmap import mmap
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from shiftpoint._data.files.kinds import Kind
from shiftpoint._data.files.layout import Row, find_layout, note_preamble
from shiftpoint._data.files.numbers import MISSING
from shiftpoint._data.files.request import Request, fold
from shiftpoint._data.files.table import CHROMOSOME, Table, column_names

_GAPS = sorted({"NaN", "None", *MISSING, *map(str.upper, MISSING)})
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")
_MAYBE_THOUSANDS = re.compile(r"[^.]*|\s*-?[1-9]\d{0,2}\.\d{3}\s*")


class Ends(NamedTuple):
    """The first lines of a file, with their rows and line numbers; and its last rows."""

    lines: list[str]
    rows: list[Row]
    places: list[int]
    last_rows: list[Row]


def read_clean(data: bytes | mmap, ends: Ends, separator: str, request: Request) -> Table | None:
    if separator == " " or request.decimal == "," or not separator.isascii():
        return None
    trial = Request(request.columns, request.time, request.by)
    layout = find_layout(ends.rows, trial, separator)
    header = layout.header or [""] * len(layout.kinds)
    body = ends.rows[layout.start :]
    if not body or {len(row) for row in (header, *body, *ends.last_rows)} != {len(layout.kinds)}:
        return None
    if layout.end_of_data(ends.last_rows, 0) != len(ends.last_rows):
        return None
    if any(' "' in line for line in ends.lines):
        return None

    labels = {fold(name) for name in request.by}
    types = {}
    for c, name in enumerate(column_names(header)):
        named = labels & {fold(name), str(c + 1)} or CHROMOSOME.fullmatch(fold(name))
        kind = Kind.TEXT if named else layout.kinds[c]
        types[name] = _arrow_type(kind, [row[c] for row in body], separator)
    first_line = ends.places[layout.start]
    start, stop = (
        sum(len(line.encode()) for line in ends.lines[: first_line - ends.places[0]]),
        len(data),
    )
    while data[stop - 1] in b"\r\n":
        stop -= 1
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:stop]),
            pyarrow.csv.ReadOptions(column_names=list(types)),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=types, null_values=_GAPS),
        )
    except pa.ArrowInvalid:
        return None
    spans_lines = data.find(b'"', start) >= 0 and len(table) != data[start:stop].count(b"\n") + 1
    has_comments = data.find(b"#", start) >= 0 and re.compile(rb"\n\s*#").search(data, start - 1)
    frame = table.to_pandas(split_blocks=True)
    if spans_lines or has_comments or _may_have_blank_rows(table, frame):
        return None
    note_preamble(ends.rows, ends.places, layout, "line", request)
    request.notes += trial.notes
    lines = range(first_line, first_line + len(frame))
    return Table(frame, lines, "line", separator, layout.header is not None, list(types))


def _arrow_type(kind: Kind, cells: list[str], separator: str) -> Any:
    if kind is Kind.DATE and _ISO_TIME.fullmatch(cells[0]):
        return pa.timestamp("us")
    if kind is not Kind.NUMBER or any(re.search(r"[^\s\d.eE+-]", c) for c in {*cells} - {*_GAPS}):
        return pa.string()
    if all(cell.isdecimal() and len(cell) < 20 for cell in cells) and all(
        int(a) < int(b) for a, b in pairwise(cells)
    ):
        return pa.int64()  # positions, or nanoseconds that a float would round
    if separator == "," or not all(map(_MAYBE_THOUSANDS.fullmatch, cells)):
        return pa.float64()
    # Nothing so far shows that a point is the decimal mark.
    return pa.string() if any("." in cell for cell in cells) else pa.int64()


def _may_have_blank_rows(table: Any, frame: pd.DataFrame) -> bool:
    typed = [field.name for field in table.schema if field.type != pa.string()]
    if any(table[name].null_count == 0 for name in typed):
        return False
    empty = frame[typed].isna().all(axis=1)
    for name in frame.columns.difference(typed):
        empty &= frame[name].str.strip() == ""
    return bool(empty.any())
