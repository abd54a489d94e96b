"""Where a season starts, stops or changes its shape: binary segmentation on its harmonics."""

import math
from dataclasses import replace

import numpy as np

from shiftpoint._inference.default import harmonics
from shiftpoint._inference.default.harmonics import Shape
from shiftpoint._inference.default.pilot import Changes, Points, explain
from shiftpoint._inference.default.season_fit import Fit, Stretch, clipped, moving_average
from shiftpoint._inference.default.spectrum import noise_powers
from shiftpoint._inference.default.spikes import despiked
from shiftpoint._util.types import Floats

_FEWEST_CYCLES = 2
_WATCHED = 6
"""The first search looks at this many of a cycle's harmonics."""
_LEAST_SHARE = 0.05
"""Of the sums of squares of the season and of the noise. A real season always drifts a little."""
_CONSISTENT = 3
"""Vuong's statistic, for a gain that comes from many values and not from a few far ones."""
_DEEPEST = 2
_DOUBT = 2
"""A place is in doubt while its log likelihood is within this of the best."""


def divided(fit: Fit) -> Fit:
    if not any(shape.power for shape in fit.shapes):
        return fit
    assert fit.trend is not None
    assert fit.changes is not None
    steps, size = fit.points.steps, len(fit.values)
    # Segments of under two cycles may be what a wrong shape left.
    period = max(fit.shapes, key=lambda shape: shape.power).period
    bounds = np.concatenate([[0], fit.changes, [size]]).astype(np.int64)
    brief = steps[bounds[1:] - 1] - steps[bounds[:-1]] < _FEWEST_CYCLES * period
    trend = np.where(np.repeat(brief, np.diff(bounds)), moving_average(fit.rest, period), fit.trend)
    seasonal = Points(steps, fit.values + clipped(fit.rest.values - trend, np.ptp(fit.values)))
    return _in_stretches(fit, seasonal, trend, period)


def in_parts(points: Points, shapes: tuple[Shape, ...]) -> Fit:
    """For periods that may each suit only a part of the series. If not, it has no stretches."""
    size, period = len(points.values), max(shape.period for shape in shapes)
    trend = moving_average(points, period)
    seasonal, gains = Points(points.steps, points.values - trend), np.ones(size)
    fit = Fit(points, _fitted(shapes, seasonal, gains), np.zeros(size), gains)
    return _in_stretches(fit, seasonal, trend, period)


def _in_stretches(fit: Fit, seasonal: Points, trend: Floats, period: float) -> Fit:
    steps = seasonal.steps
    parts = _divided(Stretch(0, len(steps), fit.shapes), seasonal, fit.gains, period, _DEEPEST)
    if len(parts) == 1:
        return fit
    rest = Points(steps, fit.points.values - trend)
    for _ in range(2):
        values = fit.gains * _along(parts, steps)
        own = values + clipped(rest.values - values)
        for number, part in enumerate(parts):
            rows = slice(part.start, part.end)
            shapes = _fitted(fit.shapes, Points(steps[rows], own[rows]), fit.gains[rows])
            parts[number] = part._replace(shapes=shapes)
    fit = replace(fit, values=fit.gains * _along(parts, steps))
    found = explain(despiked(fit.rest))
    parts[1:] = [_beside(part, found.changes, steps, period) for part in parts[1:]]
    return replace(fit, trend=found.trend, changes=found.changes, stretches=tuple(parts))


def _along(parts: list[Stretch], steps: Floats) -> Floats:
    return np.concatenate([_sum(part.shapes, steps[part.start : part.end]) for part in parts])


def _beside(part: Stretch, changes: Changes, steps: Floats, period: float) -> Stretch:
    """A change of level within a cycle of a change of shape is the same event, and is sharper."""
    if len(changes):
        at = int(changes[np.abs(steps[changes] - steps[part.start]).argmin()])
        if abs(steps[at] - steps[part.start]) <= period:
            return part._replace(doubt=(at, at))
    return part


