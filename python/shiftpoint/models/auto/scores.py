"""Normal scores: a rising map that makes noise normal and leaves its bulk as it is."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates

_KNOTS = np.linspace(-4.5, 4.5, 61)
_CHANCES = np.array([math.erfc(-knot / 2**0.5) / 2 for knot in _KNOTS])
_MASSES = np.exp(-(_KNOTS**2) / 2) / np.exp(-(_KNOTS**2) / 2).sum()
_SPAN = 4

_STEEPEST = 15
"""The most by which a difference is magnified. Ranks alone would make much of the last digit."""

_FEWEST = 20
"""Fewer values say too little of their distribution, and stay as they are."""


_EDGE = 6
"""This many values beside a change may belong to the other side, and have no say in the map."""


class Scores(NamedTuple):
    """The map for one stretch, whose residuals are taken about a line through the origin."""

    slope: float
    knots: Floats
    scores: Floats
    lost: float = 0.0
    """The standard deviation that the scores lack, since ties share one."""
    unit: float = 1.0
    """The standard deviation of the scores, had there been no ties."""

    def __call__(self, steps: Floats, values: Floats) -> Floats:
        """Beyond the values that it was made from, it only shifts."""
        inside = np.clip(values - self.slope * steps, self.knots[0], self.knots[-1])
        return np.interp(inside, self.knots, self.scores) + (values - inside)

    def log_density(self, steps: Floats, values: Floats) -> Floats:
        """Of the values that it was made from, smoothed, with a floor for what was never seen."""
        low, high = (self(steps, values + side * self.unit / 4) for side in (-1, 1))
        centre = np.median(self.scores) + self.slope * steps
        scores = ((low + high) / 2 - centre) / self.unit
        densities = np.exp(-np.minimum(scores**2, 16) / 2) * (high - low) / self.unit
        return np.log(densities + 1e-4) - math.log(self.unit)


def scores_of(steps: Floats, values: Floats, slope: float) -> Scores:
    """The median stays where it is, and so does the typical distance between values."""
    ordered = np.sort(values - slope * steps)
    if len(values) < _FEWEST or ordered[0] == ordered[-1]:
        return Scores(0.0, np.zeros(1), np.zeros(1))
    sd = estimates.root_mean_square(ordered - ordered.mean())
    ranks = np.minimum(_CHANCES * len(values), len(values) - 1).astype(np.int64)
    is_new = np.append(True, ordered[ranks[1:]] > ordered[ranks[:-1]])
    knots, tie = ordered[ranks[is_new]], is_new.cumsum() - 1
    masses, gaps = np.bincount(tie, _MASSES), np.diff(knots) / sd
    rises = np.minimum(np.diff(np.bincount(tie, _MASSES * _KNOTS) / masses), _STEEPEST * gaps)
    scores = np.append(0.0, np.cumsum(rises))
    kept = masses @ (scores - masses @ scores) ** 2

    # The slope over a stretch of ranks is steadier than that between two knots.
    spans = [np.append(0.0, np.cumsum(part))[tie] for part in (rises, gaps)]
    risen, run = (span[_SPAN:] - span[:-_SPAN] for span in spans)
    slopes = np.divide(risen, run, out=np.zeros(len(run)), where=run > 0)
    order = slopes.argsort()
    below = _MASSES[_SPAN // 2 : -_SPAN // 2][order].cumsum()
    unit = sd / max(float(slopes[order[below.searchsorted(below[-1] / 2)]]), 1)
    middle = tie[len(tie) // 2]
    scores = knots[middle] + unit * (scores - scores[middle])
    return Scores(slope, knots, scores, unit * max(1 - kept, 0) ** 0.5, unit)


def standard_scores(values: Floats) -> Floats:
    """The normal quantile of each value's rank. Ties share the middle one."""
    ordered = np.sort(estimates.sample(values))
    ranks = np.minimum(_CHANCES * len(ordered), len(ordered) - 1).astype(np.int64)
    knots = np.unique(ordered[ranks])
    middles = np.searchsorted(ordered, knots) + np.searchsorted(ordered, knots, "right")
    scores = np.interp(middles / (2 * len(ordered)), _CHANCES, _KNOTS)
    return np.asarray(np.interp(values, knots, scores))


def maps(
    steps: Floats, values: Floats, starts: tuple[int, ...], slopes: tuple[float, ...]
) -> Iterator[tuple[slice, Scores]]:
    """Each stretch, with its own map. No value is missing."""
    for (start, end), slope in zip(pairwise((*starts, len(values))), slopes, strict=True):
        inner = slice(start + _EDGE * (start > 0), max(end - _EDGE * (end < len(values)), 0))
        yield slice(start, end), scores_of(steps[inner], values[inner], slope)


def scored(steps: Floats, values: Floats, parts: Iterable[tuple[slice, Scores]]) -> Floats:
    return np.concatenate([scores(steps[rows], values[rows]) for rows, scores in parts])
