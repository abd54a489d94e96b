"""What lies behind a `Posterior`, for the package's own tables, plots and files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from shiftpoint._inference.problem import Problem
from shiftpoint._inference.solution import Solution
from shiftpoint._results import tables
from shiftpoint._results.changes import Changes, surest
from shiftpoint._util.cautions import Caution
from shiftpoint._util.seeds import Purpose, stream_seed
from shiftpoint._util.types import Floats
from shiftpoint.priors import FixedCount

if TYPE_CHECKING:
    import pandas as pd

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

    @cached_property
    def count_pmf(self) -> Floats:
        pmf = self.solution.count_pmf(stream_seed(self.seed, Purpose.COUNTS))
        return read_only(np.trim_zeros(pmf, "b"))

    def summary_draws(self, changes_in_all: int) -> int:
        """How many draws hold about this many changes between them."""
        return int(np.clip(changes_in_all / (self.probability.sum() + 1), 50, 1000))

    @cached_property
    def changes(self) -> Changes:
        found = self.solution.changes(self.summary_draws(10_000_000), SUMMARY_SEED)
        prior = self.problem.prior
        if isinstance(prior, FixedCount) and len(found["position"]) > prior.k:
            found = surest(found, prior.k)
        return Changes(self.problem, found)

    def seasonless_fit(self, level: float = 0.95) -> pd.DataFrame:
        drawn = self.solution.draws(self.summary_draws(1_000_000), SUMMARY_SEED)
        changes = drawn["changes"].astype(np.int64)
        return tables.fitted(self.problem, changes, drawn["counts"], level)

    @cached_property
    def model_notes(self) -> tuple[str, ...]:
        return tuple(self.problem.presentation.notes(self.problem.series))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        notes = (*self.problem.series.notes, *self.model_notes)
        warned = (each.message for each in self.warnings)
        return (*notes, *(text for text in warned if not text.startswith(notes)))
