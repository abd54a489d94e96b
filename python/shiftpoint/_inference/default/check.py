"""The default's check of its own answer: do the changes stand in for something else?"""

import numpy as np

from shiftpoint._data.series import Series
from shiftpoint._inference.default.season_fit import on_schedule
from shiftpoint._util.types import Floats, Integers
from shiftpoint._util.words import printable
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.columns import Column, columns_of
from shiftpoint.models.auto.model import Auto

_FEW = 5
"""Up to this many changes can be judged one by one, whatever the series is like."""
_UNIT_ROOT = 0.93
"""Noise that is mostly this persistent, between the changes, is not noise about a level."""
_ROUGH = 0.3
"""In noise with more correlation than this, brief segments may be its own bursts."""
_MOST = 0.6
"""The share of the changes that have to show a pattern."""
_ONE_WAY = 0.98
"""A running total takes at least this share of its steps in one direction, or none."""


def fault(model: Auto, series: Series, probability: Floats) -> str | None:
    """Why the changes may be false, and what to try."""
    columns = columns_of(model, series)
    for name, column in zip(series.column_names, columns, strict=True):
        subject = "it" if len(columns) == 1 else f"column {printable(name)}"
        if found := _fault(column, probability):
            return f"{subject} {found}"
    return None


def _fault(column: Column, probability: Floats) -> str | None:
    adjustment, count = column.adjustment, float(probability.sum())
    if count > 0.5 and adjustment.noise.correlation > 0.5 and _is_total(column):
        return "only moves one way, like a running total. Try its differences, np.diff(y)."
    if round(count) <= _FEW:
        return None
    means = "means over longer stretches of time"
    if adjustment.recurrence and not adjustment.takes_turns:
        return (
            f"repeats about every {adjustment.recurrence:.4g} values, too unevenly for a season. "
            f"Try {means}, one a cycle, or insist with sp.Auto(period={adjustment.recurrence:.4g})."
        )
    wanders = adjustment.wanders or (adjustment.persistence > _UNIT_ROOT and adjustment.share > 0.5)
    if adjustment.season:
        times = column.grid.wall_steps[_places(probability)]
        shares = (on_schedule(times, period).mean() for period in adjustment.season.periods)
        if wanders or max(shares) > _MOST:
            return f"has a cycle that varies from one turn to the next. Try {means}, one a cycle."
    if wanders:
        return (
            f"wanders like a random walk or a wave, which was cut into about {count + 1:.0f} "
            f"pieces. Try its differences, np.diff(y), or {means}, or use sp.Auto(period=...) "
            "to give a cycle's length."
        )
    rough = adjustment.bursty or adjustment.noise.correlation > _ROUGH
    if count > 4 * _FEW and rough and _come_and_go(probability):
        return f"comes in bursts, which make about {count:.0f} changes. Try {means}."
    return None


def _places(probability: Floats) -> Integers:
    """About where the changes are."""
    totals = np.cumsum(probability)
    return np.searchsorted(totals, np.arange(0.5, totals[-1]))


def _come_and_go(probability: Floats) -> bool:
    """Whether most changes have another close by. Of changes at random, a third would."""
    lengths = np.diff(_places(probability))
    return bool(np.mean(np.minimum(lengths[1:], lengths[:-1]) < lengths.mean() / 5) > _MOST)


def _is_total(column: Column) -> bool:
    moves = np.diff(estimates.sample(column.values) / 2)
    one_way = max(np.mean(moves >= 0), np.mean(moves <= 0))
    return bool(one_way >= _ONE_WAY and np.mean(moves != 0) > 0.5)
