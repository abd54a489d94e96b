"""Finding the table among the rows of a file: below the titles, above the notes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data.files.dates import time_heading
from shiftpoint._data.files.kinds import TYPED, Kind, kind_of, usual_kind
from shiftpoint._data.files.numbers import is_missing
from shiftpoint._data.files.request import ReadError, Request, fold, quoted
from shiftpoint._data.files.table import Table, check_width, column_names, sample_rows
from shiftpoint._util.words import counted

Row = Sequence[str]

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|gesamt|summe|totale?|合计|合計|итого)\W*", re.I
)
_UNIT = re.compile(
    r"[-:=+]*|[(\[].*[)\]]|[^\w\s]\w?|[kmcµn]?[gmsvwl]|min|h|hz|kwh|[km]b|usd|eur", re.I
)


def _filled(row: Row) -> int:
    return sum(map(bool, map(str.strip, row)))


def _is_remark(row: Row) -> bool:
    first = row[0].strip() if row else ""
    # A spreadsheet's errors (#N/A, #DIV/0!) and the numbers of builds are cells, not comments.
    cell = r"#(N/?[AV]|[A-Z/0]+[!?]" + r"|\d+" * (len(row) > 1) + ")"
    return first.startswith(("#", "//", "```")) and not re.fullmatch(cell, first)


@dataclass
class Layout:
    """Where the header is, and what the rows of data look like."""

    kinds: list[Kind]
    header: Row | None = None
    header_row: int = -1
    start: int = 0

    def score(self, row: Row) -> tuple[int, int]:
        """In the columns of numbers and dates: how many cells hold one, and how many hold text."""
        found = [kind_of(c) for c, kind in zip(row, self.kinds, strict=False) if kind in TYPED]
        return sum(kind in TYPED for kind in found), found.count(Kind.TEXT)

    def is_comment(self, row: Row) -> bool:
        return _is_remark(row) and (self.kinds[0] in TYPED or not self.score(row)[0])

    def is_blank(self, row: Row) -> bool:
        # In a single column, a quoted empty cell is how a missing value is written.
        return not any(map(str.strip, row)) and not (len(self.kinds) == len(row) == 1)

    def is_footnote(self, row: Row, set_apart: bool) -> bool:
        """Whether a last row is a note or a total. A row that may be bad data is not."""
        first = next((cell.strip() for cell in row if cell.strip()), "")
        if _SUMMARY.fullmatch(first):
            return True
        prose = re.search(r"\s[^\W\d]{3}|:\s", first) or first.casefold() in ("end", "eof")
        if kind_of(first) is not Kind.TEXT or (first[0].isdigit() and not (set_apart or prose)):
            return False
        if self.score(row)[0]:
            return set_apart and self.kinds[0] in TYPED
        if len(self.kinds) == 1:
            return set_apart or bool(prose) or len(row) > 1
        return set_apart or _filled(row) == 1 or self.kinds[0] in TYPED

    def end_of_data(self, rows: Sequence[Row], start: int) -> int:
        end = len(rows)
        while end > start + 1:
            row = rows[end - 1]
            set_apart = not all(any(above) for above in rows[max(start, end - 9) : end - 1])
            if not (self.is_blank(row) or self.is_comment(row) or self.is_footnote(row, set_apart)):
                break
            end -= 1
        return end


def find_layout(rows: Sequence[Row], request: Request, separator: str | None) -> Layout:
    check_width(widest := max(map(len, rows), default=0))
    if layout := (separator in ("\t", " ") and _bed_layout(rows)) or _wide_layout(rows):
        return layout
    few = sample_rows(widest, 200)
    spread = [*rows[:few], *rows[few :: len(rows) // few + 1]]
    sample = [row for row in spread if _filled(row) and not _is_remark(row)]
    sample = sample or [row for row in spread if _filled(row)]
    if not sample:
        raise ReadError("The file is empty.")
    typed = [row for row in sample if any(kind_of(cell) in TYPED for cell in row)]
    sample = (typed or sample)[len(typed) // 4 :]  # lines of metadata come early
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    layout = Layout([usual_kind(r[c] for r in sample if c < len(r)) for c in range(width)])

    anchor = _first_data_row(rows, layout)
    if not any(kind in TYPED for kind in layout.kinds):
        layout.header_row = anchor
    else:
        layout.header_row = _find_header(rows, anchor, layout, request)
    if layout.header_row >= 0:
        layout.header = rows[layout.header_row]
        layout.start = layout.header_row + 1
        while layout.start < anchor and _is_units(rows[layout.start], width):
            layout.start += 1
        return layout

    layout.start = anchor
    while layout.start and (above := rows[layout.start - 1]) and not layout.is_comment(above):
        if not layout.score(above)[0] and not all(map(is_missing, above)):
            break
        layout.start -= 1
    # NumPy and the genome formats write the header as a comment.
    if layout.start and _is_remark(above := rows[layout.start - 1]):
        names = [above[0].lstrip("#/ "), *above[1:]]
        names = names if names[0] else names[1:]
        if len(names) == width and not layout.score(names)[0] and ":" not in names[0]:
            layout.header, layout.header_row = names, layout.start - 1
    return layout


def _bed_layout(rows: Sequence[Row]) -> Layout | None:
    """BED and bedGraph have no header: a chromosome, a start, an end, and then what they will."""
    start = next((i for i, row in enumerate(rows) if any(row) and not _is_remark(row)), 0)
    some = [*rows[start : start + 100], *rows[start + 100 :: len(rows) // 100 + 1]]
    some = [row for row in some if any(row) and not _is_remark(row)]
    if not some or not 3 < len(some[0]) < 30 or any(len(row) != len(some[0]) for row in some):
        return None
    if (
        start
        and len(rows[start - 1]) == len(some[0])
        and "start" in "".join(rows[start - 1]).lower()
    ):
        return None  # a header, written as a comment
    if not all(a.isdecimal() and b.isdecimal() and float(a) < float(b) for _, a, b, *_ in some):
        return None
    names = [row[0] for row in some]
    if any(kind_of(name) is not Kind.TEXT and not name.isalnum() for name in names):
        return None
    numbered = [name for name in names if name.isdecimal()]
    only_long_numbers = len(numbered) == len(names) and min(map(len, numbered)) > 2
    if only_long_numbers or 2 * len({*numbered}) > len(names):
        return None
    kinds = [Kind.TEXT, *(usual_kind(row[c] for row in some) for c in range(1, len(some[0])))]
    header = ["chromosome", "start", "end", *[""] * (len(kinds) - 3)]
    if kinds[4:]:  # a name, if it is not plainly a measurement
        whole = all(row[3].isdecimal() for row in some)
        header[3] = "gene" if kinds[3] is not Kind.NUMBER else "id" if whole else ""
    values = [c for c in range(3, len(kinds)) if kinds[c] is Kind.NUMBER and not header[c]]
    if len(values) == 1:
        header[values[0]] = "value"
    return Layout(kinds, header, start=start)


def _wide_layout(rows: Sequence[Row]) -> Layout | None:
    """A header of years or dates looks like data, but no row of data runs on so evenly."""
    for i, row in enumerate(rows[:50]):
        if len(row) < 5 or _is_remark(row) or not (across := times_across(row)):
            continue
        below = [r for r in rows[i + 1 : i + 21] if len(r) > max(across) and _filled(r)]
        if not below or any(times_across(r) for r in below[:2]):
            return None
        if i and all(c < len(rows[i - 1]) and kind_of(rows[i - 1][c]) is Kind.TEXT for c in across):
            return None
        kinds = [usual_kind(r[c] for r in below if c < len(r)) for c in range(len(row))]
        if Kind.DATE not in kinds and (0 not in across or Kind.TEXT in map(kind_of, row)):
            return Layout(kinds, row, i, i + 1)
    return None


def times_across(names: Row) -> dict[int, str]:
    """By their places, the times that head the columns of a table with a row for each series."""
    some = names[:: len(names) // 40 + 1 | 1]  # by an odd step, as flags may alternate with values
    if 5 * sum(time_heading(name) is not None for name in some) < _filled(some):
        return {}
    found = {c: time for c, name in enumerate(names) if (time := time_heading(name))}
    years = [int(time) for time in found.values() if len(time) == 4]
    steps = np.diff(years)
    even = not years or (
        ((steps > 0).all() or (steps < 0).all()) and len({*steps}) <= 1 + len(steps) // 3
    )
    distinct = len({*found.values()}) == len(found)
    return found if len(found) >= max(4, _filled(names) / 3) and distinct and even else {}


def _first_data_row(rows: Sequence[Row], layout: Layout) -> int:
    """The first row that holds most of what its columns should; failing that, the nearest to it."""
    wanted = [(c, kind) for c, kind in enumerate(layout.kinds) if kind in TYPED]
    best, most = next(i for i, row in enumerate(rows) if _filled(row)), -1
    for i, row in enumerate(rows):
        if _filled(row) and not layout.is_comment(row):
            matches = sum(c < len(row) and kind_of(row[c]) is kind for c, kind in wanted)
            if matches > most:
                best, most = i, matches
            if 2 * matches > len(wanted) or not wanted:
                break
    return best


def _find_header(rows: Sequence[Row], anchor: int, layout: Layout, request: Request) -> int:
    """The index of the header, or -1. `anchor` is the first row that looks like data."""
    width = len(layout.kinds)
    needed = max(1, sum(kind in TYPED for kind in layout.kinds[1:]) // 2)

    def names_columns(row: Row) -> bool:
        good, bad = layout.score(row)
        enough = _filled(row[1:]) >= needed or (width == 1 and _filled(row) > 0)
        # A header that is too short is still a header: the rows are then reported as too long.
        return (
            (enough or 1 < len(row) == _filled(row)) and bad > good and not layout.is_comment(row)
        )

    above = [i for i in range(anchor) if names_columns(rows[i])]
    wanted = {fold(name) for name in (*request.columns, *request.by, request.time) if name}
    if above:
        return max(
            above,
            key=lambda i: (
                len(wanted & set(map(fold, rows[i]))),
                not _is_units(rows[i], width),
                -abs(_filled(rows[i]) - width),
                i,
            ),
        )
    # Lines such as "Station,17" can look like data and still come before the header.
    for i in range(anchor + 1, min(anchor + 30, len(rows) // 2)):
        if width > 1 and _filled(rows[i]) >= width and names_columns(rows[i]):
            metadata = (row for row in rows[:i] if _filled(row))
            if not layout.score(rows[i])[0] and all(kind_of(r[0]) is Kind.TEXT for r in metadata):
                return i
    # Names that are numbers: years across the top, or the 0, 1, 2 that pandas writes.
    full = (i for i in range(anchor) if _filled(rows[i]) >= max(1, width - 1))
    first = next((i for i in full if not layout.is_comment(rows[i])), anchor)
    names = [cell.strip() for cell in rows[first]]
    if layout.kinds[0] in TYPED and kind_of(names[0]) is Kind.TEXT:
        years = width > 1 and all(
            re.fullmatch(r"0|(19|20)\d\d|\D.*|\d+ ?[^\W\d]+", name) for name in names[1:]
        )
        return first if years and len(names) > 1 else -1
    counting = [str(number) for number in range(width)]
    below = [row[-1] for row in rows[first + 1 : first + 50] if row and row[-1]]
    if names == counting and below and all("." in cell for cell in below):
        request.note(f"Took the first row, {quoted(','.join(names))}, for the header.")
        return first
    return first if width > 1 and names == ["", *counting[:-1]] else -1


def _is_units(row: Row, width: int) -> bool:
    return width > 1 and all(_UNIT.fullmatch(cell.strip()) for cell in row)


def note_skipped(
    skipped: Iterable[tuple[int, Row]], where: str, unit: str, request: Request
) -> None:
    found = [(place, row) for place, row in skipped if _filled(row)]
    if found:
        place, row = found[0]
        text = quoted(" ".join(cell.strip() for cell in row if cell.strip()))
        request.note(f"Skipped {counted(len(found), unit)} {where}, from {unit} {place}: {text}.")


def note_preamble(
    rows: Sequence[Row], places: Sequence[int], layout: Layout, unit: str, request: Request
) -> None:
    above = ((places[i], rows[i]) for i in range(layout.start) if i != layout.header_row)
    note_skipped(above, "above the data", unit, request)


def build_table(
    rows: Sequence[Row], places: Sequence[int], request: Request, unit: str, separator: str | None
) -> Table:
    """The table within `rows`. Every row that is left out is accounted for in a note."""
    layout = find_layout(rows, request, separator)
    end = layout.end_of_data(rows, layout.start)
    kept: list[int] = []
    blank: list[int] = []
    comments: list[int] = []
    for i in range(layout.start, end):
        if layout.is_blank(rows[i]):
            blank.append(i)
        else:
            (comments if layout.is_comment(rows[i]) else kept).append(i)
    if not kept:
        raise ReadError("The file has no rows of data.")
    note_preamble(rows, places, layout, unit, request)
    if blank := [i for i in blank if i > kept[0]]:
        request.note(
            f"Skipped {counted(len(blank), 'blank ' + unit)}, from {unit} {places[blank[0]]}. "
            "For a missing value, write NA."
        )
    note_skipped(((places[i], rows[i]) for i in comments), "of comment", unit, request)
    note_skipped(zip(places[end:], rows[end:], strict=True), "below the data", unit, request)

    only = rows[kept[0]]
    one_line = len(kept) == 1 and layout.header is None and not request.columns and len(only) > 2
    if one_line and {*layout.kinds} - {Kind.MISSING} == {Kind.NUMBER}:
        series = pd.DataFrame({"column 1": only[: None if only[-1] else -1]}, dtype=object)
        return Table(series, range(1, len(series) + 1), "cell", separator, has_header=False)
    header = list(layout.header or [""] * len(layout.kinds))
    if separator in (" ", "\t") and len(header) == len(layout.kinds) - 1:
        labels = [rows[i][0] for i in kept]
        if len(set(labels)) == len(labels) and layout.kinds[-1] is not Kind.MISSING:
            header.insert(0, "")  # R gives its column of row names no name
    for i in kept:
        if len(rows[i]) > len(header) and _filled(rows[i][len(header) :]):
            raise ReadError(
                f"There are {len(rows[i])} cells at {unit} {places[i]}, but the table has "
                f"{counted(len(header), 'column')}. Quote any cell that holds the separator, "
                f"or name the right one with {request.flag('separator', ';')}."
            )
        if separator == " " and len(rows[i]) < len(header):
            raise ReadError(
                f"There are {len(rows[i])} cells at {unit} {places[i]}, but the table has "
                f"{len(header)} columns. With spaces between cells, write NA for an empty one, "
                "and quote a name that has a space in it."
            )
    names = column_names(header)
    cells = cell_grid([rows[i] for i in kept], len(names))
    wanted = (cells != "").any(axis=0) | np.array(list(map(bool, header)))
    if not wanted.any():
        raise ReadError("The file has no rows of data.")
    frame = pd.DataFrame(cells[:, wanted], columns=list(compress(names, wanted)), dtype=object)
    return Table(
        frame, [places[i] for i in kept], unit, separator, layout.header is not None, names
    )


def cell_grid(rows: Sequence[Row], width: int) -> NDArray[np.object_]:
    """Rows cut or filled to one width."""
    even = [row if len(row) == width else [*row, *[""] * width][:width] for row in rows]
    return np.array(even, dtype=object)
