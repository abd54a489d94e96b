"""The noise of a column that has lost its season and its outliers: its size and its memory."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shiftpoint._inference.default import events, lulls, pilot, ranks
from shiftpoint._inference.default.pilot import Explanation, Points
from shiftpoint._inference.default.spectrum import line
from shiftpoint._inference.default.stretches import FEWEST_TO_JUDGE
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.adjustment import Adjustment, Noise, penalty_for
from shiftpoint.models.auto.columns import jitter_gain

_FEWEST_INDEPENDENT = 25
"""Noise like a random walk, under which the series is worth fewer than this many independent
values, cannot be told from signal: the series wanders."""
_WORTH, _LEAST_INFLATION = 35, 2
"""A change then pays as if means varied `size / _WORTH` times more than in white noise, or at least
that many times. A random walk of any length is left with two or three turns."""
_SEEN = 0.1
"""And the resolution is this share of the whole series' standard deviation, which a plot shows.
Finer detail would cut a smooth curve into many lines."""

_SURE = 0.99
"""With this probability of white noise, a second pilot would have nothing to add."""
_LEAST_BLUR, _MOST_BLUR = 0.1, 1.0
"""The squared resolution's bounds, as shares of the noise's variance. At the most, a step loses
half of its evidence."""
_SILENT = 0.05
"""Of the typical variance."""
_VISIBLE = 0.2
"""In slow noise the resolution is at least this share of the whole series' standard deviation."""


class Chosen(NamedTuple):
    adjustment: Adjustment
    correlation: float
    sigma: float
    resolution: float


class Hints(NamedTuple):
    least: float
    """The least resolution."""
    outlying: Floats
    """How far out each outlier was."""
    plain: bool
    """Whether the noise is to be taken as normal and AR(1)."""
    tied: bool
    """Whether a season or a spread has parted ties, so that ranks would only bring it back."""


def choose(points: Points, adjustment: Adjustment, hints: Hints) -> Chosen:
    least, outlying, plain, tied = hints
    if not plain and not tied and (normal := ranks.normalised(points, outlying, adjustment.bursty)):
        scored = replace(adjustment, score_starts=normal.starts, score_slopes=normal.slopes)
        chosen = _described(normal.points, scored, max(normal.lost, least), hints)
        # The ranks of a series that wanders are those of its swings, and not of its noise.
        if not chosen.adjustment.wanders:
            return chosen
    hidden = math.hypot(_grid_error(points.windows().values, adjustment), least)
    return _described(points, adjustment, hidden, hints)


def _described(points: Points, adjustment: Adjustment, hidden: float, hints: Hints) -> Chosen:
    """`hidden` is the standard deviation that a coarse grid or ties keep from the values."""
    least, size = hints.least, len(points.values)
    rough = max(pilot.roughness(points.windows().values), least)
    found = pilot.explain(points, rough, pilot.BLUR + (hidden / rough) ** 2)
    if _is_exact(found):
        return Chosen(adjustment, 0.0, rough, math.hypot(pilot.BLUR**0.5 * rough, hidden))
    sigma, blur = min(rough, max(_sd(found), least)), _blur(found)
    if found.weights[0] < _SURE or sigma < rough / 2:
        found = pilot.explain(points, sigma, max(blur, (hidden / sigma) ** 2), thorough=True)
    noise, sigma, correlation = found.noise, max(_sd(found), least), _mean_correlation(found)
    adjustment = replace(adjustment, persistence=noise.persistence, share=noise.share)

    if wanders(found) and sigma > 2 * least and not hints.plain:
        return _wandering(found, adjustment, sigma, hidden)
    if 0 < noise.share < 1 and not hints.plain:
        adjustment = replace(adjustment, slow_changes=tuple(found.changes.tolist()))
        sigma, correlation = sigma * (1 - noise.share) ** 0.5, 0.0
    elif not hints.plain:
        # Slow noise that is possible, though not the likeliest, still calls for caution.
        logs = np.log([each.inflation(_typical_length(size)) for each in pilot.NOISES])
        allowed = Noise(correlation, 1.0).inflation(_typical_length(size))
        doubt = penalty_for(math.exp(found.weights @ logs) / allowed, size)
        adjustment = replace(adjustment, penalty=doubt, smooth=correlation > pilot.WANDERING)
    resolution = max((blur / jitter_gain(correlation)) ** 0.5 * sigma, hidden)
    if adjustment.season and not hints.plain:
        blur = jitter_gain(correlation) * (resolution / sigma) ** 2
        lent = max(lulls.lent(points, period, blur) for period in adjustment.season.periods)
        adjustment = replace(adjustment, penalty=adjustment.penalty + lent)
    if not hints.plain and not hints.tied:
        sd = math.hypot(sigma, jitter_gain(correlation) ** 0.5 * resolution)
        lifts = events.lifted_runs(found, adjustment, correlation, sd)
        adjustment = replace(adjustment, lifts=lifts)
    return Chosen(adjustment, correlation, sigma, resolution)


