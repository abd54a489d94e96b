"""A series' times as numbers of steps, where a step is the usual time between two values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal
from weakref import WeakKeyDictionary

import numpy as np

from shiftpoint._data.series import Series
from shiftpoint._util.types import Floats

if TYPE_CHECKING:
    import pandas as pd

_DAY = 86_400.0
SECONDS = {"hour": 3600.0, "day": _DAY, "week": 7 * _DAY, "year": 365.25 * _DAY}
_MONTH = SECONDS["year"] / 12

_MOST_STEPS = 1e9
"""Bursts of nearly equal times would otherwise make a step so short that sums lose their digits."""

_Measure = Literal["rows", "numbers", "durations", "instants", "days", "months"]


@dataclass(frozen=True, eq=False)
class Grid:
    size: int
    measure: _Measure = "rows"
    origin: Any = 0
    step: float = 1.0
    """In months if that is the measure, and otherwise in seconds or the numbers' own unit."""
    uneven: Floats | None = None
    """Each row's steps from the first, unless that is its position."""
    shifts: Floats | None = None
    """How many steps the wall clock has been put forward by each row, if it ever is."""

    @property
    def steps(self) -> Floats:
        return np.arange(self.size, dtype=float) if self.uneven is None else self.uneven

    @property
    def wall_steps(self) -> Floats:
        """Habits follow the wall clock, so seasons are measured against it."""
        return self.steps if self.shifts is None else self.steps + self.shifts

    @property
    def seconds(self) -> float | None:
        """In a step, where the times are dates or durations."""
        if self.measure in ("rows", "numbers"):
            return None
        return self.step * (_MONTH if self.measure == "months" else 1)

    @property
    def calendar(self) -> dict[str, float]:
        """The calendar's periods in steps, by name, shortest first."""
        if self.seconds is None:
            return {}
        periods = {name: round(length / self.seconds, 9) for name, length in SECONDS.items()}
        return {name: period for name, period in periods.items() if period >= 2}

    def steps_at(self, times: pd.Index[Any]) -> Floats:
        return _elapsed(times, self.origin, self.measure) / self.step

    def wall_steps_at(self, times: pd.Index[Any]) -> Floats:
        measure = "days" if self.measure == "instants" else self.measure
        return _elapsed(times, self.origin, measure) / self.step


_GRIDS: WeakKeyDictionary[Series, Grid] = WeakKeyDictionary()


def grid_of(series: Series) -> Grid:
    if series.clock is None:
        return Grid(len(series))
    if series not in _GRIDS:
        _GRIDS[series] = _grid(series.clock)
    return _GRIDS[series]


def _grid(times: pd.Index[Any]) -> Grid:
    times = _plain(times)
    measure, origin = _measure(times), times[0]
    elapsed = _elapsed(times, origin, measure)
    gaps = np.diff(elapsed)
    if not gaps.any():
        return Grid(len(times))
    usual = float(np.quantile(gaps[gaps > 0], 0.5, method="lower"))
    step = max(usual, float(elapsed[-1]) / _MOST_STEPS)
    steps = elapsed / step
    # Times such as 0.1, 0.2, 0.3 are even but for rounding.
    if np.abs(steps - np.rint(steps)).max() < 1e-4:
        steps = np.rint(steps)
    shifts = _elapsed(times, origin, "days") - elapsed if measure == "instants" else np.zeros(1)
    return Grid(
        len(times),
        measure,
        origin,
        step,
        None if np.array_equal(steps, np.arange(len(steps))) else steps,
        shifts / step if shifts.any() else None,
    )


def _plain(times: Any) -> Any:
    """A period as its first moment."""
    return times.to_timestamp() if hasattr(times, "to_timestamp") else times


def _measure(times: Any) -> _Measure:
    """Months and local days differ in length, and yet data that come once in each are even."""
    if times.dtype.kind != "M":
        return "durations" if times.dtype.kind == "m" else "numbers"
    gaps = np.diff(_elapsed(times, times[0], "days"))
    shortest = gaps[gaps > 0].min() if (gaps > 0).any() else 0
    if shortest >= 28 * _DAY and (np.ptp(times.day) <= 3 or times.day.min() >= 26):
        return "months"
    return "days" if shortest >= _DAY else "instants"


def _elapsed(times: Any, origin: Any, measure: _Measure) -> Floats:
    times = _plain(times)
    if measure == "months":
        elapsed = 12 * (times.year - origin.year) + (times.month - origin.month)
    elif measure == "days":
        elapsed = (times.tz_localize(None) - origin.tz_localize(None)).total_seconds()
    elif measure in ("instants", "durations"):
        elapsed = (times - origin).total_seconds()
    else:
        elapsed = times - origin
    return np.asarray(elapsed, dtype=float)
