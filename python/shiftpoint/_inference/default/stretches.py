"""The stretches that each get their own normal scores, and the line that each is taken about.

Scores of a whole series would bend its lines and cut its brief events down to size. So they are
taken between the changes that are plain in any noise.
"""

import math
from typing import NamedTuple

import numpy as np

from shiftpoint import _core
from shiftpoint._inference.default.pilot import WHITE, Changes, Points, Search, explain
from shiftpoint._inference.default.spectrum import log_ratio
from shiftpoint._inference.default.spikes import smoothed_over, spikes
from shiftpoint._util.threads import lent_threads
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.adjustment import Noise
from shiftpoint.models.auto.scores import standard_scores

FEWEST_TO_JUDGE = 30
_BRIEF, _SURPRISE = 16, 2
"""A stretch of up to that many values, or that small a part of the series, may be a chance run of
far values. It stands if the log odds against that are this much."""
_SHIFTED, _SUDDEN = 17, 4
"""The log likelihood ratios by which two histograms must beat one, which chance does in under 1% of
stretches, and beat one that drifts."""
_TWO_MODES = 2.3
"""Kurtosis less squared skewness is 1 for two points, and 3 for normal noise."""
_LARGE = 3
"""A jump of this many standard deviations is no chance spell of one mode."""


class Margins(NamedTuple):
    """What two histograms must gain: over one, and over a drift in a stretch and in its parts."""

    shifted: float
    first: float
    sudden: float


def plain_changes(points: Points, sigma: float, *, swings: bool = False) -> Changes:
    """Spikes are left out, and no stretch counts as quieter than the whole. If the noise `swings`,
    it competes with the changes."""
    smooth = smoothed_over(points, spikes(points.values).positions)
    if swings:
        return explain(smooth, sigma, 1.0, thorough=True).changes
    search = Search(smooth, sigma, 1.0)
    return search.ladder(WHITE, [search.penalty + 1])[0]


def correlation(residuals: Floats) -> float:
    """Between neighbours, from 0 to under 1."""
    centred = residuals - residuals.mean()
    found = (centred[1:] * centred[:-1]).sum() / ((centred * centred).sum() or 1)
    return float(np.clip(found, 0, 0.99))


def has_two_modes(residuals: Floats) -> bool:
    centred = residuals - residuals.mean()
    scores = centred / (estimates.root_mean_square(centred) or 1.0)
    squares = scores * scores
    return bool(0 < (squares * squares).mean() - (squares * scores).mean() ** 2 < _TWO_MODES)


def stretches(
    points: Points, changes: Changes, sigma: float, outlying: Floats, intermittent: bool
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Their starts and slopes, from the plain changes. `outlying` is how far each outlier was."""
    changes = _without_bursts(points, changes, sigma, outlying)
    margins = Margins(_SHIFTED, _SUDDEN, _SUDDEN)
    if not intermittent and has_two_modes(estimates.sample(points.values - points.trend(changes))):
        # Least squares takes a chance spell of one mode for a change. Histograms decide instead.
        changes = changes[np.abs(np.diff(points.values)[changes - 1]) > _LARGE * sigma]
        margins = margins._replace(first=-_SUDDEN)
    found = _core.pilot_stretches(*points, changes, margins, lent_threads())
    return (0, *found["changes"]), tuple(found["slopes"])


def _without_bursts(points: Points, changes: Changes, sigma: float, outlying: Floats) -> Changes:
    """Less the short stretches that the noise of the longer ones could have given, by Fisher's
    combination of their values' tail probabilities."""
    size = len(points.values)
    bounds = np.concatenate([[0], changes, [size]]).astype(np.int64)
    lengths = np.diff(bounds)
    typical = np.quantile(lengths, 0.5, weights=lengths, method="inverted_cdf")
    short = lengths <= max(_BRIEF, min(typical - 1, size / _BRIEF, _BRIEF**2))
    if not short.any() or lengths[~short].sum() < FEWEST_TO_JUDGE:
        return changes

    trend = points.trend(changes)
    usual = estimates.sample(np.abs(points.values - trend)[np.repeat(~short, lengths)])
    noise, every = Noise(correlation(standard_scores(usual)), 1.0), round(size / len(usual))
    usual, kept = np.sort(np.append(usual, outlying[::every])), np.ones(len(bounds), dtype=bool)
    for number in np.flatnonzero(short):
        start, end = bounds[number : number + 2].tolist()
        beside = trend[[start - 1 if start else end, end if end < size else start - 1]]
        distances = np.abs(points.values[start:end, None] - beside).min(axis=1)
        chances = (len(usual) + 1 - np.searchsorted(usual, distances)) / (len(usual) + 1)
        # That is weak where all are far, which has the chance of the nearest to the power.
        all_far = -(end - start) * math.log(chances.max()) - 2 * _SURPRISE
        surprise = max(float(log_ratio(-np.log(chances).sum(), end - start)), all_far)
        if surprise / noise.inflation(end - start) < math.log(size) + _SURPRISE:
            is_step = abs(beside[1] - beside[0]) > sigma
            kept[number : number + 2 - is_step] = False
    found: Changes = changes[kept[1:-1]]
    return found
