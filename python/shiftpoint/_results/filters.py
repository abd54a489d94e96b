"""Keeping only the changes of some size and direction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shiftpoint._results.changes import Changes
from shiftpoint._results.shifts import Shifts


@dataclass(frozen=True)
class Filter:
    """A change passes if any column that moved passes both tests."""

    least: float = 0.0
    relative: bool = False
    """Whether ``least`` is a percentage of the level before."""
    direction: str | None = None

    @staticmethod
    def parse(min_size: str | None, direction: str | None) -> Filter:
        text = "0" if min_size is None else min_size.strip()
        try:
            least = float(text.removesuffix("%"))
        except ValueError:
            least = math.nan
        if not 0 <= least < math.inf:
            raise ValueError(
                f"--min-size takes a number of 0 or more, such as 2.5 or 10%, but it is {text!r}. "
                "For falls alone, add --direction down."
            )
        return Filter(least, text.endswith("%"), direction if direction in ("up", "down") else None)

    def __str__(self) -> str:
        size = f"--min-size {self.least:g}{'%' * self.relative}" * (self.least > 0)
        return " ".join(filter(None, [size, self.direction and f"--direction {self.direction}"]))

    def keeps(self, changes: Changes) -> NDArray[np.bool_]:
        if not str(self):
            return np.ones(len(changes), dtype=bool)
        signals, kind = changes.signals.values(), changes.signal_kind
        rows = range(len(changes))
        return np.array([any(self._passes(s, r, kind) for s in signals) for r in rows], dtype=bool)

    def _passes(self, own: Shifts, row: int, signal_kind: str) -> bool:
        if not (kinds := own.kinds[row]):
            return False
        size = way = own.first[row + 1] - own.last[row]
        if signal_kind not in kinds:
            if "slope" in kinds and own.slope is not None:
                # A ramp has no jump, so it is judged by how far it takes the level. One that
                # ends or slackens is neither a rise nor a fall.
                size, way = own.last[row + 1] - own.last[row], own.slope[row + 1] - own.slope[row]
                way *= own.sloped[row + 1] and way * own.slope[row + 1] > 0
            elif "noise" in kinds and own.sd is not None:
                way = own.sd[row + 1] - own.sd[row]
        least = self.least * abs(own.last[row]) / 100 if self.relative else self.least
        heading = "up" if way > 0 else "down" if way < 0 else None
        return bool(abs(size) >= least) and self.direction in (None, heading)
