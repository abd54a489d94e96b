"""Series that are mostly zero, such as sales of a slow item.

Their spread follows from their level. So where sales grow steadily more common, the spread drifts,
and segments that each have one spread would cut that drift into steps.
"""

import math

import numpy as np

from shiftpoint._inference.default.pilot import Points
from shiftpoint._inference.default.stretches import FEWEST_TO_JUDGE, correlation
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates

_MANY, _SCATTERED = 0.3, 0.5
"""The least share of zeros, and the most correlation between being zero and the next being so."""
_SUDDEN = 4
"""The log likelihood ratio by which a step in their rate must beat a drift."""


def is_intermittent(values: Floats) -> bool:
    """Whether there are many zeros, scattered and not in a few long stretches."""
    sample = estimates.sample(values)
    happened = sample > 0
    if len(sample) < FEWEST_TO_JUDGE or sample.min() < 0 or not 0 < happened.mean() < 1 - _MANY:
        return False
    return correlation(happened.astype(float)) < _SCATTERED


def drift(points: Points) -> float:
    """The log likelihood ratio for a steady drift in the rate of events, if that describes them.
    It is about what the drift would lend to a false change."""
    if not is_intermittent(points.values):
        return 0.0
    size, happened = len(points.values), points.values > 0
    excess = (happened - happened.mean()) / happened.std()
    times = points.steps - points.steps.mean()
    times /= np.linalg.norm(times) or 1.0
    trend, before = float(times @ excess), np.arange(1, size)
    # Score tests for a step after each value: alone, and on top of the drift.
    sums, shared, spread = (
        np.cumsum(excess)[:-1],
        np.cumsum(times)[:-1],
        before * (1 - before / size),
    )
    inner = slice(FEWEST_TO_JUDGE // 3, -FEWEST_TO_JUDGE // 3)
    alone = (sums**2 / spread)[inner].max() / 2
    on_top = ((sums - trend * shared) ** 2 / np.maximum(spread - shared**2, 1e-9))[inner].max() / 2
    is_steady = alone < trend**2 / 2 + _SUDDEN and on_top < math.log(size) + _SUDDEN
    return trend**2 / 2 if is_steady else 0.0
