"""Robust figures from the data, for the values that a user leaves out.

Each scales with the data, so the units of a series never change its posterior.
"""

from typing import Any

import numpy as np

from shiftpoint._data.series import pieces
from shiftpoint._util.types import Floats, Integers

_MEDIAN_ABS_NORMAL = 0.6744897501960817
_STRETCHES, _STRETCH = 512, 64


def sample(values: Floats, *beside: Floats) -> Floats:
    """The whole rows in order, or evenly spaced stretches of them if there are many.

    Columns ``beside`` the values are joined to them.
    """

    def rows(which: slice | Integers) -> Floats:
        parts = [column[which] for column in (values, *beside)]
        return _observed(np.column_stack(parts) if beside else parts[0])

    if len(values) > 2 * _STRETCHES * _STRETCH:
        starts = _spaced(len(values) - _STRETCH, _STRETCHES)
        picked = rows((starts[:, None] + np.arange(_STRETCH)).ravel())
        if len(picked) > _STRETCHES * _STRETCH // 8:
            return picked
    return np.concatenate([rows(piece) for piece in pieces(len(values))])


def _observed(values: Floats) -> Floats:
    missing = np.isnan(values)
    return values[~(missing if values.ndim == 1 else missing.any(axis=1))]


def _middle(values: Floats) -> float:
    """NumPy's median, at a quarter of its overhead, which is most of the cost of a short series."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def median(values: Floats) -> float:
    """Halved first, so that the mean of the middle two cannot overflow."""
    return 2 * _middle(sample(values) / 2)


def root_mean_square(values: Floats) -> float:
    """Scaled first, so that the squares neither overflow nor vanish."""
    largest = float(np.abs(values).max())
    scaled = values / (largest or 1.0)
    return largest * float(np.sqrt((scaled * scaled).sum() / values.size))


def low_mean(amounts: Floats) -> float:
    """The lower quartile of the means of 20 neighbours, leaving out zeros; or 0 if all are.

    A gamma prior on one over such a mean reaches far to larger means and hardly to smaller ones,
    so it is centred low.
    """
    width = min(20, len(amounts))
    sums = np.convolve(amounts, np.ones(width), "valid")
    return float(np.quantile(sums[sums > 0], 0.25)) / width if sums.any() else 0.0


def reach(values: Floats, centre: float) -> float:
    """The largest distance of any value from ``centre``."""
    parts = [values[piece] for piece in pieces(len(values))]
    high = np.fmax.reduce([np.fmax.reduce(part) for part in parts])
    low = np.fmin.reduce([np.fmin.reduce(part) for part in parts])
    return max(float(high) - centre, centre - float(low))


def _moves(observed: Floats) -> tuple[Floats, Any, Any]:
    """Half of each distance between neighbours, whether it is no tie, and whether it is noise."""
    sizes = np.abs(np.diff(observed / 2))
    moved = sizes > 2 * np.finfo(float).eps * np.abs(observed[1:])
    # Noise moves a value both on arrival and on leaving, so a move between ties is a step.
    padded = np.concatenate([[False], moved, [False]])
    return sizes, moved, moved & (padded[:-2] | padded[2:])


def resolution(values: Floats) -> float | None:
    """The error of rounding, if the values lie on a grid so coarse that ties are common."""
    sizes, moved, noisy = _moves(sample(values))
    if not noisy.any() or moved.mean() > 0.85:
        return None
    step = float(sizes[noisy].min())
    steps = sizes[noisy & (sizes < 1000 * step)] / step
    on_grid = np.count_nonzero(np.abs(steps - np.round(steps)) < 0.01)
    return step / 3**0.5 if on_grid >= 0.9 * np.count_nonzero(noisy) else None


def _spaced(last: int, count: int) -> Integers:
    """About ``count`` even positions from 0 to ``last``, which are their own mirror image."""
    half = np.linspace(0, last / 2, count // 2 + 1).astype(np.int64)
    return np.union1d(half, last - half)


def noise_sd(observed: Floats, factors: Floats | float = 1.0) -> float:
    """The noise's standard deviation, from the differences between neighbours times ``factors``."""
    return float(np.hypot(*noise_parts(observed, factors)))


