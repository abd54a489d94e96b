"""Whether the noise is far from normal, and if so the stretches that each get normal scores.

Scores of a whole series would bend its lines and cut its brief events down to size. So they are
taken between the changes that are plain in any noise, and about each stretch's line.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shiftpoint._inference.default.pilot import WHITE, Changes, Points, Search, roughness
from shiftpoint._inference.default.spectrum import log_ratio
from shiftpoint._inference.default.spikes import smoothed_over, spikes
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.scores import maps, scored

FEWEST_TO_JUDGE = 30
_SKEWNESS, _KURTOSIS, _FLATNESS = 0.4, 0.8, -1.0
"""Noise is far from normal beyond these, and beyond three or four of their standard errors."""
_MOST_SCORED_CORRELATION = 0.5
"""With more, the distribution of residuals is that of a few slow swings, and says little."""
_MANY_TIES = 0.3
"""With this share at one value, taking out a season would rank the ties by their phase."""
_STEEP, _HEAD_START = 5, 3
"""A line that rises by that many standard deviations is beyond doubt. Any other slope has to beat
the pilot's by this log likelihood ratio."""
_BRIEF, _SURPRISE = 16, 2
"""A stretch that is no longer than that may be a chance run of far values. It stands if the log
odds against that are this much."""
_REACH = 32
"""How far a plain change may be moved to suit the distributions on either side."""


class Normalised(NamedTuple):
    points: Points
    starts: tuple[int, ...]
    slopes: tuple[float, ...]
    lost: float
    """The standard deviation that ties keep from the scores."""


def is_far_from_normal(residuals: Floats) -> bool:
    size, centred = len(residuals), residuals - residuals.mean()
    if size < FEWEST_TO_JUDGE or not centred.any():
        return False
    centred /= estimates.root_mean_square(centred)
    squares = centred * centred
    skewness, kurtosis = float((squares * centred).mean()), float((squares * squares).mean()) - 3
    skewed = abs(skewness) > max(_SKEWNESS, 3 * (6 / size) ** 0.5)
    return skewed or not _FLATNESS < kurtosis < max(_KURTOSIS, 4 * (24 / size) ** 0.5)


def normalised(points: Points, outlying: Floats, bursty: bool) -> Normalised | None:
    """`outlying` is how far out each outlier was. None if the noise is near enough to normal."""
    sample = points.windows()
    if len(sample.values) < FEWEST_TO_JUDGE:
        return None
    sigma, share = roughness(sample.values), len(sample.values) / len(points.values)
    changes = _plain_changes(sample, sigma, outlying[:: round(1 / share)])
    residuals = (sample.values - sample.trend(changes)) / sigma
    variance = float(residuals.var())
    correlated = (residuals[1:] * residuals[:-1]).mean() > _MOST_SCORED_CORRELATION * variance
    if variance < 1e-6 or correlated or not (bursty or is_far_from_normal(residuals)):
        return None

    steps, values = points
    changes = changes if sample is points else _plain_changes(points, sigma, outlying)
    starts, trend = (0, *changes.tolist()), points.trend(changes)
    slopes = tuple(
        _slope(Points(steps[start:end], values[start:end]), bool(trend[start] != trend[end - 1]))
        for start, end in pairwise((*starts, len(values)))
    )
    starts = _placed(points, starts, slopes)
    parts = list(maps(steps, values, starts, slopes))
    lost = np.repeat([scores.lost for _, scores in parts], np.diff([*starts, len(values)]))
    normal = Points(steps, scored(steps, values, parts))
    return Normalised(normal, starts, slopes, estimates.median(lost))


def _plain_changes(points: Points, sigma: float, outlying: Floats) -> Changes:
    """Spikes are left out, and no stretch counts as quieter than the whole."""
    smooth = smoothed_over(points, spikes(points.values).positions)
    search = Search(smooth, sigma, 1.0)
    changes = search.ladder(WHITE, [search.penalty + 1])[0]
    bounds = np.concatenate([[0], changes, [len(points.values)]]).astype(np.int64)
    lengths = np.diff(bounds)
    brief = lengths <= _BRIEF
    if not brief.any() or lengths[~brief].sum() < FEWEST_TO_JUDGE:
        return changes

    # Fisher's combination of each value's tail probability, in the noise of the longer stretches.
    trend = points.trend(changes)
    usual = estimates.sample(np.abs(points.values - trend)[np.repeat(~brief, lengths)])
    every = max(round(len(points.values) / len(usual)), 1)
    usual, kept = np.sort(np.append(usual, outlying[::every])), np.ones(len(bounds), dtype=bool)
    for number in np.flatnonzero(brief):
        start, end = bounds[number : number + 2]
        beside = trend[[start - 1 if start else end, end if end < len(trend) else start - 1]]
        distances = np.abs(points.values[start:end, None] - beside).min(axis=1)
        chances = (len(usual) + 1 - np.searchsorted(usual, distances)) / (len(usual) + 1)
        surprise = log_ratio(-np.log(chances).sum(), int(end - start))
        if surprise < math.log(len(trend)) + _SURPRISE:
            is_step = abs(beside[1] - beside[0]) > sigma
            kept[number : number + 2 - is_step] = False
    found: Changes = changes[kept[1:-1]]
    return found


def _placed(points: Points, starts: tuple[int, ...], slopes: tuple[float, ...]) -> tuple[int, ...]:
    """Least squares places a change poorly in such noise. The two sides' densities do better."""
    placed = [0]
    for (before, one), (after, other) in pairwise(maps(*points, starts, slopes)):
        at = after.start
        low, high = (
            max(at - _REACH, (before.start + at) // 2),
            min(at + _REACH, (at + after.stop) // 2),
        )
        if min(len(one.knots), len(other.knots)) >= FEWEST_TO_JUDGE // 2:
            near = points.steps[low:high], points.values[low:high]
            at = (
                low
                + 1
                + int(np.cumsum(one.log_density(*near) - other.log_density(*near))[:-1].argmax())
            )
        placed.append(at)
    return tuple(placed)


def _slope(points: Points, is_sloped: bool) -> float:
    """Zero, or near that of least squares: the one whose residuals have the least entropy.

    A line that is a little out smears a narrow mode, and orders ties by their time.
    """
    steps, values = points.windows()
    if len(values) < FEWEST_TO_JUDGE or steps[0] == steps[-1]:
        return 0.0
    steps, values = steps - steps.mean(), values - values.mean()
    spread = float((steps * steps).sum())
    fitted = float((steps * values).sum()) / spread
    sd = estimates.root_mean_square(values - fitted * steps)
    if not sd > 0:
        return fitted
    slopes = [fitted + errors * sd / spread**0.5 for errors in (0, -2, -1, 1, 2)]
    if abs(fitted) * (steps[-1] - steps[0]) < _STEEP * sd:
        slopes.append(0.0)
    reach = int(len(values) ** 0.5)
    ordered = np.sort(values - np.outer(slopes, steps), axis=1) / sd
    # Vasicek's estimate, from the spacings. The pilot's choice has a head start.
    entropies = np.log(ordered[:, reach:] - ordered[:, :-reach] + 1e-4).sum(axis=1)
    entropies[0 if is_sloped or slopes[-1] else -1] -= _HEAD_START
    return slopes[int(entropies.argmin())]


def is_tied(values: Floats) -> bool:
    ordered = np.sort(estimates.sample(values))
    reach = max(int(_MANY_TIES * len(ordered)), 1)
    return bool((ordered[reach:] == ordered[:-reach]).any())
