"""What a caller passes as ``y`` and ``time``, as a series in order of time."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint._data.series import Series, as_series, is_pandas
from shiftpoint._util import cautions

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FromFile:
    """Values that the file reader has put in order, with what it knows of them."""

    values: pd.DataFrame
    timed: bool
    notes: tuple[str, ...]


def read_series(
    y: object,
    time: object = None,
    read: Callable[[object], Series] = as_series,
) -> Series:
    """``read`` turns the values, without their times, into a series. Moved rows are warned of."""
    if isinstance(y, FromFile):
        return replace(read(y.values), timed=y.timed, notes=y.notes)
    if time is None and not _may_hold_times(y):
        return read(y)

    from shiftpoint._data import frames, times

    values, found, notes = frames.split_time(y, time)
    series = read(values)
    if found is None:
        return replace(series, notes=(*series.notes, *notes))
    if len(found) != len(series):
        raise ValueError(
            f"time needs an entry for each of the {len(series):,} values, "
            f"but it has {len(found):,}."
        )
    name = "time" if found.name is None else repr(found.name)
    kept = times.rows_with_time(found, name, "position {}".format, "time='none'")
    order = times.time_order(found if kept.rows is None else found[kept.rows], name)
    series = replace(series, index=found, timed=True)
    for rows, said in (kept, order):
        notes += said
        if rows is not None:
            series = series.take(rows)
            cautions.warn(f"{said[0]} Positions count the rows of the result's `series`.")
    if np.isnan(series.values).all():
        raise ValueError("No value of y has a time.")
    if repeats := times.count_repeats(times.sort_keys(series.times)):
        notes.append(times.repeats_note(repeats, name))
    return replace(series, notes=(*series.notes, *notes))


def share_time(series: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """A frame of many series without its column of times, which becomes an option for them all."""
    time = options.get("time")
    if not (_may_hold_times(series) and hasattr(series, "columns")) or isinstance(time, Mapping):
        return series, options
    from shiftpoint._data import frames

    values, found, _ = frames.split_time(series, time)
    if found is None or (time is None and values is series):
        return values, options
    return values, options | {"time": found}


def as_times(times: object) -> pd.Index[Any]:
    """Dates, periods, durations, numbers or the text of dates, as the index of a timed series."""
    from shiftpoint._data import frames

    return frames.read_times(times)[0]


def _may_hold_times(y: object) -> bool:
    """Whether it is of pandas, or of a library that converts to it: polars, xarray or Arrow."""
    return is_pandas(y) or hasattr(y, "to_pandas")
