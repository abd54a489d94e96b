"""When a watch next estimates its hyperparameters. All times are numbers of values."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from shiftpoint._monitor.recent import MOST_RECENT, Block
from shiftpoint._util.types import Floats

_GROWTH = 3
"""An estimate is renewed when the series has become this many times as long."""
_REST = 1 / 16
"""Each estimate is paid for by this many new values for each one used, which bounds the cost."""
_IN_A_ROW = 16
"""This many can be saved up for, since alarms come together. Half are kept for alarms alone."""


@dataclass
class Schedule:
    due: float
    earliest: int = 0
    """For an alarm to bring it forward."""
    constant: Floats | None = None
    """For each column, its only value so far, infinity if it has had none, or else NaN. Its noise
    is unknown until another comes."""
    doubted: int | None = None
    """Where an alarm put its change, unless it became an alert. The first values after a faint
    change pass for slow noise, so the estimate that overruled it is soon looked at again."""

    def after_estimate(self, block: Block, drifts: bool) -> Schedule:
        """``drifts`` is whether the estimate goes out of date, however many values it had."""
        now, size, rest = block.end, len(block), math.ceil(_REST * len(block))
        earliest = max(self.earliest, now - (_IN_A_ROW - 1) * rest) + rest
        due: float = now + (_GROWTH - 1) * size
        if size == MOST_RECENT:
            due = now + size if drifts else math.inf
        low, high = np.fmin.reduce(block.values), np.fmax.reduce(block.values)
        constant = np.where(low < high, np.nan, np.where(np.isnan(low), np.inf, low))
        return Schedule(due, earliest, None if (low < high).all() else constant)

    def doubt(self, position: int, block: Block) -> None:
        """An estimate from ``block`` has just overruled an alarm for this position."""
        age, rest = block.end - position, math.ceil(_REST * len(block))
        again = max(block.end + (_GROWTH - 1) * age, self.earliest + _IN_A_ROW // 2 * rest)
        if _GROWTH * age < len(block):
            self.due, self.doubted = min(self.due, again), position
