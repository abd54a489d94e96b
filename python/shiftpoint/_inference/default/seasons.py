"""Which seasons a series has. Each must explain it better than changes and noise alone do."""

from typing import Literal, NamedTuple

import numpy as np

from shiftpoint._inference.default.breaks import divided, in_parts
from shiftpoint._inference.default.harmonics import Shape
from shiftpoint._inference.default.pilot import BLUR, Explanation, Points, explain
from shiftpoint._inference.default.season_fit import (
    Fit,
    clipped,
    on_schedule,
    sharpened,
    unscheduled,
    with_another,
)
from shiftpoint._inference.default.spectrum import Candidate, candidates
from shiftpoint._inference.default.spikes import despiked
from shiftpoint._inference.default.stretches import correlation

_FEWEST_VALUES = 12
_VIEW, _FEWEST_BLOCKS = 1 << 14, 8
"""A long series is searched in views of that many values. A period of fewer blocks may be a shorter
one in disguise."""
_MOST_SEASONS, _MOST_REFUSALS = 3, 2
_PLAIN_PROMINENCE = 10
"""A peak this high is no accident, even if it is no steady season."""
_LEAST_SHARE = 0.02
"""Of the seasons so far. A period that no calendar names is not worth a mention below this."""
_MISFIT = 0.25
"""With less correlation than this in what a season leaves, no other is sought."""
_SCHEDULED = 6
"""The changes that three cycles make, which are the fewest that a search takes for a season."""
_FEW_CYCLES, _FEWEST_SCHEDULED = 8, 4
"""Within that many cycles of the calendar, this many changes that each have another one period
away call for a season."""
_MOST_COMPARED = 200
_LONGEST_TURN = 12
"""Flat stretches of one length that is more than this are changes, however well they repeat."""


class Found(NamedTuple):
    fit: Fit
    recurrence: float | None = None
    """If there is no season, a plain period that was refused."""
    takes_turns: bool = False


def find(points: Points, calendar: list[float], given: list[float] | None) -> Found:
    fit, size = _without_seasons(points), len(points.values)
    if given is not None:
        for period in given if size >= 4 else ():
            fit = with_another(fit, Candidate(period, True, 0.0), is_given=True)
        found = Found(fit)
    else:
        found = _search(points, calendar) if size <= 2 * _VIEW else _search_views(points, calendar)
    return found._replace(fit=sharpened(found.fit if found.fit.stretches else divided(found.fit)))


def _without_seasons(points: Points) -> Fit:
    size = len(points.values)
    return Fit(points, (), np.broadcast_to(0.0, size), np.broadcast_to(1.0, size))


