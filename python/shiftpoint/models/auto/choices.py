"""How the default model sets its values from one column."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shiftpoint._data.series import pieces
from shiftpoint._util import checks
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared import estimates

_OUTLIER_SDS = 4.5
_NEIGHBOURS = 21
_MEDIAN_ABS_DIFFERENCE = 0.9539  # Of two independent standard normals.

_STEP_SDS = 3 * 2**0.5
"""Three standard deviations of the difference between neighbours."""
_MOST_STEPS = 0.1

_RESOLUTION = 0.5
"""As a share of sigma. It keeps heavy tails, and kinks in a smooth curve, from making changes."""


class Settings(NamedTuple):
    """One column's values."""

    correlation: float
    sigma: float
    shape: float
    resolution: float
    prior_mean: float
    prior_sd: float
    trend_probability: float


def settings(
    values: Floats,
    place: str,
    *,
    correlation: float | None,
    sigma: float | None,
    shape: float,
    resolution: float | None,
    prior_mean: float | None,
    prior_sd: float | None,
    trend_probability: float,
) -> Settings:
    sigma = sigma or _residual_sd(values)
    prior_mean, width = estimates.levels(values, sigma, prior_mean, place)
    prior_sd = prior_sd or width
    if resolution is None:
        _, grid = estimates.noise_parts(estimates.sample(values))
        resolution = float(np.hypot(_RESOLUTION * sigma, grid))
    checks.within("prior_sd / sigma", prior_sd / sigma, 1e-30, 1e30)
    checks.within("resolution / sigma", resolution / sigma, 0, 1e6, closed=True)
    return Settings(
        correlation or 0.0, sigma, shape, resolution, prior_mean, prior_sd, trend_probability
    )


def outliers(values: Floats) -> Integers:
    """The values that lie far from the median of the five around them.

    Far is judged by the noise on whichever side is louder, so that the start of a loud stretch is
    not taken for outliers. Three far values in a row carry the median with them, and so stay.
    """
    positions = np.concatenate(
        [np.flatnonzero(~np.isnan(values[piece])) + piece.start for piece in pieces(len(values))]
    )
    size, found = len(positions), [positions[:0]]
    if size < 10:
        return found[0]
    usual, reach = estimates.noise_sd(estimates.sample(values)) / 4, min(_NEIGHBOURS, size - 1)
    for piece in pieces(size, 1 << 16):
        first = max(piece.start - _NEIGHBOURS - 1, 0)
        near = values[positions[first : piece.stop + _NEIGHBOURS + 1]] / 4
        own = np.arange(piece.start, piece.stop) - first
        medians = np.sort(sliding_window_view(near, 5))[:, 2]
        distances = np.abs(near[own] - medians[np.clip(own - 2, 0, len(medians) - 1)])
        moves = np.sort(sliding_window_view(np.abs(np.diff(near)), reach))[:, reach // 2]
        # A value's own two moves say nothing of the noise around it.
        sides = (moves[np.clip(start, 0, len(moves) - 1)] for start in (own - reach - 1, own + 1))
        local = np.maximum(*sides) / _MEDIAN_ABS_DIFFERENCE
        # A few neighbours often understate the noise, and ties can make it nothing.
        scale = np.where(local > 0, np.clip(usual, 1.2 * local, 1.5 * local), usual)
        found.append(positions[piece][distances > _OUTLIER_SDS * scale])
    return np.concatenate(found)


def _residual_sd(values: Floats) -> float:
    """How far the values typically lie from a line through a short stretch of them.

    Differences between neighbours would understate noise that is correlated.
    """
    observed = estimates.sample(values)
    rough, length = estimates.noise_sd(observed), int(np.clip(len(observed) // 6, 8, 64))
    if len(observed) < 2 * length:
        return rough
    stride = 64 if len(values) > 2**16 else max(len(observed) // 2048, 1)
    quarters = observed / 4
    scatter = 4 * _scatter(quarters, length, stride)
    # Plain steps are no part of the noise, unless they are so common as to be its heavy tail.
    moves = np.diff(quarters)
    drift = estimates.median(moves)
    steps = np.abs(moves / 2 - drift / 2) > _STEP_SDS / 8 * rough
    if 0 < np.count_nonzero(steps) <= _MOST_STEPS * np.count_nonzero(moves):
        levelled = np.append(0.0, np.cumsum(np.where(steps, drift, moves) / rough))
        scatter = min(scatter, 4 * _scatter(levelled, length, stride) * rough)
    return max(scatter, rough)


def _scatter(values: Floats, length: int, stride: int) -> float:
    stretches = sliding_window_view(values, length)[::stride]
    stretches = stretches - stretches[:, :1]
    units = np.abs(stretches).max(axis=1, keepdims=True)
    stretches /= np.where(units > 0, units, 1.0)
    times = np.arange(length) - (length - 1) / 2
    lines = stretches.mean(axis=1, keepdims=True) + np.outer(
        stretches @ times, times / (times @ times)
    )
    sds = units[:, 0] * np.sqrt(((stretches - lines) ** 2).sum(axis=1) / (length - 2))
    return float(np.median(sds))
