"""Files in and out. ``read`` and ``load`` are the public part."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import IO, Any, Literal

from shiftpoint.posterior import Posterior

__all__ = ["load", "read"]


def read(
    source: str | os.PathLike[str] | IO[bytes] | IO[str],
    *,
    column: str | Sequence[str] | None = None,
    time: str | None = None,
    by: str | Sequence[str] | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    drop_low_coverage: bool = False,
) -> Any:
    """Read a series from CSV, TSV, plain columns, JSON, a workbook, Parquet or .npy.

    `source` is a path, an open file, or "-" for standard input, and may be compressed. Each option
    left out is worked out from the file. Where the file allows two readings, a `ValueError` names
    the option that settles it. Rows are put in order of time. Whatever was skipped, sorted or
    assumed is logged as a warning on the "shiftpoint" logger.

    Args:
        column: The column of values, by name or by its number from 1; or a list of them.
        time: The column of times or positions; "none" keeps the order of the file.
        by: The column, or columns, whose labels tell series apart; "none" reads them as one.
        separator: The character between cells; " " is any run of white space.
        decimal: The decimal mark.
        date_order: The order of day, month and year in dates such as 01/02/03.
        encoding: The text encoding, by any name that Python knows.
        sheet: The sheet of a workbook.
        drop_low_coverage: Whether a genome's bins with no reads are missing values.

    Returns:
        A pandas Series of floats indexed by time, or a DataFrame if `column` is a list. With `by`,
        and for a file that names its series, as a genome's bins do, a dict of those by label, which
        `detect_many` takes.

    Examples:
        >>> days = pd.date_range("2024-01-01", periods=3, name="date")
        >>> pd.DataFrame({"sales": [12.5, 14.0, 13.5]}, days).to_csv("sales.csv")
        >>> sp.read("sales.csv").tolist()
        [12.5, 14.0, 13.5]
    """
    import logging

    from shiftpoint._data.files.request import Request
    from shiftpoint._data.files.tracks import read_tracks

    request = Request(
        _names(column),
        time,
        _names(by),
        separator,
        decimal,
        date_order,
        encoding,
        sheet,
        drop_low_coverage,
    )
    tracks = read_tracks(source, request)
    for note in request.notes:
        logging.getLogger("shiftpoint").warning("%s", note)
    one_column = column is None or isinstance(column, str | int)
    found = {t.label: t.values.iloc[:, 0] if one_column else t.values for t in tracks}
    return found.get(None, found)


def load(path: str | os.PathLike[str]) -> Posterior | Any:
    """Open what `Posterior.save` or `Monitor.save` wrote, in this release or an earlier one.

    The state of ``shiftpoint watch`` gives a `Monitor`, or for several series a dict of them.

    Examples:
        >>> y = np.random.default_rng(0).normal(np.repeat([0.0, 5.0], 100))
        >>> sp.detect(y).save("step.shiftpoint")
        >>> sp.load("step.shiftpoint").changepoints.tolist()
        [100]
    """
    from shiftpoint import monitor
    from shiftpoint._store import archive, container

    def from_bytes(data: bytes) -> object:
        return (monitor if container.holds("monitor", data) else archive).from_bytes(data)

    return container.load(path, from_bytes)


def _names(names: str | Sequence[str] | None) -> tuple[str, ...]:
    if names is None:
        return ()
    return (str(names),) if isinstance(names, str | int) else tuple(map(str, names))
