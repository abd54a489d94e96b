"""Whether the noise is far from normal, and if so its normal scores."""

from typing import NamedTuple

import numpy as np

from shiftpoint._inference.default import stretches, zeros
from shiftpoint._inference.default.pilot import Changes, Points, roughness
from shiftpoint._inference.default.stretches import FEWEST_TO_JUDGE
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.adjustment import Noise
from shiftpoint.models.auto.scores import maps, scored

_SKEWNESS, _KURTOSIS, _FLATNESS = 0.4, 0.8, -1.0
"""Noise is far from normal beyond these, and beyond three or four of their standard errors."""
_MOST_SCORED_CORRELATION = 0.7
"""With more, the distribution of residuals is that of a few slow swings, and says little."""
_SWINGING = 0.25
"""With more correlation, a map for each of the noise's own swings would put jumps between them."""
_MANY_TIES = 0.3
"""With this share at one value, taking out a season would rank the ties by their phase."""


class Normalised(NamedTuple):
    points: Points
    starts: tuple[int, ...]
    slopes: tuple[float, ...]
    lost: float
    """The standard deviation that ties keep from the scores."""


def is_far_from_normal(residuals: Floats, correlation: float = 0.0) -> bool:
    size, centred = len(residuals), residuals - residuals.mean()
    if size < FEWEST_TO_JUDGE or not centred.any():
        return False
    centred /= estimates.root_mean_square(centred)
    worth = size / Noise(correlation**2, 1.0).inflation(size)
    squares = centred * centred
    skewness, kurtosis = float((squares * centred).mean()), float((squares * squares).mean()) - 3
    skewed = abs(skewness) > max(_SKEWNESS, 3 * (6 / worth) ** 0.5)
    return skewed or not _FLATNESS < kurtosis < max(_KURTOSIS, 4 * (24 / worth) ** 0.5)


def normalised(points: Points, outlying: Floats, bursty: bool) -> Normalised | None:
    """`outlying` is how far out each outlier was. None if the noise is near enough to normal."""
    sample = points.windows()
    if len(sample.values) < FEWEST_TO_JUDGE:
        return None
    sigma = roughness(sample.values)
    changes = stretches.plain_changes(sample, sigma)
    residuals = (sample.values - sample.trend(changes)) / sigma
    correlation = stretches.correlation(residuals)
    if residuals.var() < 1e-6 or correlation > _MOST_SCORED_CORRELATION:
        return None
    if not (bursty or is_far_from_normal(_evened(residuals, changes), correlation)):
        return None

    steps, values = points
    if intermittent := zeros.is_intermittent(values):
        # Least squares finds chance clusters there, and scores for each would make them sure.
        changes = changes[:0]
    elif correlation > _SWINGING or sample is not points:
        changes = stretches.plain_changes(points, sigma, swings=correlation > _SWINGING)
    starts, slopes = stretches.stretches(points, changes, sigma, outlying, intermittent)
    parts = maps(steps, values, starts, slopes)
    lost = np.repeat(parts.lost, np.diff([*starts, len(values)]))
    normal = Points(steps, scored(steps, values, parts))
    return Normalised(normal, starts, slopes, estimates.median(lost))


def _evened(residuals: Floats, changes: Changes) -> Floats:
    """Each long stretch in its own unit, since normal noise of two sizes looks heavy-tailed."""
    starts = np.append(0, changes).astype(np.int64)
    lengths = np.diff(starts, append=len(residuals))
    variances = np.add.reduceat(residuals**2, starts) / lengths
    variances[(lengths < FEWEST_TO_JUDGE) | (variances < 1e-6)] = residuals.var()
    evened: Floats = residuals / np.repeat(np.sqrt(variances), lengths)
    return evened


def is_tied(values: Floats) -> bool:
    ordered = np.sort(estimates.sample(values))
    reach = max(int(_MANY_TIES * len(ordered)), 1)
    return bool((ordered[reach:] == ordered[:-reach]).any())
