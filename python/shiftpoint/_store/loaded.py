"""The answers in a saved file, behind the same interface as an engine's."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, cast

from shiftpoint import _core
from shiftpoint._inference.choice import revive
from shiftpoint._inference.problem import Problem
from shiftpoint._inference.solution import FLANKS
from shiftpoint._util.types import Floats, Integers
from shiftpoint.diagnostics import Diagnostics
from shiftpoint.methods import Method

if TYPE_CHECKING:
    from shiftpoint._core import Draws

INTERVAL_COLUMNS = ("position", "lower", "upper")


class _Completed(Mapping[str, Any]):
    """A version 1 file's changes. The engine runs only when one asks for what the file lacks."""

    def __init__(self, stored: dict[str, Any], compute: Callable[[], dict[str, Any]]) -> None:
        self._stored, self._compute = stored, cache(compute)

    def __getitem__(self, name: str) -> Any:
        return self._stored[name] if name in self._stored else self._compute()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._compute())

    def __len__(self) -> int:
        return len(self._compute())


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
        return self._live.between(windows)

    def count_pmf(self, seed: int) -> Floats:
        return cast(Floats, self._content["count_pmf"])

    def draws(self, size: int, seed: int) -> Draws:
        return self._live.draws(size, seed)

    def best(self) -> Integers:
        return cast(Integers, self._content["map_changepoints"])

    def changes(self, size: int, seed: int) -> Mapping[str, Any]:
        content = self._content
        stored = dict(zip(INTERVAL_COLUMNS, content["intervals"].T, strict=True))
        stored["probability"] = content["interval_probability"]
        if content["certainty"] is not None:
            return stored | {name: content[name] for name in ("certainty", "size_intervals")}
        known = [dict(zip(INTERVAL_COLUMNS, r, strict=True)) for r in content["intervals"].tolist()]
        return _Completed(stored, lambda: self._live.changes(size, seed, FLANKS, known))

    def states(self) -> Draws | None:
        kept = self._content["states"]
        return None if kept is None else {"changes": kept[0], "counts": kept[1]}
