"""A filled-in `Auto` carried on to values that come after its series."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._util.types import Floats
from shiftpoint.models.auto.adjustment import Adjustment, Noise, penalty_for
from shiftpoint.models.auto.columns import Column, Settings, columns_of
from shiftpoint.models.auto.model import Auto
from shiftpoint.models.auto.scores import maps

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_FOR_HEIGHT = 6
"""Twice the number of parameters: a height and two levels."""
_CLEAR = 3
"""In standard errors."""


class Later:
    """What it makes of a value depends on that value and its time alone."""

    def __init__(self, model: Auto, series: Series) -> None:
        self._columns = columns_of(model, series)
        self._scores = [_scores(column) for column in self._columns]
        self.grid = self._columns[0].grid
        self.settings = [_settings(column) for column in self._columns]
        self.idle = [column.adjustment.idle for column in self._columns]

    def steps(self, times: pd.Index[Any]) -> tuple[Floats, Floats]:
        """From the series' first time: as time passes, and by the wall clock."""
        steps = self.grid.steps_at(times)
        has_zone = getattr(times, "tz", None) is not None
        return steps, self.grid.wall_steps_at(times) if has_zone else steps

    def prepare(self, values: Floats, steps: Floats, wall: Floats) -> Floats:
        """What the segment model sees, in the shape of `values`."""
        parts = []
        table = values.reshape(len(values), len(self._columns))
        for part, column, scores in zip(table.T, self._columns, self._scores, strict=True):
            adjustment = column.adjustment
            season = 0.0 if adjustment.season is None else adjustment.season.later(wall)
            seen = adjustment.scaled(part) - season
            if adjustment.spread is not None:
                seen = adjustment.spread.evened(seen, wall, season)
            parts.append(seen if scores is None else scores.of_later(steps, seen))
        return np.column_stack(parts).reshape(values.shape)

    def with_new_heights(self, start: int, step: int | None) -> tuple[Adjustment, ...]:
        """The adjustments, with each season's height fitted afresh from the row `start` on.

        A change of level often scales the season too, and `Auto` needs whole cycles to see that.
        Until then every turn of the cycle would be a change. The level may jump at the row `step`.
        """
        return tuple(_with_new_height(column, start, step) for column in self._columns)


def _with_new_height(column: Column, start: int, step: int | None) -> Adjustment:
    adjustment, season, wall = column.adjustment, column.adjustment.season, column.grid.wall_steps
    rows = start + np.flatnonzero(~np.isnan(column.kept()[start:]))
    if season is None or len(rows) < _FEWEST_FOR_HEIGHT:
        return adjustment
    shape = replace(season, gain_steps=(), gains=()).later(wall[rows])
    values = adjustment.scaled(column.values[rows])
    for side in (later := rows >= (step or 0), ~later):
        if side.any():
            shape[side] -= shape[side].mean()
            values[side] -= values[side].mean()
    if not (power := float(shape @ shape)):
        return adjustment
    steps, gains = np.array(season.gain_steps or [0.0]), np.array(season.gains or [1.0])
    height = max(float(shape @ values) / power, 0.0)
    error = math.sqrt(np.mean((values - height * shape) ** 2) / power)
    if abs(height - gains[-1]) <= _CLEAR * error:
        return adjustment
    edge, earlier = wall[start - 1], steps < wall[start - 1]
    season = replace(
        season,
        gain_steps=(*steps[earlier].tolist(), float(edge), float(max(wall[start], edge))),
        gains=(*gains[earlier].tolist(), float(np.interp(edge, steps, gains)), height),
    )
    return replace(adjustment, season=season)


def _scores(column: Column) -> _core.NormalScores | None:
    if not column.adjustment.score_starts:
        return None
    values = column.adjustment.evened(column.kept(), column.grid)
    kept, adjustment = ~np.isnan(values), column.adjustment
    steps = column.grid.steps[kept]
    return maps(steps, values[kept], adjustment.score_starts, adjustment.score_slopes)


def _settings(column: Column) -> Settings:
    """Slow noise cannot be smoothed out ahead of time, so each change pays for it instead."""
    if column.adjustment.wanders:
        # Looking back, its main turns are worth a mention. Each would be a false alert.
        return column.described
    if column.adjustment.slow_changes is None:
        return column.settings
    size, settings = len(column.values), column.described
    allowed = Noise(settings.correlation, 1.0).inflation(size)
    inflation = column.adjustment.noise.inflation(size) / allowed
    return settings._replace(penalty=penalty_for(inflation, size))
