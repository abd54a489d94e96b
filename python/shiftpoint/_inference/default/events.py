"""Changes that are real, but that the segment model would find too dear.

It prices a brief run that returns to its level as two changes and two new levels, and in a series
that wanders it charges a sharp jump as much as a slow turn. Each has a test of its own here. Those
that pass are enlarged, by a `Lift`, until the segment model sees them.
"""

import math

import numpy as np

from shiftpoint._inference.default.pilot import BLUR, WHITE, Changes, Explanation, Points, Search
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.adjustment import Adjustment, Lift, Noise
from shiftpoint.models.auto.scores import standard_scores

_LENGTHS = (3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 30)
_ROOM = 6
"""A run is brief in a series that is this many times as long."""
_SURPRISE = 5
"""The log likelihood ratio that a run needs beyond log n. Independent noise of any distribution
gives that in about one series of a thousand."""
_APART = 4
"""A run within this many values of a change, or of a stronger run, is a part of it."""
_BLOCK = 16
"""The values in each mean from which a long series' changes are roughly placed."""
_MOST_CORRELATION = 0.5
"""With more, ranks cannot be far enough out for a brief run to pass."""
_LEVELS = 15
"""In log odds: what the priors on two more levels cost, with room to spare."""
_SHARP = 10
"""A move of this many standard deviations of the usual move is a jump."""
_MOST_JUMPS = 8
"""A jump is also twice the size of all but this many moves. More are the noise's own tail."""


def lifted_runs(
    found: Explanation, adjustment: Adjustment, correlation: float, sd: float
) -> tuple[Lift, ...]:
    """For a segment model whose noise has this `correlation` and `sd`."""
    if found.noise.correlation > _MOST_CORRELATION:
        return ()
    points, size = found.points, len(found.points.values)
    is_searched = found.sample is points or adjustment.slow_changes is not None
    changes, reach = (found.changes, _APART) if is_searched else (_rough_changes(found), _BLOCK)
    trend = points.trend(changes)
    if not (runs := _brief_runs((points.values - trend) / found.sigma, changes, reach)):
        return ()
    seen = adjustment.without_slow_part(*points) - trend
    # Two places, and a level and a variance for each of two more segments.
    price = 3 * math.log(size) + 2 * adjustment.penalty + _LEVELS
    squares, noise, lifts = size * math.expm1(2 * price / size), Noise(correlation, 1.0), []
    for start, end in runs:
        needed = sd * (squares * noise.inflation(end - start) / (end - start)) ** 0.5
        if sd < abs(height := float(seen[start:end].mean())) < needed:
            lifts.append((start, end, math.copysign(needed, height) - height))
    return tuple(lifts)


def _rough_changes(found: Explanation) -> Changes:
    """From block means, which spares a long series a full search."""
    steps, values = found.points
    whole = len(values) // _BLOCK * _BLOCK
    means = Points(steps[:whole:_BLOCK] / _BLOCK, values[:whole].reshape(-1, _BLOCK).mean(axis=1))
    sigma = found.sigma * (found.noise.inflation(_BLOCK) / _BLOCK) ** 0.5
    return Search(means, sigma, found.blur).best(WHITE) * np.uint32(_BLOCK)


def _brief_runs(residuals: Floats, changes: Changes, reach: int) -> list[tuple[int, int]]:
    """By a scan statistic on ranks (Arias-Castro and others, 2018), away from the changes."""
    size, starts = len(residuals), np.append(0, changes).astype(np.int64)
    lengths = np.diff(starts, append=size)
    sds = np.sqrt(np.add.reduceat(residuals**2, starts) / lengths + BLUR)
    totals = np.append(0.0, standard_scores(residuals / np.repeat(sds, lengths)).cumsum())
    hits: list[tuple[float, int, int]] = []
    for length in (each for each in _LENGTHS if _ROOM * each <= size):
        sums = totals[length:] - totals[:-length]
        # Correlated noise has larger sums, and so has a series in which runs are common.
        variance = max(float(np.einsum("i,i", sums, sums)) / len(sums), length)
        limit = (2 * variance * (math.log(size) + _SURPRISE)) ** 0.5
        passed = np.flatnonzero(np.abs(sums, out=sums) > limit).tolist()
        hits += [(sums[start] / limit, start, start + length) for start in passed]
    taken, runs = np.zeros(size, dtype=bool), []
    taken[changes] = True
    for _, start, end in sorted(hits, reverse=True):
        if not taken[max(start - reach, 0) : end + reach].any():
            taken[start:end] = True
            runs.append((start, end))
    return sorted(runs)


def lifted_jumps(points: Points, visible: float) -> tuple[Lift, ...]:
    """At single moves that are larger than `visible`, and far larger than those around them."""
    gaps, moves, size = np.maximum(np.diff(points.steps), 1), np.diff(points.values), len(points[0])
    moves = np.abs(moves - gaps * estimates.median(moves / gaps))
    shocks = moves / np.sqrt(gaps)
    rank = max(len(shocks) - 1 - _MOST_JUMPS, len(shocks) // 2)
    usual = estimates.root_mean_square(np.minimum(shocks, np.partition(shocks, rank)[rank]))
    limit = max(_SHARP * usual, 2 * np.partition(shocks, rank)[rank])
    jumps = [
        int(at) + 1
        for at in np.flatnonzero((shocks > limit) & (moves > visible))
        if np.count_nonzero(shocks[max(at - 2, 0) : at + 3] > shocks[at] / 2) == 1
        and 2 <= at < size - 3
    ]
    height = float(np.ptp(points.values)) * size**0.5
    return tuple((*ends, height) for ends in zip(jumps[::2], [*jumps[1::2], size], strict=False))
