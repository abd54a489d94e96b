"""Seasons of known periods, fitted in turn with the changes."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shiftpoint._inference.default import harmonics
from shiftpoint._inference.default.harmonics import Shape
from shiftpoint._inference.default.pilot import Changes, Explanation, Points, explain, roughness
from shiftpoint._inference.default.ranks import is_far_from_normal, is_tied
from shiftpoint._inference.default.spectrum import Candidate, line, noise_powers, spread
from shiftpoint._inference.default.spikes import despiked
from shiftpoint._util.types import Floats
from shiftpoint.models.auto.scores import scored

_MOST_ROUNDS, _PROGRESS = 6, 0.9
"""Rounds go on while each cuts the residuals to less than this share."""
_FIRST_ERROR = 0.05
"""Of a season's size, before it has been fitted together with the changes."""
_CLIP = 4
"""Residuals count for at most this many standard deviations, so one event makes no season."""
_GROWTH_EVIDENCE = 5
"""The log likelihood ratio at which a season's height follows the level."""
_LEAST_GAIN = 0.02
_FEWEST_ALIKE, _MOST_ALIKE = 3, 200
"""Like changes are on schedule if there are that many. Over this many are not compared."""
_SLACK = 0.02
"""Changes are at one phase if they are within this share of the period."""
_FIRST_TUNING = 1 << 14


class Stretch(NamedTuple):
    """Values over which the seasons keep their shapes."""

    start: int
    end: int
    shapes: tuple[Shape, ...]
    doubt: tuple[int, int] = (0, 0)
    """The first and the last place at which it may start."""


@dataclass(frozen=True)
class Fit:
    """Seasons that have been fitted to `points`."""

    points: Points
    shapes: tuple[Shape, ...]
    values: Floats
    gains: Floats
    knots: Points | None = None
    """The times and gains between which `gains` are straight, unless they are all 1."""
    trend: Floats | None = None
    changes: Changes | None = None
    stretches: tuple[Stretch, ...] = ()
    """Two or more if the shapes change, and then `shapes` gives only the periods."""

    @property
    def cost(self) -> float:
        """The log Occam factor. A period that was searched for could have been any of about n."""
        search = math.log(len(self.values))
        own = sum(2 + (0 if shape.known else search) for shape in self.shapes)
        for stretch in self.stretches or (Stretch(0, 0, self.shapes),):
            own += sum(shape.cost for shape in stretch.shapes) + search * (stretch.start > 0)
        return own + (0 if self.knots is None else _GROWTH_EVIDENCE)

    @property
    def rest(self) -> Points:
        return Points(self.points.steps, self.points.values - self.values)


def clipped(residuals: Floats, least: float = 0.0) -> Floats:
    limit = max(_CLIP * spread(residuals), least)
    return np.clip(residuals, -limit, limit)


def _clipped_unless_seasonal(residuals: Points, period: float) -> Floats:
    """A phase that is far out in most cycles is part of the season that has yet to be fitted."""
    steps, values = residuals
    inside = clipped(values)
    sides = np.sign(values - inside)
    phases = (np.rint(steps / period % 1 * round(period)) % round(period)).astype(np.int64)
    votes = np.bincount(phases, sides) / np.maximum(np.bincount(phases), 3)
    return np.where(sides * votes[phases] > 0.5, values, inside)


def moving_average(points: Points, period: float) -> Floats:
    """Over one period, which no season of that period affects."""
    steps, straight = points.steps, line(points)
    totals = np.append(0.0, np.cumsum(points.values - straight))
    starts = np.clip(steps - period / 2, steps[0], max(steps[-1] - period + 1, steps[0])) - 1e-9
    low = np.searchsorted(steps, starts)
    high = np.maximum(np.searchsorted(steps, starts + period), low + 1)
    averages: Floats = straight + (totals[high] - totals[low]) / (high - low)
    return averages


def with_another(
    fit: Fit, candidate: Candidate, *, is_given: bool = False, jumps: Floats | float = 0.0
) -> Fit:
    """`jumps` are steps that are known to be no part of it, which an average would smear."""
    steps = fit.points.steps
    shape = Shape(candidate.period, candidate.known)
    trend = jumps + moving_average(Points(steps, fit.rest.values - jumps), shape.period)
    left, length = fit.rest.values - trend, _FIRST_TUNING
    # A period that was found on a stretch is too rough for the whole, so the stretch grows.
    while not shape.known and 2 * length < len(steps):
        part, gains = Points(steps[:length], left[:length]), fit.gains[:length]
        if 3 * shape.period < steps[length] - steps[0]:
            shape = harmonics.retuned(harmonics.fitted(shape, part, gains), part, gains, [])
        length *= 4
    fit = _refitted(replace(fit, shapes=(*fit.shapes, shape), trend=trend))
    if not fit.shapes[-1].power:
        return fit
    if not is_given and (shorter := fit.shapes[-1].shortest()).period < fit.shapes[-1].period:
        fit = replace(fit, shapes=(*fit.shapes[:-1], replace(shorter, known=False)))
    left_over = np.inf
    for _ in range(_MOST_ROUNDS):
        rest = despiked(fit.rest)
        # Without a floor, the season's own small errors would pass for a signal.
        sigma = max(roughness(rest.windows().values), _FIRST_ERROR * float(fit.values.std()))
        explanation = explain(rest, sigma)
        explanation = unscheduled(explanation, fit.shapes[-1].period)
        fit = _refitted(replace(fit, trend=explanation.trend, changes=explanation.changes))
        fit = _with_growth(fit, explanation)
        left_over, before = float(np.abs(fit.rest.values - explanation.trend).mean()), left_over
        if left_over > _PROGRESS * before:
            break
    return fit


