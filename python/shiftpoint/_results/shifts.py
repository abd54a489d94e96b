"""What changed at each reported change, and by how much."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from shiftpoint import _core
from shiftpoint._inference.problem import Problem
from shiftpoint._util.types import Floats, Integers
from shiftpoint.models._shared.marginals import Marginal
from shiftpoint.models._shared.signals import Signal

# A parameter is named in `kind` if it moved by this many posterior standard deviations, which
# chance does about once in 400 changes.
_CLEAR = 3.0

# A slope within this many standard deviations of 0 is called flat.
_SLOPED = 1.0

# Real noise is never quite steady, so between long segments any difference in it is clear. It is
# named only from this ratio on, unless nothing else changed.
_LEAST_NOISE_RATIO = 1.25


class _Move(NamedTuple):
    """How one parameter moved at each change."""

    score: Floats
    """In posterior standard deviations."""
    effect: Floats
    """As a distance in the signal's units, by which parameters can be compared."""
    matters: Any = True


@dataclass
class Shifts:
    """One signal's changes. Each array has an entry for each segment.

    `first` and `last` are the signal at the segment's ends, and an error is a posterior sd.
    """

    first: Floats
    last: Floats
    first_error: Floats
    last_error: Floats
    noise: float
    """The typical spread of one value around the signal."""
    moves: dict[str, _Move]
    slope: Floats | None = None
    sloped: Any = None
    """Whether each segment's slope is clearly not 0."""
    sd: Floats | None = None
    others: dict[str, Floats] = field(default_factory=dict)
    """Each further parameter in each segment."""
    kinds: list[dict[str, float]] = field(default_factory=list)
    """For each change, the effect of each parameter that clearly moved, the largest first."""


def bounds(problem: Problem, changepoints: Integers) -> tuple[Integers, Integers]:
    edges = np.concatenate([[0], changepoints, [len(problem.series)]]).astype(np.int64)
    return edges[:-1], edges[1:]


def shifts(problem: Problem, found: Mapping[str, Any]) -> dict[str, Shifts]:
    """By the prefix of each signal. ``found`` has `position`, `lower` and `upper`."""
    series, presentation = problem.series, problem.presentation
    starts, ends = bounds(problem, found["position"])
    parameters = problem.parameters(starts, ends)
    marginals = presentation.marginals(series, parameters)
    # Turns a score into the jump in level that would have that score.
    per_score = np.sqrt(1 / (ends - starts)[:-1] + 1 / (ends - starts)[1:])
    result = {}
    for prefix, signal in presentation.averages(series, parameters).items():
        result[prefix] = own = _of_signal(signal, presentation.signal_names[0], starts, ends, found)
        for name in presentation.signal_names:
            marginals.pop(prefix + name, None)
        if presentation.course == "line" and (slope := marginals.pop(f"{prefix}slope", None)):
            own.slope, score = slope.mean(), _score(slope)
            own.sloped = abs(own.slope) > _SLOPED * slope.sd()
            # A kink's effect is the gap between the segments' middles, less the jump.
            drift = np.diff(own.first + own.last) / 2 - (own.first[1:] - own.last[:-1])
            own.moves["slope"] = _Move(score, np.maximum(abs(drift), score * per_score * own.noise))
        if sd := marginals.pop(f"{prefix}sd", None):
            own.sd = sd.mean()
            own.moves["noise"] = _noise_move(own.sd, sd.sd())
            _discount_constants(own, series.columns[series.prefixes.index(prefix)], starts)
    for name, marginal in marginals.items():
        own = next(result[prefix] for prefix in result if name.startswith(prefix))
        kind, score = name.rpartition("_")[2] if len(result) > 1 else name, _score(marginal)
        own.others[name] = marginal.mean()
        if kind in own.moves:
            score = np.maximum(score, own.moves[kind].score)
        own.moves[kind] = _Move(score, score * per_score * own.noise)
    if presentation.course == "free":
        for prefix, signal in presentation.signals(series, parameters).items():
            result[prefix].first = result[prefix].last = _average(signal, starts, ends)

    seasons = np.asarray(presentation.season_changes(series), dtype=np.int64)
    held = np.searchsorted(seasons, found["upper"], "right") > seasons.searchsorted(found["lower"])
    _name_kinds(list(result.values()), held)
    return result


