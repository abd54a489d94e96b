"""What the rest of the package asks of an engine's result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from shiftpoint import _core
from shiftpoint._inference.problem import Problem
from shiftpoint._util.types import Floats, Integers
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.methods import Method

if TYPE_CHECKING:
    from shiftpoint._core import Draws

# The sizes of all changes together rest on about this many pairs of drawn segments.
FLANKS = 30_000


class Solution(Protocol):
    """A posterior over segmentations, fresh from an engine or loaded from a file."""

    @property
    def method(self) -> Method: ...

    @property
    def diagnostics(self) -> Diagnostics: ...

    @property
    def sampler(self) -> _core.Sampler | None:
        """The chains, to carry on from. Without them, a longer run begins again from the seed."""

    def log_evidence(self) -> float | None: ...

    def probability(self) -> Floats: ...

    def between(self, windows: Sequence[tuple[int, int]]) -> list[float]:
        """For each half-open window within `1..n`, the probability of a change in it."""

    def count_pmf(self, seed: int) -> Floats: ...

    def draws(self, size: int, seed: int) -> Draws: ...

    def best(self) -> Integers:
        """The most probable segmentation."""

    def changes(self, size: int, seed: int) -> Mapping[str, Any]:
        """The distinct changes, grouped by `size` draws, as `src/bindings/changes.rs` names them.

        A file has `size_intervals` in place of the `flanks` that they came from.
        """

    def states(self) -> Draws | None:
        """The segmentations that a sampler kept, which cannot be cheaply computed again."""


@dataclass(frozen=True, eq=False)
class Computed:
    """The `Solution` that an engine has just given."""

    problem: Problem
    method: Method
    result: _core.EngineResult
    diagnostics: Diagnostics
    log_total: float | None
    """The log marginal likelihood, less the target's constant."""
    sampler: _core.Sampler | None = None

    def log_evidence(self) -> float | None:
        if self.log_total is None:
            return None
        return self.log_total + self.problem.target.log_constant()

    def probability(self) -> Floats:
        return self.result.probability()

    def between(self, windows: Sequence[tuple[int, int]]) -> list[float]:
        return self.result.between(windows)

    def count_pmf(self, seed: int) -> Floats:
        return self.result.count_pmf(seed)

    def draws(self, size: int, seed: int) -> Draws:
        return self.result.draws(size, seed)

    def best(self) -> Integers:
        return self.result.best().astype(np.int64)

    def changes(self, size: int, seed: int) -> Mapping[str, Any]:
        return self.result.changes(size, seed, FLANKS)

    def states(self) -> Draws | None:
        return None if self.sampler is None else self.sampler.estimates()["states"]
