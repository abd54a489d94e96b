"""The default model as a stream: each new value goes through the adjustments already estimated."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._monitor.recent import Block
from shiftpoint._monitor.streams import Stream, beside_each, independent
from shiftpoint._util.types import Floats
from shiftpoint.models import Auto
from shiftpoint.models._shared import arrays
from shiftpoint.models._shared.base import given
from shiftpoint.models.auto.adjustment import Adjustment
from shiftpoint.models.auto.columns import PER_COLUMN, Settings
from shiftpoint.models.auto.later import Later

_FLAT_NOISE = 1e-9
"""As a share of the level, where there has been no noise, so that any step raises an alarm."""


class Default(Stream[Auto]):
    has_adjustments = True

    @cached_property
    def _later(self) -> Later:
        basis = given(self.basis)
        values = np.ascontiguousarray(basis.values[:, 0] if self.width == 1 else basis.values)
        times = None if self.clock is None else self.clock.times(basis.ticks)
        return Later(self.model, Series(values, times, timed=times is not None))

    @cached_property
    def _settings(self) -> list[Settings]:
        kept = np.delete(given(self.basis).values, list(self.model.outliers or ()), axis=0)
        if (np.fmin.reduce(kept) < np.fmax.reduce(kept)).any():
            return self._later.settings
        flat = []
        for each in self._later.settings:
            size = abs(each.prior_mean) or 1.0
            noise = _FLAT_NOISE * size
            flat.append(each._replace(sigma=noise, resolution=noise, prior_sd=size))
        return flat

    def _steps(self, block: Block) -> tuple[Floats, Floats]:
        """As time passes, and by the wall clock, which seasons follow."""
        if self.clock is None or self._later.grid.measure == "rows":
            steps = block.positions - given(self.basis).start
            return steps, steps
        return self._later.steps(self.clock.times(block.ticks))

    def compile(self) -> _core.Updatable:
        return independent([_core.Updatable.piecewise_linear(each) for each in self._settings])

    def rows(self, block: Block) -> Floats:
        steps, wall = self._steps(block)
        prepared = self._later.prepare(block.values, steps, wall)
        return beside_each(steps, np.where(self._later.idle, np.nan, prepared))

    def penalty(self) -> float:
        return sum(each.penalty for each in self._settings)

    def drifts(self) -> bool:
        return bool(self.model.period)

    def since_change(self, position: int, doubted: int | None) -> Default:
        start = given(self.basis).start
        if position <= start or not self.model.period:
            return self
        found = self._later.with_new_heights(position - start, doubted and doubted - start)
        return Default(replace(self.model, adjustments=found), self.width, self.clock, self.basis)

    def for_block(self, block: Block) -> Auto:
        """Outliers that were given are positions in the whole series."""
        if not self.model.outliers:
            return self.model
        inside = [at - block.start for at in self.model.outliers if block.start <= at < block.end]
        return replace(self.model, outliers=inside)

    def for_table(self, block: Block) -> tuple[Auto, Block]:
        """The values lose their season, but keep their own scale."""
        block, adjustments = block.without(()), self.model.adjustments or ()
        _, wall = self._steps(block)
        for values, each in zip(block.values.T, adjustments, strict=False):
            if each.season is not None:
                level = each.scaled(values) - each.season.later(wall)
                values[:] = level if each.log_offset is None else np.exp(level) - each.log_offset
        fields: dict[str, Any] = {
            name: arrays.gathered([getattr(each, name) for each in self._settings])
            for name in PER_COLUMN
        }
        plain = tuple(
            Adjustment(idle=each.idle, log_offset=each.log_offset) for each in adjustments
        )
        return replace(self.model, **fields, outliers=(), period=(), adjustments=plain), block
