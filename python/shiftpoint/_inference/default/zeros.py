"""Series that are mostly zero, such as sales of a slow item.

Their spread follows from their level. So where sales grow steadily more common, the spread drifts,
and segments that each have one spread would cut that drift into steps.
"""

import math

import numpy as np

from shiftpoint._inference.default.pilot import Points
from shiftpoint._inference.default.spikes import are_rare
from shiftpoint._inference.default.stretches import FEWEST_TO_JUDGE, correlation
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import estimates

_MANY, _SCATTERED = 0.3, 0.5
"""The least share of zeros, and the most correlation between being zero and the next being so."""
_FAR = 10
"""An event is an outlier at this many times the upper quartile of them all."""
_SUDDEN = 4
"""The log likelihood ratio by which a step in their rate must beat a drift."""


def is_intermittent(values: Floats) -> bool:
    """Whether there are many zeros, scattered and not in a few long stretches."""
    sample = estimates.sample(values)
    happened = sample > 0
    if len(sample) < FEWEST_TO_JUDGE or sample.min() < 0 or not 0 < happened.mean() < 1 - _MANY:
        return False
    return correlation(happened.astype(float)) < _SCATTERED


def has_many_events(values: Floats) -> bool:
    """Whether the values between the zeros are too many to be outliers."""
    return is_intermittent(values) and not are_rare(int(np.count_nonzero(values)), len(values))


def far_events(values: Floats, positions: Integers) -> Integers:
    """Of `positions`, those far above the other events. Beside zeros, any would stand out."""
    usual = np.quantile(estimates.sample(values[values > 0]), 0.75)
    return positions[values[positions] / _FAR > usual]


def drift(points: Points) -> float:
    """What a steady drift in the rate of events would lend to the log odds of a false change.

    Steps in the rate are found first. Each must pay this too, so it is no more than they can.
    """
    if not is_intermittent(points.values):
        return 0.0
    pending, lent, weakest = [Points(points.steps, np.sign(points.values))], 0.0, math.inf
    while pending:
        steps, happened = part = pending.pop()
        if len(happened) < FEWEST_TO_JUDGE or happened.all() or not happened.any():
            continue
        ratio, at = _drift_or_step(part)
        if at is None:
            lent = max(lent, ratio)
        else:
            weakest = min(weakest, ratio)
            pending += [Points(steps[:at], happened[:at]), Points(steps[at:], happened[at:])]
    return min(lent, weakest)


def _drift_or_step(events: Points) -> tuple[float, int | None]:
    """The log likelihood ratio for the one that describes them, and the place if it is a step."""
    size, happened = len(events.values), events.values
    excess = (happened - happened.mean()) / happened.std()
    times = events.steps - events.steps.mean()
    times /= np.linalg.norm(times) or 1.0
    trend, before = float(times @ excess), np.arange(1, size)
    # Score tests for a step after each value: alone, and on top of the drift.
    inner = slice(edge := FEWEST_TO_JUDGE // 3, -edge)
    sums, shared = np.cumsum(excess)[:-1][inner], np.cumsum(times)[:-1][inner]
    spread = (before * (1 - before / size))[inner]
    alone = sums**2 / spread / 2
    on_top = (sums - trend * shared) ** 2 / np.maximum(spread - shared**2, 1e-9) / 2
    for ratios, needed in (on_top, math.log(size)), (alone, trend**2 / 2):
        if ratios.max() >= needed + _SUDDEN:
            return float(ratios.max()), edge + 1 + int(ratios.argmax())
    return trend**2 / 2, None
