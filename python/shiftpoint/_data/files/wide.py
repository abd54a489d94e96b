"""Tables in which time runs across the columns, as statistical offices publish them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from shiftpoint._data.files.dates import MONTHS
from shiftpoint._data.files.kinds import Kind, column_kind
from shiftpoint._data.files.layout import times_across
from shiftpoint._data.files.request import Request, fold, listed, quoted
from shiftpoint._data.files.table import Table, column_names
from shiftpoint._data.files.timing import calendar_part


def lengthened(table: Table, request: Request) -> Table:
    """With a row for each value, if times or months head the columns and none is asked for."""
    names = table.names
    months = {c: name for c, name in enumerate(names) if name.casefold().rstrip(".") in MONTHS}
    by_month = len(months) == 12 and "year" in map(calendar_part, names)
    across = months if by_month else times_across(names)
    headings = {fold(names[c]) for c in across}
    asked = [name for name in (*request.columns, request.time) if name not in (None, "none")]
    if not across or any(fold(str(name)) in headings or str(name).isdecimal() for name in asked):
        return table
    others = [name for c, name in enumerate(names) if c not in across]
    if any(fold(name) in map(fold, request.columns) for name in others):
        return table
    kinds = {name: column_kind(table, name) for name in others}
    if not by_month and (Kind.DATE in kinds.values() or "year" in map(calendar_part, others)):
        return table

    kept = [n for n in others if kinds[n] is Kind.TEXT or calendar_part(n) or n in request.by]
    part = "month" if by_month else "year" if all(len(t) == 4 for t in across.values()) else "date"
    first, *_, last = across.values()
    said = f"The times run across the columns, from {quoted(first)} to {quoted(last)}."
    labels = None if by_month or len(table.cells) == 1 else _row_names(table, kept)
    if labels is not None:
        said += " Each row is a series."
    if left := [name for name in others if name not in kept and kinds[name] is not Kind.MISSING]:
        said += f" Left out {listed(left, 6)}."
    request.note(said)

    rows = np.repeat(np.arange(len(table.cells)), len(across))
    long = table.take(
        rows, kept if by_month else [n for n in kept if fold(n) in map(fold, request.by)]
    )
    added = {
        part: np.tile(np.array(list(across.values()), object), len(table.cells)),
        "value": table.cells.iloc[:, list(across)].to_numpy().ravel(),
    }
    if labels is not None:
        added["series"] = labels.to_numpy(object)[rows]
    cells = pd.concat([long.cells, pd.DataFrame(added)], axis=1)
    cells.columns = pd.Index(column_names(cells.columns))
    return replace(long, cells=cells, by=None if labels is None else str(cells.columns[-1]))


def _row_names(table: Table, columns: list[str]) -> pd.Series[str]:
    """The fewest columns, from the left, that tell the rows apart; and their places if none do."""
    names = pd.Series("", index=table.cells.index, dtype=object)
    for column in columns:
        longer = (names + "/" + table.cells[column].astype(str).str.strip()).str.strip("/")
        if longer.nunique() > names.nunique():
            names = longer
    unclear = names.duplicated(keep=False) | (names == "")
    places = pd.Series([table.place(row) for row in range(len(names))], dtype=object)
    return names.where(~unclear, (names + " " + places).str.strip())
