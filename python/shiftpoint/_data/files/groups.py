"""Parting the rows of a table into series, and noticing where that has yet to be done."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data.files.kinds import Kind
from shiftpoint._data.files.numbers import is_missing_label, texts_of
from shiftpoint._data.files.request import ReadError, Request, fold, listed, quoted
from shiftpoint._data.files.roles import Roles
from shiftpoint._data.files.table import Table
from shiftpoint._data.times import count_repeats, sort_keys

Rows = NDArray[np.intp] | slice

# Two series that share their times repeat half of them; this much is more than "a few".
_MANY_REPEATS = 0.2
_CALENDAR = re.compile(r"(day|week|month|quarter|hour|minute|weekday|dayofweek|season)s?")


def labels_of(column: pd.Series[Any]) -> tuple[NDArray[np.intp], list[str]]:
    codes, texts = texts_of(column)
    if column.dtype.kind == "f":
        texts = [text.removesuffix(".0") for text in texts]
    merged, labels = pd.factorize(np.array([text.strip() for text in texts], dtype=object))
    return merged[codes], list(labels)


def _rows_by_code(codes: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def group_rows(table: Table, by: list[str]) -> dict[str | None, Rows]:
    """The rows of each series, in order of first appearance."""
    if not by:
        return {None: slice(None)}
    columns = [labels_of(table.cells[name]) for name in by]
    joint = np.zeros(len(table.cells), np.intp)
    for name, (codes, labels) in zip(by, columns, strict=True):
        if "" in labels:
            place = table.place(int((codes == labels.index("")).argmax()))
            raise ReadError(f"In column {quoted(name)}, {place} is empty, so it is in no series.")
        joint = pd.factorize(joint * len(labels) + codes)[0]
    groups: dict[str | None, Rows] = {}
    for rows in _rows_by_code(joint):
        label = "/".join(labels[codes[rows[0]]] for codes, labels in columns)
        if label in groups:
            raise ReadError(f"Two series would both be named {quoted(label)}. Rename one.")
        groups[label] = rows
    return groups


def _is_monotonic(times: NDArray[Any]) -> bool:
    return bool((times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all())


def refuse_mixed_series(
    table: Table,
    roles: Roles,
    groups: dict[str | None, Rows],
    keys: pd.Index[Any] | None,
    request: Request,
) -> None:
    """Stop where a column shows that rows taken for one series are several."""
    rows = max(groups.values(), key=lambda r: 0 if isinstance(r, slice) else len(r))
    kinds = roles.kinds
    times = None if keys is None else sort_keys(keys)[rows]
    repeats = 0 if times is None else count_repeats(times)
    crowded = times is not None and repeats > max(2, _MANY_REPEATS * len(times))
    ordered = times is not None and _is_monotonic(times)
    used = {*roles.values, *roles.by, *roles.time}
    suspects = [n for n in table.names if n not in used and not _CALENDAR.fullmatch(fold(n))]
    if ordered and not crowded:
        suspects = [name for name in suspects if name == roles.chromosome]
    elif times is None:
        suspects = [n for n in suspects if n == roles.chromosome or kinds[n] is Kind.TEXT]
    suspects.sort(key=lambda name: (name != roles.chromosome, kinds[name] is not Kind.TEXT))

    for name in suspects:
        column = table.cells[name].iloc[rows]
        if column.iloc[:3000].nunique() > max(len(column) // 2, 1):
            continue
        codes, labels = labels_of(column)
        if not 1 < len(labels) <= len(codes) // 2 or all(map(is_missing_label, labels[1:])):
            continue
        if name == roles.chromosome:
            mixed = True
        elif times is None:
            mixed = _take_turns(codes, labels)
        else:
            parts = [times[part] for part in _rows_by_code(codes)]
            if crowded:
                left = sum(map(count_repeats, parts))
                mixed = left <= repeats // (2 if kinds[name] is Kind.TEXT else 20)
            else:
                mixed = _are_stacked(codes, parts)
        if mixed:
            by = [*request.by, name]
            flags = " ".join(request.flag("by", n) for n in by)
            flags = flags if request.command_line or len(by) == 1 else f"by={by!r}"
            raise ReadError(
                f"The rows hold several series, told apart by column {quoted(name)} "
                f"({listed(labels, 4)}). Give {flags} to analyse each apart, "
                f"or {request.flag('by', 'none')} if they are one."
            )
    if crowded and keys is not None:
        time = roles.time[0]
        if not ordered and keys.dtype.kind != "M" and request.time is None:
            raise ReadError(
                f"Column {quoted(time)} starts over, so the rows may be several series. "
                f"Give {request.flag('by')} to part them, {request.flag('time', 'none')} to keep "
                f"their order, or {request.flag('time', time)} to sort them."
            )
        request.note(
            f"Many rows share their time in {quoted(time)}. "
            f"If they are several series, part them with {request.flag('by')}."
        )


def _take_turns(codes: NDArray[np.intp], labels: list[str]) -> bool:
    """Whether labels go round in a fixed cycle, other than that of the calendar."""
    calendar = re.compile(r"(mon|tue|wed|thu|fri|sat|sun|jan|feb|q[1-4])", re.I)
    if sum(bool(calendar.match(label)) for label in labels) > 1:
        return False
    return bool((codes == np.arange(len(codes)) % len(labels)).all())


def _are_stacked(codes: NDArray[np.intp], parts: list[NDArray[Any]]) -> bool:
    """Whether each label has one block of rows, in order, over times that overlap the next's."""
    if np.count_nonzero(np.diff(codes)) != len(parts) - 1 or not all(map(_is_monotonic, parts)):
        return False
    return bool(max(parts[0].min(), parts[1].min()) < min(parts[0].max(), parts[1].max()))
