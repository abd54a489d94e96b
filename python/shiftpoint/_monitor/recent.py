"""The values of a stream, with what goes with each, and a store for the latest of them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shiftpoint._util.types import Floats

MOST_RECENT = 1 << 15
"""Two weeks of minutes fit, so a weekly season can be found in them."""


@dataclass(frozen=True)
class Block:
    """Consecutive values."""

    start: int
    """The position of the first."""
    table: Floats
    """A row for each: its time as `Clock` counts it or NaN, its `width` columns, and then
    whatever the model takes with each value."""
    width: int

    def __len__(self) -> int:
        return len(self.table)

    @property
    def end(self) -> int:
        return self.start + len(self.table)

    @property
    def ticks(self) -> Floats:
        return self.table[:, 0]

    @property
    def values(self) -> Floats:
        return self.table[:, 1 : 1 + self.width]

    @property
    def extras(self) -> Floats:
        return self.table[:, 1 + self.width :]

    @property
    def positions(self) -> Floats:
        return np.arange(self.start, self.end, dtype=float)

    def without(self, positions: Iterable[int]) -> Block:
        """A copy in which the values at these positions are missing."""
        copy = Block(self.start, self.table.copy(), self.width)
        copy.values[[at - self.start for at in positions if self.start <= at < self.end]] = np.nan
        return copy

    def between(self, start: int, end: int) -> Block:
        """Those of these positions that it holds."""
        start = max(start, self.start)
        return Block(start, self.table[start - self.start : max(end - self.start, 0)], self.width)


class Recent:
    """The last `MOST_RECENT` values, and their labels if they have any."""

    def __init__(self, block: Block, labels: Sequence[Any] = ()) -> None:
        self._room, self._used = block.table[-MOST_RECENT:].copy(), min(len(block), MOST_RECENT)
        self.width, self.end = block.width, block.end
        self.labels = deque(labels, MOST_RECENT)

    @property
    def block(self) -> Block:
        table = self._room[max(self._used - MOST_RECENT, 0) : self._used]
        return Block(self.end - len(table), table, self.width)

    def append(self, table: Floats, labels: Sequence[Any] | None) -> None:
        if self._used + len(table) > len(self._room):
            held = self.block.table
            spare = np.empty((len(table) + len(held) // 4, table.shape[1]))
            self._room, self._used = np.concatenate([held, spare]), len(held)
        self._room[self._used : self._used + len(table)] = table
        if labels is not None or self.labels:
            self.labels.extend([None] * len(table) if labels is None else labels)
        self._used, self.end = self._used + len(table), self.end + len(table)

    def label(self, position: int) -> Any:
        age = self.end - position
        return self.labels[-age] if age <= len(self.labels) else None
