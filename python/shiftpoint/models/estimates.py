"""Robust figures from the data, for the values that a user leaves out.

Each scales with the data, so the units of a series never change its posterior.
"""

import numpy as np

from shiftpoint._series import pieces
from shiftpoint._types import Floats

_MEDIAN_ABS_NORMAL = 0.6744897501960817
_STRETCHES, _STRETCH = 512, 64


def sample(values: Floats) -> Floats:
    """The observed values in order, or evenly spaced stretches of them if there are many."""
    if len(values) > 2 * _STRETCHES * _STRETCH:
        starts = np.linspace(0, len(values) - _STRETCH, _STRETCHES).astype(np.int64)
        picked = values[(starts[:, None] + np.arange(_STRETCH)).ravel()]
        picked = picked[~np.isnan(picked)]
        if len(picked) > _STRETCHES * _STRETCH // 8:
            return picked
    return np.concatenate(
        [values[piece][~np.isnan(values[piece])] for piece in pieces(len(values))]
    )


def root_mean_square(values: Floats) -> float:
    """Scaled first, so that the squares neither overflow nor vanish."""
    largest = float(np.abs(values).max())
    return largest * float(np.sqrt(np.mean((values / largest) ** 2))) if largest else 0.0


def reach(values: Floats, centre: float) -> float:
    """The largest distance of any value from ``centre``."""
    parts = [values[piece] for piece in pieces(len(values))]
    high = np.fmax.reduce([np.fmax.reduce(part) for part in parts])
    low = np.fmin.reduce([np.fmin.reduce(part) for part in parts])
    return max(float(high) - centre, centre - float(low))


def noise_sd(observed: Floats) -> float:
    """The noise's standard deviation, from the differences between neighbours.

    Steps and spikes are left out. Ties count only where the values lie on a grid: elsewhere a
    run of equal values is a stuck sensor, and says nothing about the noise.
    """
    sizes = np.abs(np.diff(observed / 2))
    moved = sizes > 2 * np.finfo(float).eps * np.abs(observed[1:])
    if not moved.any():
        return abs(float(observed[0])) or 1.0
    # Noise moves a value both on arrival and on leaving, so a move between ties is a step.
    padded = np.pad(moved, 1)
    moves = sizes[moved & (padded[:-2] | padded[2:])]
    if len(moves) == 0:
        return float(sizes[moved].min()) / (10 if len(sizes) > 1 else 1)
    rough = float(np.median(moves)) / _MEDIAN_ABS_NORMAL
    ordinary = moves[moves <= 4 * rough]
    grid = float(moves.min())
    ties = np.count_nonzero(~moved) if grid > rough / 20 else 0
    spread = root_mean_square(ordinary) * np.sqrt(len(ordinary) / (len(ordinary) + ties) / 2)
    # A value on a grid is only known to within a step, which is a noise of step / sqrt(12).
    return 2 * float(np.hypot(spread, grid / np.sqrt(12) if ties else 0))
