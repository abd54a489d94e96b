"""The reader: from a file to its series, each in order of time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._data import times as ordering
from shiftpoint._data.files import genome
from shiftpoint._data.files.delimited import read_delimited, read_if_clean
from shiftpoint._data.files.groups import Rows, group_rows, labels_of, refuse_mixed_series
from shiftpoint._data.files.json import is_json, read_json
from shiftpoint._data.files.kinds import Kind
from shiftpoint._data.files.numbers import is_missing_label, parse_numbers
from shiftpoint._data.files.request import ReadError, Request, fold, listed, quoted
from shiftpoint._data.files.roles import Roles, assign_roles
from shiftpoint._data.files.source import Source, load_bytes, map_text, name_of, to_utf8
from shiftpoint._data.files.table import Table
from shiftpoint._data.files.timing import PLACE, Times, read_time
from shiftpoint._data.files.typed import read_feather, read_npy, read_parquet, read_workbook, unzip
from shiftpoint._data.files.wide import lengthened
from shiftpoint._util.words import counted


@dataclass
class Track:
    """The rows of a file that make one series."""

    label: str | None
    """None where the file is not split."""
    values: pd.DataFrame
    extras: pd.DataFrame
    has_time: bool = False
    """Whether the index comes from the file."""
    timed: bool = False
    """Whether it is time, and not labels, positions on a chromosome or the numbers of builds."""
    chromosome: str | None = None
    bins: pd.DataFrame | None = None
    """For a genome in bins: `end`, `low_coverage`, and the file's `depth` and `weight` if any."""
    genes: NDArray[np.object_] | None = None
    """For each row of a genome, the file's text of its genes."""
    notes: tuple[str, ...] = ()
    """All that was said of the file."""
    first_base: int = 1
    """The number of a chromosome's first base, in the index."""

    @property
    def weights(self) -> NDArray[np.float64] | None:
        bins = self.bins
        return bins["weight"].to_numpy() if bins is not None and "weight" in bins else None


def read_tracks(source: Source, request: Request) -> list[Track]:
    try:
        table = read_table(source, request)
        return tracks_of(table, assign_roles(table, request), request)
    except ReadError as error:
        guess = "".join(f" {note}" for note in request.notes if "not UTF-8" in note)
        raise ReadError(f"{name_of(source)}: {error}{guess}") from None


def read_table(source: Source, request: Request) -> Table:
    """The cells of a file, with time running down the rows."""
    return lengthened(_read_cells(source, request), request)


def _read_cells(source: Source, request: Request) -> Table:
    """The format is told by the content, so that a wrong extension or none does no harm."""
    mapped = None if request.encoding else map_text(source)
    if mapped and not is_json(mapped[:4096]) and (table := read_if_clean(mapped, request)):
        return table
    data = load_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        data = data if (member := unzip(data, request)) is None else member
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, request)
    if data.startswith(b"PAR1\x15"):
        return read_parquet(data)
    if data.startswith(b"ARROW1\0"):
        return read_feather(data)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data)
    data = to_utf8(data, request)
    return read_json(data, request) if is_json(data) else read_delimited(data, request)


