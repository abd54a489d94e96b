"""The noise of a column that has lost its season and its outliers: its shape, then its memory."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shiftpoint._inference.default import pilot
from shiftpoint._inference.default.pilot import WHITE, Changes, Explanation, Points, Search
from shiftpoint._inference.default.spikes import smoothed_over, spikes
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.adjustment import Adjustment
from shiftpoint.models.auto.columns import jitter_gain
from shiftpoint.models.auto.scores import maps, scored

_FEWEST_TO_JUDGE = 30
_SKEWNESS, _KURTOSIS, _FLATNESS = 0.4, 0.8, -1.0
"""Noise is far from normal beyond these, and beyond three or four of their standard errors."""
_MOST_SCORED_CORRELATION = 0.5
"""With more, the distribution of residuals is that of a few slow swings, and says little."""
_MANY_TIES = 0.3
"""With this share at one value, taking out a season would rank the ties by their phase."""
_STEEP, _HEAD_START = 5, 3
"""A line that rises by that many standard deviations is beyond doubt. Any other slope has to beat
the pilot's by this log likelihood ratio."""

_WORTH = 25
"""Noise like a random walk, under which the series is worth fewer than this many independent
values, cannot be told from signal. The series is then held to be worth about twice as many."""
_LEAST_INFLATION = 3

_LEAST_BLUR, _MOST_BLUR = 0.1, 1.0


class Chosen(NamedTuple):
    adjustment: Adjustment
    correlation: float
    sigma: float
    resolution: float


def choose(
    points: Points, adjustment: Adjustment, least: float, *, plain: bool, tied: bool
) -> Chosen:
    """`least` is the least resolution. With `plain`, the noise is normal and AR(1). With `tied`,
    a season has pulled ties apart, and ranks would only bring it back."""
    hidden = math.hypot(_grid_error(points.windows().values, adjustment), least)
    if not plain and not tied and len(points.values) >= _FEWEST_TO_JUDGE:
        points, adjustment, hidden = _normalised(points, adjustment, hidden, least)
    rough = max(pilot.roughness(points.windows().values), least)
    found = pilot.explain(points, rough, pilot.BLUR + (hidden / rough) ** 2)
    if _is_exact(found):
        return Chosen(adjustment, 0.0, rough, math.hypot(pilot.BLUR**0.5 * rough, hidden))
    sigma, blur = min(rough, max(_sd(found), least)), _blur(found)
    found = pilot.explain(points, sigma, max(blur, (hidden / sigma) ** 2), thorough=True)
    size, noise = len(points.values), found.noise
    adjustment = replace(adjustment, persistence=noise.persistence, share=noise.share)
    sigma, correlation = max(_sd(found), least), _mean_correlation(found)

    if _wanders(found) and not plain:
        penalty = (_most_inflation(size) - 1) * math.log(size) / 2
        adjustment, correlation = replace(adjustment, penalty=penalty), 0.0
    elif 0 < noise.share < 1 and not plain:
        adjustment = replace(adjustment, slow_changes=tuple(found.changes.tolist()))
        sigma, correlation = sigma * (1 - noise.share) ** 0.5, 0.0
    resolution = max((blur / jitter_gain(correlation)) ** 0.5 * sigma, hidden)
    return Chosen(adjustment, correlation, sigma, resolution)


def _most_inflation(size: int) -> float:
    return max(size / _WORTH, _LEAST_INFLATION)


