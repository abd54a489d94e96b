"""Periods worth trying, from a periodogram that is measured against its own background."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shiftpoint._inference.default.pilot import Points
from shiftpoint._util.types import Floats
from shiftpoint.models._shared import estimates
from shiftpoint.models.auto.season import fast_length

_CALENDAR_CYCLES, _FOUND_CYCLES = 2, 3
"""The fewest that make a season. A period that the calendar names needs less proof."""

_CALENDAR_PROMINENCE = 3
"""The log likelihood ratio at which a calendar's period is tried. A found one pays for the search
instead. Either has yet to beat the explanation without it."""

_PADDING, _MOST_SUMMED = 4, 16
"""Frequencies are tried this much finer than Fourier's, with up to this many harmonics."""

_PLAIN_PEAK = 10
"""Higher peaks count only by their logarithm, so that one's leakage does not pass for harmonics."""

_ECHO = 0.55
"""The autocorrelation at which edges recur. Two that are alike by chance give a half."""

_FEWEST_IN_BAND = 8
_SPARSEST = 16
"""The most cells of a grid for each value. Sparser times get wider cells."""


class Candidate(NamedTuple):
    period: float
    known: bool
    """Whether it is exact, as the calendar's are."""
    prominence: float


def spread(residuals: Floats) -> float:
    """A standard deviation that ignores the farthest tenth, unless the rest are all zero."""
    sizes = np.abs(residuals)
    rank = int(0.9 * (len(sizes) - 1))
    sd = float(np.partition(sizes, rank)[rank]) / 1.645
    return sd if sd > 1e-9 * sizes.max() else float(sizes.mean())


def line(points: Points) -> Floats:
    centred = points.steps - points.steps.mean()
    slope = (centred * points.values).sum() / ((centred * centred).sum() or 1.0)
    fitted: Floats = points.values.mean() + slope * centred
    return fitted


def log_ratio(powers: Floats, count: Floats | int) -> Floats:
    """The log likelihood ratio for `count` exponentials, with this sum, having a mean over 1."""
    mean = np.maximum(powers / count, 1)
    ratios: Floats = count * (mean - 1 - np.log(mean))
    return ratios


def _periodogram(points: Points, padding: int) -> tuple[Floats, float, int]:
    """The powers, the steps in the padded length, and the number of cells without padding."""
    elapsed = points.steps - points.steps[0]
    width = max(1.0, float(elapsed[-1]) / (_SPARSEST * len(elapsed)))
    cells = np.bincount(np.rint(elapsed / width).astype(np.int64), points.values)
    length = fast_length(padding * len(cells))
    waves = np.fft.rfft(cells, length)
    return (waves.real**2 + waves.imag**2) / len(elapsed), length * width, len(cells)


def noise_powers(residuals: Points, frequencies: Floats) -> Floats:
    """Near each frequency, the variance of white noise that would be as loud there."""
    steps, values = residuals
    powers, length, _ = _periodogram(Points(steps, values - values.mean()), 1)
    totals, centres = np.append(0.0, np.cumsum(powers)), frequencies * length
    reach = np.maximum(_FEWEST_IN_BAND - 2, centres / 4)
    low = np.clip(centres - reach, 1, len(powers) - 1).astype(np.int64)
    high = np.clip(centres + reach + 1, low + 1, len(powers)).astype(np.int64)
    means: Floats = (totals[high] - totals[low]) / (high - low)
    return means + (1e-12 * float(totals[-1]) / len(powers) + 1e-60)