def noise_parts(observed: Floats, factors: Floats | float = 1.0) -> tuple[float, float]:
    """The standard deviations of the noise that shows, and of what a grid of values hides.

    Steps and spikes are left out. Ties count only where the values lie on a grid: elsewhere a
    run of equal values is a stuck sensor, and says nothing about the noise.
    """
    sizes, moved, noisy = _moves(observed)
    sizes *= factors
    if not moved.any():
        return abs(float(observed[0])) or 1.0, 0.0
    moves = sizes[noisy]
    if len(moves) == 0:
        return float(sizes[moved].min()) / (10 if len(sizes) > 1 else 1), 0.0
    rough = _middle(moves) / _MEDIAN_ABS_NORMAL
    ordinary = moves[moves <= 4 * rough]
    grid = float(moves.min())
    ties = np.count_nonzero(~moved) if grid > rough / 20 else 0
    spread = root_mean_square(ordinary) * np.sqrt(len(ordinary) / (len(ordinary) + ties) / 2)
    # A value on a grid is only known to within a step, which is a noise of step / sqrt(12).
    return 2 * float(spread), 2 * grid / 12**0.5 if ties else 0.0


def levels(
    values: Floats, sigma: float, centre: float | None, place: str = "y[{}]"
) -> tuple[float, float]:
    """The centre and the width of a prior on the level. ``place`` names a value in errors."""
    centre = median(values) if centre is None else centre
    farthest = reach(values, centre)
    if not farthest < 1e15 * sigma:
        at = int(np.nanargmax(np.abs(values / 2 - centre / 2)))
        raise ValueError(
            f"{place.format(at)} is {values[at]:g}, too far from the other values for "
            f"noise of size {sigma:g}. If it is a placeholder, replace it by NaN."
        )
    # Wide enough for the levels that the series visits, and for its farthest spike.
    return centre, max(2 * root_mean_square(sample(values) - centre), farthest / 3, 2 * sigma)


def local_noise_sd(values: Floats, regressors: list[Floats]) -> float:
    """The noise that is left by least squares on short blocks, in the quieter of them.

    A prior on the noise reaches far above its centre and hardly below, so it is centred low.
    """
    rough = noise_sd(sample(values))
    rows = sample(values[:, None], *regressors)
    length = 4 * len(regressors) + 12
    if len(rows) < length:
        return rough
    count = min(len(rows) // length * 2, max(8192 // length, 16))
    starts = _spaced(len(rows) - length, count)
    blocks = rows[starts[:, None] + np.arange(length)] / 2
    rounding = 8 * np.finfo(float).eps * np.abs(blocks[:, :, 0]).max(axis=1)
    blocks -= blocks[:, :1]
    units = np.abs(blocks).max(axis=1, keepdims=True)
    blocks /= np.where(units > 0, units, 1.0)
    blocks -= blocks.mean(axis=1, keepdims=True)
    y, x = blocks[:, :, :1], blocks[:, :, 1:]
    residuals = y - x @ (np.linalg.pinv(x, 1e-10) @ y) if regressors else y
    shares = np.sqrt((residuals**2).sum(axis=(1, 2)) / (length - 1 - len(regressors)))
    sds = shares * units[:, 0, 0]
    sds = sds[(sds > rounding) & (shares > 1e-12)]
    return min(2 * float(np.quantile(sds, 0.3)), rough) if len(sds) else rough


def slope_sd(values: Floats, times: Floats, sigma: float, level_sd: float) -> float:
    """Wide enough to cross the levels in a fifth of the series, and for its steeper stretches."""
    width, lag = 5 * level_sd / (float(times[-1] - times[0]) or 1.0), 1
    while 4 * lag < len(values):
        starts = _spaced(len(values) - lag - 1, 2048)
        rises = np.abs(values[starts + lag] - values[starts])
        runs = times[starts + lag] - times[starts]
        usable = ~np.isnan(rises) & (runs > 0)
        if usable.any():
            # Noise alone seldom moves a value by more than 4 sigma.
            slopes = (rises[usable] - 4 * sigma) / runs[usable]
            width = max(width, 2 * float(np.quantile(slopes, 0.75)))
        lag *= 2
    return width


def coefficient_sd(values: Floats, regressor: Floats, level_sd: float) -> float:
    """Wide enough for one regressor to explain all of the series, or all of its moves."""
    observed = sample(regressor)
    centre = median(regressor)
    spread = root_mean_square(observed - centre) or reach(regressor, centre)
    moves = root_mean_square(np.diff(observed, prepend=observed[0])) or spread
    return max(level_sd / spread, 2 * noise_sd(sample(values)) / moves)
