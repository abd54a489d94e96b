"""The periods that a user gives, checked and then counted in steps."""

import datetime
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from shiftpoint._data.grid import SECONDS, Grid
from shiftpoint._util import checks

Period: TypeAlias = float | str | datetime.timedelta


def checked(name: str, value: Any) -> tuple[float | str, ...]:
    """Durations become text, which a saved file can hold."""
    several = isinstance(value, Iterable) and not isinstance(value, str)
    items = value if several else () if isinstance(value, str) and not value else (value,)
    return tuple(_checked(name, item) for item in items)


def _checked(name: str, value: Any) -> float | str:
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return f"{_seconds(value):.15g}s"
    if isinstance(value, str):
        _seconds(value)
        return value
    if not (steps := checks.number(name, value)) >= 2:
        raise ValueError(f"{name} must be 2 steps or more, but it is {value}. Give () for none.")
    return plain(steps)


def _seconds(duration: Any) -> float:
    if isinstance(duration, str) and duration in SECONDS:
        return SECONDS[duration]
    import pandas as pd

    try:
        seconds = float(pd.to_timedelta(duration).total_seconds())
    except ValueError:
        seconds = 0.0
    if not seconds > 0:
        raise ValueError(
            f"period {duration!r} is no duration. Give a number of steps, a duration such as "
            f"'7D' or '90min', or one of {', '.join(SECONDS)}."
        )
    return seconds


def plain(steps: float) -> float:
    return int(steps) if steps == int(steps) else float(steps)


def in_steps(periods: Any, grid: Grid) -> list[float]:
    found = set()
    span = grid.size if grid.uneven is None else float(grid.uneven[-1]) + 1
    for period in periods:
        steps = period
        if isinstance(period, str):
            if grid.seconds is None:
                raise ValueError(
                    f"period {period!r} is a duration, but the series has no dates. "
                    "Give its times, or a number of values."
                )
            steps = round(_seconds(period) / grid.seconds, 9)
        if not 2 <= steps <= span:
            raise ValueError(
                f"period {period!r} is {steps:.4g} steps, but it must lie between 2 and the "
                f"length of the series, {span:,.0f}."
            )
        found.add(plain(steps))
    return sorted(found)