def candidates(points: Points, calendar: Iterable[float]) -> list[Candidate]:
    """The calendar's, shortest first, and then the best that each search finds."""
    if points.steps[-1] - points.steps[0] < 2 * _FOUND_CYCLES:
        return []
    shocks, edges = _whitened(points)
    powers, length, cells = _periodogram(shocks, _PADDING)
    if not powers.any():
        return []
    heights = powers / _background(powers, 2 * len(powers) / cells)
    high = heights > _PLAIN_PEAK
    heights[high] = _PLAIN_PEAK * (1 + np.log(heights[high] / _PLAIN_PEAK))
    span, found = float(points.steps[-1] - points.steps[0]) + 1, []
    for period in calendar:
        orders = np.arange(1, min(period // 2, _MOST_SUMMED**2) + 1)
        places = np.rint(orders * length / period).astype(np.int64)
        orders, places = orders[places < len(heights)], places[places < len(heights)]
        if len(orders) and _CALENDAR_CYCLES * period <= span:
            ratios = log_ratio(np.cumsum(heights[places]), orders) - np.log(orders)
            if ratios.max() > _CALENDAR_PROMINENCE:
                found.append(Candidate(period, True, float(ratios.max())))
    best, summed = _search(heights, length, span, len(points.values), _MOST_SUMMED)
    echo = _echo(edges, span, calendar)
    # A narrow pulse has more harmonics than are summed, so a fraction of its period does as well.
    if echo and summed == _MOST_SUMMED:
        whole = best.period * round(echo.period / best.period)
        best = best._replace(period=whole) if abs(whole - echo.period) < 1 else best
    found += [best] * (best.prominence > 0)
    # The leakage of one tall peak can pass for the harmonics of a far longer period.
    lone, _ = _search(heights, length, span, len(points.values), 1)
    found += [lone] * (summed > 1 and lone.prominence > max(best.prominence / 2, _PLAIN_PEAK))
    return found if echo is None else [*found, echo]


def _echo(edges: Points, span: float, calendar: Iterable[float]) -> Candidate | None:
    """The lag at which sharp edges recur. With few cycles they leave no peak that stands out."""
    if np.count_nonzero(edges.values) < 2 * _FOUND_CYCLES:
        return None
    powers, length, _ = _periodogram(edges, 2)
    echoes = np.fft.irfft(powers)
    width = length / len(echoes)
    echoes = np.maximum(echoes[: int(span / width / _FOUND_CYCLES) + 2] / echoes[0], 0)
    # A period that is not whole shares its echo between two lags.
    pairs = echoes[4:-1] + echoes[5:]
    if not len(pairs) or pairs.max() < _ECHO:
        return None
    lag = int(np.argmax(pairs > _ECHO))
    lag += int(pairs[lag : lag + 2].argmax())
    period = width * float(lag + 4 + echoes[lag + 5] / pairs[lag])
    known = [each for each in calendar if abs(each - period) < width]
    return Candidate(known[0] if known else period, bool(known), 2 * _PLAIN_PEAK)


def _search(
    heights: Floats, length: float, span: float, size: int, most: int
) -> tuple[Candidate, int]:
    """Incoherent harmonic summing, as in pulsar searches: the best, and its number of harmonics.
    Entry `j` has its top harmonic at `j`."""
    summed = 0
    best, places, sums, count = Candidate(0.0, False, 0.0), np.arange(len(heights)), heights, 1
    while count <= most:
        lowest = math.ceil(_FOUND_CYCLES * count * length / span)
        if lowest >= len(heights):
            break
        for order in range(1, count, 2):
            sums = sums + heights[(places * order + count // 2) // count]
        place = lowest + int(sums[lowest:].argmax())
        prominence = float(log_ratio(sums[place], count)) - math.log(size * count)
        if prominence > best.prominence:
            best, summed = Candidate(count * length / place, False, prominence), count
        count *= 2
    return best, summed


def _whitened(points: Points) -> tuple[Points, Points]:
    """Less a line and the value before, and clipped, so that a step or spike counts little.
    And what the clipping cuts off."""
    values = points.values - line(points)
    correlation = np.clip((values[1:] * values[:-1]).sum() / ((values * values).sum() or 1), 0, 1)
    shocks = np.append(0.0, values[1:] - correlation * values[:-1])
    shocks -= estimates.median(shocks)
    limit = 3 * spread(shocks)
    if limit < 1e-12 * np.abs(points.values).max():
        limit = 0.0
    inside = np.clip(shocks, -limit, limit)
    edges = shocks - inside if limit else inside
    return Points(points.steps, inside - inside.mean()), Points(points.steps, edges)


def _background(powers: Floats, padding: float) -> Floats:
    """From medians over bands that widen with the frequency."""
    fewest, edges = int(_FEWEST_IN_BAND * padding), [int(padding)]
    while len(edges) == 1 or edges[-1] + fewest < len(powers):
        edges.append(edges[-1] + max(fewest, edges[-1] // 3))
    edges[-1] = len(powers)
    bands = (powers[low : high : int(padding)] for low, high in pairwise(edges))
    medians = np.array([np.partition(band, len(band) // 2)[len(band) // 2] for band in bands])
    logs = np.log(medians / math.log(2) + 1e-12 * powers.mean())
    if len(logs) > 2:
        logs = np.convolve(np.pad(logs, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    centres = np.add(edges[1:], edges[:-1]) / 2
    background: Floats = np.exp(np.interp(np.arange(len(powers)), centres, logs))
    return background
