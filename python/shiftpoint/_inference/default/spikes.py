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
    return Spikes(found, len(found) <= max(_RARE * len(values), _FEW))


def farthest(values: Floats, found: Spikes) -> Spikes:
    """Those that are far even by a measure of the noise that counts the others."""
    limit = _FAR * roughness(values)
    distances = np.abs(values - smoothed_over(Points(values, values), found.positions).values)
    return Spikes(np.flatnonzero(distances > limit), True)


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
