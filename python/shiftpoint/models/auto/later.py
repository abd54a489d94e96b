"""A filled-in `Auto` carried on to values that come after its series."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint._data.series import Series
from shiftpoint._util.types import Floats
from shiftpoint.models.auto.adjustment import Noise, penalty_for
from shiftpoint.models.auto.columns import Column, Settings, columns_of
from shiftpoint.models.auto.model import Auto
from shiftpoint.models.auto.scores import Scores, maps

if TYPE_CHECKING:
    import pandas as pd


class Later:
    """What it makes of a value depends on that value and its time alone."""

    def __init__(self, model: Auto, series: Series) -> None:
        self._columns = columns_of(model, series)
        self._scores = [_last_scores(column) for column in self._columns]
        self.grid = self._columns[0].grid
        self.settings = [_settings(column) for column in self._columns]
        self.idle = [column.adjustment.idle for column in self._columns]

    def steps(self, times: pd.Index[Any]) -> Floats:
        """From the series' first time."""
        return self.grid.steps_at(times)

    def prepare(self, values: Floats, steps: Floats, wall: Floats | None = None) -> Floats:
        """What the segment model sees, in the shape of `values`. `wall` are the steps by the wall
        clock, if it may have been changed since the series ended."""
        if wall is None:
            wall = steps if self.grid.shifts is None else steps + self.grid.shifts[-1]
        parts = []
        table = values.reshape(len(values), len(self._columns))
        for part, column, scores in zip(table.T, self._columns, self._scores, strict=True):
            seen, season = column.adjustment.scaled(part), column.adjustment.season
            seen = seen if season is None else seen - season.later(wall)
            parts.append(seen if scores is None else scores(steps, seen))
        return np.column_stack(parts).reshape(values.shape)


def _last_scores(column: Column) -> Scores | None:
    if not column.adjustment.score_starts:
        return None
    values = column.kept()
    kept, adjustment = ~np.isnan(values), column.adjustment
    steps = column.grid.steps[kept]
    *_, (_, last) = maps(steps, values[kept], adjustment.score_starts, adjustment.score_slopes)
    return last


def _settings(column: Column) -> Settings:
    """Slow noise cannot be smoothed out ahead of time, so each change pays for it instead."""
    if column.adjustment.slow_changes is None:
        return column.settings
    size, settings = len(column.values), column.described
    allowed = Noise(settings.correlation, 1.0).inflation(size)
    inflation = column.adjustment.noise.inflation(size) / allowed
    return settings._replace(penalty=penalty_for(inflation, size))
