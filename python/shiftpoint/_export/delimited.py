"""Writing text that came from a user's file, so that it stays text."""

from __future__ import annotations

import csv
import re

import pandas as pd

from shiftpoint._util.words import printable


def _as_text(cell: object) -> object:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    if isinstance(cell, str) and re.match(
        r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20].|[\t\r]", cell, re.S
    ):
        return "'" + cell
    return cell


def delimited_text(
    table: pd.DataFrame, separator: str, header: bool = True, float_format: str | None = None
) -> str:
    """CSV, or the tab-separated text of the genome formats, which have no quoting."""
    tabs = separator == "\t"

    def clean(cell: object) -> object:
        if isinstance(cell, str):
            cell = printable(cell).replace('"', "'") if tabs else cell.replace("\r", "\\r")
        return _as_text(cell)

    table = table.copy()
    for name in table.columns:
        if table[name].dtype.kind == "O":
            table[name] = table[name].map(clean)
    return table.rename(columns=clean).to_csv(
        sep=separator,
        index=False,
        header=header,
        float_format=float_format,
        lineterminator="\n",
        quoting=csv.QUOTE_NONE if tabs else csv.QUOTE_MINIMAL,
    )