def on_schedule(times: Floats, period: float) -> NDArray[np.bool_]:
    """Whether each of these times, which are in order, has another one period away."""
    slack, targets = max(_SLACK * period, 1), np.add.outer([-period, period], times)
    within = np.searchsorted(times, targets + slack, "right") - np.searchsorted(
        times, targets - slack
    )
    return np.asarray(within.any(axis=0))


def unscheduled(found: Explanation, period: float) -> Explanation:
    """Without like changes at one phase of most cycles. They are a loud part of the season, or an
    error in it, which would last for as long as the trend makes up for it."""
    steps, changes = found.points.steps, found.sample_changes
    fewest = max(_FEWEST_ALIKE, np.ptp(steps) / period / 2)
    if found.sample is not found.points or not fewest <= len(changes) <= _MOST_ALIKE:
        return found
    turns = (steps[changes][:, None] - steps[changes]) / period
    jumps = found.trend[changes] - found.trend[changes - 1]
    same_phase = np.abs(turns - np.rint(turns)) < max(1.5 / period, _SLACK)
    near = np.maximum(np.abs(jumps[:, None]) / 2, found.sigma)
    alike = same_phase & (np.abs(jumps - jumps[:, None]) < near)
    scheduled = (same_phase.sum(axis=1) >= fewest) & (alike.sum(axis=1) > 1)
    return replace(found, sample_changes=changes[~scheduled])


def sharpened(fit: Fit) -> Fit:
    """In noise that is far from normal, steps on normal scores: a rank estimate of the season."""
    for _ in range(_MOST_ROUNDS // 2 if fit.shapes and not fit.stretches else 0):
        assert fit.trend is not None
        steps, residuals = fit.points.steps, fit.rest.values - fit.trend
        if not is_far_from_normal(residuals) or is_tied(fit.points.values):
            break
        scores = scored(steps, residuals)
        tamed = Points(steps, fit.trend + fit.values + scores - scores.mean())
        fit = replace(_refitted(replace(fit, points=tamed)), points=fit.points)
    return fit


def _refitted(fit: Fit) -> Fit:
    """One round of backfitting, about the trend."""
    assert fit.trend is not None
    steps, values = fit.points
    shapes, parts = list(fit.shapes), [fit.gains * shape.at(steps) for shape in fit.shapes]
    for number, shape in enumerate(shapes):
        residuals = values - fit.trend - sum(parts)
        residuals = _clipped_unless_seasonal(Points(steps, residuals), shape.period)
        own = Points(steps, parts[number] + residuals)
        shapes[number] = harmonics.fitted(shape, own, fit.gains)
        if not shape.known:
            earlier = [each.period for each in shapes[:number]]
            shapes[number] = harmonics.retuned(shapes[number], own, fit.gains, earlier)
        parts[number] = fit.gains * shapes[number].at(steps)
    return replace(fit, shapes=tuple(shapes), values=np.sum(parts, axis=0))


def _with_growth(fit: Fit, explanation: Explanation) -> Fit:
    """The season's height as a rising straight function of the level, if that fits far better."""
    steps, trend = fit.points.steps, explanation.trend
    period = max(fit.shapes, key=lambda shape: shape.power).period
    bounds = np.concatenate([[0], explanation.changes, [len(steps)]]).astype(np.int64)
    ends = np.column_stack([bounds[:-1], bounds[1:] - 1])
    levels = trend[ends]
    # A segment shorter than a cycle may be the season's own error, and must not feed back into it.
    if (brief := np.ptp(steps[ends], axis=1) < period).any():
        levels[brief] = moving_average(fit.rest, period)[ends[brief]]
    knots = Points(steps[ends].ravel(), levels.ravel())
    level = np.interp(steps, *knots)
    centre, cycle = level.mean(), fit.values / fit.gains
    target = fit.values + clipped(fit.rest.values - trend)
    design = np.array([cycle, cycle * (level - centre)])
    products, sums = np.einsum("in,jn->ij", design, design), np.einsum("in,n->i", design, target)
    if np.ptp(level) > 1e-9 and np.linalg.det(products) > 1e-9 * products.diagonal().prod():
        height, growth = np.linalg.solve(products, sums)
        residuals = Points(steps, target - height * design[0] - growth * design[1])
        noise = max(noise_powers(residuals, np.array([1 / period]))[0], residuals.values.var())
        explained = height * sums[0] + growth * sums[1] - sums[0] ** 2 / products[0, 0]
        if min(height, growth) > 0 and explained / (2 * noise) > _GROWTH_EVIDENCE:
            gains = np.maximum(1 + growth / height * (knots.values - centre), _LEAST_GAIN)
            knots = Points(knots.steps, gains)
            return _refitted(replace(fit, gains=np.interp(steps, *knots), knots=knots))
    if fit.knots is None:
        return fit
    return _refitted(replace(fit, gains=np.ones(len(steps)), knots=None))