def _search_views(points: Points, calendar: list[float]) -> Found:
    """Short periods from the middle of the series, and long ones from its block means."""
    (steps, values), fit = points, _without_seasons(points)
    middle = slice((len(values) - _VIEW) // 2, (len(values) + _VIEW) // 2)
    near = _search(Points(steps[middle], values[middle]), calendar)
    for shape in near.fit.shapes:
        fit = with_another(fit, Candidate(shape.period, shape.known, 0.0))
    block = -(-len(values) // _VIEW)
    whole = len(values) // block * block
    rest = fit.rest.values if fit.shapes else values
    means = Points(steps[:whole:block] / block, rest[:whole].reshape(-1, block).mean(axis=1))
    far = _search(means, [period / block for period in calendar if period >= 2 * block])
    for shape in far.fit.shapes:
        candidate = Candidate(round(shape.period * block, 9), shape.known, 0.0)
        if shape.period > _FEWEST_BLOCKS and _is_new(
            candidate, fit, [s.period for s in fit.shapes]
        ):
            fit = with_another(fit, candidate)
    return Found(fit) if fit.shapes else near._replace(fit=fit)


def _search(points: Points, calendar: list[float]) -> Found:
    fit, size = _without_seasons(points), len(points.values)
    tried: list[float] = []
    refusals, refused = 0, Found(fit)
    while size >= _FEWEST_VALUES and refusals < _MOST_REFUSALS and len(fit.shapes) < _MOST_SEASONS:
        rest = fit.rest if fit.shapes else points
        fresh = [each for each in candidates(rest, calendar) if _is_new(each, fit, tried)]
        if not fresh:
            break
        # The calendar's come first, shortest first, unless another is far plainer.
        top = max(each.prominence for each in fresh)
        candidate = next(each for each in fresh if each.prominence > top / 3)
        larger = with_another(fit, candidate)
        tried.append(larger.shapes[-1].period)
        least = 0 if candidate.known else _LEAST_SHARE * sum(shape.power for shape in fit.shapes)
        matters = larger.shapes[-1].power > least
        verdict = _verdict(larger, fit) if matters else "worse"
        if verdict == "better":
            fit = larger
            continue
        refusals += 1
        tried.append(candidate.period)
        prominence = max(each.prominence for each in fresh if each.period == candidate.period)
        if prominence > _PLAIN_PROMINENCE and (matters or not fit.shapes):
            parted = divided(larger) if fit.shapes else in_parts(points, larger.shapes)
            if verdict == "worse" and parted.stretches and _verdict(parted, fit) == "better":
                return Found(parted)
            if matters and refused.recurrence is None:
                refused = Found(fit, larger.shapes[-1].period, verdict == "turns")
    for period in calendar:
        fit = _with_schedule(fit, period)
    found = Found(fit) if fit.shapes else refused
    is_sought = any(not shape.known for shape in fit.shapes) or (found.recurrence and not calendar)
    return _or_from_the_ends(found) if is_sought and not found.takes_turns else found


def _with_schedule(fit: Fit, period: float) -> Fit:
    """Two or three weekends leave no peak in a periodogram. They show as changes a week apart."""
    steps = fit.points.steps
    is_new = all(shape.period != period for shape in fit.shapes)
    if not is_new or not 2 * period <= np.ptp(steps) + 1 <= _FEW_CYCLES * period:
        return fit
    before = explain(despiked(fit.rest))
    changes = before.changes.astype(np.int64)
    if not _FEWEST_SCHEDULED <= len(changes) <= _MOST_COMPARED:
        return fit
    scheduled = on_schedule(steps[changes], period)
    if scheduled.sum() < max(_FEWEST_SCHEDULED, len(changes) / 2):
        return fit
    others, jumps = changes[~scheduled], np.zeros(len(steps))
    jumps[others] = before.trend[others] - before.trend[others - 1]
    larger = with_another(fit, Candidate(period, True, 0.0), is_given=True, jumps=jumps.cumsum())
    after = explain(despiked(larger.rest))
    is_simpler = len(after.changes) <= len(changes) - scheduled.sum() / 2
    return larger if is_simpler and after.score > before.score else fit


def _or_from_the_ends(found: Found) -> Found:
    """A change of period, or a jump in phase, misleads a search of the whole series."""
    fit, (steps, values) = found.fit, found.fit.points
    left = values if fit.trend is None else fit.rest.values - fit.trend
    if (third := len(values) // 3) < 2 * _FEWEST_VALUES or correlation(left) < _MISFIT:
        return found
    shapes: list[Shape] = []
    for rows in slice(third), slice(-third, None):
        part = Points(steps[rows], values[rows])
        best = max(candidates(part, []), key=lambda each: each.prominence, default=None)
        if best is None:
            return found
        shape = Shape(with_another(_without_seasons(part), best).shapes[0].period, False)
        if not any(_is_near(shape, each, third) for each in shapes):
            shapes.append(shape)
    if all(any(_is_near(one, other, len(values)) for other in fit.shapes) for one in shapes):
        return found
    parted = in_parts(fit.points, tuple(shapes))
    if parted.stretches and _verdict(parted, divided(fit)) == "better":
        return Found(parted)
    return found


def _is_near(one: Shape, other: Shape, length: int) -> bool:
    """Whether the two stay within a third of a cycle over that many steps."""
    return abs(1 / one.period - 1 / other.period) * length < 1 / 3


def _is_new(candidate: Candidate, fit: Fit, tried: list[float]) -> bool:
    """A peak beside a known harmonic is that season's drift, and no season of its own."""
    span = float(np.ptp(fit.points.steps)) + 1
    if any(abs(1 / candidate.period - 1 / period) < 0.5 / span for period in tried):
        return False
    ratios = [shape.period / candidate.period for shape in fit.shapes]
    return candidate.known or not any(r > 0.5 and abs(r - round(r)) < 0.1 for r in ratios)


def _verdict(larger: Fit, smaller: Fit) -> Literal["better", "worse", "turns"]:
    """Each is explained by its own changes and noise, on the same values and the same scale."""
    assert larger.trend is not None
    steps = larger.points.steps
    residuals = clipped(larger.rest.values - larger.trend)
    sigma = float(np.sqrt(np.mean(np.diff(residuals) ** 2) / 2) + 1e-3 * larger.values.std())
    with_it = explain(Points(steps, larger.trend + residuals), sigma)
    without = explain(Points(steps, with_it.points.values + larger.values - smaller.values), sigma)
    if not larger.shapes[-1].known and _takes_turns(without, float((residuals**2).sum())):
        return "turns"
    # A sharp shape needs more harmonics than its few turns need changes. But changes that come
    # on schedule are what a season is.
    left = unscheduled(with_it, larger.shapes[-1].period).sample_changes
    if len(without.sample_changes) >= 3 * len(left) + _SCHEDULED:
        return "better"
    gain = (1 + BLUR) * (with_it.score - without.score)
    return "better" if gain > larger.cost - smaller.cost else "worse"


def _takes_turns(explanation: Explanation, squares: float) -> bool:
    """Whether long flat stretches, all of about one length, leave no more than `squares`."""
    changes, values = explanation.changes.astype(np.int64), explanation.points.values
    if len(changes) < 3:
        return False
    usual = np.median(np.diff(changes))
    if usual <= _LONGEST_TURN or np.median(np.abs(np.diff(changes, 2))) > usual / 4:
        return False
    starts = np.append(0, changes)
    lengths = np.diff(starts, append=len(values))
    flat = np.repeat(np.add.reduceat(values, starts) / lengths, lengths)
    return bool(((values - flat) ** 2).sum() <= squares * (1 + 2 * usual / len(values)) + 1e-12)