def _wanders(found: Explanation) -> bool:
    size, noise = len(found.points.values), found.noise
    too_slow = noise.inflation(max(size / 8, 2)) > _most_inflation(size)
    return noise.correlation > pilot.WANDERING and too_slow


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
    residuals /= np.sqrt(variances + 1e-6)
    squares = (residuals[1:] - found.noise.correlation * residuals[:-1]) ** 2
    length = max(int(len(squares) ** 0.5), 1)
    means = squares[: len(squares) // length * length].reshape(-1, length).mean(axis=1)
    if len(squares) < _FEWEST_TO_JUDGE or not means.any() or _wanders(found):
        return pilot.BLUR
    inflation = float(means.var(ddof=1) / means.mean() ** 2) * length / 2
    return float(np.clip(inflation**0.5 - 1, _LEAST_BLUR, _MOST_BLUR))


def _plain_changes(points: Points, sigma: float) -> Changes:
    """Changes that hold in any noise: spikes are left out, and no stretch counts as quieter than
    the whole."""
    search = Search(smoothed_over(points, spikes(points.values).positions), sigma, 1.0)
    return search.ladder(WHITE, [search.penalty + 1])[0]


def _normalised(
    points: Points, adjustment: Adjustment, hidden: float, least: float
) -> tuple[Points, Adjustment, float]:
    """As normal scores between the plain changes, if the noise is far from normal."""
    sample = points.windows()
    sigma = pilot.roughness(sample.values)
    changes = _plain_changes(sample, sigma)
    residuals = (sample.values - sample.trend(changes)) / sigma
    size, variance = len(residuals), float(residuals.var())
    if variance < 1e-6:
        return points, adjustment, hidden
    residuals /= variance**0.5
    squares = residuals * residuals
    skewness, kurtosis = float((squares * residuals).mean()), float((squares * squares).mean()) - 3
    if (residuals[1:] * residuals[:-1]).mean() > _MOST_SCORED_CORRELATION or not (
        adjustment.bursty
        or abs(skewness) > max(_SKEWNESS, 3 * (6 / size) ** 0.5)
        or not _FLATNESS < kurtosis < max(_KURTOSIS, 4 * (24 / size) ** 0.5)
    ):
        return points, adjustment, hidden

    steps, values = points
    changes = changes if sample is points else _plain_changes(points, sigma)
    starts, trend = (0, *changes.tolist()), points.trend(changes)
    slopes = tuple(
        _slope(Points(steps[start:end], values[start:end]), bool(trend[start] != trend[end - 1]))
        for start, end in pairwise((*starts, len(values)))
    )
    parts = list(maps(steps, values, starts, slopes))
    lost = np.repeat([scores.lost for _, scores in parts], np.diff([*starts, len(values)]))
    adjustment = replace(adjustment, score_starts=starts, score_slopes=slopes)
    hidden = max(estimates.median(lost), least)
    return Points(steps, scored(steps, values, parts)), adjustment, hidden


def _slope(points: Points, is_sloped: bool) -> float:
    """Zero, or near that of least squares: the one whose residuals have the least entropy.

    A line that is a little out smears a narrow mode, and orders ties by their time.
    """
    steps, values = points.windows()
    if len(values) < _FEWEST_TO_JUDGE or steps[0] == steps[-1]:
        return 0.0
    steps, values = steps - steps.mean(), values - values.mean()
    spread = float((steps * steps).sum())
    fitted = float((steps * values).sum()) / spread
    sd = estimates.root_mean_square(values - fitted * steps)
    if not sd > 0:
        return fitted
    slopes = [fitted + errors * sd / spread**0.5 for errors in (0, -2, -1, 1, 2)]
    if abs(fitted) * (steps[-1] - steps[0]) < _STEEP * sd:
        slopes.append(0.0)
    reach = int(len(values) ** 0.5)
    ordered = np.sort(values - np.outer(slopes, steps), axis=1) / sd
    # Vasicek's estimate, from the spacings. The pilot's choice has a head start.
    entropies = np.log(ordered[:, reach:] - ordered[:, :-reach] + 1e-4).sum(axis=1)
    entropies[0 if is_sloped or slopes[-1] else -1] -= _HEAD_START
    return slopes[int(entropies.argmin())]


def is_tied(values: Floats) -> bool:
    ordered = np.sort(estimates.sample(values))
    reach = max(int(_MANY_TIES * len(ordered)), 1)
    return bool((ordered[reach:] == ordered[:-reach]).any())
