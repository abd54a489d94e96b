"""The reader: from a file to its series, each in order of time."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data.files.delimited import read_delimited, read_if_clean
from shiftpoint._data.files.json import is_json, read_json
from shiftpoint._data.files.layout import Kind
from shiftpoint._data.files.numbers import is_missing, parse_numbers, texts_of
from shiftpoint._data.files.request import ReadError, Request, listed, quoted
from shiftpoint._data.files.roles import Roles, assign_roles, column_kinds, is_calendar_field
from shiftpoint._data.files.source import Source, load_bytes, map_text, name_of, to_utf8
from shiftpoint._data.files.table import Table
from shiftpoint._data.files.typed import read_npy, read_parquet, read_workbook, unzip
from shiftpoint._util.words import counted

Rows = NDArray[np.intp] | slice

# Two series that share their times repeat half of them; this much is more than "a few".
_MANY_REPEATS = 0.2


@dataclass
class Track:
    """The rows of a file that make one series."""

    label: str | None
    """None where the file is not split."""
    values: pd.DataFrame
    extras: pd.DataFrame
    has_time: bool = False
    chromosome: str | None = None
    bins: pd.DataFrame | None = None
    """For a genome in bins: `end`, and `gene`, `depth` and `weight` where the file has them."""

    @property
    def weights(self) -> NDArray[np.float64] | None:
        bins = self.bins
        return bins["weight"].to_numpy() if bins is not None and "weight" in bins else None


def read_tracks(source: Source, request: Request) -> list[Track]:
    try:
        return _split(_read_table(source, request), request)
    except ReadError as error:
        guess = "".join(f" {note}" for note in request.notes if "not UTF-8" in note)
        raise ReadError(f"{name_of(source)}: {error}{guess}") from None


def _read_table(source: Source, request: Request) -> Table:
    """The format is told by the content, so that a wrong extension or none does no harm."""
    mapped = None if request.encoding else map_text(source)
    if mapped and not is_json(mapped[:4096]) and (table := read_if_clean(mapped, request)):
        return table
    data = load_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        data = data if (member := unzip(data)) is None else member
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, request)
    if data.startswith(b"PAR1\x15"):
        return read_parquet(data)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data)
    data = to_utf8(data, request)
    return read_json(data) if is_json(data) else read_delimited(data, request)


def _split(table: Table, request: Request) -> list[Track]:
    kinds = column_kinds(table)
    roles = assign_roles(table, kinds, request)
    values = {name: _read_values(table, name, kinds[name], request) for name in roles.values}
    frame = pd.DataFrame(values, index=roles.time, copy=False)
    extras = pd.DataFrame({k: parse_numbers(table, n, request) for k, n in roles.extras.items()})
    bins = _read_bins(table, roles, request) if roles.bins else None
    if (
        bins is not None
        and "weight" in bins
        and (weightless := bins["weight"].to_numpy() == 0).any()
    ):
        frame = frame.mask(np.broadcast_to(weightless[:, None], frame.shape))
        request.note(
            f"{counted(int(weightless.sum()), 'bin')} of no weight, from "
            f"{table.place(int(weightless.argmax()))}, will count as missing."
        )
    times = _sort_keys(roles.time)
    groups = _group(table, roles.by)
    if not any(name.casefold() == "none" for name in request.by):
        _refuse_mixed_series(table, kinds, roles, groups, times, request)

    tracks = []
    for label, rows in groups.items():
        if times is not None:
            rows = _in_order(rows, times, str(frame.index.name), request)
        chromosome = None
        if roles.chromosome is not None:
            chromosome = str(table.cells[roles.chromosome].iloc[rows].iloc[0]).strip()
        its_bins = None if bins is None else bins.iloc[rows].reset_index(drop=True)
        part = frame.iloc[rows]
        if roles.time is None:
            part = part.reset_index(drop=True)
        tracks.append(
            Track(
                label,
                part,
                extras.iloc[rows] if roles.extras else extras,
                roles.time is not None,
                chromosome,
                its_bins,
            )
        )
    return tracks


def _read_values(table: Table, name: str, kind: Kind, request: Request) -> NDArray[Any]:
    values: NDArray[Any]
    if request.labels and kind is Kind.TEXT:
        codes, labels = _labels(table.cells[name])
        values = np.array([None if is_missing(label) else label for label in labels], object)[codes]
    else:
        values = parse_numbers(table, name, request)
    missing = pd.isna(values)
    if missing.all():
        raise ReadError(f"Column {quoted(name)} has no values: every cell is empty or missing.")
    if missing.any():
        request.note(
            f"Column {quoted(name)} has {counted(int(missing.sum()), 'missing value')}, from "
            f"{table.place(int(missing.argmax()))}. A missing value keeps its position."
        )
    return values


def _read_bins(table: Table, roles: Roles, request: Request) -> pd.DataFrame:
    bins = pd.DataFrame(
        {
            role: table.cells[name] if role == "gene" else parse_numbers(table, name, request)
            for role, name in roles.bins.items()
        }
    )
    assert roles.time is not None
    if roles.time.dtype.kind not in "if":
        raise ReadError(f"Column {quoted(roles.time.name)} does not hold positions.")
    faults = {"end": (bins["end"].isna(), "is missing, but every bin needs an end.")}
    if "weight" in bins:
        bins["weight"] = bins["weight"].fillna(0)
        faults["weight"] = (bins["weight"] < 0, "is a negative weight.")
    for role, (wrong, complaint) in faults.items():
        if wrong.any():
            raise table.fault(roles.bins[role], int(wrong.argmax()), complaint)
    return bins


def _sort_keys(time: pd.Index[Any] | None) -> NDArray[Any] | None:
    if isinstance(time, pd.DatetimeIndex):
        return (time.tz_convert(None) if time.tz else time).to_numpy().view(np.int64)
    return time.to_numpy() if time is not None and time.dtype.kind in "if" else None


def _labels(column: pd.Series[Any]) -> tuple[NDArray[np.intp], list[str]]:
    codes, texts = texts_of(column)
    if column.dtype.kind == "f":
        texts = [text.removesuffix(".0") for text in texts]
    merged, labels = pd.factorize(np.array([text.strip() for text in texts], dtype=object))
    return merged[codes], list(labels)


def _rows_by_code(codes: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _group(table: Table, by: list[str]) -> dict[str | None, Rows]:
    """The rows of each series, in order of first appearance."""
    if not by:
        return {None: slice(None)}
    columns = [_labels(table.cells[name]) for name in by]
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


def _repeats(times: NDArray[Any]) -> int:
    if (times[1:] > times[:-1]).all():
        return 0
    return len(times) - len(np.unique(times))


def _is_monotonic(times: NDArray[Any]) -> bool:
    return bool((times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all())


def _refuse_mixed_series(
    table: Table,
    kinds: dict[str, Kind],
    roles: Roles,
    groups: dict[str | None, Rows],
    times: NDArray[Any] | None,
    request: Request,
) -> None:
    """Stop where a column shows that rows taken for one series are several."""
    rows = max(groups.values(), key=lambda r: 0 if isinstance(r, slice) else len(r))
    times = None if times is None else times[rows]
    repeats = 0 if times is None else _repeats(times)
    crowded = times is not None and repeats > max(2, _MANY_REPEATS * len(times))
    ordered = times is not None and _is_monotonic(times)
    used = {*roles.values, *roles.by, None if roles.time is None else roles.time.name}
    suspects = [n for n in table.names if n not in used and not is_calendar_field(n)]
    if ordered and not crowded:
        suspects = [name for name in suspects if name == roles.chromosome]
    suspects.sort(key=lambda name: (name != roles.chromosome, kinds[name] is not Kind.TEXT))

    for name in suspects:
        column = table.cells[name].iloc[rows]
        if column.iloc[:3000].nunique() > max(len(column) // 2, 1):
            continue
        codes, labels = _labels(column)
        if not 1 < len(labels) <= len(codes) // 2 or all(map(is_missing, labels[1:])):
            continue
        if name == roles.chromosome:
            mixed = True
        elif times is None:
            mixed = kinds[name] is Kind.TEXT and _take_turns(codes, labels)
        else:
            parts = [times[part] for part in _rows_by_code(codes)]
            if crowded:
                mixed = sum(map(_repeats, parts)) <= repeats // (
                    2 if kinds[name] is Kind.TEXT else 20
                )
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
    if crowded and roles.time is not None:
        if not ordered and roles.time.dtype.kind != "M" and request.time is None:
            raise ReadError(
                f"Column {quoted(roles.time.name)} starts over, so the rows may be several series. "
                f"Give {request.flag('by')} to part them, {request.flag('time', 'none')} to keep "
                f"their order, or {request.flag('time', str(roles.time.name))} to sort them."
            )
        request.note(
            f"Column {quoted(roles.time.name)} has {counted(repeats, 'repeated time')}. "
            f"If the rows are several series, part them with {request.flag('by')}."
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


def _in_order(rows: Rows, times: NDArray[Any], name: str, request: Request) -> Rows:
    own = times[rows]
    if (own[1:] >= own[:-1]).all():
        return rows
    index = np.arange(len(times)) if isinstance(rows, slice) else rows
    if _is_monotonic(own):
        request.note(f"The rows run newest first, and were sorted by {quoted(name)}.")
        return index[::-1]
    request.note(f"The rows were out of order, and were sorted by {quoted(name)}.")
    return index[np.argsort(own, kind="stable")]
