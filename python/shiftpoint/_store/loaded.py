"""The answers in a saved file, behind the same interface as an engine's."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from shiftpoint import _core
from shiftpoint._inference.choice import revive
from shiftpoint._inference.problem import Problem
from shiftpoint._util.types import Floats, Integers
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.methods import Method

if TYPE_CHECKING:
    from shiftpoint._core import Draws

INTERVAL_COLUMNS = ("position", "lower", "upper")


class Loaded:
    """A `Solution`. What the file has no answer to is computed again, on first use."""

    sampler = None

    def __init__(self, problem: Problem, content: dict[str, Any]) -> None:
        self._problem, self._content = problem, content
        self.method: Method = content["method"]
        self.diagnostics: Diagnostics = content["diagnostics"]

    @cached_property
    def _live(self) -> _core.EngineResult:
        return revive(self._problem, self)

    def log_evidence(self) -> float | None:
        return cast(float | None, self._content["log_evidence"])

    def probability(self) -> Floats:
        return cast(Floats, self._content["probability"])

    def between(self, windows: Sequence[tuple[int, int]]) -> list[float]:
        intervals = self._content["intervals"].tolist()
        if list(windows) == [(lower, upper + 1) for _, lower, upper in intervals]:
            return list(self._content["interval_probability"].tolist())
        return self._live.between(windows)

    def count_pmf(self, seed: int) -> Floats:
        return cast(Floats, self._content["count_pmf"])

    def draws(self, size: int, seed: int) -> Draws:
        return self._live.draws(size, seed)

    def best(self) -> Integers:
        return cast(Integers, self._content["map_changepoints"])

    def changes(self, size: int, seed: int) -> dict[str, Integers]:
        return dict(zip(INTERVAL_COLUMNS, self._content["intervals"].T, strict=True))

    def states(self) -> Draws | None:
        kept = self._content["states"]
        return None if kept is None else {"changes": kept[0], "counts": kept[1]}
