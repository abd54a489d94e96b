"""Brief events that come on schedule, but too unevenly for a season: a nightly backup, say."""

import numpy as np

from shiftpoint._inference.default.pilot import WHITE, Points, Search, roughness
from shiftpoint._util.types import Integers

_LONGEST, _LATEST = 1 / 6, 1 / 12
"""As shares of the period: how long one may last, and how far from the usual time it may come."""
_FEWEST, _MOST_MISSED = 5, 0.2
"""How many there must be, and the share of cycles that may lack one."""
_OVERRUN = 4
"""One that lasts this many times longer than most is news."""
_SHORTEST_PERIOD = 24
_TRIED = 20
"""A long series is searched only if that many cycles at its start have them."""


def scheduled(points: Points, period: float) -> Integers:
    """The positions of all the values in such events."""
    steps, none = points.steps, np.zeros(0, dtype=np.int64)
    first = int(np.searchsorted(steps, steps[0] + _TRIED * period))
    if period < _SHORTEST_PERIOD or first < _FEWEST:
        return none
    if 4 * first < len(steps) and not len(
        scheduled(Points(steps[:first], points.values[:first]), period)
    ):
        return none
    if (cycles := np.count_nonzero(np.diff(steps // period))) < _FEWEST:
        return none
    search = Search(points, roughness(points.windows().values), 1.0)
    bounds = search.ladder(WHITE, [search.penalty + 1])[0].astype(np.int64)
    brief = np.diff(steps[bounds]) <= _LONGEST * period
    edges = np.diff(brief.astype(int), prepend=0, append=0)
    if len(starts := bounds[edges[: len(bounds)] > 0]) < _FEWEST:
        return none
    ends = bounds[edges < 0]
    turns = np.exp(1j * np.pi * (steps[starts] + steps[ends]) / period)
    on_time = np.abs(np.angle(turns * turns.mean().conjugate())) <= 2 * np.pi * _LATEST
    lengths = steps[ends] - steps[starts]
    usual = on_time & (lengths <= min(_OVERRUN * np.median(lengths), _LONGEST * period))
    if usual.sum() < max(_FEWEST, (1 - _MOST_MISSED) * cycles, len(starts) / 2):
        return none
    return np.concatenate(list(map(np.arange, starts[usual], ends[usual])))
