"""The times of a stream as plain floats, or *ticks*, and back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint._util.types import Floats

if TYPE_CHECKING:
    import pandas as pd

_TICKS_A_DAY = 86_400e6


def _kind(times: pd.Index[Any]) -> str:
    if times.dtype.kind in "iuf":
        return "numbers"
    if times.dtype.kind == "m":
        return "durations"
    return "dates" if getattr(times, "tz", None) is None else "dates with a time zone"


@dataclass(frozen=True)
class Clock:
    """Numbers are their own ticks. Dates, periods and durations are counted in microseconds."""

    example: pd.Index[Any]
    """An index of the stream's kind, which may be empty."""

    def ticks(self, times: pd.Index[Any]) -> Floats:
        """NaN where a time is missing."""
        if _kind(times) != _kind(self.example):
            raise TypeError(
                f"The times so far are {_kind(self.example)}, but these are {_kind(times)}. "
                "Convert them, or start another monitor."
            )
        if _kind(times) == "numbers":
            return times.to_numpy(float)
        moments: Any = times.to_timestamp() if hasattr(times, "to_timestamp") else times
        return np.where(moments.isna(), np.nan, moments.as_unit("us").asi8)

    def times(self, ticks: Floats) -> pd.Index[Any]:
        import pandas as pd

        example = self.example
        if _kind(example) == "numbers":
            whole = example.dtype.kind != "f" and not (ticks % 1).any()
            return pd.Index(ticks.astype(np.int64) if whole else ticks)
        if _kind(example) == "durations":
            return pd.TimedeltaIndex(ticks.astype(np.int64).view("m8[us]"))
        moments = pd.DatetimeIndex(ticks.astype(np.int64).view("M8[us]"))
        if isinstance(example, pd.PeriodIndex):
            return moments.to_period(example.freq)  # type: ignore[arg-type]
        zone = getattr(example, "tz", None)
        return moments if zone is None else moments.tz_localize("UTC").tz_convert(zone)

    def time(self, tick: float) -> Any:
        return self.times(np.array([tick])).tolist()[0]

    def as_numbers(self, ticks: Floats) -> Floats:
        """In days, unless the times are numbers."""
        return ticks if _kind(self.example) == "numbers" else ticks / _TICKS_A_DAY
