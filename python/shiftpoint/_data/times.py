"""Putting values in order of time, alike for a file and for data in memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shiftpoint._util.words import counted

# Past this share, times are more likely left out on purpose, as under a merged cell, than lost.
_MOST_MISSING = 0.1
# Wherever clocks are put back, it is in the night, and in the autumn of one hemisphere.
_NIGHT = (23, 0, 1, 2, 3)
_AUTUMN = (2, 3, 4, 9, 10, 11)


class Order(NamedTuple):
    rows: NDArray[np.intp] | None = None
    """The rows by time, or None if they are in order already."""
    notes: tuple[str, ...] = ()


def sort_keys(times: pd.Index[Any]) -> NDArray[Any]:
    """Dates, periods, durations or numbers, as numbers in the same order."""
    return np.asarray(getattr(times, "asi8", times))


def count_repeats(keys: NDArray[Any]) -> int:
    return 0 if (keys[1:] > keys[:-1]).all() else len(keys) - len(np.unique(keys))


def repeats_note(count: int, name: str) -> str:
    return f"There {'is' if count == 1 else 'are'} {counted(count, 'repeated time')} in {name}."


def rows_with_time(
    times: pd.Index[Any], name: str, place: Callable[[int], str], way_out: str | None
) -> Order:
    """Leave out the rows that have no time. With a `way_out`, more than a few are an error."""
    if not times.hasnans:
        return Order()
    missing = np.asarray(times.isna())
    count, first = int(missing.sum()), place(int(missing.argmax()))
    if way_out is not None and count > _MOST_MISSING * len(times):
        others = f", nor have {count - 1:,} more" if count > 1 else ""
        raise ValueError(
            f"In {name}, {first} has no time{others}. "
            f"Fill in the times, or keep the rows as they are with {way_out}."
        )
    note = f"Left out {counted(count, 'row')} with no time in {name}, from {first}."
    return Order(np.flatnonzero(~missing), (note,))


def time_order(times: pd.Index[Any], name: str) -> Order:
    """Rows with one time keep their order, but a series that runs backwards is turned whole."""
    keys = sort_keys(times)
    if (keys[1:] >= keys[:-1]).all():
        return Order()
    backwards = np.arange(len(keys))[::-1]
    turned = (f"The rows run newest first, and were sorted by {name}.",)
    if (keys[1:] <= keys[:-1]).all():
        return Order(backwards, turned)
    if put_back := _clock_put_back(times):
        return Order(None, put_back)
    if put_back := _clock_put_back(times[::-1]):
        return Order(backwards, turned + put_back)
    note = f"The rows were out of order, and were sorted by {name}."
    return Order(np.argsort(keys, kind="stable"), (note,))


def _clock_put_back(times: pd.Index[Any]) -> tuple[str, ...]:
    """A note, if times without a zone go back only where summer time ends and an hour repeats."""
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None:
        return ()
    falls = np.flatnonzero(times[1:] < times[:-1])
    before, after = times[falls], times[falls + 1]
    if not (
        (before <= after.floor("h") + pd.Timedelta(hours=1)).all()
        and after.hour.isin(_NIGHT).all()
        and after.month.isin(_AUTUMN).all()
        and after.year.is_unique
    ):
        return ()
    return (
        f"The clock goes back on {after[0]:%Y-%m-%d}, from {before[0]:%H:%M} to {after[0]:%H:%M}, "
        "as when summer time ends. The repeated hour keeps its order.",
    )


def never_falling(times: pd.Index[Any]) -> pd.Index[Any]:
    """Times in order, with a clock that was put back held still until it catches up."""
    if times.is_monotonic_increasing:
        return times
    return pd.Index(np.maximum.accumulate(times.to_numpy()), name=times.name)