def _of_signal(
    signal: Signal, kind: str, starts: Integers, ends: Integers, found: Mapping[str, Any]
) -> Shifts:
    each = np.arange(len(starts))
    places = np.array([starts, ends - 1, (starts + ends) // 2])
    (first, last, _), sds = (
        signal.mean(each + 0 * places, places),
        signal.sd(each + 0 * places, places),
    )
    # Two lines that cross within the change's interval have a kink between them, and no jump.
    reach = np.array([found["lower"] - 1, found["upper"]])
    early, late = signal.mean(each[1:] + 0 * reach, reach) - signal.mean(
        each[:-1] + 0 * reach, reach
    )
    gap = np.where((early > 0) == (late > 0), np.minimum(abs(early), abs(late)), 0.0)
    spreads = np.sort(sds[2] * np.sqrt(ends - starts))
    move = _Move(_ratio(gap, np.hypot(sds[1, :-1], sds[0, 1:])), abs(first[1:] - last[:-1]))
    noise = float(spreads[len(spreads) // 2]) or 1.0
    return Shifts(first, last, sds[0], sds[1], noise, {kind: move})


def _ratio(distance: Floats, sd: Floats) -> Floats:
    return abs(distance) / np.maximum(sd, 1e-100 * abs(distance) + 1e-300)


def _score(marginal: Marginal) -> Floats:
    means, sds = marginal.mean(), marginal.sd()
    return _ratio(means[1:] - means[:-1], np.hypot(sds[:-1], sds[1:]))


def _noise_move(sd: Floats, error: Floats) -> _Move:
    """On a log scale, where the posterior of a standard deviation is nearly normal."""
    growth: Floats = abs(np.diff(np.log(sd)))
    share = error / sd
    score = _ratio(growth, np.hypot(share[:-1], share[1:]))
    return _Move(score, abs(np.diff(sd)), growth >= np.log(_LEAST_NOISE_RATIO))


def _discount_constants(own: Shifts, values: Floats, starts: Integers) -> None:
    """Between two constant segments, only the level can differ. The rest would be the prior's."""
    least, most = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    varies = (least < most)[:-1] | (least < most)[1:]
    if varies.all():
        return
    for kind, move in own.moves.items():
        idle = np.where(abs(np.diff(least)) > 0, move.score, 0.0) if kind == "level" else -1.0
        own.moves[kind] = move._replace(score=np.where(varies, move.score, idle))


def _average(signal: Signal, starts: Integers, ends: Integers) -> Floats:
    curve = signal.mean(np.repeat(np.arange(len(starts)), ends - starts), np.arange(ends[-1]))
    return np.asarray(np.add.reduceat(curve, starts) / (ends - starts))


def _name_kinds(signals: list[Shifts], in_season: Any) -> None:
    """Something changed, so where no parameter moved clearly, the one that moved most is named."""
    top = np.max([move.score for own in signals for move in own.moves.values()], axis=0)
    top = np.where(in_season, np.inf, top)
    for own in signals:
        effects = [
            np.where((score >= _CLEAR) & matters | (score >= top), effect, -1.0).tolist()
            for score, effect, matters in own.moves.values()
        ]
        for seasonal, *row in zip(in_season.tolist(), *effects, strict=True):
            named = [("season", own.noise)] * seasonal
            named += [pair for pair in zip(own.moves, row, strict=True) if pair[1] >= 0]
            own.kinds.append(dict(sorted(named, key=lambda pair: -pair[1])))


def size_intervals(problem: Problem, found: Mapping[str, Any]) -> Floats:
    """The 95% interval of each jump, by signal, change and end.

    It mixes the jump's posterior over the `flanks` in ``found``, which are the segments that draws
    put on either side. Without them, it takes the changes as known.
    """
    flanks = found.get("flanks")
    if flanks is not None and flanks["counts"].all():
        return _mixed(problem, flanks)
    starts, ends = bounds(problem, found["position"])
    ones = np.ones(len(starts) - 1, dtype=np.int64)
    known = {"start": starts[:-1], "position": starts[1:], "end": ends[1:]}
    intervals = _mixed(problem, known | {"weight": ones, "counts": ones})
    if flanks is not None and (drawn := flanks["counts"] > 0).any():
        intervals[:, drawn] = _mixed(problem, flanks)[:, drawn]
    return intervals


def _mixed(problem: Problem, flanks: Mapping[str, Any]) -> Floats:
    start, position, end = (flanks[name].astype(np.int64) for name in ("start", "position", "end"))
    parameters = problem.parameters(np.append(start, position), np.append(position, end))
    each, places = np.arange(2 * len(position)), np.append(position - 1, position)
    weights, intervals = flanks["weight"].astype(np.uint32), []
    for signal in problem.presentation.averages(problem.series, parameters).values():
        before, after = signal.mean(each, places).reshape(2, -1)
        sds = np.hypot(*signal.sd(each, places).reshape(2, -1))
        intervals.append(_core.mixture_intervals(after - before, sds, weights, flanks["counts"]))
    return np.reshape(intervals, (len(intervals), -1, 2))
