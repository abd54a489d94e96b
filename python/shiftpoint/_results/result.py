"""What lies behind a `Posterior`, for the package's own tables, plots and files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from shiftpoint._inference.problem import Problem
from shiftpoint._inference.solution import Solution
from shiftpoint._util.cautions import Caution
from shiftpoint._util.types import Floats, Integers

_Array = TypeVar("_Array", bound="np.ndarray[Any, Any]")

# The summaries draw from a fixed seed, so that they follow from the posterior alone.
SUMMARY_SEED = 0


def read_only(array: _Array) -> _Array:
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Result:
    problem: Problem
    solution: Solution
    seed: int
    warnings: tuple[Caution, ...] = ()
    """Those that the run gave."""

    @cached_property
    def probability(self) -> Floats:
        return read_only(self.solution.probability())

    def summary_draws(self, changes_in_all: int) -> int:
        """How many draws hold about this many changes between them."""
        return int(np.clip(changes_in_all / (self.probability.sum() + 1), 50, 1000))

    @cached_property
    def changes(self) -> dict[str, Integers]:
        """The `position` of each reported change, and its credible interval `lower..upper`."""
        return self.solution.changes(self.summary_draws(10_000_000), SUMMARY_SEED)

    @cached_property
    def interval_probability(self) -> Floats:
        """The probability of a change in each credible interval."""
        lower, upper = self.changes["lower"].tolist(), (self.changes["upper"] + 1).tolist()
        return np.array(self.solution.between(list(zip(lower, upper, strict=True))), dtype=float)
