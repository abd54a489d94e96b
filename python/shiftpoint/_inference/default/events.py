"""Changes that are real, but that the segment model would find too dear.

It prices a brief run that returns to its level as two changes and two new levels, and in a series
that wanders it charges a sharp jump as much as a slow turn. Each has a test of its own here. Those
that pass are enlarged, by a `Lift`, until the segment model sees them.
"""

import math

import numpy as np

from shiftpoint._inference.default.pilot import Explanation, Points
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
_MOST_CORRELATION = 0.5
"""With more, ranks cannot be far enough out for a brief run to pass."""
_LEVELS = 15
"""In log odds: what the priors on two more levels cost, with room to spare."""
_SHARP = 10
"""A move of this many standard deviations of the usual move is a jump."""
_MOST_JUMPS = 8
"""A jump is also twice the size of all but this many moves. More are the noise's own tail."""


def _brief_runs(found: Explanation) -> list[tuple[int, int]]:
    """By a scan statistic on the ranks of the pilot's residuals (Arias-Castro and others, 2018)."""
    size, bounds = len(found.points.values), found.changes.astype(np.int64)
    residuals = found.points.values - found.trend
    starts = np.append(0, bounds)
    lengths = np.diff(starts, append=size)
    variances = np.add.reduceat((residuals / found.sigma) ** 2, starts) / lengths + found.blur
    totals = np.append(0.0, standard_scores(residuals / np.repeat(np.sqrt(variances), lengths)))
    totals = np.cumsum(totals, out=totals)
    hits: list[tuple[float, int, int]] = []
    for length in (each for each in _LENGTHS if _ROOM * each <= size):
        ratios = (totals[length:] - totals[:-length]) ** 2
        # Correlated noise has larger sums, and so has a series in which runs are common.
        ratios /= 2 * max(ratios.mean(), length)
        passed = np.flatnonzero(ratios > math.log(size) + _SURPRISE)
        hits += [(ratios[start], int(start), int(start) + length) for start in passed]
    taken, runs = np.zeros(size, dtype=bool), []
    taken[bounds] = True
    for _, start, end in sorted(hits, reverse=True):
        if not taken[max(start - _APART, 0) : end + _APART].any():
            taken[start:end] = True
            runs.append((start, end))
    return sorted(runs)


def lifted_runs(
    found: Explanation, adjustment: Adjustment, correlation: float, sd: float
) -> tuple[Lift, ...]:
    """For a segment model whose noise has this `correlation` and `sd`."""
    if found.noise.correlation > _MOST_CORRELATION or not (runs := _brief_runs(found)):
        return ()
    seen = adjustment.without_slow_part(*found.points) - found.trend
    # Two places, and a level and a variance for each of two more segments.
    price = 3 * math.log(len(seen)) + 2 * adjustment.penalty + _LEVELS
    squares = len(seen) * math.expm1(2 * price / len(seen))
    lifts = []
    for start, end in runs:
        needed = (
            sd * (squares * Noise(correlation, 1.0).inflation(end - start) / (end - start)) ** 0.5
        )
        if sd < abs(height := float(seen[start:end].mean())) < needed:
            lifts.append((start, end, math.copysign(needed, height) - height))
    return tuple(lifts)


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
