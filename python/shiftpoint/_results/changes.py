"""The table of changes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint._data.labels import Labels, has_labels
from shiftpoint._inference.problem import Problem
from shiftpoint._results import shifts
from shiftpoint._results.shifts import Shifts
from shiftpoint._util.types import Floats, Integers

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Changes:
    """The reported changes of a series, with what changed at each."""

    problem: Problem
    found: Mapping[str, Any]
    """As `Solution.changes` gives them. `flanks` may be left out, to take the changes as known."""

    def __len__(self) -> int:
        return len(self.found["position"])

    @cached_property
    def starts(self) -> Integers:
        return shifts.bounds(self.problem, self.found["position"])[0]

    @cached_property
    def ends(self) -> Integers:
        return shifts.bounds(self.problem, self.found["position"])[1]

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.problem.series)

    @cached_property
    def signal_kind(self) -> str:
        return self.problem.presentation.signal_names[0]

    @cached_property
    def never_negative(self) -> dict[str, bool]:
        """For each signal, whether its scale seems to start at 0."""
        columns = self.problem.series.columns
        if len(columns) != len(self.signals) or self.signal_kind == "noise":
            return dict.fromkeys(self.signals, True)
        return {p: not (column < 0).any() for p, column in zip(self.signals, columns, strict=True)}

    @cached_property
    def varying(self) -> list[str]:
        """The signals, less those of columns that are constant or empty."""
        series = self.problem.series
        pairs = zip(series.prefixes, series.columns, strict=True)
        idle = {p for p, column in pairs if not np.fmin.reduce(column) < np.fmax.reduce(column)}
        return [prefix for prefix in self.signals if prefix not in idle]

    @cached_property
    def signals(self) -> dict[str, Shifts]:
        return shifts.shifts(self.problem, self.found)

    @cached_property
    def size_intervals(self) -> Floats:
        if not len(self):
            return np.empty((len(self.signals), 0, 2))
        stored: Floats | None = self.found.get("size_intervals")
        return shifts.size_intervals(self.problem, self.found) if stored is None else stored

    @cached_property
    def effects(self) -> Floats:
        """For each signal and change, the largest effect, in units of the signal's noise."""
        signals = self.signals.values()
        rows = [[max(k.values(), default=0.0) / own.noise for k in own.kinds] for own in signals]
        return np.reshape(rows, (len(signals), len(self)))

    @cached_property
    def sizes(self) -> dict[str, dict[str, Floats]]:
        pairs = zip(self.signals.items(), self.size_intervals, strict=True)
        return {prefix: _sizes(own, interval) for (prefix, own), interval in pairs}

    def moved(self, row: int) -> list[tuple[str, str]]:
        """The signal's prefix and the kind of all that changed at one change, the largest first."""
        found = [
            (-effect / own.noise, prefix, kind)
            for prefix, own in self.signals.items()
            for kind, effect in own.kinds[row].items()
        ]
        return [(prefix, kind) for _, prefix, kind in sorted(found, key=lambda each: each[0])]

    @cached_property
    def kinds(self) -> list[str]:
        if len(self.signals) == 1:
            return [", ".join(kinds) for own in self.signals.values() for kinds in own.kinds]
        rows = map(self.moved, range(len(self)))
        return [", ".join(dict.fromkeys(kind for _, kind in moved)) for moved in rows]

    @cached_property
    def columns(self) -> dict[str, Any]:
        """Those of `Posterior.changes`."""
        found = self.found
        columns = {"position": found["position"], "time": times_at(self.problem, found["position"])}
        columns |= {name: found[name] for name in ("probability", "lower", "upper")}
        for prefix, own in self.signals.items():
            columns |= {f"{prefix}before": own.last[:-1], f"{prefix}after": own.first[1:]}
        added = {"certainty": found["certainty"], "kind": np.array(self.kinds, dtype=object)}
        for prefix, own in self.signals.items():
            added |= {prefix + name: column for name, column in self.sizes[prefix].items()}
            if prefix:
                kinds = [", ".join(kinds) or "none" for kinds in own.kinds]
                added[f"{prefix}kind"] = np.array(kinds, dtype=object)
        if has_labels(self.problem.series):
            added |= {f"{e}_time": times_at(self.problem, found[e]) for e in ("lower", "upper")}
        # Of the columns `a` and `a_sd`, the second keeps the name `a_sd_before` for its level.
        return columns | {name: column for name, column in added.items() if name not in columns}

    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns)


def surest(found: Mapping[str, Any], count: int) -> dict[str, Any]:
    """Under a fixed count, rivals for the same changes can each be more likely than not."""
    kept = np.zeros(len(found["position"]), dtype=bool)
    kept[np.argsort(-found["certainty"], kind="stable")[:count]] = True
    parts = np.repeat(kept, found["flanks"]["counts"])
    flanks = {k: each[kept if k == "counts" else parts] for k, each in found["flanks"].items()}
    return {key: flanks if key == "flanks" else column[kept] for key, column in found.items()}


def _sizes(own: Shifts, interval: Floats) -> dict[str, Floats]:
    before = own.last[:-1]
    size = own.first[1:] - before
    # The size takes the reported changes as known and its interval does not, so it could miss it.
    columns = {
        "size": size,
        "size_lower": np.minimum(interval[:, 0], size),
        "size_upper": np.maximum(interval[:, 1], size),
        "relative_size": size / np.where(abs(before) > 1e-300 * abs(size), before, np.nan),
    }
    for name, values in (("slope", own.slope), ("sd", own.sd)):
        if values is not None:
            columns |= {f"{name}_before": values[:-1], f"{name}_after": values[1:]}
    return columns


def times_at(problem: Problem, positions: Integers) -> pd.Index[Any] | Integers:
    index = problem.series.index
    return positions if index is None else index[positions].to_flat_index()


def stacked(tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """The tables of several series as one, under a first column that names each."""
    import pandas as pd

    # An empty table has no say in the types of the columns.
    tables = {name: table for name, table in tables.items() if len(table)} or tables
    empty = pd.DataFrame(columns=["position", "time", "probability", "lower", "upper", "certainty"])
    whole = pd.concat(list(tables.values()) or [empty], ignore_index=True)
    names = [name for name, table in tables.items() for _ in range(len(table))]
    whole.insert(0, "series", pd.Series(names))
    return whole
