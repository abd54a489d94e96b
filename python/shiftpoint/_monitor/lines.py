"""From lines to values. The reader's rules settle the layout on the first lines, for all."""

from __future__ import annotations

import codecs
import io
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shiftpoint._data.files.delimited import further_rows
from shiftpoint._data.files.groups import group_rows, labels_of
from shiftpoint._data.files.kinds import Kind
from shiftpoint._data.files.numbers import is_missing_label, parse_numbers
from shiftpoint._data.files.request import ReadError, Request
from shiftpoint._data.files.roles import assign_roles
from shiftpoint._data.files.table import Table
from shiftpoint._data.files.timing import read_time
from shiftpoint._data.files.tracks import read_table, tracks_of
from shiftpoint._monitor.follow import Lines
from shiftpoint._util.types import Floats, Integers
from shiftpoint._util.words import counted

_MOST_HEAD = 1000
_MOST_RETRIED = 200
"""Each line at fault costs a reading of all the others, so after the first they are fewer."""
_MOST_FAULTS = 0.5
"""If a larger share of the first lines cannot be read, the fault is not theirs."""


class Rows(NamedTuple):
    """Some values of one series."""

    name: str | None
    """None if there is only one series."""
    column: str
    lines: Integers
    values: Any
    times: pd.Index[Any] | None
    """Or whatever else puts the rows in order."""
    is_time: bool
    labels: list[Any] | None
    extras: Floats | None


class Layout:
    def __init__(self, head: list[bytes], request: Request) -> None:
        if any(b"\0" in line for line in head[:3]):
            raise ReadError(
                "watch reads lines of text, such as CSV or JSON lines. Decompress the file, or "
                "convert it to UTF-8, and pipe it in."
            )
        self.request, lines, first_error = request, _without_broken_records(head), None
        for _ in range(1 + max(int(_MOST_FAULTS * len(head[:_MOST_RETRIED])), 1)):
            try:
                self._settle(lines)
                return
            except ReadError as error:
                first_error = first_error or error
                place = re.search(r"\b(?:line|record) (\d+)\b", str(error))
                if place is None or not 0 < int(place[1]) <= len(lines):
                    break
                del lines[int(place[1]) - 1], lines[_MOST_RETRIED:]
        raise ReadError(str(first_error))

    def _settle(self, lines: list[bytes]) -> None:
        request = replace(self.request, encoding="utf-8", notes=[])
        table = self.table = read_table(io.BytesIO(b"\n".join(lines) + b"\n"), request)
        roles = self.roles = assign_roles(table, request)
        self.notes = list(request.notes)
        self.is_time = tracks_of(table, roles, request)[0].timed
        self.preamble = {*lines[: table.places[0] - 1]} if table.unit == "line" else set()
        keys = read_time(table, roles.time, request).keys if roles.time else None
        if keys is not None and keys.is_monotonic_decreasing and keys.nunique() > 2:
            raise ReadError("The rows run newest first, but watch needs each new one at the end.")

    def is_other_header(self, line: bytes) -> bool:
        names = [*self.roles.values, *self.roles.time[:1]]
        is_header = self.table.unit == "line" and all(name.encode() in line for name in names)
        return is_header and line not in self.preamble

    def read(self, lines: Lines, skip: Callable[[int, str], None]) -> Iterator[Rows]:
        """Lines that fail together are halved, until those at fault stand alone."""
        first, texts = lines
        try:
            yield from self._rows(lines)
        except ValueError as error:
            if len(texts) == 1:
                skip(first, str(error))
                return
            half = len(texts) // 2
            yield from self.read(Lines(first, texts[:half]), skip)
            yield from self.read(Lines(first + half, texts[half:]), skip)

    def _rows(self, lines: Lines) -> list[Rows]:
        request, roles = replace(self.request, notes=[]), self.roles
        data = b"\n".join(b"" if text in self.preamble else text for text in lines.texts) + b"\n"
        settled = replace(self.table, decided=dict(self.table.decided))
        if (table := further_rows(settled, data, lines.first, request)) is None:
            return []
        index, keys = read_time(table, roles.time, request) if roles.time else (None, None)
        values = {column: self._values(table, column, request) for column in roles.values}
        extras = [parse_numbers(table, name, request) for name in roles.extras.values()]
        places, found = np.asarray(table.places), []
        for label, rows in group_rows(table, roles.by).items():
            for column in roles.values:
                parts = [label] * (label is not None) + [column] * (len(roles.values) > 1)
                each = Rows(
                    name="/".join(map(str, parts)) or None,
                    column=column,
                    lines=places[rows],
                    values=values[column][rows],
                    times=None if keys is None else keys[rows],
                    is_time=self.is_time,
                    labels=None if index is None or index is keys else index[rows].tolist(),
                    extras=np.column_stack(extras)[rows] if extras else None,
                )
                found.append(each)
        return found

    def _values(self, table: Table, column: str, request: Request) -> Any:
        if not (request.labels and self.roles.kinds[column] is Kind.TEXT):
            return parse_numbers(table, column, request)
        codes, labels = labels_of(table.cells[column])
        return np.array([None if is_missing_label(x) else x for x in labels], object)[codes]


def _without_broken_records(lines: list[bytes]) -> list[bytes]:
    """If they are JSON lines. The reader would run a broken one together with the next."""
    records = []
    for line in lines:
        with suppress(ValueError, RecursionError):
            records += [line] * isinstance(json.loads(line), dict)
    return records if len(records) > _MOST_FAULTS * sum(map(bool, lines)) else list(lines)


@dataclass
class Reader:
    """Holds back the first lines until they are enough to show the layout."""

    request: Request
    enough: int
    say: Callable[[str], None]
    head: list[bytes]
    layout: Layout | None = None

    def read(self, lines: Lines, is_last: bool = False) -> Iterator[Rows]:
        first, texts = lines.first, [self._as_utf8(text) for text in lines.texts]
        if first == 1 and self.layout and self.layout.is_other_header(texts[0]):
            self.head, self.layout = [], None
        if self.layout is None:
            repeated = (
                first == 1 and self.head[:1] == texts[:1] and re.search(b"[A-Za-z]", texts[0])
            )
            first = max(first - len(self.head), 1)
            texts = self.head = self.head + texts[1 if repeated and texts[1:] else 0 :]
            if sum(map(bool, texts)) < (1 if is_last else self.enough):
                return
            self.head = texts[:_MOST_HEAD]
            self.layout = Layout(self.head, self.request)
            for note in self.layout.notes:
                self.say(note)
        if texts:
            yield from self.layout.read(Lines(first, texts), self.skip)

    def skip(self, line: int, fault: str, more: int = 0) -> None:
        fault = re.sub(rf"(,| at) (line|record) {line}\b(?! is )", "", fault, count=1).removesuffix(
            "."
        )
        others = (
            f" So were {counted(more, 'more line')}." if more > 1 else " So was one more." * more
        )
        self.say(f"Skipped line {line}: {fault}.{others}")

    def _as_utf8(self, text: bytes) -> bytes:
        # A writer that keeps its place in a file that was cut leaves zeros before its next line.
        text = text.lstrip(b"\0").removeprefix(codecs.BOM_UTF8).removesuffix(b"\r")
        if text.isascii():
            return text
        return text.decode(self.request.encoding or "utf-8", "replace").encode()
