"""Noise that is loud in one part of a cycle and quiet in another, as by day and by night."""

import math

import numpy as np

from shiftpoint._inference.default.pilot import Points

_MOST_PARTS, _LEAST_PART = 16, 8
"""A cycle is cut into up to that many parts, of at least this many values."""


def lent(points: Points, period: float, blur: float) -> float:
    """What a cycle's lulls would lend to the log odds of a false change, beyond half its price.

    That is the log likelihood ratio, in one cycle, for each part having a variance of its own.
    `blur` is the squared resolution, as a share of the variance.
    """
    steps, moves = points.steps[1:] - points.steps[0], np.abs(np.diff(points.values))
    squares = (moves / (moves.max() or 1.0)) ** 2
    cycles = np.append(0, np.diff(steps // period) > 0).cumsum()
    length = np.quantile(np.bincount(cycles), 0.9)
    if (parts := min(int(length / _LEAST_PART), _MOST_PARTS)) < 2:
        return 0.0
    blocks = cycles * parts + (steps / period % 1 * parts).astype(np.int64)
    counts, totals = (
        np.bincount(blocks, weights, (cycles[-1] + 1) * parts).reshape(-1, parts)
        for weights in (None, squares)
    )
    # The median over the cycles leaves out what happened only once.
    variances = np.array(
        [
            np.quantile(total[count > 0] / count[count > 0], 0.5, method="lower")
            for count, total in zip(counts.T, totals.T, strict=True)
            if np.count_nonzero(count) > 1
        ]
    )
    if not variances.any():
        return 0.0
    variances += blur * np.median(variances) + 1e-3 * variances.mean()
    ratio = length * (math.log(variances.mean()) - np.log(variances).mean()) / 2
    return max(float(ratio) - math.log(len(steps)), 0.0)
