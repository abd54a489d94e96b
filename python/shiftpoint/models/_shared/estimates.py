"""Robust figures from the data, for the values that a user leaves out.

Each scales with the data, so the units of a series never change its posterior.
"""

import numpy as np

from shiftpoint import _core
from shiftpoint._data.series import pieces
from shiftpoint._util.types import Floats, Integers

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
    return rows(slice(None))


def _observed(values: Floats) -> Floats:
    return _core.observed(values) if values.ndim == 1 else values[~np.isnan(values).any(axis=1)]


def median(values: Floats) -> float:
    return _core.median(sample(values))


def root_mean_square(values: Floats, centre: float = 0.0) -> float:
    return _core.root_mean_square(values, centre)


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
    found = [_core.reach(values[piece], centre) for piece in pieces(len(values))]
    return float(np.fmax.reduce(found))


def resolution(values: Floats) -> float | None:
    """The error of rounding, if the values lie on a grid so coarse that ties are common."""
    moves = _core.moves(sample(values))
    sizes, moved, noisy = moves["sizes"], moves["moved"], moves["noisy"]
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


def noise_sd(observed: Floats, factors: Floats | None = None) -> float:
    """The noise's standard deviation, from the differences between neighbours times ``factors``."""
    return float(np.hypot(*noise_parts(observed, factors)))


def noise_parts(observed: Floats, factors: Floats | None = None) -> tuple[float, float]:
    """The standard deviations of the noise that shows, and of what a grid of values hides."""
    noise = _core.noise(observed, factors)
    return noise["shown"], noise["hidden"]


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
    return centre, max(2 * root_mean_square(sample(values), centre), farthest / 3, 2 * sigma)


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
