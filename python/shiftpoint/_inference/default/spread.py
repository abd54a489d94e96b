"""Whether the size of the noise follows the level, and how.

Segments each have one spread, and would cut into steps a spread that drifts with a trend or a
season. A logarithm mends that only where the noise is in proportion and the growth is too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shiftpoint._inference.default.pilot import Changes, Explanation, Points, explain
from shiftpoint._inference.default.spikes import despiked
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.spread import Spread

_POWERS = np.arange(11) / 10
_FLOORS = np.array([0.01, 0.03, 0.1, 0.3])
"""As shares of the mean level."""
_GROUPS = 32
"""Values are grouped by their level, so that each power costs little to try."""
_FAR = 5
"""A residual counts for at most this many times the mean size of those in its group."""
_MARGIN = 1
"""The log odds against a power, for having a choice of them."""
_LEAST_POWER = 0.3
"""Counts have a half, and noise in proportion has 1. Less than this is not worth evening out."""
_MOST_INFLATION, _MOST_CORRELATION = 3, 0.5
"""Noise is about independent if long means vary at most that many times more than in white noise.
With this correlation, it is mostly the level's own movement."""


class Explained(NamedTuple):
    spread: Spread | None
    found: Explanation
    """Of the values, evened by `spread` if there is one."""
    score: float
    """Its log posterior, as a density of the values that were given."""


def explained(points: Points, season: Floats, logged: bool) -> Explained:
    """From `points` that have lost their `season`. A long series is judged on its windows."""
    sample, season = points.windows(), Points(points.steps, season).windows().values
    plain = found = explain(despiked(sample))
    for _ in range(2):
        spread, factors = _fitted(sample, season, changes := found.changes, logged)
        if spread.power == logged or spread.power < _LEAST_POWER:
            return Explained(None, plain, plain.score)
        found = _explain_evened(sample, season, spread)
        if np.array_equal(found.changes, changes):
            break
    score = found.score - float(np.log(factors).sum()) - _MARGIN
    if score > plain.score and _is_tidier(found, plain):
        return Explained(spread, found, score)
    return Explained(None, plain, plain.score)


def is_independent(found: Explanation) -> bool:
    return found.noise.inflation(len(found.points.values)) <= _MOST_INFLATION


def _is_tidier(found: Explanation, plain: Explanation) -> bool:
    """Where the noise is partly the level's own movement, evening it out makes more of the lulls.
    So there it has to do away with most of the changes."""
    if is_independent(found):
        return len(found.changes) <= len(plain.changes)
    is_mostly_white = found.noise.correlation < _MOST_CORRELATION
    return is_mostly_white and 2 * len(found.changes) < len(plain.changes)


def for_whole(points: Points, season: Floats, spread: Spread) -> Spread:
    """With lines for all of a series that was judged on its windows."""
    if points.windows() is points:
        return spread
    return _fitted(points, season, _explain_evened(points, season, spread).changes, spread.logged)[
        0
    ]


def _explain_evened(points: Points, season: Floats, spread: Spread) -> Explanation:
    values = spread.evened(points.values, points.steps, season)
    return explain(despiked(Points(points.steps, values)))


def _fitted(
    points: Points, season: Floats, changes: Changes, logged: bool
) -> tuple[Spread, Floats]:
    """By reweighted least squares. Also the factor on each value's noise."""
    steps, values = points
    bounds = np.concatenate([[0], changes, [len(values)]]).astype(np.int64)
    lengths, starts = np.diff(bounds), steps[bounds[:-1]]
    since, factors = steps - np.repeat(starts, lengths), np.ones(len(values))
    for _ in range(2):
        levels, slopes = _lines(Points(since, values), factors**-2.0, bounds)
        trend = np.repeat(levels, lengths) + np.repeat(slopes, lengths) * since
        spread = _likeliest(trend + season, values - trend, logged)
        factors = spread.factors(trend + season)
    lines = (tuple(each.tolist()) for each in (np.append(starts, steps[-1]), levels, slopes))
    return replace(spread, starts=next(lines), levels=next(lines), slopes=next(lines)), factors


def _lines(points: Points, weights: Floats, bounds: Integers) -> tuple[Floats, Floats]:
    """Each segment's level at step 0, and its slope."""
    lengths, totals = np.diff(bounds), np.add.reduceat(weights, bounds[:-1])

    def means(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(weights * values, bounds[:-1]) / totals)

    middles, levels = means(points.steps), means(points.values)
    times = points.steps - np.repeat(middles, lengths)
    slopes = means(times * (points.values - np.repeat(levels, lengths))) / (means(times**2) + 1e-9)
    return levels - slopes * middles, slopes


def _likeliest(fitted: Floats, residuals: Floats, logged: bool) -> Spread:
    fitted, residuals = estimates.sample(fitted, residuals).T
    count = min(_GROUPS, len(fitted))
    ranks = np.linspace(0, len(fitted) - 1, len(fitted) // count * count).astype(np.int64)
    groups = np.argsort(fitted)[ranks].reshape(count, -1)
    levels, sizes = fitted[groups].mean(axis=1), np.abs(residuals[groups])
    sizes /= sizes.max() or 1.0
    squares = (np.minimum(sizes, _FAR * sizes.mean(axis=1, keepdims=True)) ** 2).mean(axis=1)
    rivals = []
    for floor in np.zeros(1) if logged else _FLOORS * np.abs(levels).mean():
        logs = levels if logged else np.log(np.maximum(levels, 0) + floor)
        costs = np.exp(-2 * np.outer(_POWERS - logged, logs - logs.mean())) @ squares
        rivals.append((costs.min(), _POWERS[costs.argmin()], floor, np.exp(logs.mean())))
    _, power, floor, typical = map(float, min(rivals))
    return Spread(power, floor, typical, logged)
