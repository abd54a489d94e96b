"""The tables of a posterior: its changes, its segments and its fitted signal."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from shiftpoint._problem import Problem
from shiftpoint._types import Integers
from shiftpoint.models.marginals import Marginal

if TYPE_CHECKING:
    import pandas as pd

_CELLS_AT_ONCE = 1 << 20


def _bounds(problem: Problem, changepoints: Integers) -> tuple[Integers, Integers]:
    return np.append(0, changepoints), np.append(changepoints, len(problem.series))


def _marginals(problem: Problem, starts: Integers, ends: Integers) -> dict[str, Marginal]:
    return problem.model._marginals(problem.posteriors(starts, ends))


def _signal(problem: Problem, starts: Integers, ends: Integers) -> Marginal:
    return next(iter(_marginals(problem, starts, ends).values()))


def _times(problem: Problem, positions: Integers) -> pd.Index[Any]:
    return problem.series.times[positions].to_flat_index()


def changes(problem: Problem, intervals: Integers, probability: list[float]) -> pd.DataFrame:
    import pandas as pd

    position, lower, upper = intervals.T
    levels = _signal(problem, *_bounds(problem, position)).mean()
    return pd.DataFrame(
        {
            "position": position,
            "time": _times(problem, position),
            "probability": np.array(probability, dtype=float),
            "lower": lower,
            "upper": upper,
            "before": levels[:-1],
            "after": levels[1:],
        }
    )


def segments(problem: Problem, changepoints: Integers) -> pd.DataFrame:
    import pandas as pd

    starts, ends = _bounds(problem, changepoints)
    columns: dict[str, Any] = {"start": starts, "end": ends}
    if problem.series.index is not None:
        columns |= {"first_time": _times(problem, starts), "last_time": _times(problem, ends - 1)}
    for name, marginal in _marginals(problem, starts, ends).items():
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

    size, draws = len(problem.series), len(counts)
    last = np.cumsum(counts)
    starts, ends = np.insert(changes, last - counts, 0), np.insert(changes, last, size)
    owners = np.repeat(np.arange(draws), counts + 1)
    signal = _signal(problem, starts, ends)
    means, samples = signal.mean(), signal.quantile((owners + 0.5) / draws)

    # The answer is constant between the positions where some draw changes.
    knots, keys = np.unique(starts), owners * size + starts
    table = np.empty((len(knots), 3))
    tails = [(1 - level) / 2, (1 + level) / 2]
    step = max(_CELLS_AT_ONCE // draws, 1)
    for first in range(0, len(knots), step):
        rows = slice(first, first + step)
        wanted = np.arange(draws)[:, None] * size + knots[rows]
        covering = (np.searchsorted(keys, wanted, side="right") - 1).T
        table[rows, 0] = means[covering].mean(axis=1)
        table[rows, 1:] = np.quantile(samples[covering], tails, axis=1, method="hazen").T
    values = np.repeat(table, np.diff(knots, append=size), axis=0)
    index = problem.series.times
    return pd.DataFrame(values, index=index, columns=["mean", "lower", "upper"], copy=False)
