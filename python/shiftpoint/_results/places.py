"""From the times that a user names to positions."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Any

import numpy as np

from shiftpoint._data.series import Series
from shiftpoint._util import checks


def window(series: Series, a: Any, b: Any) -> tuple[int, int]:
    """The positions of ``a <= t < b``. Two whole numbers are positions already."""
    times = None if isinstance(a, Integral) and isinstance(b, Integral) else _clock(series)
    numbers = times is not None and times.dtype.kind in "iuf"
    start, end = (_position(name, value, times, numbers) for name, value in (("a", a), ("b", b)))
    if start > end:
        raise ValueError(f"a must not exceed b, but a is {a} and b is {b}.")
    return start, end


def _clock(series: Series) -> Any:
    """An index of dates is time also where a file of version 1 kept it as labels."""
    if series.timed or series.index is None:
        return series.clock
    dated = series.index.dtype.kind in "Mm" or type(series.index).__name__ == "PeriodIndex"
    return series.index if dated and series.index.is_monotonic_increasing else None


def _position(name: str, value: Any, times: Any, numbers: bool) -> int:
    is_number = isinstance(value, Real) and not isinstance(value, np.timedelta64)
    if is_number and numbers:
        return int(times.searchsorted(checks.number(name, value)))
    if is_number or value is None:
        return checks.whole(name, value, least=0)
    if times is None or numbers:
        have = "its times are numbers" if numbers else "it has no times; give detect a `time`"
        raise TypeError(f"{name} is {value!r}, which is no position in the series, and {have}.")
    import pandas as pd

    try:
        if isinstance(times, pd.TimedeltaIndex):
            moment: Any = pd.Timedelta(value)
        else:
            times = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
            times = pd.DatetimeIndex(times)
            moment = value.start_time if isinstance(value, pd.Period) else pd.Timestamp(value)
            if moment.tz is None or times.tz is None:  # read on the series' own clock
                moment = moment.tz_localize(times.tz, True, "shift_forward")
        if moment is pd.NaT:
            raise ValueError
    except (ValueError, TypeError):
        raise ValueError(
            f"{name} must be a time such as {times[0]}, but it is {value!r}."
        ) from None
    return int(np.count_nonzero(times < moment))
