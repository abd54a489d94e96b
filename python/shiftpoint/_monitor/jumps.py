"""Sudden jumps in a series whose level is never still.

There each change pays a large penalty, so that slow turns raise no alerts, and the filter needs
dozens of values to be sure of a jump that three make plain. This test looks at the last few alone.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shiftpoint._util.types import Floats

_BEFORE, AFTER = 5, 3
"""The values whose medians are compared. Each can hold two spikes, or one, unmoved."""
WINDOW = _BEFORE + AFTER
LATELY = 256
"""The values against which a jump must also stand out, if no change lies among them."""
_USUAL, _FAR = 0.99, 2.5
"""A jump is that many times this quantile of the moves so far."""
NORMAL_SDS = 6.4
"""What that comes to where the moves are normal."""
_FEWEST = 100
"""Fewer moves do not show that quantile."""


def _distances(steps: Floats, values: Floats) -> Floats:
    """By window and column: from the median before to each value after, in rising order. It is NaN
    where a value is missing, or where a gap in time has doubled the window."""
    if len(values) < WINDOW:
        return np.empty((0, values.shape[1], AFTER))
    windows = sliding_window_view(values, WINDOW, axis=0)
    before = np.sort(windows[..., :_BEFORE])[..., [_BEFORE // 2]]
    distances: Floats = np.sort(windows[..., _BEFORE:]) - before
    distances[np.isnan(windows).any(axis=2)] = np.nan
    distances[steps[WINDOW - 1 :] - steps[: 1 - WINDOW] > 2 * WINDOW] = np.nan
    return distances


def least_jumps(steps: Floats, values: Floats, fewest: int = _FEWEST) -> Floats:
    """For each column, the size from which a move is a jump."""
    sizes = np.full(values.shape[1], np.inf)
    for column, moves in enumerate(np.abs(_distances(steps, values)[..., AFTER // 2]).T):
        if len(known := moves[~np.isnan(moves)]) >= fewest:
            sizes[column] = _FAR * np.quantile(known, _USUAL)
    return sizes


def first_jump(steps: Floats, values: Floats, least: Floats) -> int | None:
    """The first row from which `AFTER` values all lie that far to one side, in any column."""
    distances = _distances(steps, values)
    far = ((distances[..., 0] > least) | (distances[..., -1] < -least)).any(axis=1)
    return int(far.argmax()) + _BEFORE if far.any() else None


def stands_out(steps: Floats, values: Floats) -> bool:
    """Whether the last values are a jump by the measure of the others, which may be louder than
    the series as a whole."""
    least = least_jumps(steps[:-AFTER], values[:-AFTER], fewest=1)
    return first_jump(steps[-WINDOW:], values[-WINDOW:], least) is not None