def wanders(found: Explanation) -> bool:
    size, noise = len(found.points.values), found.noise
    too_slow = noise.inflation(_typical_length(size)) > max(size / _FEWEST_INDEPENDENT, 1.5)
    return noise.correlation > pilot.WANDERING and too_slow


def _wandering(found: Explanation, adjustment: Adjustment, sigma: float, hidden: float) -> Chosen:
    """The noise is taken as white, and each change pays for what that overstates."""
    size, whole = len(found.points.values), found.sample.values
    visible = _SEEN * estimates.root_mean_square(whole, float(whole.mean()))
    penalty = penalty_for(max(size / _WORTH, _LEAST_INFLATION), size)
    lifts = events.lifted_jumps(found.points, 2 * visible)
    adjustment = replace(adjustment, penalty=penalty, wanders=True, lifts=lifts)
    resolution = max(_LEAST_BLUR**0.5 * sigma, visible, hidden)
    return Chosen(adjustment, 0.0, max(sigma, visible), resolution)


def _typical_length(size: int) -> float:
    """Of a segment that a change would cut off."""
    return max(size / 8, 2)


def _grid_error(values: Floats, adjustment: Adjustment) -> float:
    return 0.0 if adjustment.season else estimates.noise_parts(values)[1]


def _mean_correlation(found: Explanation) -> float:
    return float(found.weights @ [noise.correlation for noise in pilot.NOISES])


def _residuals(found: Explanation) -> tuple[Floats, Floats]:
    """In units of its `sigma`, and the variance of each one's segment."""
    values, starts = found.sample.values, np.append(0, found.sample_changes).astype(np.int64)
    residuals = (values - found.sample.trend(found.sample_changes)) / found.sigma
    lengths = np.diff(starts, append=len(values))
    variances = np.add.reduceat(residuals**2, starts) / np.maximum(lengths - 1, 1)
    return residuals, np.repeat(variances, lengths)


def _is_exact(found: Explanation) -> bool:
    return bool(_residuals(found)[1].max() < 1e-6)


def _sd(found: Explanation) -> float:
    """The noise in the segment of a typical value, if it has any."""
    variance = estimates.median(_residuals(found)[1])
    return found.sigma * (variance**0.5 if variance > 1e-20 else 1.0)


def _blur(found: Explanation) -> float:
    """The squared resolution under which the noise's own ups and downs are no changes in it.

    The mean square of normal noise has a variance of 2 / n. Heavy tails and spells of loudness
    multiply that, and adding `b` to every square divides it by `(1 + b)^2`.
    """
    residuals, variances = _residuals(found)
    # A stretch in which a sensor is stuck says nothing of the noise.
    heard = variances > _SILENT * estimates.median(variances)
    residuals = (residuals / np.sqrt(variances + 1e-6))[heard]
    squares = (residuals[1:] - found.noise.correlation * residuals[:-1]) ** 2
    length = max(int(len(squares) ** 0.5), 1)
    means = squares[: len(squares) // length * length].reshape(-1, length).mean(axis=1)
    if len(squares) < FEWEST_TO_JUDGE or not means.any() or wanders(found):
        return pilot.BLUR
    inflation = float(means.var(ddof=1) / means.mean() ** 2) * length / 2
    blur = inflation**0.5 - 1
    if 0 < found.noise.share < 1:
        # Where the level is never still, a change must also show against the whole series.
        whole = estimates.root_mean_square(found.sample.values - line(found.sample))
        blur = max(blur, min(_VISIBLE * whole / _sd(found), 1) ** 2)
    return float(np.clip(blur, _LEAST_BLUR, _MOST_BLUR))
