"""Text in columns: CSV, TSV and white space."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from mmap import mmap
from typing import Any

import pandas as pd

from shiftpoint._data.files.clean import Ends, read_clean
from shiftpoint._data.files.dates import is_date
from shiftpoint._data.files.json import read_json
from shiftpoint._data.files.kinds import TYPED, kind_of
from shiftpoint._data.files.layout import Layout, Row, build_table, cell_grid
from shiftpoint._data.files.numbers import read_number
from shiftpoint._data.files.request import ReadError, Request, quoted
from shiftpoint._data.files.table import MAX_COLUMNS, Table, check_width, column_names

MAX_LINE_BYTES = 4 * 2**20
SAMPLE_LINES = 120
_SAMPLE_BYTES = 2**18
_ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",", " ")
_WORD = re.compile(
    r""""((?:[^"]|"")*)"|(\d+[-/.]\d+[-/.]\d+\ \d\d?:\d\d[^ \t]*(?:\ [AP]M)?|[^ \t\r\n]+)"""
)
_TRACK_LINE = re.compile(r"track\s.*=|browser\s+(position|hide|pack|dense|full|squish)\b")
_SAM_HEADER = re.compile(rb"(?:@(?:HD|SQ|RG|PG|CO)\t[^\r\n]*\r?\n)*+")


def read_delimited(data: bytes, request: Request) -> Table:
    above = _SAM_HEADER.match(data)
    if above and above.end():
        request.note("The file has the header of GATK and Picard, whose starts count from 1.")
        table = _read_lines(data[above.end() :], above[0].count(b"\n") + 1, request)
        return replace(table, first_base=1)
    return _read_row(data) or _read_lines(data, 1, request)


def _read_lines(data: bytes, first_line: int, request: Request) -> Table:
    _check_lines(data, first_line)
    if table := read_if_clean(data, request, first_line):
        return table
    separator = _separator(_head(data), request)
    rows, places = _split(_lines(data), separator, first_line)
    return build_table(rows, places, request, "line", separator)


def _read_row(data: bytes) -> Table | None:
    """A series of plain numbers on one line, with too many of them to be taken for columns."""
    if len(data) < 2 * MAX_COLUMNS or not re.fullmatch(rb"[-+\d.eEnNaA,; \t]*+[\r\n]*+", data):
        return None
    separator = next((mark for mark in ";\t," if mark.encode() in data), None)
    cells = data.decode().strip().removesuffix(separator or "").split(separator)
    if len(cells) <= MAX_COLUMNS:
        return None
    column: pd.Series[Any] = pd.Series(cells, dtype=object)
    with suppress(ValueError):
        column = column.astype(float)
    frame = pd.DataFrame({"column 1": column})
    return Table(frame, range(1, len(frame) + 1), "cell", separator, has_header=False)


def _check_lines(data: bytes, first_line: int) -> None:
    at = 0
    while len(data) - at > MAX_LINE_BYTES:
        end = max(data.rfind(mark, at, at + MAX_LINE_BYTES + 1) for mark in (b"\n", b"\r"))
        if end < 0:
            line = first_line + data.count(b"\n", 0, at)
            raise ReadError(
                f"Line {line} is too long: the limit is {MAX_LINE_BYTES / 2**20:g} MiB. "
                "A table needs a line for each row."
            )
        at = end + 1


def read_if_clean(data: bytes | mmap, request: Request, first_line: int = 1) -> Table | None:
    """The table of a long file in UTF-8, if it can be read the quick way."""
    head = _head(data)
    if len(head) <= SAMPLE_LINES or head[0].startswith(("@HD\t", "@SQ\t")):
        return None
    tail = data[-_SAMPLE_BYTES:].rstrip(b"\r\n").splitlines()[-3:]
    with suppress(ReadError):  # the sample may end inside a quoted cell
        separator = _separator(head, request)
        rows, places = _split(head, separator, first_line)
        last_rows, _ = _split((line.decode(errors="replace") for line in tail), separator)
        return read_clean(data, Ends(head, rows, places, last_rows), separator, request)
    return None


def further_rows(table: Table, data: bytes, first_line: int, request: Request) -> Table | None:
    """More whole lines of a growing file in UTF-8, to be read by all that `table` settled.

    Blank lines, comments and a repeated header are passed over, which may leave None.
    """
    if table.unit == "record":
        if not data.strip():
            return None
        lines = (line for line in data.splitlines() if line.strip())
        records = read_json(b"[%s]" % b",".join(lines), request)
        cells = records.cells.reindex(columns=table.names, fill_value="")
        places = range(first_line, first_line + len(cells))
        return replace(table, cells=cells, places=places, continues=True)

    _check_lines(data, first_line)
    header = list(table.header or table.names)
    layout = Layout([kind_of(str(cell)) for cell in table.cells.iloc[0]])
    kept = {
        place: row
        for row, place in zip(
            *_split(_lines(data), table.separator or ",", first_line), strict=True
        )
        if not (layout.is_blank(row) or layout.is_comment(row) or column_names(row) == header)
    }
    for place, row in kept.items():
        if any(map(str.strip, row[len(header) :])):
            raise ReadError(f"There are {len(row)} cells at line {place}, and not {len(header)}.")
    if not kept:
        return None
    cells = pd.DataFrame(cell_grid(list(kept.values()), len(header)), columns=header, dtype=object)
    return replace(table, cells=cells[table.names], places=list(kept), continues=True)


def _head(data: bytes | mmap) -> list[str]:
    return list(islice(_lines(data[:_SAMPLE_BYTES]), SAMPLE_LINES + 1))


def _separator(head: list[str], request: Request) -> str:
    hint = re.fullmatch(r'"?sep=(.)"?\s*', head[0]) if head else None
    return request.separator or (hint[1] if hint else _find_separator(head, request))


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")


def _split(
    lines: Iterable[str], separator: str, first_line: int = 1
) -> tuple[list[Row], list[int]]:
    """The rows, and the line on which each begins."""
    lines = _without_directives(lines)
    if separator == " ":
        spaced = list(lines)
        check_width(len(max(spaced, key=len, default="").split()))
        words: list[Row] = [[a or b for a, b in _WORD.findall(line)] for line in spaced]
        _join_spaced_names(words, spaced)
        return words, list(range(first_line, first_line + len(words)))
    rows: list[Row] = []
    places = [first_line]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if first_line + reader.line_num > places[-1] + 1:
                _check_quote(row, separator)
            rows.append(row)
            places.append(first_line + reader.line_num)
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


def _parts_evenly(rows: list[Row]) -> bool:
    """Whether there is a header, and every row has as many cells."""
    named = all(kind_of(cell) not in TYPED for cell in rows[0])
    return named and {len(row) for row in rows} == {len(rows[0])} != {1}


def _find_separator(head: list[str], request: Request) -> str:
    """The separator that leaves the most text in cells that are numbers or dates."""
    lines = [line.strip("\r\n") for line in _without_directives(head) if line.strip()]
    lines = [line for line in lines if not line.startswith(("#", "```"))] or lines
    sample = lines[:16] + lines[16::8]

    def cells(line: str, separator: str) -> Row:
        rows = _split([line[:2000]], separator)[0]
        return rows[0] if rows else []

    scores: dict[str, int] = {}
    for separator in _SEPARATORS:
        # Spaces that part the lines unevenly are within cells, if another mark parts them evenly.
        uneven = separator == " " and len({len(cells(line, " ")) for line in sample}) > 1
        if uneven and any(_parts_evenly([cells(x, mark) for x in sample]) for mark in scores):
            continue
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
