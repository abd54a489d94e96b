"""Normal scores: a rising map that makes noise normal and leaves its bulk as it is."""

import math
from collections.abc import Sequence

import numpy as np

from shiftpoint import _core
from shiftpoint._util.threads import lent_threads
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates

_KNOTS = np.linspace(-4.5, 4.5, 61)
_CHANCES = np.array([math.erfc(-knot / 2**0.5) / 2 for knot in _KNOTS])


def maps(
    steps: Floats, values: Floats, starts: Sequence[int] = (0,), slopes: Sequence[float] = (0.0,)
) -> _core.NormalScores:
    """A map for each stretch, about its slope. No value is missing."""
    return _core.NormalScores(steps, values, starts[1:], slopes, lent_threads())


def scored(steps: Floats, values: Floats, made: _core.NormalScores | None = None) -> Floats:
    """Under the maps that were `made` from these values, or else as one flat stretch."""
    return (made or maps(steps, values)).of(steps, values, lent_threads())


def standard_scores(values: Floats) -> Floats:
    """The normal quantile of each value's rank. Ties share the middle one."""
    ordered = np.sort(estimates.sample(values))
    ranks = np.minimum(_CHANCES * len(ordered), len(ordered) - 1).astype(np.int64)
    knots = np.unique(ordered[ranks])
    middles = np.searchsorted(ordered, knots) + np.searchsorted(ordered, knots, "right")
    scores = np.interp(middles / (2 * len(ordered)), _CHANCES, _KNOTS)
    return np.asarray(np.interp(values, knots, scores))
