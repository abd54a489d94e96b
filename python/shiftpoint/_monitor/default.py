"""The default model as a stream: each new value goes through the adjustments already estimated."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import Series
from shiftpoint._monitor import jumps
from shiftpoint._monitor.recent import Block
from shiftpoint._monitor.streams import Stream, beside_each, independent
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models import Auto
from shiftpoint.models._shared import arrays
from shiftpoint.models._shared.base import given
from shiftpoint.models.auto.adjustment import Adjustment
from shiftpoint.models.auto.columns import PER_COLUMN, Settings
from shiftpoint.models.auto.later import Later

_FLAT_NOISE = 1e-9
"""As a share of the level, where there has been no noise, so that any step raises an alarm."""
_KNOWN_NOISE = 1e6
"""A `shape` under which no segment has a noise of its own."""
_FAR_QUIETER = 0.5
"""A season that leaves this share of the noise is beyond doubt."""
_SLOWING_PENALTY = 3
"""With less, the filter is sure of a jump as soon as the test for them is."""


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

    @cached_property
    def _outliers(self) -> Integers:
        """As positions, less one or two at the end, which may yet begin a change."""
        basis, found = given(self.basis), np.array(self.model.outliers or (), dtype=np.int64)
        is_last = found >= len(basis) - jumps.AFTER
        return basis.start + (found if is_last.sum() == jumps.AFTER else found[~is_last])

    def _kept(self, block: Block) -> Block:
        outliers = self._outliers
        return block.without(outliers[outliers >= block.start].tolist())

    def _prepared(self, block: Block) -> tuple[Floats, Floats]:
        steps, wall = self._steps(block)
        prepared = self._later.prepare(self._kept(block).values, steps, wall)
        return steps, np.where(self._later.idle, np.nan, prepared)

    def rows(self, block: Block) -> Floats:
        return beside_each(*self._prepared(block))

    @cached_property
    def _least_jumps(self) -> Floats:
        sizes = jumps.least_jumps(*self._prepared(given(self.basis)))
        return np.maximum(sizes, [np.hypot(one.sigma, one.resolution) for one in self._settings])

    def first_jump(self, earlier: Block, block: Block) -> int | None:
        if self.penalty() < _SLOWING_PENALTY:
            return None
        earlier = earlier.between(block.start - jumps.WINDOW + 1, block.start)
        both = Block(earlier.start, np.concatenate([earlier.table, block.table]), block.width)
        found = jumps.first_jump(*self._prepared(both), self._least_jumps)
        return None if found is None else both.start + found

    def ends_in_jump(self, block: Block) -> bool:
        return jumps.stands_out(*self._prepared(block))

    def penalty(self) -> float:
        return sum(each.penalty for each in self._settings)

    def drifts(self) -> bool:
        return bool(self.model.period)

    def estimated(self, estimate: Callable[[Auto], Auto], earlier: Auto | None) -> Auto:
        """A search can miss a season that an earlier one found, and it then passes for noise."""
        found = estimate(self.model)
        if self.model.period is None and earlier and earlier.period and not found.period:
            with suppress(ValueError):
                other = estimate(replace(self.model, period=earlier.period, log=found.log))
                if np.prod(np.divide(given(other.sigma), given(found.sigma))) < _FAR_QUIETER:
                    return other
        return found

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
        block, adjustments = self._kept(block), self.model.adjustments or ()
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

    def for_jump(self, block: Block) -> tuple[Auto, Block]:
        """Over so few values each side has one level, and the noise is that of the usual move."""
        model, block = self.for_table(block)
        block.values[-jumps.AFTER :] = np.median(block.values[-jumps.AFTER :], axis=0)
        sigmas = np.minimum(self._least_jumps / jumps.NORMAL_SDS, [s.sigma for s in self._settings])
        model = replace(model, sigma=arrays.gathered(sigmas.tolist()), shape=_KNOWN_NOISE)
        return replace(model, correlation=0.0, resolution=0.0, trend_probability=1e-9), block
