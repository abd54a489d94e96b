"""Text in columns: CSV, TSV and white space."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from mmap import mmap

from shiftpoint._data.files.clean import Ends, read_clean
from shiftpoint._data.files.dates import is_date
from shiftpoint._data.files.layout import TYPED, Row, build_table, kind_of
from shiftpoint._data.files.numbers import read_number
from shiftpoint._data.files.request import ReadError, Request, quoted
from shiftpoint._data.files.table import Table

SAMPLE_LINES = 120
_SAMPLE_BYTES = 2**18
_ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",", " ")
_WORD = re.compile(
    r""""((?:[^"]|"")*)"|(\d+[-/.]\d+[-/.]\d+\ \d\d?:\d\d[^ \t]*(?:\ [AP]M)?|[^ \t\r\n]+)"""
)
_TRACK_LINE = re.compile(r"track\s.*=|browser\s+(position|hide|pack|dense|full|squish)\b")


def read_delimited(data: bytes, request: Request) -> Table:
    if table := read_if_clean(data, request):
        return table
    separator = _separator(_head(data), request)
    rows, places = _split(_lines(data), separator)
    return build_table(rows, places, request, "line", separator)


def read_if_clean(data: bytes | mmap, request: Request) -> Table | None:
    """The table of a long file in UTF-8, if it can be read the quick way."""
    head = _head(data)
    if len(head) <= SAMPLE_LINES:
        return None
    tail = data[-_SAMPLE_BYTES:].rstrip(b"\r\n").splitlines()[-3:]
    with suppress(ReadError):  # the sample may end inside a quoted cell
        separator = _separator(head, request)
        rows, places = _split(head, separator)
        last_rows, _ = _split((line.decode(errors="replace") for line in tail), separator)
        return read_clean(data, Ends(head, rows, places, last_rows), separator, request)
    return None


def _head(data: bytes | mmap) -> list[str]:
    return list(islice(_lines(data[:_SAMPLE_BYTES]), SAMPLE_LINES + 1))


def _separator(head: list[str], request: Request) -> str:
    hint = re.fullmatch(r'"?sep=(.)"?\s*', head[0]) if head else None
    return request.separator or (hint[1] if hint else _find_separator(head, request))


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")


def _split(lines: Iterable[str], separator: str) -> tuple[list[Row], list[int]]:
    """The rows, and the line on which each begins."""
    lines = _without_directives(lines)
    if separator == " ":
        spaced = list(lines)
        words: list[Row] = [[a or b for a, b in _WORD.findall(line)] for line in spaced]
        _join_spaced_names(words, spaced)
        return words, list(range(1, len(words) + 1))
    rows: list[Row] = []
    places = [1]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if reader.line_num > places[-1]:
                _check_quote(row, separator)
            rows.append(row)
            places.append(reader.line_num + 1)
    except csv.Error:
        raise ReadError(
            f"A quotation mark at line {places[-1]} is not closed, or a cell there is far too long."
        ) from None
    return rows, places[:-1]


def _check_quote(row: Row, separator: str) -> None:
    """Refuse a stray quotation mark that has swallowed whole rows."""
    for cell in row:
        swallowed = [line.split(separator) for line in cell.splitlines()[1:4]]
        if any(len(c) >= len(row) and any(kind_of(x) in TYPED for x in c) for c in swallowed):
            raise csv.Error


def _without_directives(lines: Iterable[str]) -> Iterator[str]:
    tracks = 0
    for number, line in enumerate(lines, 1):
        if line.startswith(("track", "browser")) and _TRACK_LINE.match(line):
            tracks += line.startswith("track")
            if tracks > 1:
                raise ReadError(f"A second track begins at line {number}. Give each its own file.")
            line = "\n"
        elif not line.strip() or (number == 1 and line.lstrip('"').startswith("sep=")):
            line = "\n"
        elif line.startswith("#") and line.count('"') % 2:
            line = line.replace('"', "")
        yield line


def _join_spaced_names(rows: list[Row], lines: list[str]) -> None:
    """In aligned columns, a single space in the header is part of a name."""
    widths = Counter(len(row) for row in rows[:SAMPLE_LINES] if row)
    for i, row in enumerate(rows[:SAMPLE_LINES]):
        names = re.split(r"\s{2,}|\t", lines[i].strip())
        if len(row) > len(names) > 1 and len(names) == widths.most_common(1)[0][0]:
            rows[i] = names


def _find_separator(head: list[str], request: Request) -> str:
    """The separator that leaves the most text in cells that are numbers or dates."""
    lines = [line.strip("\r\n") for line in _without_directives(head) if line.strip()]
    lines = [line for line in lines if not line.startswith(("#", "```"))] or lines
    sample = lines[:16] + lines[16::8]

    def cells(line: str, separator: str) -> Row:
        rows = _split([line[:10_000]], separator)[0]
        return rows[0] if rows else []

    scores: dict[str, int] = {}
    for separator in _SEPARATORS:
        rows = [cells(line, separator) for line in sample if separator in line]
        typed = [sum(len(c.strip()) for c in row if kind_of(c) in TYPED) for row in rows if row[1:]]
        if typed and (sum(typed) or 2 * len(typed) > len(sample)):
            scores[separator] = sum(typed) if separator == " " else sum(typed) + len(typed)
    if any(re.fullmatch(r'"[^"]*,[^"]*"', line) and read_number(line[1:-1]) for line in sample):
        return ","  # which is why such a number is quoted
    best = max(scores, key=scores.__getitem__, default=_ONE_COLUMN)
    if best == _ONE_COLUMN:
        return best

    whole = [line for line in sample if read_number(line.strip('"')) or is_date(line)]
    if len(whole) < 0.6 * len(sample) or best not in ", ":
        return best
    # Lines such as 1,5 or 1 234 are one number or two.
    widths = [len(cells(line, best)) for line in whole]
    top = sample.index(whole[0])
    if top and len(cells(sample[top - 1], best)) == max(widths) > 1:
        return best
    if widths.count(1) > 0.02 * len(widths) or len(set(widths)) > 1 or request.decimal == best:
        return _ONE_COLUMN
    if top or any(re.search(r",0\d", line) for line in whole):
        request.note(
            f"Read {quoted(whole[0])} as one number. "
            f"If it is two, give {request.flag('separator', best)}."
        )
        return _ONE_COLUMN
    request.note(
        f"Read {quoted(whole[0])} as two cells. "
        f"If it is one number, give {request.flag('separator', ';')}."
    )
    return best
