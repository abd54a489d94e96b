"""The tables of a posterior: its segments, its fitted signal and its season."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint._inference.problem import Problem
from shiftpoint._results.changes import times_at
from shiftpoint._results.shifts import bounds
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared.signals import Signal

if TYPE_CHECKING:
    import pandas as pd

_CELLS_AT_ONCE = 1 << 18

# A line's band is computed at this many even positions, besides those at which a draw changes.
_LINE_KNOTS = 2000

# A signal that moves freely is computed at every position, from fewer draws if there are many.
_FREE_CELLS, _FEWEST_DRAWS = 20_000_000, 40


def _signals(problem: Problem, starts: Integers, ends: Integers) -> dict[str, Signal]:
    return problem.presentation.signals(problem.series, problem.parameters(starts, ends))


def segments(problem: Problem, changepoints: Integers) -> pd.DataFrame:
    import pandas as pd

    starts, ends = bounds(problem, changepoints)
    columns: dict[str, Any] = {"start": starts, "end": ends}
    if problem.series.index is not None:
        columns |= {
            "first_time": times_at(problem, starts),
            "last_time": times_at(problem, ends - 1),
        }
    marginals = problem.presentation.marginals(problem.series, problem.parameters(starts, ends))
    for name, marginal in marginals.items():
        columns[name] = marginal.mean()
        columns[f"{name}_lower"] = marginal.quantile(0.025)
        columns[f"{name}_upper"] = marginal.quantile(0.975)
    return pd.DataFrame(columns)


def fitted(problem: Problem, changes: Integers, counts: Integers, level: float) -> pd.DataFrame:
    """From drawn segmentations, given end to end with the number of changes in each.

    Each draw stands for one quantile of its segments' posteriors, evenly spaced over the draws.
    So where the segmentation is certain, the band has no sampling error.
    """
    import pandas as pd

    size = len(problem.series)
    if problem.presentation.course == "free" and len(counts) * size > _FREE_CELLS:
        counts = counts[: max(_FREE_CELLS // size, _FEWEST_DRAWS)]
        changes = changes[: counts.sum()]
    draws, last = len(counts), np.cumsum(counts)
    starts, ends = np.insert(changes, last - counts, 0), np.insert(changes, last, size)
    owners = np.repeat(np.arange(draws), counts + 1)
    knots, keys = _knots(problem, starts, ends), owners * size + starts

    parts: dict[str, list[Floats]] = {}
    tails = [(1 - level) / 2, (1 + level) / 2]
    for batch in np.array_split(knots, min(-(-len(knots) * draws // _CELLS_AT_ONCE), len(knots))):
        held = np.flatnonzero((starts <= batch[-1]) & (ends > batch[0]))
        wanted = np.arange(draws)[:, None] * size + batch
        covering = (np.searchsorted(keys[held], wanted, side="right") - 1).T
        for prefix, signal in _signals(problem, starts[held], ends[held]).items():
            means = signal.mean(covering, batch[:, None]).mean(axis=1)
            samples = signal.quantile(covering, batch[:, None], (owners[held] + 0.5) / draws)
            lower, upper = np.quantile(samples, tails, axis=1, method="hazen")
            for name, part in {"mean": means, "lower": lower, "upper": upper}.items():
                parts.setdefault(prefix + name, []).append(part)
    table = np.column_stack([np.concatenate(column) for column in parts.values()])
    values = _between_knots(problem, knots, table)
    return pd.DataFrame(values, index=problem.series.times, columns=list(parts), copy=False)


def with_season(problem: Problem, seasonless: pd.DataFrame) -> pd.DataFrame:
    """A table of `fitted` with the season put back, or the same table if there is none."""
    curves, seasonal = {}, False
    for name, column in seasonless.items():
        prefix, curve = str(name).rpartition("_"), column.to_numpy()
        curves[name] = problem.presentation.add_season(problem.series, "".join(prefix[:2]), curve)
        seasonal |= curves[name] is not curve
    return type(seasonless)(curves, index=seasonless.index) if seasonal else seasonless


def season(problem: Problem, seasonless: pd.DataFrame) -> pd.Series[float] | pd.DataFrame | None:
    means = seasonless.iloc[:, ::3]
    if (whole := with_season(problem, means)) is means:
        return None
    if problem.series.values.ndim == 1:
        return (whole - means).iloc[:, 0].rename("season")
    return (whole - means).set_axis(problem.series.column_names, axis=1)


def series(problem: Problem) -> pd.Series[Any] | pd.DataFrame:
    import pandas as pd

    data = problem.series
    if data.values.ndim > 1:
        return pd.DataFrame(data.values, data.times, data.column_names, copy=True)
    values: Any = data.values
    if labels := _text_categories(problem):
        values = pd.Categorical.from_codes(
            np.nan_to_num(values, nan=-1).astype(int), pd.Index(labels)
        )
    return pd.Series(values, data.times, name=data.names[0] if data.names else None, copy=True)


def _text_categories(problem: Problem) -> tuple[str, ...]:
    """A series holds only the numbers that stand for its labels."""
    categories = getattr(problem.model, "categories", None) or ()
    return tuple(label for label in categories if isinstance(label, str))


def _knots(problem: Problem, starts: Integers, ends: Integers) -> Integers:
    """The positions from which the fitted signal at all others follows."""
    size, course = len(problem.series), problem.presentation.course
    if course == "free":
        return np.arange(size)
    if course == "flat":
        return np.unique(starts)
    even = np.linspace(0, size - 1, _LINE_KNOTS).round().astype(np.int64)
    return np.unique(np.concatenate([starts, ends - 1, even]))


def _between_knots(problem: Problem, knots: Integers, table: Floats) -> Floats:
    gaps = np.diff(knots, append=len(problem.series))
    values = np.repeat(table, gaps, axis=0)
    if problem.presentation.course == "line":
        times = problem.presentation.times(problem.series)
        runs = np.diff(times[knots], append=np.inf)
        shares = (times - np.repeat(times[knots], gaps)) / np.repeat(runs + (runs == 0), gaps)
        values += shares[:, None] * np.repeat(np.diff(table, axis=0, append=table[-1:]), gaps, 0)
    return values