def tracks_of(table: Table, roles: Roles, request: Request) -> list[Track]:
    table, times = _placed(table, roles, request)
    index, keys = times or (None, None)
    values = {name: _read_values(table, name, roles.kinds[name], request) for name in roles.values}
    frame = pd.DataFrame(values, index=index, copy=False)
    extras = pd.DataFrame({k: parse_numbers(table, n, request) for k, n in roles.extras.items()})
    bins = None
    if roles.bins:
        frame, bins = genome.read_bins(table, roles, frame, request)
    elif request.drop_low_coverage:
        request.note("The file has no bins of a genome, so none is dropped for low coverage.")
    genes = None if roles.gene is None else genome.read_genes(table, roles.gene)

    groups = group_rows(table, roles.by)
    if not table.continues:
        if not any(name.casefold() == "none" for name in request.by):
            refuse_mixed_series(table, roles, groups, keys, request)
        if table.by or roles.bins:  # such files list series that the user never asked for
            groups = _with_values(groups, frame, request)
    groups = {k: rows for k, rows in groups.items() if k in roles.only or not roles.only}
    timed = keys is not None and keys is index and _is_time(keys, roles)
    if keys is not None:
        groups = _in_order(groups, keys, timed, request)

    def track(label: str | None, rows: Rows) -> Track:
        found = Track(label, frame.iloc[rows], extras, index is not None, timed)
        if index is None:
            found.values = found.values.reset_index(drop=True)
        if roles.extras:
            found.extras = extras.iloc[rows]
        if roles.chromosome is not None:
            found.chromosome = labels_of(table.cells[roles.chromosome].iloc[rows].iloc[:1])[1][0]
        found.bins = None if bins is None else bins.iloc[rows].reset_index(drop=True)
        found.first_base = 1 if bins is None else table.first_base
        return replace(found, genes=None if genes is None else genes[rows], notes=notes)

    notes = tuple(request.notes)
    tracks = [track(label, rows) for label, rows in groups.items()]
    if roles.chromosome in roles.by:
        order = genome.natural_order([(t.label or "", t.chromosome or "") for t in tracks])
        tracks = [tracks[i] for i in order]
    return tracks


def _placed(table: Table, roles: Roles, request: Request) -> tuple[Table, Times | None]:
    """The rows that have a time or a position, and what that is."""
    if not roles.time:
        return table, None
    if roles.chromosome is not None and not roles.bins:
        table = genome.mapped_probes(table, roles.chromosome, roles.time[0], request)
    times = read_time(table, roles.time, request)
    if times.keys is None:
        return table, times
    way_out = None if table.continues else request.flag("time", "none")
    try:
        rows, notes = ordering.rows_with_time(
            times.keys, f"column {quoted(roles.time[0])}", table.place, way_out
        )
    except ValueError as error:
        raise ReadError(str(error)) from None
    if rows is None:
        return table, times
    request.note(*notes)
    table = table.take(rows)
    if not len(rows):
        raise ReadError(notes[0])
    return table, read_time(table, roles.time, request)  # positions are whole numbers again


def _is_time(keys: pd.Index[Any], roles: Roles) -> bool:
    if keys.dtype.kind == "M":
        return True
    return roles.chromosome is None and not PLACE.fullmatch(fold(roles.time[0]))


def _read_values(table: Table, name: str, kind: Kind, request: Request) -> NDArray[Any]:
    values: NDArray[Any]
    if request.labels and kind is Kind.TEXT:
        codes, labels = labels_of(table.cells[name])
        values = np.array([None if is_missing_label(x) else x for x in labels], object)[codes]
    else:
        values = parse_numbers(table, name, request)
    missing = pd.isna(values)
    if missing.all() and not table.continues:
        raise ReadError(f"Column {quoted(name)} has no values: every cell is empty or missing.")
    if missing.any():
        request.note(
            f"Column {quoted(name)} has {counted(int(missing.sum()), 'missing value')}, from "
            f"{table.place(int(missing.argmax()))}. A missing value keeps its position."
        )
    return values


def _with_values(
    groups: dict[str | None, Rows], frame: pd.DataFrame, request: Request
) -> dict[str | None, Rows]:
    if None in groups:
        return groups
    present = frame.notna().any(axis=1).to_numpy()
    kept = {label: rows for label, rows in groups.items() if present[rows].any()}
    if not kept:
        raise ReadError("No series has a value left.")
    if empty := [label for label in groups if label not in kept]:
        request.note(f"Left out {len(empty):,} series with no values: {listed(empty, 4)}.")
    return kept


def _in_order(
    groups: dict[str | None, Rows], keys: pd.Index[Any], timed: bool, request: Request
) -> dict[str | None, Rows]:
    name, numbers = quoted(keys.name), ordering.sort_keys(keys)
    ordered, repeats = dict(groups), 0
    for label, rows in groups.items():
        order, notes = ordering.time_order(keys[rows], name)
        request.note(*notes)
        if order is not None:
            ordered[label] = order if isinstance(rows, slice) else rows[order]
        repeats += ordering.count_repeats(numbers[ordered[label]]) if timed else 0
    if repeats:
        request.note(ordering.repeats_note(repeats, name))
    return ordered