def _divided(
    whole: Stretch, seasonal: Points, gains: Floats, period: float, depth: int
) -> list[Stretch]:
    rows = slice(whole.start, whole.end)
    steps, values, own_gains = seasonal.steps[rows], seasonal.values[rows], gains[rows]
    season = own_gains * _sum(whole.shapes, steps)
    room = _FEWEST_CYCLES * period
    low, high = np.searchsorted(steps, [steps[0] + room, steps[-1] - room])
    low, high = max(low, 8), min(high, len(steps) - 8)
    if depth == 0 or low >= high:
        return [whole]
    residuals = Points(steps, values - season)
    drops, ratios = _contrasts(residuals, own_gains, whole.shapes)
    at = low + int(ratios[low:high].argmax())
    least = _LEAST_SHARE * float(max((season**2).sum(), (residuals.values**2).sum()))
    needed = 2 * math.log(len(steps))
    if drops[at] < least / 2 or ratios[at] < needed:
        return [whole]

    for _ in range(2):
        sides = [
            _fitted(whole.shapes, Points(steps[side], values[side]), own_gains[side])
            for side in (slice(at), slice(at, None))
        ]
        before, after = ((values - own_gains * _sum(side, steps)) ** 2 for side in sides)
        squares = np.append(0.0, np.cumsum(before - after)) + after.sum()
        at = low + int(squares[low:high].argmin())
    variance = float(squares[at]) / len(steps) + 1e-30
    drop = float((residuals.values**2).sum() - squares[at])
    cost = sum(s.cost for side in sides for s in side) - sum(s.cost for s in whole.shapes)
    if drop < least or drop / (2 * variance) < needed + cost:
        return [whole]
    gained = residuals.values**2 - np.append(before[:at], after[at:])
    if drop < _CONSISTENT * np.linalg.norm(gained):
        return [whole]
    near = np.flatnonzero(squares[low:high] - squares[at] <= 2 * _DOUBT * variance) + low
    doubt, at = (whole.start + int(near[0]), whole.start + int(near[-1])), whole.start + at
    halves = (
        Stretch(whole.start, at, sides[0], whole.doubt),
        Stretch(at, whole.end, sides[1], doubt),
    )
    return [part for half in halves for part in _divided(half, seasonal, gains, period, depth - 1)]


def _sum(shapes: tuple[Shape, ...], steps: Floats) -> Floats:
    total: Floats = np.sum([shape.at(steps) for shape in shapes], axis=0)
    return total


def _fitted(shapes: tuple[Shape, ...], points: Points, gains: Floats) -> tuple[Shape, ...]:
    """Afresh, each on what the ones before it leave. One that has no room keeps its shape."""
    steps, left = points
    found = []
    for shape in shapes:
        fits = np.ptp(steps) + 1 >= _FEWEST_CYCLES * shape.period
        found.append(harmonics.fitted(shape, Points(steps, left), gains) if fits else shape)
        left = left - gains * found[-1].at(steps)
    return tuple(found)


def _contrasts(
    residuals: Points, gains: Floats, shapes: tuple[Shape, ...]
) -> tuple[Floats, Floats]:
    """For a break before each value: the fall in the sum of squares, and the log likelihood ratio
    beyond what noise gives. These are CUSUM statistics of the leading harmonics."""
    steps, values = residuals
    weights = np.cumsum(gains * gains) - gains * gains
    total = weights[-1] + gains[-1] ** 2
    scale = 2 * total / np.maximum(weights * (total - weights), 1e-300)
    drops, ratios = np.zeros(len(steps)), np.zeros(len(steps))
    for shape in shapes:
        frequencies = np.arange(1, min(shape.period // 2, _WATCHED) + 1) / shape.period
        noises = np.maximum(noise_powers(residuals, frequencies), values.var() / 4)
        turn, wave = np.exp(2j * np.pi * steps / shape.period), (gains * values).astype(complex)
        for noise in noises:
            wave *= turn
            sums = np.cumsum(wave)
            drop = np.abs(sums - wave - weights / total * sums[-1]) ** 2 * scale
            drops, ratios = drops + drop, ratios + drop / (2 * noise) - 1
    return drops, ratios
