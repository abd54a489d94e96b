"""The stretches that each get their own normal scores, and the line that each is taken about.

Scores of a whole series would bend its lines and cut its brief events down to size. So they are
taken between the changes that are plain in any noise.
"""

import math
from itertools import pairwise

import numpy as np

from shiftpoint._inference.default.pilot import WHITE, WINDOW, Changes, Points, Search, explain
from shiftpoint._inference.default.spectrum import log_ratio
from shiftpoint._inference.default.spikes import smoothed_over, spikes
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.adjustment import Noise
from shiftpoint.models.auto.scores import maps, standard_scores

FEWEST_TO_JUDGE = 30
_STEEP, _HEAD_START = 5, 3
"""A line that rises by that many standard deviations is beyond doubt. Any other slope has to beat
the pilot's by this log likelihood ratio."""
_BRIEF, _SURPRISE = 16, 2
"""A stretch of up to that many values, or that small a part of the series, may be a chance run of
far values. It stands if the log odds against that are this much."""
_BINS, _PLACES = 8, 256
"""A histogram's equal shares, and the most places at which it is compared before and after."""
_SHIFTED, _SUDDEN = 17, 4
"""The log likelihood ratios by which two histograms must beat one, which chance does in under 1% of
stretches, and beat one that drifts."""
_TWO_MODES = 2.3
"""Kurtosis less squared skewness is 1 for two points, and 3 for normal noise."""
_LARGE = 3
"""A jump of this many standard deviations is no chance spell of one mode."""
_REACH = 32
"""How far a plain change may be moved to suit the distributions on either side."""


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
    trend, margin = points.trend(changes), _SUDDEN
    if not intermittent and has_two_modes(estimates.sample(points.values - trend)):
        # Least squares takes a chance spell of one mode for a change. Histograms decide instead.
        changes = changes[np.abs(np.diff(points.values)[changes - 1]) > _LARGE * sigma]
        trend, margin = points.trend(changes), -_SUDDEN
    found = [
        part
        for start, end in pairwise((0, *changes.tolist(), len(trend)))
        for part in _parted(points, start, end, bool(trend[start] != trend[end - 1]), margin)
    ]
    starts, slopes = zip(*found, strict=True)
    return _placed(points, starts, slopes), slopes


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


def _parted(
    points: Points, start: int, end: int, is_sloped: bool, margin: float
) -> list[tuple[int, float]]:
    """Binary segmentation on histograms. Least squares is blind to a shift of narrow modes."""
    steps, values = points.steps[start:end], points.values[start:end]
    slope = _slope(Points(steps, values), is_sloped)
    if (at := _shift(values - slope * steps, margin)) is None:
        return [(start, slope)]
    halves = pairwise((start, start + at, end))
    return [part for ends in halves for part in _parted(points, *ends, bool(slope), _SUDDEN)]


def _shift(residuals: Floats, margin: float) -> int | None:
    """Where the histogram changes, if it does, and if that beats a drift by `margin`."""
    if not FEWEST_TO_JUDGE < (size := len(residuals)) <= _PLACES**2:
        return None
    ordered, block = np.sort(residuals[:: -(-size // WINDOW)]), -(-size // _PLACES)
    edges = np.unique(ordered[np.arange(1, _BINS) * len(ordered) // _BINS])
    bins = (residuals > edges[:, None]).sum(axis=0, dtype=np.uint8)
    cells = np.arange(size) // block * _BINS + bins
    counts = np.bincount(cells, minlength=-(-size // block) * _BINS).reshape(-1, _BINS)
    counts = counts[:, counts.any(axis=0)]
    sizes, shares = counts.sum(axis=1), counts.sum(axis=0) / size
    excess = (counts - np.outer(sizes, shares)) / np.sqrt(shares)
    # Pearson's statistics, halved, for a step after each block and for a steady drift.
    before = np.cumsum(sizes)[:-1]
    step = (np.cumsum(excess, axis=0)[:-1] ** 2).sum(axis=1) * size / (2 * before * (size - before))
    step[np.minimum(before, size - before) < FEWEST_TO_JUDGE // 2] = 0
    times = np.cumsum(sizes) - (sizes + size) / 2
    drift = ((times @ excess) ** 2).sum() / (2 * sizes @ times**2)
    inflation = Noise(correlation(bins.astype(float)), 1.0).inflation(size)
    is_plain = step.max() > max(_SHIFTED * inflation, drift + margin)
    return int(before[step.argmax()]) if is_plain else None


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
    steps, values = (each[:: -(-len(each) // WINDOW)] for each in points)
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
    return float(slopes[int(entropies.argmin())])
