"""A series' times as people read them: in the data's own zone, to the precision that it has."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from shiftpoint._data.series import Series
from shiftpoint._util.words import printable

_SAMPLE = 1000
# Spelt out, since `strftime` follows the locale and the sentences around it do not.
_MONTHS = "January February March April May June July August September October November December"
_DAY = 86_400.0
_UNITS = {
    "a second": 1.0,
    "a minute": 60.0,
    "an hour": 3600.0,
    "a day": _DAY,
    "a week": 7 * _DAY,
    "a month": 365.25 * _DAY / 12,
    "a year": 365.25 * _DAY,
}


def has_labels(series: Series) -> bool:
    """Whether the index says more than the positions do."""
    index: Any = series.index
    counts = type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)
    return index is not None and (series.timed or not counts)


class Labels:
    def __init__(self, series: Series) -> None:
        import pandas as pd

        self._series, self._index = series, series.times
        self.dated = isinstance(self._index, pd.DatetimeIndex) and not self._index.hasnans
        self._periods = isinstance(self._index, pd.PeriodIndex)
        self.given = has_labels(series)
        self.name = "" if self._index.name is None else printable(str(self._index.name))

    @cached_property
    def _sample(self) -> Any:
        return self._index[:: max(len(self._index) // _SAMPLE, 1)].append(self._index[:_SAMPLE])

    @cached_property
    def _precision(self) -> str | None:
        """As `isoformat` names it, or None for whole days."""
        times = self._sample
        if times.tz is None and times.is_normalized:
            return None
        if (times.microsecond.any() or times.nanosecond.any()) and self._step < 1:
            return "milliseconds" if self._step >= 1e-3 else "nanoseconds"
        return "seconds" if times.second.any() else "minutes"

    @cached_property
    def _step(self) -> float:
        """In seconds."""
        steps = np.abs(self._seconds(np.arange(min(len(self._index), _SAMPLE))))
        steps = np.diff(steps)
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0

    def _seconds(self, positions: Any) -> Any:
        times: Any = self._index[positions]
        times = times.to_timestamp() if self._periods else times
        return (times - times[0]).total_seconds().to_numpy()

    def text(self, position: int) -> str:
        label: Any = self._index[position]
        if isinstance(label, tuple):
            return printable("/".join(map(str, label)))
        if self._index.dtype.kind in "iu" and self.name.lower() in ("start", "position", "pos"):
            return f"{label:,}"
        if self._index.dtype.kind == "m":
            return str(label).removeprefix("0 days ")
        if not self.dated:
            return f"{label:.12g}" if isinstance(label, float) else printable(str(label))
        if self._precision is None:
            return str(label.date())
        return str(label.isoformat(" ", self._precision)).replace("+00:00", " UTC")

    def at(self, position: int) -> str:
        """With its preposition, as in "on 2024-04-30"."""
        text = self.text(position)
        if not self.given:
            return f"at position {text}"
        if self.dated:
            return f"on {text}"
        if self._periods or self.name.lower() == "year":
            return f"in {text}"
        return f"at {self.name} {text}" if self.name else f"at {text}"

    def span(self, lower: int, upper: int, near: int) -> str:
        """From one position to another, leaving out what the time at ``near`` has said."""
        if not self.dated:
            return f"{self.text(lower)} to {self.text(upper)}"
        times: list[Any] = [self._index[position] for position in (lower, upper, near)]
        years, days = ({getattr(time, part) for time in times} for part in ("year", "day_of_year"))
        shifted = len({time.utcoffset() for time in times}) > 1

        def short(time: Any) -> str:
            day = f"{time.day} {_MONTHS.split()[time.month - 1]}"
            day += f" {time.year}" * (len(years) > 1)
            if self._precision is None or self._step >= _DAY * 0.9:
                return day
            clock = (time if shifted else time.tz_localize(None)).isoformat("T", self._precision)
            return f"{day} " * (len(years) + len(days) > 2) + str(clock).partition("T")[2]

        return f"{short(times[0])} to {short(times[1])}"

    def duration(self, first: int, last: int) -> tuple[float, str]:
        """The time between two positions, with the words for "per unit" of it."""
        if not self._series.timed:
            return last - first, "a step"
        if self._index.dtype.kind in "iuf":
            unit = "a year" if self.name.lower() == "year" else f"per unit of {self.name or 'time'}"
            return float(self._index[last] - self._index[first]), unit
        unit = next((name for name, size in _UNITS.items() if size > 0.9 * self._step), "a year")
        return float(self._seconds([first, last])[1]) / _UNITS[unit], unit
