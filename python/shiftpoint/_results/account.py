"""A result as it is shown: under a name, with only the changes that were asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shiftpoint._results.changes import Changes
from shiftpoint._results.filters import Filter
from shiftpoint._results.result import Result
from shiftpoint._results.shifts import Shifts
from shiftpoint._util.types import Floats, Integers

# The number of changes is in doubt if the number reported has less probability than this.
_SURE_COUNT = 0.75

# A change counts in full if both of its segments have this many values.
_LASTING = 30


@dataclass(frozen=True)
class Chromosome:
    """What makes a series part of a genome."""

    name: str
    dead: NDArray[np.bool_]
    """The bins with no reads."""
    locate: Callable[[int, int, int], str]
    """A change's place in words, from its position and the two ends of its interval."""

    def mostly_dead(self, starts: Integers) -> NDArray[np.bool_]:
        """For each of the segments that start there."""
        lengths = np.diff(starts, append=len(self.dead))
        return np.asarray(2 * np.add.reduceat(self.dead, starts, dtype=int) >= lengths)


@dataclass(frozen=True, eq=False)
class Account:
    result: Result
    name: str = ""
    wanted: Filter = field(default_factory=Filter)
    chromosome: Chromosome | None = None

    @property
    def changes(self) -> Changes:
        return self.result.changes

    @cached_property
    def rows(self) -> Integers:
        """The changes that pass the filter."""
        return np.flatnonzero(self.wanted.keeps(self.changes))

    def column(self, name: str) -> NDArray[Any]:
        """One of `position`, `lower`, `upper` and `certainty`, for those changes."""
        return np.asarray(self.changes.found[name])[self.rows]

    @cached_property
    def importance(self) -> Floats:
        """The size of each against the noise, times its certainty, and less if it is brief.

        The chromosomes of a genome share their units, so there the size counts as it is.
        """
        changes = self.changes
        effects = changes.effects
        if self.chromosome is not None:
            effects = effects * [[own.noise] for own in changes.signals.values()]
        # The start of a ramp is more news than its end.
        effects = effects * [np.where(_levels_off(own), 0.5, 1) for own in changes.signals.values()]
        lengths = np.minimum(changes.ends - changes.starts, _LASTING)
        lasting = np.sqrt(np.minimum(lengths[:-1], lengths[1:]) / _LASTING)
        weights: Floats = (effects.max(axis=0) * lasting)[self.rows] * self.column("certainty")
        return np.where(self.beside_dead_bins[self.rows], 0.0, weights)

    @cached_property
    def beside_dead_bins(self) -> NDArray[np.bool_]:
        """For every change, whether most of a segment next to it has no reads."""
        if self.chromosome is None:
            return np.zeros(len(self.changes), dtype=bool)
        dead = self.chromosome.mostly_dead(self.changes.starts)
        return dead[:-1] | dead[1:]

    def largest(self, count: int) -> Integers:
        """Indexes into `rows` of the most important changes, in order of position."""
        return np.sort(np.argsort(-self.importance, kind="stable")[:count])

    @property
    def count_in_doubt(self) -> bool:
        return bool(self.result.count_pmf[len(self.changes) :][:1].sum() < _SURE_COUNT)


def _levels_off(own: Shifts) -> list[bool]:
    return [
        next(iter(kinds), "") == "slope" and own.slope is not None and not own.sloped[row + 1]
        for row, kinds in enumerate(own.kinds)
    ]
