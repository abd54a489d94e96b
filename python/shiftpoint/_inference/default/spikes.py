"""Far values: outliers if they are rare, and the noise's own tail if they are not."""

from typing import NamedTuple

import numpy as np

from shiftpoint import _core
from shiftpoint._inference.default.pilot import Points, roughness
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import estimates

_RARE, _FEW = 0.03, 4
"""The most outliers, as a share and as a count. With more, three in a row come by chance."""
_FAR = 6
"""In standard deviations of noise whose tail is heavy."""
_NEAR, _COMPANY = 20, 4
"""A value is no outlier if, of that many values on each side, this many are like it."""
_FEW_MOVES = 6
"""With no more moves than this, or than outliers could make, a series has no noise."""


class Spikes(NamedTuple):
    positions: Integers
    rare: bool


def spikes(values: Floats, least: float = 0.0) -> Spikes:
    """`least` is a noise below which nothing is far."""
    sample = estimates.sample(values)
    usual, rounding = estimates.noise_sd(sample), 1e-13 * abs(estimates.median(sample))
    moves = np.count_nonzero(np.abs(np.diff(sample)) > max(least, rounding))
    among_ties = usual if moves > max(_FEW_MOVES, _RARE * len(sample)) else 0.0
    found = _core.spikes(values, usual, among_ties, max(least, rounding)).astype(np.int64)
    return Spikes(found, are_rare(len(found), len(values)))


def are_rare(count: int, size: int) -> bool:
    return count <= max(_RARE * size, _FEW)


def farthest(values: Floats) -> Spikes:
    """Those that are far even by a measure of the noise that counts the others."""
    limit, moves = _FAR * roughness(values), np.abs(np.diff(values))
    positions = np.flatnonzero(np.maximum(np.append(0, moves), np.append(moves, 0)) > limit / 2)
    near, usual = _around(values, positions)
    distances = 2 * np.abs(near[:, _NEAR] - usual[:, 0])
    loudness = 2 * np.median(np.abs(np.diff(near)), axis=1)
    return Spikes(positions[distances > np.maximum(limit, _FAR / 2 * loudness)], True)


def _around(values: Floats, positions: Integers) -> tuple[Floats, Floats]:
    """Halved, so that no difference overflows: each one's neighbourhood, and its median of five."""
    rows = np.abs(positions[:, None] + np.arange(-_NEAR, _NEAR + 1))
    near = values.take(np.minimum(rows, 2 * (len(values) - 1) - rows), mode="clip") / 2
    return near, np.median(near[:, _NEAR - 2 : _NEAR + 3], axis=1, keepdims=True)


def lone(values: Floats, found: Spikes) -> Spikes:
    """Without those that have their like on both sides, as where the noise has a second mode."""
    near, usual = _around(values, found.positions)
    own = near[:, [_NEAR]]
    alike = np.abs(near - own) < np.abs(usual - own) / 4
    company = np.minimum(alike[:, :_NEAR].sum(axis=1), alike[:, _NEAR + 1 :].sum(axis=1))
    return Spikes(found.positions[company < _COMPANY], True)


def at_ends(values: Floats, found: Spikes) -> Spikes:
    """Of the first and last two, those far outside all the others: they may be a change."""
    inner, ends = values[2:-2], np.array([0, 1, len(values) - 2, len(values) - 1])
    ends = np.intersect1d(ends, found.positions)
    margin = inner.max() / 2 - inner.min() / 2
    outside = (values[ends] > inner.max() + margin) | (values[ends] < inner.min() - margin)
    return Spikes(ends[outside], True)


def smoothed_over(points: Points, positions: Integers) -> Points:
    """With the value before each of `positions` in its place, or the first one after."""
    if not len(positions):
        return points
    sources = np.arange(len(points.values))
    sources[positions] = 0
    first = int(np.count_nonzero(positions == np.arange(len(positions))))
    sources[0] = min(first, len(sources) - 1)
    return Points(points.steps, points.values[np.maximum.accumulate(sources)])


def despiked(points: Points) -> Points:
    found = spikes(points.values)
    return smoothed_over(points, found.positions) if found.rare else points
